"""Large things that a client works on over several requests, and may walk away from."""

import secrets
import time
from typing import Generic, TypeVar

from cechd.errors import NotFoundError

T = TypeVar("T")

IDLE_SECONDS = 120


class OpenTransfers(Generic[T]):
    """Holds a few items under random names. The one left longest makes room for a new one."""

    def __init__(self, what: str, capacity: int) -> None:
        self._what = what
        self._capacity = capacity
        self._items: dict[str, tuple[float, T]] = {}

    def put(self, item: T, name: str | None = None) -> str:
        name = name or secrets.token_hex(8)
        self._items[name] = (time.monotonic(), item)
        if len(self._items) > self._capacity:
            del self._items[next(iter(self._items))]
        return name

    def take(self, name: str) -> T:
        if name not in self._items:
            raise NotFoundError(f"that {self._what} has ended or expired; start it again")
        return self._items.pop(name)[1]

    def expire(self) -> None:
        oldest = time.monotonic() - IDLE_SECONDS
        self._items = {name: held for name, held in self._items.items() if held[0] >= oldest}

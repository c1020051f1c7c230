"""Posting a list in batches that are small enough for the receiver."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from cechd.daemon.delivery.http import DeliveryError

T = TypeVar("T")


class Batches:
    """Halves the batch when it is refused as too large, and grows it again after a long while."""

    _SUCCESSES_BEFORE_GROWING = 50

    def __init__(self, largest: int) -> None:
        self._largest = self._size = largest
        self._successes = 0

    def send(self, entries: Sequence[T], post: Callable[[Sequence[T]], None]) -> None:
        """Calls `post` on each batch in order. Raises its error, unless a smaller one may pass."""
        start = 0
        while batch := entries[start : start + self._size]:
            try:
                post(batch)
            except DeliveryError as error:
                if not (error.too_large or error.cut) or len(batch) == 1:
                    raise
                self._size, self._successes = len(batch) // 2, 0
                continue
            start += len(batch)
            self._successes += 1
            if self._successes >= self._SUCCESSES_BEFORE_GROWING:
                self._size, self._successes = min(2 * self._size, self._largest), 0

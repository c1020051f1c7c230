"""Objects by key, each with a row of numbers that NumPy can search."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from cechd.geometry.display import Floats

Key = TypeVar("Key")
Item = TypeVar("Item")


class SearchTable(Generic[Key, Item]):
    """Changes are only noted until someone looks, so a map that nobody watches costs little."""

    def __init__(self, width: int) -> None:
        self.items: list[Item] = []
        self.slots: dict[Key, int] = {}
        self.pending: dict[Key, Item | None] = {}
        self._keys: list[Key] = []
        self._columns = np.empty((width, 16))

    @property
    def columns(self) -> Floats:
        """A view with one column of numbers for each of `items`."""
        return self._columns[:, : len(self.items)]

    def get(self, key: Key) -> Item | None:
        if key in self.pending:
            return self.pending[key]
        return self.items[self.slots[key]] if key in self.slots else None

    def values(self) -> list[Item]:
        """Every item, with the noted changes."""
        merged = dict(zip(self._keys, self.items, strict=True)) | self.pending
        return list(filter(None, merged.values()))

    def note(self, key: Key, item: Item | None) -> None:
        """None removes the key."""
        if item is None and key not in self.slots:
            self.pending.pop(key, None)
        else:
            self.pending[key] = item

    def settle(self, most: int, measure: Callable[[list[Item]], Floats]) -> None:
        """Enters some of the noted changes. `measure` gives a row for each item."""
        entered: dict[Key, Item] = {}
        for _ in range(min(most, len(self.pending))):
            key, item = self.pending.popitem()
            if item is None:
                self._remove(key)
            else:
                entered[key] = item
        if entered:
            rows = measure(list(entered.values()))
            slots = [self._place(key, item) for key, item in entered.items()]
            self._columns[:, slots] = rows.T

    def _place(self, key: Key, item: Item) -> int:
        slot = self.slots.setdefault(key, len(self.items))
        if slot < len(self.items):
            self.items[slot] = item
            return slot
        if slot == self._columns.shape[1]:
            self._columns = np.hstack([self._columns, np.empty_like(self._columns)])
        self.items.append(item)
        self._keys.append(key)
        return slot

    def _remove(self, key: Key) -> None:
        slot = self.slots.pop(key)
        last_key, last_item = self._keys.pop(), self.items.pop()
        if slot < len(self.items):
            self._keys[slot], self.items[slot] = last_key, last_item
            self.slots[last_key] = slot
            self._columns[:, slot] = self._columns[:, len(self.items)]

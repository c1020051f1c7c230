"""Gives each cell of a layer a small number, by which the compiled code knows it."""

import numpy as np
from numpy.typing import NDArray

from cechd.model.packed import CELL_BITS, CELL_MASK
from cechd.topology.holes.rims import Names


class Slots:
    """A cell's key is its slot, under a serial number that keeps the order of declaration.

    Changes keep `names` to list their simplices later, so an entry is never overwritten.
    Slots come back into use in batches, each with a new copy of the array.
    """

    def __init__(self, capacity: int) -> None:
        self.keys: dict[str, int] = {}
        self.names: Names = np.empty(capacity, object)
        self._serial = 0
        self._used = 0
        self._free: list[int] = []
        self._retired: list[int] = []

    def make_room(self, count: int) -> bool:
        """Makes sure that `count` cells can be added. Returns whether there are more slots now."""
        capacity = len(self.names)
        if count <= capacity - self._used + len(self._free):
            return False
        needed = len(self.keys) + count
        names = np.empty(
            capacity if needed <= capacity * 7 // 8 else roomy(needed, capacity), object
        )
        names[:capacity] = self.names
        self.names = names
        self._free += self._retired
        self._retired = []
        return len(names) > capacity

    def add(self, name: str) -> int:
        if self._free:
            slot = self._free.pop()
        else:
            slot = self._used
            self._used += 1
        self.names[slot] = name
        self._serial += 1
        self.keys[name] = key = self._serial << CELL_BITS | slot
        return key

    def add_all(self, names: list[str], order: NDArray[np.intp]) -> NDArray[np.int64]:
        """Adds many cells, and returns their keys. Slots are given out in `order`."""
        count = len(names)
        reused = [self._free.pop() for _ in range(min(count, len(self._free)))]
        slots, fresh = np.empty(count, np.int64), count - len(reused)
        slots[order[fresh:]], slots[order[:fresh]] = reused, self._used + np.arange(fresh)
        keys = (self._serial + 1 + np.arange(count)) << CELL_BITS | slots
        self._used, self._serial = self._used + fresh, self._serial + count
        self.names[slots] = np.fromiter(names, object, count)
        self.keys.update(zip(names, keys.tolist(), strict=True))
        return keys

    def remove(self, name: str) -> None:
        self._retired.append(self.keys.pop(name) & CELL_MASK)

    def __getitem__(self, name: str) -> int:
        return self.keys[name] & CELL_MASK


def roomy(cells: int, at_least: int = 0) -> int:
    return max(cells + cells // 2 + 16, at_least)

"""Lists the cells on each hole's rim. A long rim is mended where it changed, and not walked."""

from array import array
from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from cechd.model.packed import CELL_MASK

Names = NDArray[np.object_]
"""The id of the cell in each slot."""

_LONG = 64
_STEPS_TO_A_STITCH = 8
"""Mending a rim at one cell is reckoned to cost as much as walking past this many."""


class Rims:
    """Holds the sorted keys of each long rim, in step with its hole's list of cells."""

    def __init__(self) -> None:
        self._keys: dict[int, array[int]] = {}

    def is_worth_mending(self, label: int, redrawn: int) -> bool:
        return label in self._keys and len(self._keys[label]) > _STEPS_TO_A_STITCH * redrawn

    def listed(self, label: int, keys: NDArray[np.int64], names: Names) -> list[str]:
        """A whole rim, from its keys in any order."""
        keys.sort()
        if len(keys) >= _LONG:
            self._keys[label] = array("q", keys.tobytes())
        else:
            self.forget(label)
        return names[keys & CELL_MASK].tolist()

    def mended(self, label: int, cells: list[str], verdicts: list[int], names: Names) -> list[str]:
        """New `cells`, given some keys that are on the rim and, inverted, some that are not."""
        keys, cells = self._keys[label], cells.copy()
        for verdict in verdicts:
            key = verdict if verdict >= 0 else ~verdict
            position = bisect_left(keys, key)
            if position < len(keys) and keys[position] == key:
                if verdict < 0:
                    del keys[position], cells[position]
            elif verdict >= 0:
                keys.insert(position, key)
                cells.insert(position, names[key & CELL_MASK])
        return cells

    def forget(self, label: int) -> None:
        self._keys.pop(label, None)

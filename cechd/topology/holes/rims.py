"""Lists the cells on each hole's rim. A long rim is patched where it changed, and not walked."""

from array import array
from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from cechd.model.packed import CELL_MASK
from cechd.topology.holes.hole_report import describe
from cechd.topology.triangulation.mesh import Mesh

Names = NDArray[np.object_]
"""The id of the cell in each slot."""

_LONG = 64
_PATCH_COST = 8
"""Patching a rim at one cell costs about as much as walking past this many."""


class Rims:
    """Holds each long rim: the sorted keys of its cells, and the list of their ids.

    Holes share those lists, so a list that has been handed out is copied before it is changed.
    """

    def __init__(self, capacity: int) -> None:
        self._long: dict[int, tuple[array[int], list[str]]] = {}
        self._slots = np.empty(_LONG, np.int64)
        self.reserve(capacity)

    def reserve(self, capacity: int) -> None:
        self._keys = np.empty(capacity, np.int64)

    def describe(
        self, mesh: Mesh, label: int, redrawn: int, names: Names
    ) -> tuple[float, float, float, list[str]]:
        """A region's area, deepest point and rim, after a step that redrew `redrawn` cells."""
        known = self._long.pop(label, None)
        if known is not None and 0 < _PATCH_COST * redrawn < len(known[0]):
            count, area, x, y = describe(mesh, label, redrawn, self._keys, self._slots)
            cells = _patched(*known, self._keys[:count].tolist(), names)
            self._long[label] = known[0], cells
            return area, x, y, cells
        count, area, x, y = describe(mesh, label, 0, self._keys, self._slots)
        if count < _LONG:
            return area, x, y, names[self._slots[:count]].tolist()
        keys = np.sort(self._keys[:count])
        cells = names[keys & CELL_MASK].tolist()
        self._long[label] = array("q", keys.tobytes()), cells
        return area, x, y, cells

    def forget(self, label: int) -> None:
        self._long.pop(label, None)


def _patched(keys: "array[int]", old: list[str], verdicts: list[int], names: Names) -> list[str]:
    """Updates `keys`, given some that are on the rim and, inverted, some that are not."""
    cells = old
    for verdict in verdicts:
        key = verdict if verdict >= 0 else ~verdict
        position = bisect_left(keys, key)
        listed = position < len(keys) and keys[position] == key
        if listed == (verdict >= 0):
            continue
        if cells is old:
            cells = old.copy()
        if listed:
            del keys[position], cells[position]
        else:
            keys.insert(position, key)
            cells.insert(position, names[key & CELL_MASK])
    return cells

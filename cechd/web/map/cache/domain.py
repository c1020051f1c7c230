"""One layer or service as the map knows it: its cells and holes, placed in a plane."""

import time
from collections import Counter
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from cechd.geometry.display import Box, Floats, Plane, Stereographic
from cechd.geometry.exact.disks import Disks
from cechd.model.alerts import Hole
from cechd.model.cells import Cell, State
from cechd.network.services.view import STATE_CODES
from cechd.web.map.cache.table import SearchTable
from cechd.web.map.pacing import BATCH

DISK, MAST, BEAM, STATE, SITE = slice(0, 3), slice(3, 5), 5, 6, 7
"""Where a cell's numbers are in `cells.columns`.

`BEAM` is a sector's direction in radians from the plane's x axis, and NaN for any other cell.
"""

_BOUNDS_SECONDS = 2
_AREA_UNITS = 2.0**64
"""Areas are summed as integers, so that a year of holes coming and going leaves no residue."""


class DomainKey(NamedTuple):
    """A layer and a service may have the same name."""

    kind: Literal["layer", "service"]
    name: str


class Outline(NamedTuple):
    hole: Hole
    """The hole as it was described when its outline was asked for."""
    points: Floats
    ring_sizes: list[int]


class DomainCache:
    """The cells and holes of a layer or a service. Read it inside `NetworkCache.reading`."""

    def __init__(self, key: DomainKey, geographic: bool) -> None:
        self.key = key
        self.geographic = geographic
        self.version = 0
        self.states: Counter[State] = Counter()
        self._hole_area = 0
        self.cells: SearchTable[str, Cell] = SearchTable(8)
        self.holes: SearchTable[int, Hole] = SearchTable(7)
        """Columns: x, y, area, and a box that holds the hole."""
        self.outlines: dict[int, Outline] = {}
        self.plane = Plane()
        self._bounds = Box(-1, -1, 1, 1)
        self._bounded = (-1, 0, 0.0)

    @property
    def hole_area(self) -> float:
        return self._hole_area / _AREA_UNITS

    def set_cell(self, cell_id: str, cell: Cell | None) -> None:
        for sign, version in ((-1, self.cells.get(cell_id)), (1, cell)):
            if version:
                self.states[version.state] += sign
        self.cells.note(cell_id, cell)

    def set_hole(self, hole_id: int, hole: Hole | None) -> None:
        for sign, version in ((-1, self.holes.get(hole_id)), (1, hole)):
            if version:
                self._hole_area += sign * round(version.area * _AREA_UNITS)
        self.holes.note(hole_id, hole)
        if hole is None:
            self.outlines.pop(hole_id, None)

    def settle(self) -> bool:
        """Places one batch of what has changed, and says whether that was the last."""
        if self.geographic and not self.plane.geographic:
            noted = self.cells.pending.values()
            sample = islice(noted, 0, None, 1 + len(noted) // BATCH)
            if positions := [cell.position for cell in sample if cell]:
                self.plane = Stereographic(np.array(positions))
        self.cells.settle(BATCH, self._measure_cells)
        if not self.cells.pending:
            self.holes.settle(BATCH // 5, self._measure_holes)
        return not (self.cells.pending or self.holes.pending)

    def bounds(self) -> Box:
        """The box to show all the cells in. One outsized disk does not stretch it."""
        version, count, when = self._bounded
        overdue = version != self.version and time.monotonic() > when + _BOUNDS_SECONDS
        if self.cells.items and (overdue or count != len(self.cells.items)):
            x, y, radius = self.cells.columns[DISK]
            sample = radius[:: 1 + len(radius) // BATCH]
            reach = np.clip(radius, 1e-6, max(1e-6, 2 * np.quantile(sample, 0.9)))
            self._bounds = Box.around(np.column_stack([x, y, reach]))
            self._bounded = self.version, len(x), time.monotonic()
        return self._bounds

    def whole_numbers(self, disks: Floats) -> Disks:
        """Disks of the plane in millimetres, or in millionths of a unit, for exact searches."""
        scaled = np.rint(disks * (1e3 if self.geographic else 1e6)).astype(np.int64)
        scaled[:, 2] = np.maximum(scaled[:, 2], 1)
        return scaled

    def largest_holes(self, count: int) -> list[Hole]:
        area = self.holes.columns[2]
        slots = np.argpartition(-area, count)[:count] if len(area) > count else range(len(area))
        return sorted((self.holes.items[slot] for slot in slots), key=lambda h: (-h.area, h.id))

    def _measure_cells(self, cells: list[Cell]) -> Floats:
        disks, masts = self.plane.cell_disks(cells), self.plane.masts(cells)
        east, north = (disks[:, :2] - masts).T
        beams = np.where([cell.is_sector for cell in cells], np.arctan2(north, east), np.nan)
        codes = [(STATE_CODES[cell.state], site_hash(cell.site_key)) for cell in cells]
        return np.column_stack([disks, masts, beams, codes])

    def _measure_holes(self, holes: list[Hole]) -> Floats:
        """A hole lies within the hull of the centres of its rim."""
        # A cell is missing only while a large step is half copied; its holes are noted after it.
        slots = [self.cells.slots.get(cell, 0) for hole in holes for cell in hole.cells]
        starts = np.cumsum([0, *(len(hole.cells) for hole in holes[:-1])])
        centres = self.cells.columns[:2, slots].T if self.cells.items else np.zeros((len(slots), 2))
        return np.column_stack(
            [
                self.plane.project([hole.point for hole in holes]),
                [hole.area for hole in holes],
                np.minimum.reduceat(centres, starts),
                np.maximum.reduceat(centres, starts),
            ]
        )


def site_hash(site_key: object) -> int:
    """Small enough for a double to hold exactly."""
    return hash(site_key) >> 12

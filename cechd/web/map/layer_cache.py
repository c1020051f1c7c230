"""One layer as the map knows it: its cells and holes, placed in a plane."""

import time
from collections import Counter
from itertools import islice
from typing import NamedTuple

import numpy as np

from cechd.geometry.display import Floats, Plane, Stereographic
from cechd.model.alerts import Hole
from cechd.model.cells import Cell, State
from cechd.web.map.pacing import BATCH
from cechd.web.map.table import SearchTable

STATE_CODES: dict[State, int] = {"on": 0, "sleep": 1, "fault": 2}
Box = tuple[float, float, float, float]
"""Left, bottom, right, top."""

_BOUNDS_SECONDS = 2
_AREA_UNITS = 2.0**64
"""Areas are summed as integers, so that a year of holes coming and going leaves no residue."""


class Outline(NamedTuple):
    hole: Hole
    """The hole as it was described when its outline was asked for."""
    points: Floats
    ring_sizes: list[int]


class LayerCache:
    def __init__(self, name: str, geographic: bool) -> None:
        self.name = name
        self.geographic = geographic
        self.version = 0
        self.states: Counter[State] = Counter()
        self._hole_area = 0
        self.cells: SearchTable[str, Cell] = SearchTable(5)
        """Columns: x, y, radius, state code, and a hash of the site."""
        self.holes: SearchTable[int, Hole] = SearchTable(7)
        """Columns: x, y, area, and a box that holds the hole."""
        self.outlines: dict[int, Outline] = {}
        self.plane = Plane()
        self._bounds: Box = (-1, -1, 1, 1)
        self._bounded = (-1, 0, 0.0)

    @property
    def hole_area(self) -> float:
        return self._hole_area / _AREA_UNITS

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
            self.plane = Stereographic(np.array([cell.position for cell in sample if cell]))
        self.cells.settle(BATCH, self._measure_cells)
        if not self.cells.pending:
            self.holes.settle(BATCH // 5, self._measure_holes)
        return not (self.cells.pending or self.holes.pending)

    def bounds(self) -> Box:
        """The box to show the whole layer in. One outsized disk does not stretch it."""
        version, count, when = self._bounded
        overdue = version != self.version and time.monotonic() > when + _BOUNDS_SECONDS
        if overdue or count != len(self.cells.items):
            x, y, radius = self.cells.columns[:3]
            sample = radius[:: 1 + len(radius) // BATCH]
            reach = np.clip(radius, 1e-6, max(1e-6, 2 * np.quantile(sample, 0.9)))
            corners = (x - reach).min(), (y - reach).min(), (x + reach).max(), (y + reach).max()
            self._bounds = as_box(*corners)
            self._bounded = self.version, len(x), time.monotonic()
        return self._bounds

    def largest_holes(self, count: int) -> list[Hole]:
        area = self.holes.columns[2]
        slots = np.argpartition(-area, count)[:count] if len(area) > count else range(len(area))
        return sorted((self.holes.items[slot] for slot in slots), key=lambda h: (-h.area, h.id))

    def _measure_cells(self, cells: list[Cell]) -> Floats:
        rows = np.array(
            [
                (*cell.position, cell.radius, STATE_CODES[cell.state], hash(cell.site_key) >> 12)
                for cell in cells
            ]
        )
        rows[:, :3] = self.plane.disks(rows[:, :2], rows[:, 2])
        return rows

    def _measure_holes(self, holes: list[Hole]) -> Floats:
        """A hole lies within the hull of the centres of its rim."""
        # A cell is missing only while a large step is half copied; its holes are noted after it.
        slots = [self.cells.slots.get(cell, 0) for hole in holes for cell in hole.cells]
        starts = np.cumsum([0, *(len(hole.cells) for hole in holes[:-1])])
        centres = self.cells.columns[:2, slots].T
        return np.column_stack(
            [
                self.plane.project([hole.point for hole in holes]),
                [hole.area for hole in holes],
                np.minimum.reduceat(centres, starts),
                np.maximum.reduceat(centres, starts),
            ]
        )


def as_box(left: float, bottom: float, right: float, top: float) -> Box:
    """With Python's floats in place of NumPy's, which JSON does not take."""
    return float(left), float(bottom), float(right), float(top)

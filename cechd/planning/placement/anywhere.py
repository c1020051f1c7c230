"""Places temporary cells wherever they restore the most. People come before area."""

from time import monotonic

import numpy as np

from cechd.geometry.exact.disks import Disks
from cechd.model.cells import Cell, Point
from cechd.planning.arrangement.circles import Ground
from cechd.planning.placement.among_people import cover_people
from cechd.planning.placement.new_cell import NewCell
from cechd.planning.placement.placer import Placement
from cechd.planning.placement.targets import (
    Targets,
)
from cechd.planning.placement.temporary import Siting


class Anywhere:
    def __init__(
        self, new: NewCell, lit: Disks, ground: Ground, targets: Targets, failed: list[Cell]
    ):
        self._new, self._lit, self._ground = new, lit, ground
        self._targets, self._failed = targets, failed
        self._siting: Siting | None = None

    def place(self, most: int | None, seconds: float) -> Placement:
        deadline, total = monotonic() + seconds, float(self._targets.weights.sum())
        if most == 0:
            return Placement([], [], total)
        if most is None or not total:
            return self._by_area(most, seconds)
        positions, bound = cover_people(self._targets, self._new, most, deadline)
        if self._leaves_people(positions):
            return Placement(positions, [], None if bound is None else total - bound)
        # Everyone can be reached, so the cells can also cover as much ground as they may.
        by_area = self._by_area(most, max(deadline - monotonic(), 0) / 2)
        if not self._leaves_people(by_area.positions):
            return by_area
        if len(positions) < most:
            lit = np.concatenate([self._lit, self._new.disks(positions)])
            siting = Siting(self._new, lit, self._ground, self._failed)
            spare = siting.place(most - len(positions), max(deadline - monotonic(), 0))
            positions += [position for position, _ in spare]
        return Placement(positions, [], 0.0)

    def _by_area(self, most: int | None, seconds: float) -> Placement:
        started = monotonic()
        self._siting = self._siting or Siting(self._new, self._lit, self._ground, self._failed)
        spots = self._siting.place(most, max(started + seconds - monotonic(), 0))
        return Placement([position for position, _ in spots], [gain for _, gain in spots], 0.0)

    def _leaves_people(self, positions: list[Point]) -> bool:
        return bool(len(self._targets.outside(self._new.disks(positions)).points))

"""The disk of a temporary cell at a position, and the position that gives a disk."""

import numpy as np

from cechd.geometry.exact.disks import Disks, Floats
from cechd.geometry.projection import IntegerDisk, Projection
from cechd.model.cells import Point

ROUNDING = 3
"""How far a centre may move as its position is rounded, in the projection's integers."""


class NewCell:
    """An omnidirectional cell of one radius, in one projection."""

    def __init__(self, projection: Projection, radius: float):
        self.projection, self.radius = projection, radius
        self._geographic = projection.centre is not None

    def disk(self, position: Point) -> IntegerDisk:
        return self.projection.disk(*position, self.radius)

    def disks(self, positions: list[Point]) -> Disks:
        return np.array([self.disk(position) for position in positions], np.int64).reshape(-1, 3)

    def reach(self, centre: Floats) -> float:
        """The radius of the disk with this centre. It varies across a geographic projection."""
        if not self._geographic:
            return round(self.radius * self.projection.scale)
        return self.disk(self.projection.position(*centre))[2]

    def reaches(self, centres: Floats) -> Floats:
        """As `reach`, for many centres at once, from the projection's scale at each."""
        if not self._geographic:
            return np.full(len(centres), float(self.reach(centres[0])))
        stretch: Floats = 1 + np.square(centres / self.projection.surface[0]).sum(axis=1)
        return stretch * float(self.reach(centres[0]) / stretch[0])

    def position(self, centre: Floats) -> Point:
        """The position whose disk has this centre. On the Earth the two differ a little."""
        aim = centre
        for _ in range(3 if self._geographic else 0):
            aim = aim + centre - self.disk(self.projection.position(*aim))[:2]
        x, y = self.projection.position(*aim)
        decimals = 8 if self._geographic else 6
        return round(float(x), decimals), round(float(y), decimals)

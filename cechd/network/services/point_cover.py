"""A service's people or places, with a count of the cells that cover each."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.disks import Disks, Mask
from cechd.geometry.point_index import Rows, count_cover, new_index, shift_cover
from cechd.geometry.projection import Projection
from cechd.model.points import Points

_PARTS = 2**24
"""People are summed in whole parts, so that a total does not depend on the order of the steps."""
_RECOUNT_FROM = 2_000
_PROJECTED_AT_ONCE = 500_000
_NO_ROWS = np.empty(0, np.int32)


def total_people(points: Points) -> float:
    return int(_parts(points.people).sum()) / _PARTS


class PlacedPoints:
    """Points in a projection, in the order of their index. They never change."""

    def __init__(self, points: Points, projection: Projection) -> None:
        self.source = points
        projected = np.empty((len(points), 2), np.int64)
        for start in range(0, len(points), _PROJECTED_AT_ONCE):
            run = slice(start, start + _PROJECTED_AT_ONCE)
            projected[run] = projection.points(points.positions[run])
        self.index, self.source_rows = new_index(projected)
        self.parts = _parts(points.people)[self.source_rows]

    def __len__(self) -> int:
        return len(self.parts)

    def people(self, rows: Rows | Mask) -> float:
        return int(self.parts[rows].sum()) / _PARTS

    def names(self, rows: Rows | Mask) -> list[str]:
        """In the order in which the points were given. One with no name goes by its number."""
        given: Iterable[int] = np.sort(self.source_rows[rows]).tolist()
        return [self.source.name(row) or f"place {row + 1}" for row in given]

    @cached_property
    def named(self) -> Mask:
        named = np.zeros(len(self), bool)
        named[self.source.named_rows()] = True
        return named[self.source_rows]


class Flips(NamedTuple):
    """The points that a step covered, and those that it uncovered."""

    gained: Rows
    lost: Rows


class PointCover:
    """Counts the disks over each point. A step touches only the points under its own disks."""

    def __init__(self, points: PlacedPoints) -> None:
        self.points = points
        self.counts = np.zeros(len(points), np.int32)
        self.covered = 0
        """How many points are."""
        self._parts = 0
        self._flipped = np.empty(len(points), np.int32)

    @property
    def people(self) -> float:
        """At the points that are covered."""
        return self._parts / _PARTS

    def people_beyond(self, other: "PointCover") -> float:
        return (self._parts - other._parts) / _PARTS

    def move(self, came: Disks, went: Disks) -> Flips:
        """Adds disks and then removes others, so no point is both gained and lost."""
        if len(came) + len(went) < _RECOUNT_FROM:
            gained, lost = self._shift(came, 1), self._shift(went, -1)
        else:
            index, before = self.points.index, self.counts > 0
            self.counts += count_cover(index, came)
            self.counts -= count_cover(index, went)
            after = self.counts > 0
            gained, lost = (
                np.flatnonzero(each).astype(np.int32) for each in (after > before, after < before)
            )
        for rows, sign in ((gained, 1), (lost, -1)):
            if len(rows):
                self.covered += sign * len(rows)
                self._parts += sign * int(self.points.parts[rows].sum())
        return Flips(gained, lost)

    def _shift(self, disks: Disks, change: int) -> Rows:
        if not len(disks):
            return _NO_ROWS
        return shift_cover(self.points.index, self.counts, disks, change, self._flipped).copy()


def _parts(people: NDArray[np.float64]) -> NDArray[np.int64]:
    return np.rint(people * _PARTS).astype(np.int64)

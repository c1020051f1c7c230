"""Places temporary cells at given points only. People come before area."""

from time import monotonic

import numpy as np
import shapely

from cechd.errors import InputError
from cechd.geometry.exact.disks import Disks
from cechd.model.cells import Point
from cechd.model.points import Points
from cechd.planning.arrangement.circles import Ground
from cechd.planning.arrangement.selection import select
from cechd.planning.arrangement.uncovered import dark_rim, reaching
from cechd.planning.placement.new_cell import NewCell
from cechd.planning.placement.ordering import soonest_first
from cechd.planning.placement.placer import Placement
from cechd.planning.placement.targets import (
    SAMPLING_ERROR,
    Targets,
    sample_ground,
    with_ties_by_area,
)

MAX_CANDIDATES = 100_000
_SHORTLIST = 250
"""Sweeping many more disks that overlap would take far longer than the search."""


class AtCandidates:
    """`worth_of_ground` is what all the dark ground weighs beside the targets."""

    def __init__(
        self,
        new: NewCell,
        lit: Disks,
        ground: Ground,
        targets: Targets,
        candidates: Points,
        worth_of_ground: float,
    ):
        self._new, self._lit, self._ground = new, lit, ground
        self._names = _usable(candidates, new, ground)
        self._positions = list(self._names)
        self._disks = new.disks(self._positions)
        groups = list(self._disks[:, None])
        self._people = targets.offers(groups)
        self._area = sample_ground(new.projection, self._disks, ground, lit).offers(groups)
        self._both = with_ties_by_area(self._people, self._area, worth_of_ground)

    def place(self, most: int | None, seconds: float) -> Placement:
        deadline, people = monotonic() + seconds, self._people
        if most is None:
            rows = self._cover_all(deadline)
            bound = people.weight(rows)
        else:
            rows, _, bound = people.best(most, deadline)
            if not rows:
                rows = self._area.best(most, deadline, tolerance=SAMPLING_ERROR).rows
            rows = self._both.improve(rows, most, deadline)
            if most and not self._adds_more(rows):
                # The samples are all covered, but slivers between them may not be.
                exact = self._cover_all(deadline)
                rows = exact if len(exact) <= most else [*dict.fromkeys(rows + exact)][:most]
        rows = [*dict.fromkeys([*soonest_first(self._both, rows), *rows])]
        gains = self._area.gains(rows) / self._new.radius**2
        positions = [self._positions[row] for row in rows]
        must_stay = float(people.weights.sum()) - bound
        return Placement(positions, gains.tolist(), must_stay, self._names)

    def _adds_more(self, rows: list[int]) -> bool:
        return len(self._both.improve(rows, len(rows) + 1, deadline=0)) > len(rows)

    def _cover_all(self, deadline: float) -> list[int]:
        """Few candidates that together cover all the ground that any of them can."""
        if not (pool := self._shortlist()):
            return []
        disks = np.concatenate([self._disks[pool], self._lit])
        fixed = np.arange(len(disks)) >= len(pool)
        seconds = max(deadline - monotonic(), 0)
        chosen, _ = select(disks, np.where(fixed, 0.0, 1.0), fixed, seconds, ground=self._ground)
        return [pool[row] for row in sorted(chosen)]

    def _shortlist(self) -> list[int]:
        """Few enough candidates for the exact search, that still cover all that any can.

        Once the samples are covered, a candidate can add ground only by crossing the dark rim.
        """
        everyone = len(self._disks)
        if everyone <= _SHORTLIST:
            return list(range(everyone))
        pool = self._area.improve([], everyone, deadline=0)
        tolerance = self._disks[:, 2].min() / 1000
        centres = shapely.points(self._disks[:, :2])
        while rim := dark_rim(
            np.concatenate([self._lit, self._disks[pool]]), self._ground, tolerance
        ):
            lines = shapely.STRtree([shapely.LineString(line) for line in rim])
            near = lines.query(centres, "dwithin", self._disks[:, 2] + 2 * tolerance)[0]
            others = np.setdiff1d(near, pool)
            corners = np.concatenate(rim).astype(np.int64)
            offers = Targets(corners, np.ones(len(corners))).offers(list(self._disks[others, None]))
            more = others[offers.improve([], len(others), deadline=0)].tolist()
            if len(others) <= _SHORTLIST or not more:
                return [*pool, *others.tolist()]
            pool += more
        return pool


def _usable(candidates: Points, new: NewCell, ground: Ground) -> dict[Point, str | None]:
    """The candidates from which a cell may reach the ground, with their names."""
    try:
        candidates.require_kind(new.projection.centre is not None)
    except InputError as error:
        raise InputError(f"--candidates: {error}".replace("service's cells", "cells")) from None
    centres = new.projection.points(candidates.positions)
    if not len(centres):
        return {}
    rough = np.column_stack([centres, (1.1 * new.reaches(centres.astype(float))).astype(np.int64)])
    near = np.flatnonzero(reaching(rough, ground))
    if len(near) > MAX_CANDIDATES:
        raise InputError(
            f"over {MAX_CANDIDATES:,} candidates lie by the dark ground; thin out the file"
        )
    names: dict[Point, str | None] = {}
    for row in near.tolist():
        x, y = candidates.positions[row].tolist()
        names.setdefault((x, y), candidates.name(row))
    return names

"""The two ways to place temporary cells: anywhere, or at given points. People come before area."""

from collections.abc import Mapping
from time import monotonic
from types import MappingProxyType
from typing import NamedTuple, Protocol

import numpy as np

from cechd.errors import InputError
from cechd.geometry.exact.disks import Disks
from cechd.model.cells import Cell, Point
from cechd.model.points import Points
from cechd.planning.arrangement.circles import Ground
from cechd.planning.arrangement.selection import select
from cechd.planning.arrangement.uncovered import reaching
from cechd.planning.placement.among_people import cover_people
from cechd.planning.placement.new_cell import NewCell
from cechd.planning.placement.ordering import soonest_first
from cechd.planning.placement.targets import (
    SAMPLING_ERROR,
    Targets,
    sample_ground,
    with_ties_by_area,
)
from cechd.planning.placement.temporary import Siting

MAX_CANDIDATES = 100_000


class Placement(NamedTuple):
    positions: list[Point]
    gains: list[float]
    """With no people, the area that each adds, as a multiple of the radius squared."""
    must_stay: float | None
    """It is proven that any placement leaves this weight of the targets dark. None if unknown."""
    names: Mapping[Point, str | None] = MappingProxyType({})


class Placer(Protocol):
    def place(self, most: int | None, seconds: float) -> Placement:
        """At most `most` positions, or for None as many as it takes."""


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
            rows = self._cover_all(seconds)
            bound = people.weight(rows)
        else:
            rows, _, bound = people.best(most, deadline)
            if not rows:
                rows = self._area.best(most, deadline, tolerance=SAMPLING_ERROR).rows
            rows = self._both.improve(rows, most, deadline)
            if most and not self._adds_more(rows):
                # The samples are all covered, but slivers between them may not be.
                exact = self._cover_all(max(deadline - monotonic(), 0))
                rows = exact if len(exact) <= most else [*dict.fromkeys(rows + exact)][:most]
        rows = [*dict.fromkeys([*soonest_first(self._both, rows), *rows])]
        gains = self._area.gains(rows) / self._new.radius**2
        positions = [self._positions[row] for row in rows]
        must_stay = float(people.weights.sum()) - bound
        return Placement(positions, gains.tolist(), must_stay, self._names)

    def _adds_more(self, rows: list[int]) -> bool:
        return len(self._both.improve(rows, len(rows) + 1, deadline=0)) > len(rows)

    def _cover_all(self, seconds: float) -> list[int]:
        """The fewest candidates that cover all the ground that any of them can."""
        if not self._positions:
            return []
        disks = np.concatenate([self._disks, self._lit])
        fixed = np.arange(len(disks)) >= len(self._disks)
        chosen, _ = select(disks, np.where(fixed, 0.0, 1.0), fixed, seconds, ground=self._ground)
        return sorted(chosen)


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

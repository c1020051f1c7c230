"""The people and the places on the dark ground, and what each is worth to a plan."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from cechd.geometry.exact.disks import Disks, Floats, Indices
from cechd.geometry.point_index import Rows, new_index
from cechd.geometry.projection import Projection
from cechd.model.cells import Cell
from cechd.model.points import Points
from cechd.model.state import NetworkState
from cechd.network.services.probe import Probe
from cechd.planning.arrangement.circles import Ground
from cechd.planning.placement.targets import (
    NO_TARGETS,
    PlanePoints,
    Targets,
    cover_counts,
    covered_by,
    is_dark,
)
from cechd.planning.recovery.results import Bound, Loss, Measure

_FINEST_SHARE = 1e-3
"""Of a person. Where counts are not whole, plans that differ by less count as tied."""


def sleepers_to_wake(projection: Projection, cells: Sequence[Cell]) -> list[Cell]:
    """The sleeping cells whose disks hold ground that no cell that is on covers."""
    sleepers = [cell for cell in cells if cell.state == "sleep"]
    if not sleepers:
        return []
    lit = projection.disks(cell for cell in cells if cell.state == "on")
    adds = Probe(projection, lit, len(sleepers)).add_ground(projection.disks(sleepers))
    return [cell for cell, needed in zip(sleepers, adds, strict=True) if needed]


class LostPoints:
    """The points of a service that lie in `ground` and under no disk of `lit`.

    With no service there are none. In `targets`, people come first and places break ties: all the
    places together weigh less than one person, unless `place_weight` adds more.
    """

    def __init__(
        self,
        state: NetworkState,
        service: str | None,
        projection: Projection,
        ground: Ground,
        lit: Disks,
        place_weight: float,
    ):
        population = places = None
        if service is not None:
            definition = state.services[service].definition
            population = state.points[definition.population] if definition.population else None
            places = state.points[definition.places] if definition.places else None
        self._counted = population is not None
        homes, counts, _ = _dark(population, projection, ground, lit)
        spots, _, rows = _dark(places, projection, ground, lit)
        self._names = np.array([places and _name(places, row) for row in rows], object)
        self._points = np.concatenate([homes, spots])
        self._people = np.pad(counts, (0, len(spots)))
        is_place = np.arange(len(self._points)) >= len(homes)

        self.measure: Measure = "people" if self._counted else "places"
        self._worth = self._people + is_place * (place_weight if self._counted else 1)
        self._whole = bool((self._worth % 1 == 0).all())
        tie = (1 if self._whole else _FINEST_SHARE) / (2 * len(spots) + 2)
        self.targets = Targets(self._points, self._worth + tie * is_place)
        self.worth_of_ground = tie / 2
        """What all the ground may weigh, so that it only breaks the ties that places leave."""

    def __len__(self) -> int:
        return len(self._points)

    def loss(self, area: float, added: Disks) -> Loss:
        """Who is still cut off once these disks are on."""
        return Loss(area, *self._who(np.flatnonzero(cover_counts(self._points, added) == 0)))

    def restored(self, groups: Sequence[Disks]) -> Iterator[tuple[float | None, list[str]]]:
        """The people and the places that each group of disks adds to those before it."""
        index, order = new_index(self._points)
        waiting = np.ones(len(order), bool)
        for rows in covered_by(index, groups):
            added = np.sort(order[rows[waiting[rows]]])
            waiting[rows] = False
            yield self._who(added)

    def bound(self, added: Disks, must_stay: float) -> Bound:
        """`must_stay` is a weight of `targets` that no plan can avoid leaving dark."""
        restored = float(self._worth[cover_counts(self._points, added) > 0].sum())
        total = float(self.targets.weights.sum())
        most = min(total - must_stay + 1e-9 * total, float(self._worth.sum()))
        most = float(math.floor(most)) if self._whole else most
        return Bound.of(self.measure, restored, most, _FINEST_SHARE + 2e-9 * total)

    def _who(self, rows: Indices | Rows) -> tuple[float | None, list[str]]:
        people = float(self._people[rows].sum()) if self._counted else None
        first_place = len(self) - len(self._names)
        return people, self._names[rows[rows >= first_place] - first_place].tolist()


def _dark(
    given: Points | None, projection: Projection, ground: Ground, lit: Disks
) -> tuple[PlanePoints, Floats, list[int]]:
    """The dark points, in the order given: their positions, their counts and their rows."""
    if given is None:
        return *NO_TARGETS, []
    points = projection.points(given.positions)
    rows = np.flatnonzero(is_dark(points, ground, lit) & (given.people > 0))
    return points[rows], given.people[rows], rows.tolist()


def _name(places: Points, row: int) -> str:
    return places.name(row) or f"place {row + 1}"

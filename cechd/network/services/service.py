"""One service: the ground and the people that its cells cover, and would cover if all were on."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from cechd.errors import EventError
from cechd.geometry.exact.disks import Disks
from cechd.geometry.projection import IntegerDisk, PlanarProjection, Projection
from cechd.geometry.sectors import same_footprint
from cechd.model.cells import Cell, CellChange
from cechd.model.limits import MAX_LAYER_CELLS
from cechd.model.packed import CELL_MASK
from cechd.model.points import Points
from cechd.model.services import ServiceDefinition, ServiceImpact, ServiceSummary
from cechd.model.state import ServiceState
from cechd.network.domain import NO_DISK, Domain, edits_of, log_radius, provisional_ids
from cechd.network.services.point_cover import PlacedPoints, PointCover, total_people
from cechd.network.services.view import EMPTY, ON, STATE_CODES, PointsView, ServiceView
from cechd.topology.edit_rows import Edits
from cechd.topology.holes.coverage import Coverage
from cechd.topology.holes.outcome import Outcome

_ROUNDING = 1e-14
"""Two sums of the same area can differ by this share of it."""

ServiceDraft = list[tuple[Cell | None, Cell | None, IntegerDisk]]
"""A step's cells before and after, each with its disk after. It is checked, but not yet made."""


class Effect(NamedTuple):
    """What a step does to a service."""

    outcome: Outcome | None
    betti: tuple[int, int]
    impact: ServiceImpact


class _Moves:
    """The disks that a step replaces in one coverage."""

    def __init__(self) -> None:
        self.keys: list[int] = []
        self.old: list[int] = []
        self.new: list[int] = []

    def add(self, key: int, old: IntegerDisk, new: IntegerDisk) -> None:
        if old != new:
            self.keys.append(key)
            self.old += old
            self.new += new

    def edits(self, *, undo: bool = False) -> Edits:
        return edits_of(self.keys, self.old if undo else self.new)

    def came_and_went(self) -> tuple[Disks, Disks]:
        return _present(self.new), _present(self.old)


class Service(Domain):
    """A domain that is fed by several layers.

    Beside the coverage of the cells that are on, it keeps that of all its cells. The difference
    is the lost ground. It has no projection of its own until it has a cell: `placed` says so.
    """

    def __init__(
        self,
        definition: ServiceDefinition,
        points: Mapping[str, Points],
        projection: Projection | None,
        cells: int = 0,
    ) -> None:
        super().__init__(definition.name, projection or PlanarProjection(), cells)
        self.definition = definition
        self.placed = projection is not None
        self.points = {key: points[key] for key in definition.point_ids}
        self.population = self.points.get(definition.population or "")
        self.places = self.points.get(definition.places or "")
        self.potential = Coverage(self.projection, len(self.slots.names))
        self.left_out: Counter[str] = Counter()
        """The cells of each matching layer that has the other kind of coordinates."""
        self._people = None if self.population is None else total_people(self.population)
        self.no_impact = self._impact(None, None)
        self._layers: Counter[str] = Counter()
        self._active = 0
        self._origin = object()
        self._potential_id = provisional_ids()
        self._cells = np.empty(len(self.slots.names), object)
        self._disks = np.zeros((len(self._cells), 3), np.int64)
        self._states = np.zeros(len(self._cells), np.int8)
        self._served: dict[str, PointCover] = {}
        self._reachable: dict[str, PointCover] = {}
        for role, given in (("population", self.population), ("places", self.places)):
            if given is not None and projection is not None:
                placed = PlacedPoints(given, projection)
                self._served[role], self._reachable[role] = PointCover(placed), PointCover(placed)

    def summary(self) -> ServiceSummary:
        served = lost_people = None if self._people is None else 0.0
        served_places = lost_places = 0
        if cover := self._served.get("population"):
            served, lost_people = cover.people, self._reachable["population"].people_beyond(cover)
        if cover := self._served.get("places"):
            served_places = cover.covered
            lost_places = self._reachable["places"].covered - served_places
        area = self.coverage.area if self._active else 0.0
        lost_area = self.potential.area - area if self._active < len(self) else 0.0
        return ServiceSummary(
            layers=sorted(+self._layers),
            beta0=self.coverage.betti[0],
            beta1=self.coverage.betti[1],
            covered_area=area,
            people=self._people,
            served=served,
            lost_area=lost_area if lost_area > _ROUNDING * area else 0.0,
            lost_people=lost_people,
            places=len(self.places or ()),
            served_places=served_places,
            lost_places=lost_places,
            cells=len(self),
            active=self._active,
            geographic=self.geographic,
            typical_area=self.typical_area,
            patterns=list(self.definition.patterns),
            left_out=sorted(+self.left_out),
        )

    def freeze(self) -> ServiceState:
        centre, holes = self.projection.centre, self.coverage.holes()
        return ServiceState(self.definition, self.summary(), self.placed, centre, holes)

    def view(self) -> ServiceView:
        points = {
            role: PointsView(cover.points, cover.counts > 0, self._reachable[role].counts > 0)
            for role, cover in self._served.items()
        }
        return ServiceView(
            self.name,
            self._origin,
            self.summary(),
            self.projection,
            self._cells.copy(),
            self._disks.copy(),
            self._states.copy(),
            points.get("population"),
            points.get("places"),
            self.coverage.holes(),
            self.potential.holes(),
        )

    def draft(self, changes: list[CellChange]) -> ServiceDraft:
        """Projects a step's cells, or refuses it. A cell that changes layer leaves and joins."""
        draft: ServiceDraft = []
        for before, after in changes:
            if after is None:
                disk = NO_DISK
            elif before is not None and same_footprint(before, after):
                disk = self._disk(self.slots[before.id])
            else:
                try:
                    disk = self.projection.cell_disk(after)
                except EventError:
                    raise EventError(
                        f"cell {after.id!r} is on the far side of the globe from the other cells "
                        f"of service {self.name!r}; define a service for each part of the world"
                    ) from None
            draft.append((before, after, disk))
        if len(self) + sum(before is None for before, _ in changes) > MAX_LAYER_CELLS:
            raise EventError(
                f"service {self.name!r} would pass {MAX_LAYER_CELLS:,} cells; split it by region"
            )
        return draft

    def commit(self, draft: ServiceDraft, new_id: Callable[[], int]) -> Effect:
        self._make_room(draft)
        slots, actual, potential = self.slots, _Moves(), _Moves()
        for before, after, disk in draft:
            key = slots.add(after.id) if before is None and after else slots.keys[before.id]  # type: ignore[union-attr]
            slot, state = key & CELL_MASK, STATE_CODES[after.state] if after else EMPTY
            old = NO_DISK if before is None else self._disk(slot)
            was_on = before is not None and before.state == "on"
            actual.add(key, old if was_on else NO_DISK, disk if state == ON else NO_DISK)
            potential.add(key, old, disk)
            self._cells[slot], self._disks[slot], self._states[slot] = after, disk, state
            self._active += (state == ON) - was_on
            for cell, sign in ((before, -1), (after, 1)):
                if cell is not None:
                    self._layers[cell.layer] += sign
                    self._log_radii += sign * log_radius(cell)
            if after is None and before:
                slots.remove(before.id)
        if potential.keys:
            self.potential.update(potential.edits(), slots.names, self._potential_id)
            for cover in self._reachable.values():
                cover.move(*potential.came_and_went())
        if not actual.keys:
            return Effect(None, self.coverage.betti, self.no_impact)
        outcome = self.coverage.update(actual.edits(), slots.names, new_id)
        return Effect(outcome, self.coverage.betti, self._impact(outcome, actual))

    def preview(self, draft: ServiceDraft, new_id: Callable[[], int]) -> Effect:
        """What `commit` would give. The service stays as it is."""
        self._make_room(draft)
        slots, actual = self.slots, _Moves()
        leaving = {old.id: slots.keys[old.id] for old, new, _ in draft if old and new is None}
        for before, after, disk in draft:
            key = slots.add(after.id) if before is None and after else slots.keys[before.id]  # type: ignore[union-attr]
            old = self._disk(key & CELL_MASK) if before and before.state == "on" else NO_DISK
            actual.add(key, old, disk if after and after.state == "on" else NO_DISK)
        effect = Effect(None, self.coverage.betti, self.no_impact)
        if actual.keys:
            outcome, betti = self._preview(actual.edits(), actual.edits(undo=True), new_id)
            effect = Effect(outcome, betti, self._impact(outcome, actual))
            for cover in self._served.values():
                cover.move(*reversed(actual.came_and_went()))
        for before, after, _ in draft:
            if before is None and after:
                slots.remove(after.id)
        slots.keys.update(leaving)
        return effect

    def _impact(self, outcome: Outcome | None, moves: _Moves | None) -> ServiceImpact:
        """Moves the points' counts as the disks have moved, and says what that did."""
        lost_people = gained_people = None if self._people is None else 0.0
        lost_places: list[str] = []
        gained_places: list[str] = []
        if moves and self._served:
            came, went = moves.came_and_went()
            for role, cover in self._served.items():
                (gained, lost), points = cover.move(came, went), cover.points
                if not len(gained) + len(lost):
                    continue
                if role == "population":
                    gained_people, lost_people = points.people(gained), points.people(lost)
                else:
                    gained_places, lost_places = points.names(gained), points.names(lost)
        lost_area, gained_area = (outcome.lost, outcome.gained) if outcome else (0.0, 0.0)
        return ServiceImpact(
            lost_area, lost_people, lost_places, gained_area, gained_people, gained_places
        )

    def _disk(self, slot: int) -> IntegerDisk:
        x, y, r = self._disks[slot].tolist()
        return x, y, r

    def _make_room(self, draft: ServiceDraft) -> None:
        joining = sum(before is None for before, _, _ in draft)
        if joining and self.slots.make_room(joining):
            capacity = len(self.slots.names)
            self.coverage.reserve(capacity)
            self.potential.reserve(capacity)
            more = capacity - len(self._cells)
            self._cells = np.concatenate([self._cells, np.empty(more, object)])
            self._disks = np.pad(self._disks, ((0, more), (0, 0)))
            self._states = np.pad(self._states, (0, more))


def _present(numbers: list[int]) -> Disks:
    disks = np.array(numbers, np.int64).reshape(-1, 3)
    if len(disks) == 1:
        return disks if numbers[2] else disks[:0]
    return disks[disks[:, 2] > 0]

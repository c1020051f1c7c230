"""All the services of a network, and which cells feed each."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from cechd import text
from cechd.errors import InputError, TooLargeError
from cechd.geometry.projection import Projection, projection_at, projection_for
from cechd.model.cells import Cell, CellChange
from cechd.model.limits import MAX_LAYERS, MAX_SERVICES
from cechd.model.points import Points
from cechd.model.services import ServiceDefinition
from cechd.model.state import ServiceState, no_such
from cechd.network.domain import provisional_ids
from cechd.network.services.service import Service, ServiceDraft


class Share(NamedTuple):
    """One service's part of a step. The service is a new one if the step gives it a first cell."""

    service: Service
    draft: ServiceDraft
    left_out: Counter[str] | None


class Services(dict[str, Service]):
    """By name, in the order of the names. Only `define`, `remove` and `restore` change the set."""

    def __init__(self) -> None:
        super().__init__()
        self._matching: dict[str, list[str]] = {}

    def __missing__(self, name: str) -> Service:
        raise no_such("service", name, self)

    def define(
        self,
        definition: ServiceDefinition,
        points: Mapping[str, Points],
        cells: Iterable[Cell],
        new_id: Callable[[], int],
    ) -> Service:
        """Builds a service, or refuses it. If it replaces one, its holes keep their ids."""
        earlier = self.get(definition.name)
        if earlier is None and len(self) >= MAX_SERVICES:
            raise TooLargeError(f"there are {MAX_SERVICES} services already; remove one first")
        members = _members(definition, cells)
        kinds = {cell.geographic: cell.layer for cell in members}
        if len(kinds) > 1:
            raise InputError(
                f"service {definition.name!r} would mix layer {kinds[False]!r}, which has `x` and "
                f"`y`, with {kinds[True]!r}, which has `lon` and `lat`; name layers of one kind"
            )
        given = [points[key] for key in definition.point_ids]
        kind = members[0].geographic if members else _kind_of(given)
        for each in given if kind is not None else ():
            each.require_kind(bool(kind))
        service = _built(definition, points, projection_for(members) if members else None, members)
        service.adopt_hole_ids([] if earlier is None else earlier.coverage.holes(), new_id)
        self._keep(service)
        return service

    def restore(
        self,
        state: ServiceState,
        points: Mapping[str, Points],
        cells: Iterable[Cell],
        new_id: Callable[[], int],
    ) -> None:
        definition = state.definition
        if missing := [key for key in definition.point_ids if key not in points]:
            raise InputError(
                f"the state lacks {text.count(len(missing), 'set')} of points of service "
                f"{definition.name!r}; fetch it with `points=True`"
            )
        matching, left_out = _members(definition, cells), set(state.summary.left_out)
        members = [cell for cell in matching if cell.layer not in left_out]
        projection = projection_at(state.centre) if state.placed else None
        service = _built(definition, points, projection, members)
        service.left_out.update(cell.layer for cell in matching if cell.layer in left_out)
        service.adopt_hole_ids(state.holes, new_id)
        self._keep(service)

    def remove(self, name: str) -> None:
        del self[self[name].name]
        self._matching.clear()

    def shares(self, changes: list[CellChange]) -> list[Share]:
        """Checks a step against each service that it concerns. Changes nothing."""
        by_service: dict[str, list[CellChange]] = {}
        for before, after in changes:
            moved = before is not None and after is not None and before.layer != after.layer
            for change in ((before, None), (None, after)) if moved else ((before, after),):
                cell: Cell = change[0] or change[1]  # type: ignore[assignment]
                for name in self.names_for(cell.layer):
                    by_service.setdefault(name, []).append(change)
        return [self._share(self[name], by_service[name]) for name in sorted(by_service)]

    def _share(self, service: Service, changes: list[CellChange]) -> Share:
        cells: list[Cell] = [before or after for before, after in changes]  # type: ignore[misc]
        kind = service.geographic if service.placed else _kind_of(service.points.values())
        kind = cells[0].geographic if kind is None else kind
        left_out = None
        if any(cell.geographic != kind for cell in cells):
            left_out = Counter[str]()
            for cell, (before, after) in zip(cells, changes, strict=True):
                if cell.geographic != kind:
                    left_out[cell.layer] += (before is None) - (after is None)
            changes = [c for cell, c in zip(cells, changes, strict=True) if cell.geographic == kind]
        if changes and not service.placed:
            projection = projection_for([cell for cell in cells if cell.geographic == kind])
            placed = Service(service.definition, service.points, projection, len(changes))
            placed.left_out.update(service.left_out)
            service = placed
        return Share(service, service.draft(changes), left_out)

    def names_for(self, layer: str) -> list[str]:
        names = self._matching.get(layer)
        if names is None:
            if len(self._matching) > 2 * MAX_LAYERS:
                self._matching.clear()
            names = [name for name, each in self.items() if each.definition.matches(layer)]
            self._matching[layer] = names
        return names

    def _keep(self, service: Service) -> None:
        services = sorted({**self, service.name: service}.items())
        self.clear()
        self.update(services)
        self._matching.clear()


def _members(definition: ServiceDefinition, cells: Iterable[Cell]) -> list[Cell]:
    cells = list(cells)
    layers = set(filter(definition.matches, {cell.layer for cell in cells}))
    return [cell for cell in cells if cell.layer in layers]


def _kind_of(points: Iterable[Points]) -> bool | None:
    return next((each.geographic for each in points if each.geographic is not None), None)


def _built(
    definition: ServiceDefinition,
    points: Mapping[str, Points],
    projection: Projection | None,
    members: list[Cell],
) -> Service:
    service = Service(definition, points, projection, len(members))
    service.commit(service.draft([(None, cell) for cell in members]), provisional_ids())
    return service

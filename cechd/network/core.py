"""The network: a state machine that takes steps and gives alerts."""

from collections.abc import Callable, Iterable, Mapping
from itertools import count
from typing import Self

from cechd.errors import EventError, InputError
from cechd.geometry.projection import Projection, projection_at, projection_for
from cechd.model.cells import Cell, CellChange
from cechd.model.events import Event, StepLike, parse_step
from cechd.model.limits import DEFAULT_BUDGET, MAX_DIM, MAX_LAYERS
from cechd.model.points import Points, PointsLike, as_places, as_population
from cechd.model.services import ServiceDefinition, definition_of
from cechd.model.state import LayerState, NetworkState
from cechd.network.alerting import (
    CAUSE_LENGTH,
    AlertContext,
    betti_alert,
    for_service,
    report,
)
from cechd.network.change import Change
from cechd.network.domain import Domain, provisional_ids
from cechd.network.layer import Draft, Layer
from cechd.network.service_queries import ServiceQueries
from cechd.network.services.registry import Share
from cechd.network.staging import differences, group_by_layer, record, stage
from cechd.topology.complex.cech import FrozenComplex


class Network(ServiceQueries):
    """Cells in layers, each with its Čech complex and its holes. For one thread at a time.

    A layer holds its simplices up to `max_dim`, or up to the highest dimension at which there are
    at most `budget` of them. Betti numbers, holes and alerts are exact whatever it holds.
    Raises `InputError` if either is out of range.

    >>> net = Network()
    >>> ring = {"a": (0, 0), "b": (2, 0), "c": (1, 1.7)}
    >>> change = net.apply(
    ...     {"type": "on", "cell": k, "x": x, "y": y, "radius": 1} for k, (x, y) in ring.items()
    ... )
    >>> net.betti(), net.holes()[0].cells
    ((1, 1), ['a', 'b', 'c'])
    >>> [alert.kind for alert in net.apply({"type": "off", "cell": "a"}).alerts]
    ['betti.changed', 'hole.changed', 'coverage.lost']
    """

    def __init__(self, max_dim: int = 2, budget: int = DEFAULT_BUDGET) -> None:
        if not 0 <= max_dim <= MAX_DIM:
            raise InputError(f"`max_dim` is {max_dim}; give 0 to {MAX_DIM}")
        if not 0 <= budget < 2**62:
            raise InputError(f"`budget` is {budget}; give a number of simplices, 0 or more")
        super().__init__()
        self.max_dim = max_dim
        self.budget = budget
        self._next_hole_id = 1

    def apply(self, step: StepLike) -> Change:
        """Applies an event or a list of events as one step, and returns what that changed.

        An event is a dict with a `type` (on, off, radius or remove) and a `cell`; docs/protocol.md
        lists the fields. If any event is not valid, it raises `EventError` and changes nothing.
        """
        return self.apply_events(parse_step(step))

    def apply_events(self, events: list[Event]) -> Change:
        """As `apply`, for events whose fields have been checked."""
        staged, serving = stage(events, self._cells, self._layers), bool(self._services)
        if len(staged) == 1 and not serving:
            ((name, new),) = staged.items()
            old = self._cells.get(name)
            if old is not None and new is not None and old.layer == new.layer and old != new:
                return self._change_cell(old, new, events)
        change, drafts = self._draft(staged)
        shares = self._services.shares(change.cells) if serving else ()
        record(staged, change.cells, self._cells)
        for layer, _, draft in drafts:
            context, before = self._context(layer, events), layer.coverage.betti
            first = not layer.slots.keys
            outcome, delta, names = layer.commit(draft, self._new_hole_id)
            if delta is not None:
                change._deltas.append((delta, names))
            if outcome is not None:
                report(change, context, outcome, before, layer.coverage.betti, first)
            if first:
                self._layers[layer.name] = layer
            elif not layer.slots.keys:
                del self._layers[layer.name]
                self._emptied.add(layer.name)
        if serving:
            self._run_services(change, shares, events, None)
        return change

    def preview(self, step: StepLike) -> Change:
        """What `apply` would return or raise, without the simplices. Changes nothing."""
        events = parse_step(step)
        change, drafts = self._draft(stage(events, self._cells, self._layers))
        shares = self._services.shares(change.cells)
        new_id = count(self._next_hole_id).__next__
        for layer, changes, draft in drafts:
            context, before, first = self._context(layer, events), layer.coverage.betti, not layer
            outcome, after = layer.preview(draft, changes, new_id)
            if outcome:
                report(change, context, outcome, before, after, first)
        if self._services:
            self._run_services(change, shares, events, new_id)
        return change

    def set_service(
        self,
        name: str,
        patterns: str | Iterable[str] = (),
        population: PointsLike | None = None,
        places: PointsLike | None = None,
    ) -> Change:
        """Defines a service, or replaces the one of that name.

        `patterns` are shell-style patterns for its layers, present and future; with none it has
        every layer. `population` has rows of `(x, y, people)`, with a name as an optional fourth
        item, and `places` has rows of `(name, x, y)`. Both are in the cells' coordinates. Raises
        `InputError` for a bad row, or if the layers mix planar and geographic cells.

        >>> net.set_service("lte", ["lte-*"], population=[(0, 0, 120)], places=[("Clinic", 1, 0)])
        >>> net.service("lte").served
        120.0
        """
        people, named = as_population(population), as_places(places)
        points = {each.id: each for each in (people, named) if each is not None}
        return self.define_service(definition_of(name, patterns, people, named), points)

    def define_service(self, definition: ServiceDefinition, points: Mapping[str, Points]) -> Change:
        """As `set_service`, for a definition and points that have been checked."""
        earlier = self._services.get(definition.name)
        before = (0, 0) if earlier is None else earlier.coverage.betti
        service = self._services.define(definition, points, self._cells.values(), self._new_hole_id)
        change = Change([])
        if before != service.coverage.betti:
            alert = betti_alert(self._context(service, []), before, service.coverage.betti, 0.0)
            change.alerts.append(for_service(alert))
        return change

    def remove_service(self, name: str) -> None:
        """Raises `InputError` if there is no such service."""
        self._services.remove(name)

    def freeze(self) -> NetworkState:
        """The present state, as plain data that later steps do not change."""
        layers = {
            name: LayerState(layer.summary(), layer.projection.centre, layer.coverage.holes())
            for name, layer in sorted(self._layers.items())
        }
        cells = list(self._cells.values())
        services = {name: service.freeze() for name, service in self._services.items()}
        points = {
            key: each for service in self._services.values() for key, each in service.points.items()
        }
        return NetworkState(
            self.max_dim, self.budget, self._next_hole_id, cells, layers, services, points
        )

    def freeze_complex(self) -> dict[str, FrozenComplex]:
        return {
            name: layer.complex.freeze(list(layer.slots.keys.values()))
            for name, layer in sorted(self._layers.items())
        }

    @classmethod
    def restore(
        cls, state: NetworkState, max_dim: int | None = None, budget: int | None = None
    ) -> Self:
        """Rebuilds a network that goes on just as the frozen one would, hole ids included.

        `state` is from `freeze`. `max_dim` and `budget` default to those of the frozen network.
        Each layer holds every dimension that fits, even one that the frozen network had dropped.
        """
        network = cls(
            state.max_dim if max_dim is None else max_dim,
            state.budget if budget is None else budget,
        )
        network._next_hole_id = state.next_hole_id
        network._cells.update((cell.id, cell) for cell in state.cells)
        for name, changes in group_by_layer([(None, cell) for cell in state.cells]).items():
            stored = state.layers[name]
            layer = network._new_layer(name, projection_at(stored.centre), len(changes))
            layer.commit(layer.draft(changes), provisional_ids())
            layer.adopt_hole_ids(stored.holes, network._new_hole_id)
            network._layers[name] = layer
        for service in state.services.values():
            network._services.restore(service, state.points, state.cells, network._new_hole_id)
        return network

    def _change_cell(self, old: Cell, new: Cell, events: list[Event]) -> Change:
        """A short way for the usual step, in which one cell changes within its layer."""
        change, layer = Change([(old, new)]), self._layers[new.layer]
        before, typical_area = layer.coverage.betti, layer.typical_area
        outcome, delta = layer.change_cell(old, new, self._new_hole_id)
        self._cells[new.id] = new
        if delta is not None:
            change._deltas.append((delta, layer.slots.names))
        if outcome is not None:
            context = AlertContext(new.layer, layer.geographic, typical_area, events[:CAUSE_LENGTH])
            report(change, context, outcome, before, layer.coverage.betti, False)
        return change

    def _draft(
        self, staged: dict[str, Cell | None]
    ) -> tuple[Change, list[tuple[Layer, list[CellChange], Draft]]]:
        """All else that can refuse a staged step, before anything changes."""
        cells = differences(staged, self._cells)
        by_layer = group_by_layer(cells)
        if len(self._layers) + len(by_layer) > MAX_LAYERS and (
            len(self._layers) + sum(name not in self._layers for name in by_layer) > MAX_LAYERS
        ):
            raise EventError(f"`layer` would make over {MAX_LAYERS:,} layers; use fewer names")
        drafts = []
        for name, changes in by_layer.items():
            layer = self._layers.get(name)
            if layer is None:
                projection = projection_for([after for _, after in changes if after])
                layer = self._new_layer(name, projection, len(changes))
            drafts.append((layer, changes, layer.draft(changes)))
        return Change(cells), drafts

    def _run_services(
        self,
        change: Change,
        shares: Iterable[Share],
        events: list[Event],
        preview_id: Callable[[], int] | None,
    ) -> None:
        """Applies a step to the services, or with `preview_id` only tries it."""
        change.services = impacts = {name: each.no_impact for name, each in self._services.items()}
        change.service_holes = holes = []
        for service, draft, left_out in shares:
            context, before = self._context(service, events), service.coverage.betti
            first = not service
            if preview_id:
                effect = service.preview(draft, preview_id)
            else:
                effect = service.commit(draft, self._new_hole_id)
                self._services[service.name] = service
                if left_out:
                    service.left_out.update(left_out)
            impacts[service.name] = effect.impact
            if effect.outcome:
                own = Change([])
                report(own, context, effect.outcome, before, effect.betti, first)
                change.alerts += map(for_service, own.alerts)
                holes += own.holes

    def _new_layer(self, name: str, projection: Projection, cells: int) -> Layer:
        return Layer(name, projection, cells, self.max_dim, self.budget)

    def _new_hole_id(self) -> int:
        self._next_hole_id += 1
        return self._next_hole_id - 1

    @staticmethod
    def _context(layer: Domain, events: list[Event]) -> AlertContext:
        return AlertContext(layer.name, layer.geographic, layer.typical_area, events[:CAUSE_LENGTH])

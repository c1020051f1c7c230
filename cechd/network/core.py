"""The network: a state machine that takes steps and gives alerts."""

from itertools import count
from typing import Self

from cechd.errors import EventError, InputError
from cechd.geometry.projection import Projection, projection_at, projection_for
from cechd.model.cells import Cell, CellChange
from cechd.model.events import Event, StepLike, parse_step
from cechd.model.limits import DEFAULT_BUDGET, MAX_DIM, MAX_LAYERS
from cechd.model.state import LayerState, NetworkState
from cechd.network.alerting import CAUSE_LENGTH, AlertContext, betti_alert, ground_alerts
from cechd.network.change import Change
from cechd.network.layer import Draft, Layer
from cechd.network.queries import Queries
from cechd.network.staging import stage
from cechd.topology.complex.cech import FrozenComplex
from cechd.topology.holes.lineage import Outcome


class Network(Queries):
    """Cells in layers, each with its Čech complex and its holes. For one thread at a time.

    A layer holds its simplices up to `max_dim`, or up to the highest dimension at which there are
    at most `budget` of them. Betti numbers, holes and alerts are exact whatever it holds.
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
        """Applies an event or a list of events, whole or not at all. Raises `EventError`."""
        return self.apply_events(parse_step(step))

    def apply_events(self, events: list[Event]) -> Change:
        """As `apply`, for events whose fields have been checked."""
        change, drafts = self._draft(events)
        self._record(change.cells)
        for layer, _, draft in drafts:
            context, before, first = self._context(layer, events), layer.coverage.betti, not layer
            outcome, delta, names = layer.commit(draft, self._new_hole_id)
            if delta:
                change._deltas.append((delta, names))
            if outcome:
                _report(change, context, outcome, before, layer.coverage.betti, first)
            if first:
                self._layers[layer.name] = layer
            elif not layer:
                del self._layers[layer.name]
                self._emptied.add(layer.name)
        return change

    def preview(self, step: StepLike) -> Change:
        """What `apply` would give, less the simplices. The network stays as it is."""
        events = parse_step(step)
        change, drafts = self._draft(events)
        new_id = count(self._next_hole_id).__next__
        for layer, changes, draft in drafts:
            context, before, first = self._context(layer, events), layer.coverage.betti, not layer
            undo = layer.draft([(after, before) for before, after in changes])
            outcome, after = layer.preview(draft, undo, new_id)
            if outcome:
                _report(change, context, outcome, before, after, first)
        return change

    def freeze(self) -> NetworkState:
        """The present state, which later steps leave alone."""
        layers = {
            name: LayerState(layer.summary(), layer.projection.centre, layer.coverage.holes())
            for name, layer in sorted(self._layers.items())
        }
        cells = list(self._cells.values())
        return NetworkState(self.max_dim, self.budget, self._next_hole_id, cells, layers)

    def freeze_complex(self) -> dict[str, FrozenComplex]:
        return {
            name: layer.complex.freeze(list(layer.slots.keys.values()))
            for name, layer in sorted(self._layers.items())
        }

    @classmethod
    def restore(
        cls, state: NetworkState, max_dim: int | None = None, budget: int | None = None
    ) -> Self:
        """Rebuilds a network that goes on just as the frozen one would, hole ids included."""
        network = cls(
            state.max_dim if max_dim is None else max_dim,
            state.budget if budget is None else budget,
        )
        network._next_hole_id = state.next_hole_id
        network._cells.update((cell.id, cell) for cell in state.cells)
        for name, changes in _by_layer([(None, cell) for cell in state.cells]).items():
            stored = state.layers[name]
            layer = network._new_layer(name, projection_at(stored.centre), len(changes))
            layer.commit(layer.draft(changes), count(-1, -1).__next__)
            provisional = [hole.id for hole in layer.coverage.holes()]
            layer.coverage.rename(provisional, stored.holes, network._new_hole_id)
            network._layers[name] = layer
        return network

    def _draft(
        self, events: list[Event]
    ) -> tuple[Change, list[tuple[Layer, list[CellChange], Draft]]]:
        """Everything that can refuse a step, before anything changes."""
        known = self._cells.get
        staged = stage(events, self._cells, self._layers)
        cells = [
            (before, after) for name, after in staged.items() if (before := known(name)) != after
        ]
        by_layer = _by_layer(cells)
        if len(self._layers) + len(by_layer) > MAX_LAYERS and (
            len(self._layers.keys() | by_layer.keys()) > MAX_LAYERS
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

    def _record(self, changes: list[CellChange]) -> None:
        cells = self._cells
        for before, after in changes:
            # A cell that joins another layer goes last, here as it does there.
            if before is not None and (after is None or after.layer != before.layer):
                del cells[before.id]
            if after is not None:
                cells[after.id] = after

    def _new_layer(self, name: str, projection: Projection, cells: int) -> Layer:
        return Layer(name, projection, cells, self.max_dim, self.budget)

    def _new_hole_id(self) -> int:
        self._next_hole_id += 1
        return self._next_hole_id - 1

    @staticmethod
    def _context(layer: Layer, events: list[Event]) -> AlertContext:
        return AlertContext(layer.name, layer.geographic, layer.typical_area, events[:CAUSE_LENGTH])


def _by_layer(changes: list[CellChange]) -> dict[str, list[CellChange]]:
    """Groups changes by layer. A cell that changes layer leaves one and joins another."""
    layers: dict[str, list[CellChange]] = {}
    for change in changes:
        before, after = change
        if before is not None and after is not None and before.layer != after.layer:
            layers.setdefault(before.layer, []).append((before, None))
            change = (None, after)
        cell: Cell = after or before  # type: ignore[assignment]
        layers.setdefault(cell.layer, []).append(change)
    return layers


def _report(
    change: Change,
    context: AlertContext,
    outcome: Outcome,
    before: tuple[int, int],
    after: tuple[int, int],
    first_load: bool,
) -> None:
    change.lost_area += outcome.lost
    change.gained_area += outcome.gained
    gone = {hole.id: hole for hole in outcome.old.values()}
    for hole in outcome.new.values():
        if gone.pop(hole.id, None) != hole:
            change.holes.append((context.layer, hole.id, hole))
    for hole_id in gone:
        change.holes.append((context.layer, hole_id, None))
    if before != after:
        change.alerts.append(betti_alert(context, before, after, outcome.lost))
    if not first_load:
        change.alerts += ground_alerts(context, outcome)

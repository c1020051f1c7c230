"""A private copy of one layer or one service, on which plans are made and then replayed."""

from collections.abc import Iterable
from statistics import fmean

import numpy as np
from msgspec.structs import replace

from cechd import text
from cechd.errors import CechdError, InputError
from cechd.geometry.exact.disks import Disks
from cechd.model.cells import Cell
from cechd.model.events import Event
from cechd.model.state import LayerState, LayerSummary, NetworkState, ServiceState, no_such
from cechd.network.change import Change
from cechd.network.core import Network
from cechd.planning.options import PowerModel
from cechd.planning.plan import Darkness, Figures, LayerPlan, Optimality

_LAYERS_NAMED = 30


def require_layer(state: NetworkState, layer: str) -> str:
    if layer not in state.layers:
        raise no_such("layer", layer, state.layers)
    return layer


def split_layers(state: NetworkState, layers: Iterable[str]) -> dict[str, NetworkState]:
    """A state of its own for each of these layers."""
    cells: dict[str, list[Cell]] = {require_layer(state, layer): [] for layer in layers}
    for cell in state.cells:
        if cell.layer in cells:
            cells[cell.layer].append(cell)
    return {
        layer: replace(state, cells=members, layers={layer: state.layers[layer]}, services={})
        for layer, members in cells.items()
    }


def require_service(state: NetworkState, name: str) -> ServiceState:
    if name not in state.services:
        raise no_such("service", name, state.services)
    if not state.services[name].summary.cells:
        raise InputError(f"service {name!r} has no cells; match its patterns to the layers")
    return state.services[name]


def require_member(state: NetworkState, service: str, layer: str) -> None:
    if layer not in (layers := require_service(state, service).summary.layers):
        raise InputError(
            f"layer {layer!r} is not in service {service!r}; "
            f"drop --layer, or choose from {text.some(layers, _LAYERS_NAMED)}"
        )


def service_as_layer(state: NetworkState, name: str) -> NetworkState:
    """A state in which all the cells of a service form one layer, named after the service.

    That layer has the service's projection and holes, so its cover is exactly the service's, and
    whatever plans a layer can plan it. An event that names only a cell applies to the real network.
    """
    service = require_service(state, name)
    whole, layers = service.summary, set(service.summary.layers)
    summary = LayerSummary(
        cells=whole.cells,
        active=whole.active,
        beta0=whole.beta0,
        beta1=whole.beta1,
        simplices=[whole.active],
        covered_area=whole.covered_area,
        geographic=whole.geographic,
        held_dim=0,
        typical_area=whole.typical_area,
    )
    cells = [replace(cell, layer=name) for cell in state.cells if cell.layer in layers]
    merged = {name: LayerState(summary, service.centre, service.holes)}
    return replace(state, cells=cells, layers=merged, services={})


def replay(network: Network, events: list[Event]) -> list[Change]:
    """Applies the events one at a time, and refuses a plan in which any loses ground."""
    changes = []
    for event in events:
        changes.append(network.apply_events([event]))
        if changes[-1].lost_area > 0:
            raise CechdError(
                f"the plan is withheld, since the engine finds that {event} would lose ground; "
                "this is a fault in cechd, so please report it with the inventory"
            )
    return changes


class LayerCopy:
    """Owns a network of one layer, from `split_layers` or `service_as_layer`.

    `cells` stay as they were given, while a planner changes `network`.
    """

    def __init__(self, state: NetworkState, model: PowerModel):
        (self.layer,) = state.layers
        self.cells = state.cells
        self.network = Network.restore(state, max_dim=0)
        self.projection = self.network.projection(self.layer)
        self.geographic = state.layers[self.layer].summary.geographic
        self._model = model
        self._radii = {cell.id: cell.radius for cell in self.cells}
        stated = [cell.power for cell in self.cells if cell.power is not None]
        self._in_watts = bool(stated)
        self._usual_power = fmean(stated) if stated else 1.0
        self._before = self._figures()

    def disks(self, cells: list[Cell]) -> Disks:
        return self.projection.disks(cells)

    def disk(self, cell: Cell, radius: float) -> Disks:
        """The cell's disk at another radius. A sector's is scaled about its mast."""
        return np.array(self.projection.cell_disk(cell, radius), np.int64)

    def power(self, cell: Cell) -> float:
        """What the cell draws when it is on."""
        if cell.power is None:
            rating = self._usual_power, self._radii.get(cell.id, cell.radius)
        else:
            rating = cell.power, cell.rated_radius or self._radii[cell.id]
        return self._model.draw(*rating, cell.radius)

    def report(
        self,
        lost_area: float = 0.0,
        optimality: Optimality | None = None,
        dark: Darkness | None = None,
    ) -> LayerPlan:
        """Compares the copy as it now stands with the layer as it was."""
        return LayerPlan(
            self._before,
            self._figures(),
            self.geographic,
            "W" if self._in_watts else "cells",
            lost_area,
            optimality,
            dark,
        )

    def _figures(self) -> Figures:
        summary = self.network.layers()[self.layer]
        power = sum(self.power(cell) for cell in self.network.cells.values() if cell.state == "on")
        return Figures(summary.active, summary.beta0, summary.beta1, summary.covered_area, power)

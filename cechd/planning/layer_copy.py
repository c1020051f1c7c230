"""A private copy of one layer, on which plans are made and then replayed."""

from collections.abc import Iterable
from statistics import fmean

import numpy as np
from msgspec.structs import replace

from cechd.errors import CechdError, NotFoundError
from cechd.geometry.exact.disks import Disks
from cechd.model.cells import Cell
from cechd.model.events import Event
from cechd.model.state import NetworkState
from cechd.network.change import Change
from cechd.network.core import Network
from cechd.planning.options import PowerModel
from cechd.planning.plan import Darkness, Figures, LayerPlan, Optimality


def require_layer(state: NetworkState, layer: str) -> str:
    if layer not in state.layers:
        choices = ", ".join(sorted(state.layers)[:20]) or "none"
        raise NotFoundError(f"there is no layer {layer!r}; the layers are: {choices}")
    return layer


def split_layers(state: NetworkState, layers: Iterable[str]) -> dict[str, NetworkState]:
    """A state of its own for each of these layers."""
    cells: dict[str, list[Cell]] = {require_layer(state, layer): [] for layer in layers}
    for cell in state.cells:
        if cell.layer in cells:
            cells[cell.layer].append(cell)
    return {
        layer: replace(state, cells=members, layers={layer: state.layers[layer]})
        for layer, members in cells.items()
    }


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

"""What a sleep plan works on: each layer in turn, or one service, and the cells that back it."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from cechd.errors import CechdError, InputError
from cechd.geometry.exact.disks import Indices
from cechd.model.cells import Cell
from cechd.model.events import Event, On
from cechd.model.state import NetworkState
from cechd.network.core import Network
from cechd.planning.layer_copy import (
    LayerCopy,
    require_layer,
    require_service,
    service_as_layer,
    split_layers,
)
from cechd.planning.options import SleepOptions
from cechd.planning.plan import LayerPlan, Optimality
from cechd.planning.setcover.solver import TOLERANCE

_SHAPE = "x", "y", "lon", "lat", "radius", "azimuth", "beamwidth"


def parts_to_plan(
    state: NetworkState, options: SleepOptions
) -> tuple[dict[str, NetworkState], list[Cell]]:
    """A state of one layer for each part that keeps its own cover, and the cells that back them."""
    if options.service is None:
        names = [name for name in state.layers if name != options.covered_by]
        parts = split_layers(state, names if options.layer is None else [options.layer])
    else:
        parts = {options.service: _service(state, options.service, options)}
        if options.covered_by in state.services[options.service].summary.layers:
            return parts, []
    return parts, _backing(state, parts, options.covered_by)


def _service(state: NetworkState, name: str, options: SleepOptions) -> NetworkState:
    """The service as one layer, in which the cells that may not sleep are protected."""
    layers = require_service(state, name).summary.layers
    if options.layer is not None and require_layer(state, options.layer) not in layers:
        raise InputError(
            f"layer {options.layer!r} is not in service {name!r}; drop --layer or --service"
        )
    changing = set(layers if options.layer is None else [options.layer]) - {options.covered_by}
    cells = [c if c.layer in changing else replace(c, protected=True) for c in state.cells]
    return service_as_layer(replace(state, cells=cells), name)


def _backing(state: NetworkState, parts: dict[str, NetworkState], name: str | None) -> list[Cell]:
    """The cells of another layer whose cover counts."""
    if name is None:
        return []
    geographic = state.layers[require_layer(state, name)].summary.geographic
    for layer, part in parts.items():
        if part.layers[layer].summary.geographic != geographic:
            raise InputError(
                f"{name!r} cannot cover {layer!r}, as one is planar and the other geographic; "
                "choose the layer to plan with --layer"
            )
    return [cell for cell in state.cells if cell.layer == name and cell.state == "on"]


def with_backing(state: NetworkState, backing: list[Cell]) -> Network:
    """A copy of the layer with the backing cells moved into it."""
    (layer,) = state.layers
    network = Network.restore(state, max_dim=0)
    network.apply_events(
        [On(cell.id, layer, **{name: getattr(cell, name) for name in _SHAPE}) for cell in backing]
    )
    return network


def take_away(network: Network, events: Sequence[Event]) -> None:
    """Applies sleeps or cuts in radius, and withholds the plan if the engine finds ground lost.

    Cover only shrinks, so a step that loses nothing loses nothing after any prefix either.
    """
    if events and network.apply_events(list(events)).lost_area > 0:
        raise CechdError(
            "the plan is withheld, since the engine finds that it would lose ground; "
            "this is a fault in cechd, so please report it with the inventory"
        )


def site_numbers(cells: list[Cell]) -> Indices:
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(cell.site_key, len(numbers)) for cell in cells], np.int64)


def optimality_of(power: float, bound: float) -> Optimality:
    if power <= bound * (1 + 2 * TOLERANCE):
        return Optimality(power, power, 0.0)
    return Optimality(power, bound, power / bound - 1 if bound else None)


def count_sleepers(report: LayerPlan, copy: LayerCopy, share: float) -> LayerPlan:
    """Adds what sleeping cells draw to a report that counts them as off."""
    if not share:
        return report
    before, after = (
        share * sum(copy.power(cell) for cell in cells if cell.state == "sleep")
        for cells in (copy.cells, copy.network.cells.values())
    )
    optimality = report.optimality
    if optimality is not None:
        least = share * sum(copy.power(cell) for cell in copy.cells if cell.state != "fault")
        powers = optimality.power, optimality.lower_bound
        optimality = optimality_of(*(least + (1 - share) * power for power in powers))
    return replace(
        report,
        before=replace(report.before, power=report.before.power + before),
        after=replace(report.after, power=report.after.power + after),
        optimality=optimality,
    )

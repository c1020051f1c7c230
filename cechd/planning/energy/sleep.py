"""Plans which cells can sleep, and how far the others can shrink."""

from functools import partial
from time import monotonic

import numpy as np

from cechd.errors import InputError
from cechd.geometry.exact.disks import Indices
from cechd.model.cells import Cell
from cechd.model.events import Event, Off, On, Resize
from cechd.model.state import NetworkState
from cechd.network.core import Network
from cechd.planning.arrangement.circles import Arrangement
from cechd.planning.arrangement.selection import select, worth_keeping
from cechd.planning.arrangement.trimming import trim
from cechd.planning.energy.homology import reduce_topology
from cechd.planning.layer_copy import LayerCopy, replay, require_layer, split_layers
from cechd.planning.options import SleepOptions
from cechd.planning.plan import LayerPlan, Optimality, Plan
from cechd.planning.setcover.solver import TOLERANCE


def plan_sleep(state: NetworkState, options: SleepOptions) -> Plan:
    names = [name for name in state.layers if name != options.covered_by]
    layers = split_layers(state, names if options.layer is None else [options.layer])
    backing = _backing(state, layers, options.covered_by)
    events: list[Event] = []
    reports = {}
    seconds = options.time_limit
    for done, name in enumerate(sorted(layers, key=lambda name: len(layers[name].cells))):
        started = monotonic()
        planned, reports[name] = _plan_layer(
            layers[name], backing, options, seconds / (len(layers) - done)
        )
        seconds -= min(monotonic() - started, seconds / (len(layers) - done))
        events += planned
    return Plan(events, {name: reports[name] for name in layers}, options.power, options.covered_by)


def _backing(state: NetworkState, layers: dict[str, NetworkState], name: str | None) -> list[Cell]:
    """The cells of another layer whose cover counts."""
    if name is None:
        return []
    geographic = state.layers[require_layer(state, name)].summary.geographic
    for layer in layers:
        if state.layers[layer].summary.geographic != geographic:
            raise InputError(
                f"{name!r} cannot cover {layer!r}, as one is planar and the other geographic; "
                "choose the layer to plan with --layer"
            )
    return [cell for cell in state.cells if cell.layer == name and cell.state == "on"]


def _plan_layer(
    state: NetworkState, backing: list[Cell], options: SleepOptions, seconds: float
) -> tuple[list[Event], LayerPlan]:
    bench = LayerCopy(state, options.power)
    awake = [cell for cell in bench.cells if cell.state == "on"]
    optimality = None
    if options.keep == "topology":
        free = [cell for cell in awake if not cell.protected]
        sleeps = reduce_topology(_with_backing(state, backing), free, seconds)
    else:
        sleeps, optimality = _keep_coverage(bench, awake, backing, options.min_cover, seconds)
    cuts: list[Event] = []
    if options.shrink:
        asleep = {event.cell for event in sleeps}
        left = [cell for cell in awake if cell.id not in asleep]
        cuts = _shrink(bench, left, backing, options)

    judge = _with_backing(state, backing) if backing else bench.network
    lost_area = 0.0
    if options.keep == "topology":
        lost_area = sum(judge.apply_events([event]).lost_area for event in sleeps)
    else:
        replay(judge, [*sleeps])
    replay(judge, cuts)
    if backing:
        bench.network.apply_events([*sleeps, *cuts])
    return [*sleeps, *cuts], bench.report(lost_area, optimality)


def _keep_coverage(
    bench: LayerCopy, awake: list[Cell], backing: list[Cell], min_cover: int, seconds: float
) -> tuple[list[Off], Optimality]:
    cells = awake + backing
    costs = np.array([bench.power(cell) for cell in awake] + [0.0] * len(backing))
    fixed = np.array([cell.protected for cell in awake] + [True] * len(backing), bool)
    chosen, bound = select(
        bench.disks(cells), costs, fixed, seconds, sites=_sites(cells), min_cover=min_cover
    )
    on = fixed.copy()
    on[list(chosen)] = True
    power = float(costs[on].sum())
    bound += float(costs[fixed].sum())
    if power <= bound * (1 + 2 * TOLERANCE):
        optimality = Optimality(power, power, 0.0)
    else:
        optimality = Optimality(power, bound, power / bound - 1 if bound else None)
    spare = sorted((cells[row] for row in np.flatnonzero(~on)), key=lambda cell: cell.radius)
    return [Off(cell.id, "sleep") for cell in spare], optimality


def _shrink(
    bench: LayerCopy, awake: list[Cell], backing: list[Cell], options: SleepOptions
) -> list[Event]:
    """Cuts one radius after another, the hungriest cell first."""
    count = len(backing)
    useful = worth_keeping(
        bench.disks(backing),
        np.zeros(count),
        np.ones(count, bool),
        _sites(backing),
        options.min_cover,
    )
    cells = sorted(awake, key=lambda cell: (bench.power(cell), cell.radius), reverse=True)
    cells += [backing[row] for row in np.flatnonzero(useful)]
    arrangement = Arrangement(bench.disks(cells), _sites(cells))
    on = arrangement.mask(True)
    events: list[Event] = []
    for row, cell in enumerate(cells[: len(awake)]):
        if cell.protected:
            continue
        disk_at = partial(bench.disk, cell)
        radius = trim(arrangement, row, on, disk_at, (0, cell.radius), options.min_cover)
        if radius is None:
            events.append(Off(cell.id, "sleep"))
        elif radius < cell.radius:
            events.append(Resize(cell.id, radius))
    return events


def _sites(cells: list[Cell]) -> Indices:
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(cell.site_key, len(numbers)) for cell in cells], np.int64)


def _with_backing(state: NetworkState, backing: list[Cell]) -> Network:
    """A copy of the layer with the backing cells moved into it."""
    (layer,) = state.layers
    network = Network.restore(state, max_dim=0)
    network.apply_events(
        [On(cell.id, layer, cell.x, cell.y, cell.lon, cell.lat, cell.radius) for cell in backing]
    )
    return network

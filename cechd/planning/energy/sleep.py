"""Plans which cells can sleep, and how far the others can shrink."""

from functools import partial
from time import monotonic

import numpy as np

from cechd.model.cells import Cell
from cechd.model.events import Event, Off, Resize
from cechd.model.state import NetworkState
from cechd.planning.arrangement.circles import Arrangement
from cechd.planning.arrangement.selection import select, worth_keeping
from cechd.planning.arrangement.trimming import trim
from cechd.planning.energy.homology import reduce_topology
from cechd.planning.energy.scope import (
    count_sleepers,
    optimality_of,
    parts_to_plan,
    site_numbers,
    take_away,
    with_backing,
)
from cechd.planning.layer_copy import LayerCopy
from cechd.planning.options import SleepOptions
from cechd.planning.plan import LayerPlan, Optimality, Plan


def plan_sleep(state: NetworkState, options: SleepOptions) -> Plan:
    """Plans for cover alone. `scheduler.plan_schedule` also carries the traffic."""
    layers, backing = parts_to_plan(state, options)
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
    reports = {name: reports[name] for name in layers}
    return Plan(events, reports, options.power, options.covered_by, service=options.service)


def _plan_layer(
    state: NetworkState, backing: list[Cell], options: SleepOptions, seconds: float
) -> tuple[list[Event], LayerPlan]:
    copy = LayerCopy(state, options.power)
    awake = [cell for cell in copy.cells if cell.state == "on"]
    optimality = None
    if options.keep == "topology":
        free = [cell for cell in awake if not cell.protected]
        sleeps = reduce_topology(with_backing(state, backing), free, seconds)
    else:
        sleeps, optimality = _keep_coverage(copy, awake, backing, options.min_cover, seconds)
    cuts: list[Event] = []
    if options.shrink:
        asleep = {event.cell for event in sleeps}
        left = [cell for cell in awake if cell.id not in asleep]
        cuts = _shrink(copy, left, backing, options)

    judge = with_backing(state, backing) if backing else copy.network
    lost_area = 0.0
    if options.keep == "topology":
        lost_area = sum(judge.apply_events([event]).lost_area for event in sleeps)
    else:
        take_away(judge, sleeps)
    take_away(judge, cuts)
    if backing:
        copy.network.apply_events([*sleeps, *cuts])
    report = copy.report(lost_area, optimality)
    return [*sleeps, *cuts], count_sleepers(report, copy, options.sleep_share)


def _keep_coverage(
    copy: LayerCopy, awake: list[Cell], backing: list[Cell], min_cover: int, seconds: float
) -> tuple[list[Off], Optimality]:
    cells = awake + backing
    costs = np.array([copy.power(cell) for cell in awake] + [0.0] * len(backing))
    fixed = np.array([cell.protected for cell in awake] + [True] * len(backing), bool)
    chosen, bound = select(
        copy.disks(cells), costs, fixed, seconds, sites=site_numbers(cells), min_cover=min_cover
    )
    on = fixed.copy()
    on[list(chosen)] = True
    power = float(costs[on].sum())
    bound += float(costs[fixed].sum())
    spare = sorted((cells[row] for row in np.flatnonzero(~on)), key=lambda cell: cell.radius)
    return [Off(cell.id, "sleep") for cell in spare], optimality_of(power, bound)


def _shrink(
    copy: LayerCopy, awake: list[Cell], backing: list[Cell], options: SleepOptions
) -> list[Event]:
    """Cuts one radius after another, that of the cell that draws most first."""
    count = len(backing)
    useful = worth_keeping(
        copy.disks(backing),
        np.zeros(count),
        np.ones(count, bool),
        site_numbers(backing),
        options.min_cover,
    )
    cells = sorted(awake, key=lambda cell: (copy.power(cell), cell.radius), reverse=True)
    cells += [backing[row] for row in np.flatnonzero(useful)]
    arrangement = Arrangement(copy.disks(cells), site_numbers(cells))
    on = arrangement.mask(True)
    events: list[Event] = []
    for row, cell in enumerate(cells[: len(awake)]):
        if cell.protected:
            continue
        disk_at = partial(copy.disk, cell)
        radius = trim(arrangement, row, on, disk_at, (0, cell.radius), options.min_cover)
        if radius is None:
            events.append(Off(cell.id, "sleep"))
        elif radius < cell.radius:
            events.append(Resize(cell.id, radius))
    return events

"""Plans a day of sleep that keeps the cover and carries the traffic, one period after another."""

import math
from statistics import fmean

import numpy as np

from cechd import text
from cechd.errors import InputError
from cechd.formats.loads import Loads
from cechd.formats.names import listing
from cechd.model.events import Off
from cechd.model.state import NetworkState
from cechd.planning.energy.day import PartDay, PartPeriod
from cechd.planning.energy.schedule import PeriodPlan, Schedule, ScheduleOptions
from cechd.planning.energy.scope import optimality_of, parts_to_plan
from cechd.planning.energy.traffic.search import warm_up


def plan_schedule(state: NetworkState, loads: Loads, options: ScheduleOptions) -> Schedule:
    """Plans each period of `loads`, starting from `state`.

    Raises InputError if no cell to plan has a load, or if the cells overlap too much.
    """
    states, backing = parts_to_plan(state, options)
    listed = set(loads.cells)
    sizes = {name: sum(c.id in listed for c in part.cells) for name, part in states.items()}
    if not any(sizes.values()):
        raise InputError("the load file names none of the cells to plan; check its ids and --layer")
    warm_up()
    stated = [c.power for part in states.values() for c in part.cells if c.power is not None]
    rows: list[list[PartPeriod]] = [[] for _ in loads.times]
    reports, full_power = {}, 0.0
    for name, part_state in states.items():
        # A layer that states no power would otherwise add its count of cells to the others' watts.
        in_watts = any(cell.power is not None for cell in part_state.cells)
        part = PartDay(part_state, backing, loads, options, 1 if in_watts else fmean(stated or [1]))
        seconds = options.time_limit * sizes[name] / sum(sizes.values())
        for index, row in enumerate(rows):
            row.append(part.plan_period(index, seconds))
        reports[name] = part.first_report
        full_power += part.full_power

    periods = [
        _join(row, time, hours, full_power, options.sleep_share)
        for row, time, hours in zip(rows, loads.times, loads.hours, strict=True)
    ]
    saved = max(math.fsum((full_power - period.power) * period.hours for period in periods), 0)
    return Schedule(
        periods[0].events,
        reports,
        options.power,
        options.covered_by,
        service=options.service,
        periods=periods,
        max_load=options.max_load,
        sleep_share=options.sleep_share,
        cells=sum(cell.state != "fault" for part in states.values() for cell in part.cells),
        full_power=full_power,
        power_unit="W" if stated else "cells",
        saved_kwh=saved / 1000 if stated else None,
        saved_share=saved / (full_power * sum(loads.hours)) if full_power else 0.0,
        switches=sum(period.switches for period in periods),
    )


def unmatched(state: NetworkState, loads: Loads, options: ScheduleOptions) -> list[str]:
    """Warnings about loads that have no cell, and about cells that lack loads."""
    warnings = []
    known = {cell.id for cell in state.cells}
    if unknown := [cell for cell in loads.cells if cell not in known]:
        warnings.append(f"left out {_named(unknown)} that the network does not have")
    parts = parts_to_plan(state, options)[0].values()
    cells = [cell.id for part in parts for cell in part.cells if cell.state != "fault"]
    missing = np.isnan(loads.of(cells)[0]).any(axis=1)
    if lacking := [cells[row] for row in np.flatnonzero(missing)]:
        warnings.append(
            f"loads are missing for {_named(lacking)}; in a period with no load, a cell is as it "
            "is now and takes no traffic"
        )
    return warnings


def _named(cells: list[str]) -> str:
    return f"{text.count(len(cells), 'cell')} ({listing(cells, 3)})"


def _join(
    parts: list[PartPeriod], time: str, hours: float, full_power: float, share: float
) -> PeriodPlan:
    events = [event for part in parts for event in part.events]
    moved = sum(part.moved for part in parts)
    best = optimality_of(
        share * full_power + (1 - share) * sum(part.power for part in parts),
        share * full_power + (1 - share) * sum(part.bound for part in parts),
    )
    return PeriodPlan(
        time,
        hours,
        sum(part.active for part in parts),
        best.power,
        best.lower_bound,
        best.gap,
        sum(part.traffic for part in parts),
        moved,
        sum(part.stranded for part in parts) / moved if moved else 0.0,
        min(part.points for part in parts),
        max(part.busiest_load for part in parts),
        sum(part.above_max_load for part in parts),
        len(events),
        sorted(events, key=lambda event: isinstance(event, Off)),
    )

"""Prints a day's schedule."""

from collections.abc import Iterator

from cechd import text
from cechd.cli.render import output
from cechd.cli.render.output import Piece, Styled
from cechd.model.events import On
from cechd.planning.energy.schedule import PeriodPlan, Schedule

_HEADERS = "period", ">cells on", ">wake", ">sleep", ">power", ">gap", ">busiest", ">stranded"


def print_schedule(schedule: Schedule, as_json: bool) -> None:
    if as_json:
        output.emit_json(schedule)
        return
    whose = "" if schedule.service is None else f" for service {schedule.service}"
    when = "" if schedule.step is None else f" at step {schedule.step:,}"
    cells, periods = text.count(schedule.cells, "cell"), text.count(len(schedule.periods), "period")
    output.say(Styled(f"Schedule{whose}{when}: {cells}, {periods}.", "bold"))
    output.say()
    output.table(_HEADERS, [_row(period, schedule) for period in schedule.periods])
    output.say()
    for remark in _remarks(schedule):
        output.say(remark)
    if schedule.switches:
        output.note("Nothing was changed. Add --json to get the events for the controller.")


def _row(period: PeriodPlan, schedule: Schedule) -> list[Piece]:
    woken = sum(isinstance(event, On) for event in period.events)
    return [
        period.time,
        *(f"{number:,}" for number in (period.active, woken, period.switches - woken)),
        f"{text.figure(period.power)} {schedule.power_unit}",
        "unknown" if period.gap is None else f"{period.gap:.1%}",
        f"{period.busiest_load:.0%}",
        f"{period.stranded:.2%}",
    ]


def _remarks(schedule: Schedule) -> Iterator[Piece]:
    periods = schedule.periods
    hours = text.figure(sum(period.hours for period in periods))
    saved = f"{schedule.saved_share:.1%} of the energy"
    if schedule.saved_kwh is not None:
        saved = f"{text.figure(schedule.saved_kwh)} kWh ({schedule.saved_share:.1%})"
    switches = text.count(schedule.switches, "switch", "switches")
    yield f"Saves {saved} in {hours} h against all cells on, with {switches}. No ground is lost."
    if schedule.saved_kwh is None:
        yield "No cell states its `power`, so each counts as 1 and the kWh are unknown."
    if not schedule.sleep_share:
        yield "Sleeping cells count as drawing nothing. Most draw a third: see --sleep-share."
    busiest = max(periods, key=lambda period: period.busiest_load)
    yield (
        f"The busiest cell has a load of {busiest.busiest_load:.0%}, at {busiest.time}. "
        f"None is raised above {text.figure(100 * schedule.max_load)}%."
    )
    if above := max(period.above_max_load for period in periods):
        yield f"Up to {text.count(above, 'cell')} at a time stay above that on their own traffic."
    points = min(period.points_per_disk for period in periods)
    yield (
        f"Stranded is the share of the sleepers' traffic for which a separate check found no room, "
        f"with at least {points:,} points on each disk."
    )
    yield "Gap is the most by which the power can be above the optimum."

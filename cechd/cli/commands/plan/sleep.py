"""`plan sleep`: which cells can sleep. It does not change the network."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from msgspec.structs import replace

from cechd import text
from cechd.cli.commands.plan.options import with_power_model
from cechd.cli.commands.plan.progress import searching
from cechd.cli.commands.plan.report import print_plan
from cechd.cli.commands.plan.schedule_report import print_schedule
from cechd.cli.options.common import JsonOption
from cechd.cli.options.source import NetworkSource, with_source
from cechd.cli.render import output
from cechd.errors import InputError
from cechd.planning.energy.schedule import DEFAULT_MAX_LOAD, DEFAULT_PERIOD_SECONDS, ScheduleOptions
from cechd.planning.options import DEFAULT_TIME_LIMIT, PowerModel, SleepOptions

_TRAFFIC = "Traffic"


@with_source
@with_power_model
def sleep(
    source: NetworkSource,
    power: PowerModel,
    keep: Annotated[
        Literal["coverage", "topology"],
        typer.Option(help="Keep all covered ground, or only β0, β1 and the outer rim."),
    ] = "coverage",
    min_cover: Annotated[
        int, typer.Option(metavar="K", help="Keep K sites over each point that has as many.")
    ] = 1,
    covered_by: Annotated[
        str | None, typer.Option(metavar="LAYER", help="Let this layer's cover count. It stays on.")
    ] = None,
    shrink: Annotated[
        bool, typer.Option("--shrink", help="Also cut the radii of the cells left on.")
    ] = False,
    sleep_share: Annotated[
        float,
        typer.Option(metavar="SHARE", help="The share of its power that a sleeping cell draws."),
    ] = 0.0,
    load: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Each cell's load in each period. Gives a schedule that carries the traffic.",
            rich_help_panel=_TRAFFIC,
        ),
    ] = None,
    max_load: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="Raise no cell above this share of its capacity.",
            show_default=str(DEFAULT_MAX_LOAD),
            rich_help_panel=_TRAFFIC,
        ),
    ] = None,
    period: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="Plan only this period.", rich_help_panel=_TRAFFIC),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            help="How long to search for a better plan.",
            show_default=f"{DEFAULT_TIME_LIMIT:g}; with --load {DEFAULT_PERIOD_SECONDS:g} a period",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Plan which cells can sleep, for the least power."""
    asked: dict[str, Any] = {
        "layer": source.layer,
        "service": source.service,
        "keep": keep,
        "min_cover": min_cover,
        "covered_by": covered_by,
        "shrink": shrink,
        "sleep_share": sleep_share,
        "power": power,
    }
    if time_limit is not None:
        asked["time_limit"] = time_limit
    if covered_by is not None or source.service is not None:
        # Reading only the layer to plan would leave out those that cover it.
        source = dataclasses.replace(source, reading=replace(source.reading, layer=None))
    if load is not None:
        ceiling = DEFAULT_MAX_LOAD if max_load is None else max_load
        _schedule(source, ScheduleOptions(**asked, max_load=ceiling), load, period, as_json)
    elif max_load is not None or period is not None:
        raise InputError("--max-load and --period need the cells' loads; add --load FILE")
    else:
        _plan(source, SleepOptions(**asked), as_json)


def _plan(source: NetworkSource, options: SleepOptions, as_json: bool) -> None:
    loaded = source.load()
    output.warm_up()
    with searching("Planning", options.time_limit):
        from cechd.planning.energy.sleep import plan_sleep

        plan = plan_sleep(loaded.state, options)
    print_plan(plan, loaded, as_json)


def _schedule(
    source: NetworkSource, options: ScheduleOptions, path: Path, period: str | None, as_json: bool
) -> None:
    with output.progress(f"Reading {path.name}"):
        from cechd.formats.loads import read_loads

        loads, warnings = read_loads(path)
    if period is not None:
        loads = loads.only(period)
    for warning in warnings:
        output.warn(warning)
    loaded = source.load()
    output.warm_up()
    from cechd.planning.energy.scheduler import plan_schedule, unmatched

    for warning in unmatched(loaded.state, loads, options):
        output.warn(f"{path.name}: {warning}")
    periods = len(loads.times)
    with searching(f"Planning {text.count(periods, 'period')}", options.time_limit * periods):
        schedule = plan_schedule(loaded.state, loads, options)
    print_schedule(replace(schedule, step=loaded.step, stale=loaded.stale), as_json)

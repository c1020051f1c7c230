"""`plan sleep`: which cells can sleep. It does not change the network."""

import dataclasses
from typing import Annotated, Literal

import typer
from msgspec.structs import replace

from cechd.cli.commands.plan.options import TimeLimit, with_power_model
from cechd.cli.commands.plan.report import print_plan
from cechd.cli.options.common import JsonOption
from cechd.cli.options.source import NetworkSource, with_source
from cechd.cli.render import output
from cechd.planning.options import DEFAULT_TIME_LIMIT, PowerModel, SleepOptions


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
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    as_json: JsonOption = False,
) -> None:
    """Plan which cells can sleep, for the least power."""
    options = SleepOptions(
        layer=source.layer,
        keep=keep,
        min_cover=min_cover,
        covered_by=covered_by,
        shrink=shrink,
        power=power,
        time_limit=time_limit,
    )
    if covered_by is not None:
        # Reading only the layer to plan would leave out the one that covers it.
        source = dataclasses.replace(source, reading=replace(source.reading, layer=None))
    loaded = source.load()
    output.warm_up()
    with output.progress("Planning"):
        from cechd.planning.energy.sleep import plan_sleep

        plan = plan_sleep(loaded.state, options)
    print_plan(plan, loaded, as_json)

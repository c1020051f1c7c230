"""`what-if`, `critical`, `plan sleep` and `plan recover`. None of them changes the network."""

import dataclasses
from typing import Annotated, Literal

import typer
from msgspec.structs import replace

from cechd import text
from cechd.cli.commands.plan.report import show_plan, show_ranking
from cechd.cli.options.common import JsonOption, LimitOption, option_group, rows_wanted
from cechd.cli.options.source import NetworkSource, with_source
from cechd.cli.options.steps import StepArgument, read_step
from cechd.cli.render import output
from cechd.cli.render.alert_lines import print_alerts
from cechd.planning.options import DEFAULT_TIME_LIMIT, PowerModel, RecoveryOptions, SleepOptions
from cechd.planning.plan import Plan

_EVENTS_FOR_THE_DAEMON = 100
"""A longer step is tried on a copy here, so that the feed does not wait for it."""
_POWER = "Power model: P = P₀ (f + (1 − f) (r / r₀)^α)"
_MODEL = PowerModel()

TimeLimit = Annotated[
    float, typer.Option(metavar="SECONDS", help="How long to search for a better plan.")
]


def _power_model(
    fixed_share: Annotated[
        float,
        typer.Option(
            metavar="F", help="The share of power that no radius changes.", rich_help_panel=_POWER
        ),
    ] = _MODEL.fixed_share,
    path_loss: Annotated[
        float, typer.Option(metavar="ALPHA", help="The path-loss exponent.", rich_help_panel=_POWER)
    ] = _MODEL.exponent,
) -> PowerModel:
    return PowerModel(fixed_share, path_loss)


_with_power_model = option_group("power", _power_model)


def register(app: typer.Typer) -> None:
    app.command("what-if")(what_if)
    app.command()(critical)
    plans = typer.Typer(no_args_is_help=True, help="Plan to save energy, or to restore coverage.")
    plans.command()(sleep)
    plans.command()(recover)
    app.add_typer(plans, name="plan")


@with_source
def what_if(events: StepArgument, source: NetworkSource, as_json: JsonOption = False) -> None:
    """Show the alerts that some events would raise."""
    step = read_step(events)
    if source.is_live and len(step) <= _EVENTS_FOR_THE_DAEMON:
        with source.connection.open() as client:
            forecast = client.what_if(step)
        at: int | None = forecast.step
        alerts, lost, gained = forecast.alerts, forecast.lost_area, forecast.gained_area
    else:
        loaded = source.load()
        change = loaded.network().preview(step)
        at, alerts, lost, gained = loaded.step, change.alerts, change.lost_area, change.gained_area
    if source.layer is not None:
        alerts = [alert for alert in alerts if alert.layer == source.layer]
    if as_json:
        output.emit_json({"step": at, "alerts": alerts, "lost_area": lost, "gained_area": gained})
        return
    print_alerts(alerts)
    when = "" if at is None else f" at step {at:,}"
    raised = text.count(len(alerts), "alert") if alerts else "no alert"
    output.say(f"{text.count(len(step), 'event')} would raise {raised}{when}.")


@with_source
def critical(
    source: NetworkSource,
    by: Annotated[
        Literal["cell", "site"],
        typer.Option(help="Fail one cell at a time, or all the cells of a mast."),
    ] = "cell",
    limit: LimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Rank cells by what their failure alone would cost."""
    loaded = source.load()
    network = loaded.network(None if source.layer is None else [loaded.only_layer(source.layer)])
    from cechd.planning.recovery.critical import rank_failures

    with output.progress(f"Failing each {by} in turn") as advance:
        ranking = rank_failures(network, by, advance)
    shown = ranking.risks[: rows_wanted(limit, as_json)]
    if as_json:
        counts = {"examined": ranking.examined, "critical": len(ranking.risks)}
        output.emit_json({"step": loaded.step, "by": by, **counts, "risks": shown})
    else:
        show_ranking(ranking, shown, by, loaded.origin)


@with_source
@_with_power_model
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
    _print(replace(plan, step=loaded.step), as_json)


@with_source
@_with_power_model
def recover(
    source: NetworkSource,
    power: PowerModel,
    hole: Annotated[
        list[int] | None,
        typer.Option(metavar="ID", help="Close this hole instead. May be repeated."),
    ] = None,
    new_radius: Annotated[
        float | None, typer.Option(metavar="R", help="Allow temporary cells of this radius.")
    ] = None,
    max_new: Annotated[
        int | None, typer.Option(metavar="N", help="Place N at most, where they restore the most.")
    ] = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    as_json: JsonOption = False,
) -> None:
    """Plan how to restore the ground lost to faults."""
    options = RecoveryOptions(
        layer=source.layer,
        holes=tuple(hole or ()),
        new_radius=new_radius,
        max_new=max_new,
        power=power,
        time_limit=time_limit,
    )
    loaded = source.load()
    output.warm_up()
    with output.progress("Planning"):
        from cechd.planning.recovery.recover import plan_recovery

        plan = plan_recovery(loaded.state, options)
    _print(replace(plan, step=loaded.step), as_json)
    if as_json:
        return
    if not plan.layers:
        output.say("No cell is off with a fault. To close a hole all the same, give --hole ID.")
    if any(layer.dark and layer.dark.after for layer in plan.layers.values()):
        remedy = (
            "allow temporary cells with --new-radius" if new_radius is None else "raise --max-new"
        )
        output.say(f"To restore the rest, {remedy}.")


def _print(plan: Plan, as_json: bool) -> None:
    if as_json:
        output.emit_json(plan)
        return
    show_plan(plan)
    if plan.events:
        output.note("Nothing was changed. Add --json to get the events for the controller.")

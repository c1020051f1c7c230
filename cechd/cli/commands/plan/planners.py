"""`what-if`, `critical` and the `plan` commands. None of them changes the network."""

from typing import Annotated, Literal

import typer

from cechd import text
from cechd.cli.commands.plan.options import TimeLimit, with_power_model
from cechd.cli.commands.plan.report import print_plan, show_ranking
from cechd.cli.commands.plan.sleep import sleep
from cechd.cli.options.common import JsonOption, LimitOption, rows_wanted
from cechd.cli.options.source import NetworkSource, with_source
from cechd.cli.options.steps import StepArgument, read_step
from cechd.cli.render import output
from cechd.cli.render.alert_lines import print_alerts
from cechd.planning.options import DEFAULT_TIME_LIMIT, PowerModel, RecoveryOptions

_EVENTS_FOR_THE_DAEMON = 100
"""A longer step is tried on a copy here, so that the feed does not wait for it."""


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
@with_power_model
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
    print_plan(plan, loaded, as_json)
    if as_json:
        return
    if not plan.layers:
        output.say("No cell is off with a fault. To close a hole all the same, give --hole ID.")
    if any(layer.dark and layer.dark.after for layer in plan.layers.values()):
        remedy = (
            "allow temporary cells with --new-radius" if new_radius is None else "raise --max-new"
        )
        output.say(f"To restore the rest, {remedy}.")

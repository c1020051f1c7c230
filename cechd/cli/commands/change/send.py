"""`cechd send`, `cechd load` and `cechd forget`: the commands that change the daemon's state."""

from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import asdict

from cechd import text
from cechd.cli.commands.query.alerts import stored_alerts
from cechd.cli.options.common import DaemonAddress, JsonOption, with_connection
from cechd.cli.options.reading import with_file_options
from cechd.cli.options.source import read_file
from cechd.cli.options.steps import StepArgument, read_step
from cechd.cli.render import output
from cechd.cli.render.alert_lines import print_alerts
from cechd.formats.options import ReadOptions
from cechd.model.replies import Reply
from cechd.model.requests import Forget

_ALERTS_SHOWN = 30

IfStepOption = Annotated[
    int | None,
    typer.Option(min=0, metavar="STEP", help="Refuse if the network has moved past this step."),
]


def register(app: typer.Typer) -> None:
    app.command()(send)
    app.command()(load)
    app.command()(forget)


@with_connection
def send(
    connection: DaemonAddress,
    events: StepArgument,
    if_step: IfStepOption = None,
    as_json: JsonOption = False,
) -> None:
    """Apply events as one step, and show the alerts that it raised.

    For example: `cechd send off a b`, `cechd send radius a 900`, `cechd send plan.json`.
    """
    step = read_step(events)
    with connection.open() as client:
        before = client.status().last_alert
        reply = client.submit(step, if_step=if_step)
        since = stored_alerts(client, before, reply.last_alert)
        raised = [alert for alert in since if alert.step == reply.step and not reply.duplicate]
    if as_json:
        output.emit_json(asdict(reply) | {"alerts": raised})
    elif reply.duplicate:
        output.say("These events were stored already, and have not been applied again.")
    else:
        print_alerts(raised[:_ALERTS_SHOWN])
        if len(raised) > _ALERTS_SHOWN:
            output.say(f"For the rest: cechd alerts --since {raised[_ALERTS_SHOWN - 1].seq}")
        sent, alerts = text.count(len(step), "event"), text.count(len(raised), "alert")
        output.say(f"Applied {sent}, raising {alerts}. The network is at step {reply.step:,}.")


@with_connection
@with_file_options
def load(
    connection: DaemonAddress,
    reading: ReadOptions,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An inventory of cells.")],
    sync: Annotated[
        bool,
        typer.Option(
            "--sync", help="Also remove the cells that the file lacks, in the layers it names."
        ),
    ] = False,
    if_step: IfStepOption = None,
    as_json: JsonOption = False,
) -> None:
    """Declare or update the cells of an inventory, as one step."""
    with connection.open() as client:
        # Better to learn that no daemon is there before a long read than after it.
        client.status()
        inventory = read_file(file, reading)
        if sync and inventory.skipped:
            output.warn("a cell whose row was skipped counts as absent, so --sync removes it")
        with output.progress("Loading") as advance:
            reply = client.load(inventory.rows, sync=sync, if_step=if_step, progress=advance)
    counts = {"added": reply.added, "changed": reply.changed, "removed": reply.removed}
    counts["skipped"] = inventory.skipped
    if as_json:
        output.emit_json({"ok": True, "step": reply.step, "rows": reply.rows, **counts})
        return
    outcome = ", ".join(f"{number:,} {what}" for what, number in counts.items())
    output.say(f"{'Synced' if sync else 'Loaded'} {text.count(reply.rows, 'cell')}: {outcome}.")
    output.say(f"The network is at step {reply.step:,}.")


@with_connection
def forget(
    connection: DaemonAddress,
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="Its name, as in `status`.")],
    as_json: JsonOption = False,
) -> None:
    """Stop expecting events from a controller that has been retired."""
    name = source.partition("/")[0]
    with connection.open() as client:
        reply = client.call(Forget(name), Reply)
    if as_json:
        output.emit_json(reply)
    else:
        output.say(f"The daemon no longer expects to hear from {name}.")

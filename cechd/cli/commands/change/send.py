"""`cechd send` and `cechd forget`."""

from typing import Annotated

import typer
from msgspec.structs import asdict

from cechd import text
from cechd.cli.commands.query.alerts import stored_alerts
from cechd.cli.options.common import DaemonAddress, IfStepOption, JsonOption, with_connection
from cechd.cli.options.steps import StepArgument, read_step
from cechd.cli.render import output
from cechd.cli.render.alert_lines import print_alerts
from cechd.model.replies import Reply
from cechd.model.requests import Forget

_ALERTS_SHOWN = 30


def register(app: typer.Typer) -> None:
    app.command()(send)
    app.command()(forget)


@with_connection
def send(
    connection: DaemonAddress,
    events: StepArgument,
    if_step: IfStepOption = None,
    keep_cover: Annotated[
        bool,
        typer.Option(
            "--keep-cover",
            help="Refuse if it would lose ground in a service, or in a layer that is in none.",
        ),
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Apply events as one step, and show the alerts that it raised.

    For example: `cechd send off a b`, `cechd send radius a 900`, `cechd send plan.json`.
    """
    step = read_step(events)
    with connection.open() as client:
        before = client.status().last_alert
        reply = client.submit(step, if_step=if_step, keep_cover=keep_cover)
        since = stored_alerts(client, before, reply.last_alert)
        raised = [
            alert
            for alert in since
            if alert.step == reply.step and not (reply.duplicate or alert.outage)
        ]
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
def forget(
    connection: DaemonAddress,
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="Its name, as in `status`.")],
    as_json: JsonOption = False,
) -> None:
    """Stop expecting events from a controller that has been retired."""
    with connection.open() as client:
        reply = client.call(Forget(source), Reply)
    if as_json:
        output.emit_json(reply)
    else:
        output.say(f"The daemon no longer expects to hear from {source}.")

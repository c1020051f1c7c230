"""`cechd alerts`, `cechd watch` and `cechd rejected`."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Annotated

import typer

from cechd import text
from cechd.cli.options.common import DaemonAddress, JsonOption, option_group, with_connection
from cechd.cli.render import output
from cechd.cli.render.alert_lines import print_alerts
from cechd.cli.render.output import Styled
from cechd.client import Client
from cechd.client.selection import Selection
from cechd.client.subscription import Notice
from cechd.model.alerts import Alert
from cechd.model.replies import Rejected
from cechd.model.requests import GetRejected
from cechd.model.severity import Severity

_LATEST = 50
_PAGE = 1000

SinceOption = Annotated[
    int | None, typer.Option(min=0, metavar="SEQ", help="Start after this alert; 0 for all.")
]


@dataclass(frozen=True)
class Filters:
    kind: Annotated[
        list[str] | None,
        typer.Option(
            "--kind", metavar="KIND", help="Such as hole.opened, or a family: outage. Repeatable."
        ),
    ] = None
    layer: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this layer. Repeatable.")
    ] = None
    service: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this service. Repeatable.")
    ] = None
    severity: Annotated[
        Severity | None,
        typer.Option(
            "--severity",
            metavar="LEVEL",
            help="At least this severe: info, warning, minor, major, critical.",
        ),
    ] = None


with_filters = option_group("filters", Filters)


def register(app: typer.Typer) -> None:
    app.command()(alerts)
    app.command()(watch)
    app.command()(rejected)


@with_connection
@with_filters
def alerts(
    connection: DaemonAddress,
    filters: Filters,
    since: SinceOption = None,
    limit: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help=f"Alerts to list, or 0 for all. By default {_LATEST}, or all with --since.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """List stored alerts: the latest, or those after --since."""
    selected = Selection(filters.kind, filters.layer, filters.severity, filters.service)
    if limit is None:
        limit = _LATEST if since is None else 0
    wanted = min(limit or sys.maxsize, sys.maxsize)
    with connection.open() as client, output.progress("Reading alerts"):
        log = client.alerts(limit=0)
        if since is None:
            newest_first = _backwards(client, log.first_alert, log.last_alert)
            log.alerts = list(islice(filter(selected, newest_first), wanted))[::-1]
        else:
            oldest_first = stored_alerts(client, since, log.last_alert)
            log.alerts = list(islice(filter(selected, oldest_first), wanted))
    if since is not None and since + 1 < log.first_alert:
        output.warn(f"alerts {since + 1} to {log.first_alert - 1} have been pruned")
    if as_json:
        output.emit_json(log)
    elif log.alerts:
        print_alerts(log.alerts, dates=True)
    else:
        output.say("No alerts.")


@with_connection
@with_filters
def watch(
    connection: DaemonAddress,
    filters: Filters,
    since: SinceOption = None,
    count: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop after this many alerts.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON alert a line.")] = False,
) -> None:
    """Follow alerts as they happen, with no gap or repeat across restarts.

    A storage failure, a stale state and a lost feed link are told on standard error.
    """
    with connection.open() as client, suppress(KeyboardInterrupt):
        subscription = client.subscribe(
            since,
            kinds=filters.kind,
            layers=filters.layer,
            services=filters.service,
            min_severity=filters.severity,
            on_notice=_tell,
        )
        output.note(Styled(f"Watching after alert {subscription.cursor}. Ctrl-C stops.", "dim"))
        for number, alert in enumerate(subscription, 1):
            if as_json:
                output.emit_json(alert)
            else:
                print_alerts([alert], dates=True)
            if number == count:
                break


@with_connection
def rejected(
    connection: DaemonAddress,
    limit: Annotated[int, typer.Option(min=1, metavar="N", help="Messages to list.")] = 20,
    as_json: JsonOption = False,
) -> None:
    """List the latest feed messages that were refused, and why."""
    with connection.open() as client:
        reply = client.call(GetRejected(limit), Rejected)
    if as_json:
        output.emit_json(reply)
        return
    for message in reply.messages:
        heading = f"#{message.number} at {text.moment(message.time)} from {message.endpoint}"
        output.say(Styled(heading, "bold"))
        output.facts([("  reason", message.reason), ("  message", message.excerpt)])
    output.say(f"{text.count(reply.total, 'feed message')} refused in all.")


def stored_alerts(client: Client, since: int, last: int) -> Iterator[Alert]:
    """The alerts above `since` and up to `last` that have not been pruned."""
    while since < last and (page := client.alerts(since, limit=min(_PAGE, last - since)).alerts):
        yield from (alert for alert in page if alert.seq <= last)
        since = page[-1].seq


def _backwards(client: Client, first: int, last: int) -> Iterator[Alert]:
    for end in range(last, first - 1, -_PAGE):
        yield from reversed(list(stored_alerts(client, max(end - _PAGE, 0), end)))


def _tell(notice: Notice) -> None:
    if notice.kind in ("reconnected", "fault_cleared"):
        output.note(Styled(text.safe(notice.message), "green"))
    else:
        output.warn(notice.message)

"""`cechd status`."""

from collections.abc import Iterator

import typer

from cechd import text
from cechd.cli.options.common import (
    AtOption,
    DaemonAddress,
    JsonOption,
    parse_time,
    with_connection,
)
from cechd.cli.render import outages, output, tables
from cechd.cli.render.output import Piece, Styled
from cechd.model.replies import ReceiverStatus, SourceStatus, Status
from cechd.model.requests import GetStatus


def register(app: typer.Typer) -> None:
    app.command()(status)


@with_connection
def status(connection: DaemonAddress, at: AtOption = None, as_json: JsonOption = False) -> None:
    """Show each layer and service, and the health of the feed and the receivers."""
    request = GetStatus(parse_time(at))
    with connection.open() as client:
        reply = client.call(request, Status, long=at is not None)
    if as_json:
        output.emit_json(reply)
        return
    tables.print_layers(reply.layers)
    output.say()
    if reply.services:
        outages.print_services(reply.services)
        output.say()
    if at is None:
        output.facts([*_troubles(reply), *_facts(reply)])
    else:
        output.say(f"As of step {reply.step:,}, {text.moment(reply.time)}.")


def _troubles(status: Status) -> Iterator[tuple[str, Piece]]:
    if status.storage_error:
        yield "storage", Styled(f"FAILING: {status.storage_error}", "bold red")
    if status.stale:
        advice = "Reconcile it with `cechd load --sync FILE`, from a file that has every state."
        reason = (status.stale_reason or "events may have been missed").rstrip(".")
        yield "state", Styled(f"POSSIBLY STALE: {reason}. {advice}", "bold yellow")
    for name, service in status.services.items():
        for doubt in outages.doubts(name, service, status.layers):
            yield "warning", Styled(doubt, "yellow")
    if status.outages:
        yield "outages", Styled(f"{status.outages:,} open; see `cechd outages`", "bold red")
    else:
        yield "outages", "none" if status.services else outages.NO_SERVICE


def _facts(status: Status) -> Iterator[tuple[str, Piece]]:
    yield "step", f"{status.step:,}"
    yield "last alert", str(status.last_alert or "none")
    for feed in status.feeds:
        link, style = ("LINK LOST", "bold red") if feed.lost else ("not connected", "yellow")
        link, style = ("connected", "") if feed.connected else (link, style)
        yield "feed", Styled(f"{feed.endpoint}, {link}", style)
    for source in status.sources:
        yield "source", _source(source)
    for receiver in status.receivers:
        yield receiver.kind, _receiver(receiver)
    if status.rejected:
        refused = text.count(status.rejected, "feed message")
        yield "rejected", Styled(f"{refused}; see `cechd rejected`", "yellow")
    yield "alerts on", status.endpoints.alerts
    if status.endpoints.http:
        yield "map", status.endpoints.http
    yield "history", f"from {text.moment(status.history_start)}"
    yield "daemon", f"cechd {status.version}, up since {text.moment(status.started)}"


def _source(source: SourceStatus) -> Styled:
    heard = "SILENT since" if source.silent else "heard"
    gaps = f", {text.count(source.gaps, 'gap')}" if source.gaps else ""
    line = f"{source.source}, seq {source.seq}{gaps}, {heard} {text.moment(source.last_heard)}"
    return Styled(line, "bold red" if source.silent else "")


def _receiver(receiver: ReceiverStatus) -> Styled:
    success = text.moment(receiver.last_success) if receiver.last_success else "never"
    line = f"{receiver.name}, {'FAILING, ' * receiver.failing}backlog {receiver.backlog:,}"
    line += f", last success {success}"
    if receiver.last_error and receiver.last_error_time:
        line += f", last error {text.moment(receiver.last_error_time)}: {receiver.last_error}"
    return Styled(line, "bold red" if receiver.failing else "")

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
from cechd.cli.render import output, tables
from cechd.cli.render.output import Piece, Styled
from cechd.model.replies import SourceStatus, Status
from cechd.model.requests import GetStatus


def register(app: typer.Typer) -> None:
    app.command()(status)


@with_connection
def status(connection: DaemonAddress, at: AtOption = None, as_json: JsonOption = False) -> None:
    """Show each layer's cells and Betti numbers, and the health of the feed."""
    request = GetStatus(parse_time(at))
    with connection.open() as client:
        reply = client.call(request, Status, long=at is not None)
    if as_json:
        output.emit_json(reply)
        return
    tables.print_layers(reply.layers)
    output.say()
    if at is None:
        output.facts([*_troubles(reply), *_facts(reply)])
    else:
        output.say(f"As of step {reply.step:,}, {text.moment(reply.time)}.")


def _troubles(status: Status) -> Iterator[tuple[str, Piece]]:
    if status.storage_error:
        yield "storage", Styled(f"FAILING: {status.storage_error}", "bold red")
    if status.stale:
        advice = "Reconcile it with `cechd load --sync FILE`."
        reason = (status.stale_reason or "events may have been missed").rstrip(".")
        yield "state", Styled(f"POSSIBLY STALE: {reason}. {advice}", "bold yellow")


def _facts(status: Status) -> Iterator[tuple[str, Piece]]:
    yield "step", f"{status.step:,}"
    yield "last alert", str(status.last_alert or "none")
    for feed in status.feeds:
        link = "connected" if feed.connected else "not connected"
        yield "feed", Styled(f"{feed.endpoint}, {link}", "" if feed.connected else "yellow")
    for source in status.sources:
        yield "source", _source(source)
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

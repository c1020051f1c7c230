"""`cechd outages`."""

import sys
from datetime import datetime
from shlex import quote
from typing import Annotated

import typer
from msgspec.structs import replace

from cechd.cli.options.common import (
    AtOption,
    DaemonAddress,
    JsonOption,
    LimitOption,
    parse_time,
    rows_wanted,
    with_connection,
)
from cechd.cli.options.source import fetch
from cechd.cli.render import outages as render
from cechd.cli.render import output
from cechd.errors import InputError
from cechd.model.outages import Outage, worst_first
from cechd.model.replies import Outages

_PAGE = 200
_COLUMNS = (
    "id service start end minutes peak_severity peak_people person_minutes peak_area "
    "near x y places cells sleeping_cells"
)


def register(app: typer.Typer) -> None:
    app.command()(outages)


@with_connection
def outages(
    connection: DaemonAddress,
    service: Annotated[str | None, typer.Option(metavar="NAME", help="Only this service.")] = None,
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Report on the outages that ended since then too: RFC 3339, or an age such as 7d.",
        ),
    ] = None,
    at: AtOption = None,
    limit: LimitOption = None,
    as_json: JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, for a spreadsheet.")] = False,
) -> None:
    """List who is without service, the worst first."""
    if as_json and as_csv:
        raise InputError("--json and --csv each name a format; give only one")
    if at and (since or as_csv):
        raise InputError(
            "--at shows one moment, and the report covers a period; drop --since and --csv, or "
            "use `cechd export outages --at TIME`"
        )
    wanted = rows_wanted(limit, as_json or as_csv)
    if moment := parse_time(at):
        reply, has_services = _as_they_were(connection, service, moment, wanted)
    else:
        reply, has_services = _followed(connection, service, parse_time(since, "--since"), wanted)
    if not has_services:
        output.note(f"No service is defined. {render.NO_SERVICE}")
    if as_json:
        output.emit_json(reply)
    elif as_csv:
        from cechd.formats.writing.tables import write_table

        write_table(_COLUMNS.split(), map(_row, reply.outages), sys.stdout.buffer)
    elif reply.outages:
        (render.print_history if since else render.print_outages)(reply.outages)
        worst = next((each for each in reply.outages if each.repair_first), None)
        if worst and not (since or at):
            output.note(
                f"Repair first: {worst.repair_first}, for outage {worst.id}. "
                f"For the whole order: cechd plan repair --service {quote(worst.service)}"
            )
    elif has_services:
        output.say("No outages.")
    output.note_cut(wanted, reply.total, "first", "outage")


def _followed(
    connection: DaemonAddress, service: str | None, since: datetime | None, wanted: int
) -> tuple[Outages, bool]:
    """The outages that the daemon has followed, and whether it has a service."""
    with connection.open() as client:
        reply = page = client.outages(service, since=since, limit=min(wanted, _PAGE))
        found, offset = {each.id: each for each in page.outages}, len(page.outages)
        while page.outages and offset < min(wanted, page.total):
            limit = min(wanted - offset, _PAGE)
            page = client.outages(service, since=since, offset=offset, limit=limit)
            found |= {each.id: each for each in page.outages}
            offset += len(page.outages)
        has_services = bool(found or client.status().services)
    output.warn_if_stale(reply.stale)
    return replace(reply, outages=list(found.values())), has_services


def _as_they_were(
    connection: DaemonAddress, service: str | None, at: datetime, wanted: int
) -> tuple[Outages, bool]:
    """The outages of an earlier state, which have no ids or times, and whether it had a service."""
    then = fetch(connection, at=at, points=True)
    names = [service] if service and then.only_service(service) else list(then.state.services)
    network = then.network([], services=names)
    found = sorted((each for name in names for each in network.outages(name)), key=worst_first)
    reply = Outages(step=then.step or 0, total=len(found), outages=found[:wanted], stale=then.stale)
    return reply, bool(names)


def _row(outage: Outage) -> list[object]:
    times = (f"{t:%Y-%m-%dT%H:%M:%SZ}" if t else "" for t in (outage.opened, outage.closed))
    numbers = (outage.peak_people, outage.person_minutes, outage.peak_area)
    return [
        outage.id,
        outage.service,
        *times,
        round(render.seconds(outage) / 60, 2),
        outage.peak_severity,
        *(number and round(number, 6) for number in numbers),
        outage.near,
        *(round(number, 6) for number in outage.point),
        *("; ".join(names) for names in (outage.places, outage.cells, outage.wake)),
    ]

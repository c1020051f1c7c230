"""`cechd outages`."""

import sys
from shlex import quote
from typing import Annotated

import typer
from msgspec.structs import replace

from cechd.cli.options.common import (
    DaemonAddress,
    JsonOption,
    LimitOption,
    parse_time,
    rows_wanted,
    with_connection,
)
from cechd.cli.render import outages as render
from cechd.cli.render import output
from cechd.errors import InputError
from cechd.model.outages import Outage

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
    limit: LimitOption = None,
    as_json: JsonOption = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV, for a spreadsheet.")] = False,
) -> None:
    """List who is without service, the worst first."""
    if as_json and as_csv:
        raise InputError("--json and --csv each name a format; give only one")
    moment, wanted = parse_time(since, "--since"), rows_wanted(limit, as_json or as_csv)
    with connection.open() as client:
        reply = page = client.outages(service, since=moment, limit=min(wanted, _PAGE))
        found, offset = {each.id: each for each in page.outages}, len(page.outages)
        while page.outages and offset < min(wanted, page.total):
            limit = min(wanted - offset, _PAGE)
            page = client.outages(service, since=moment, offset=offset, limit=limit)
            found |= {each.id: each for each in page.outages}
            offset += len(page.outages)
        reply = replace(reply, outages=list(found.values()))
        has_services = bool(found or client.status().services)
    output.warn_if_stale(reply.stale)
    if not has_services:
        output.note(f"No service is defined. {render.NO_SERVICE}")
    if as_json:
        output.emit_json(reply)
    elif as_csv:
        from cechd.formats.writing.tables import write_table

        write_table(_COLUMNS.split(), map(_row, reply.outages), sys.stdout.buffer)
    elif found:
        (render.print_history if since else render.print_outages)(reply.outages)
        worst = next((each for each in reply.outages if each.repair_first), None)
        if worst and not since:
            output.note(
                f"Repair first: {worst.repair_first}, for outage {worst.id}. "
                f"For the whole order: cechd plan repair --service {quote(worst.service)}"
            )
    elif has_services:
        output.say("No outages.")
    output.note_cut(wanted, reply.total, "first", "outage")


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

"""`cechd cells` and `cechd holes`.

A listing longer than one page is cut from a frozen state, since pages fetched one after another
would drop or repeat rows whenever an event came between them.
"""

from typing import Annotated

import typer

from cechd.cli.options.common import (
    AtOption,
    DaemonAddress,
    JsonOption,
    LayerOption,
    LimitOption,
    OffsetOption,
    parse_time,
    rows_wanted,
    with_connection,
)
from cechd.cli.render import output, tables
from cechd.model.cells import State
from cechd.model.listings import list_cells, list_holes
from cechd.model.replies import Holes, Status
from cechd.model.requests import GetCells, GetHoles, GetStatus

_PAGE = 2000


def register(app: typer.Typer) -> None:
    app.command()(cells)
    app.command()(holes)


@with_connection
def cells(
    connection: DaemonAddress,
    layer: LayerOption = None,
    state: Annotated[State | None, typer.Option(help="Only cells in this state.")] = None,
    limit: LimitOption = None,
    offset: OffsetOption = 0,
    as_json: JsonOption = False,
) -> None:
    """List cells, in the order they were declared."""
    wanted = rows_wanted(limit, as_json)
    with connection.open() as client:
        reply = client.cells(layer, state=state, offset=offset, limit=min(wanted, _PAGE))
        if len(reply.cells) < min(wanted, reply.total - offset):
            with output.progress("Fetching cells") as advance:
                capture = client.capture(progress=advance)
            reply = list_cells(capture, GetCells(layer, state, offset), wanted)
    output.warn_if_stale(reply.stale)
    if as_json:
        output.emit_json(reply)
    elif reply.total:
        tables.print_cells(reply.cells)
    else:
        output.say("No cells.")
    output.note_page(len(reply.cells), reply.total, offset, "cell")


@with_connection
def holes(
    connection: DaemonAddress,
    layer: LayerOption = None,
    service: Annotated[
        str | None, typer.Option(metavar="NAME", help="This service's holes, not the layers'.")
    ] = None,
    min_area: Annotated[
        float,
        typer.Option(min=0, metavar="AREA", help="Only holes this large; m² if geographic."),
    ] = 0,
    at: AtOption = None,
    limit: LimitOption = None,
    offset: OffsetOption = 0,
    as_json: JsonOption = False,
) -> None:
    """List the holes in coverage, the largest first."""
    wanted = rows_wanted(limit, as_json)
    moment = parse_time(at)
    past = moment is not None
    with connection.open() as client:
        request = GetHoles(layer, moment, min_area, offset, min(wanted, _PAGE), service)
        reply = client.call(request, Holes, long=past)
        if len(reply.holes) < min(wanted, reply.total - offset):
            with output.progress("Fetching holes") as advance:
                capture = client.capture(at=moment, progress=advance)
            reply = list_holes(capture, request, wanted)
        output.warn_if_stale(reply.stale)
        if as_json:
            output.emit_json(reply)
        elif reply.total:
            status = client.call(GetStatus(moment), Status, long=past)
            tables.print_holes(reply.holes, status.services if service else status.layers)
        else:
            output.say("No holes.")
    output.note_page(len(reply.holes), reply.total, offset, "hole")

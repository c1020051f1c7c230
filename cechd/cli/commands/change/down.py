"""`cechd down`: brings the failed cells into line with a list."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import asdict

from cechd import text
from cechd.cli.options.common import DaemonAddress, JsonOption, with_connection
from cechd.cli.render import output
from cechd.errors import InputError
from cechd.model.replies import Downed

if TYPE_CHECKING:
    from cechd.formats.down_list import DownList

_NAMES_SHOWN = 10
_READING = "Reading the file"


def register(app: typer.Typer) -> None:
    app.command()(down)


def _reading(metavar: str, description: str, *flags: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(
        *flags, metavar=metavar, help=description, rich_help_panel=_READING
    )
    return option


@with_connection
def down(
    connection: DaemonAddress,
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="FILE",
            help="The cells or sites that are down: a table, or a name on each line. "
            "`-` reads standard input.",
        ),
    ] = None,
    none: Annotated[
        bool, typer.Option("--none", help="Nothing is down: bring back every failed cell.")
    ] = False,
    layer: Annotated[
        str | None, typer.Option(metavar="NAME", help="The list is about this layer alone.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")
    ] = False,
    reconcile: Annotated[
        bool, typer.Option("--reconcile", help="The list is complete: clear the stale mark.")
    ] = False,
    column: Annotated[
        str | None, _reading("NAME", "The column of names, by its title or its number.")
    ] = None,
    table: Annotated[
        str | None,
        _reading("NAME", "The table or sheet to read, of several.", "--table", "--sheet"),
    ] = None,
    encoding: Annotated[str | None, _reading("NAME", "Such as cp1250. Usually detected.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Fail the cells and sites in a list, and bring back every other failed cell, as one step.

    Sleeping cells that the list does not name stay asleep.
    """
    names, warnings = _read(file, column, table, encoding) if file else ([], [])
    if not (file or none):
        raise InputError("give a file of the cells or sites that are down, or --none")
    if not (names or none):
        raise InputError(
            f"{file} has no names, so its download may have failed. If nothing is down, give --none"
        )
    if names and none:
        raise InputError(f"{file} has names, but --none says that nothing is down; give only one")
    for warning in warnings:
        output.warn(warning)
    with connection.open() as client:
        reply = client.down(names, layer=layer, dry_run=dry_run, reconcile=reconcile)
    _warn(reply, reconcile)
    if as_json:
        output.emit_json(asdict(reply))
    else:
        _say(reply)


def _read(file: Path, column: str | None, table: str | None, encoding: str | None) -> "DownList":
    from cechd.formats.down_list import read_down_list

    if str(file) != "-":
        return read_down_list(file, column=column, table=table, encoding=encoding)
    with tempfile.NamedTemporaryFile() as copy:
        shutil.copyfileobj(sys.stdin.buffer, copy)
        copy.flush()
        try:
            return _read(Path(copy.name), column, table, encoding)
        except InputError as error:
            raise InputError(str(error).replace(copy.name, "standard input")) from None


def _warn(reply: Downed, reconcile: bool) -> None:
    if reply.unknown_count:
        shown = reply.unknown[:_NAMES_SHOWN]
        more = f" and {rest:,} more" if (rest := reply.unknown_count - len(shown)) else ""
        output.warn(f"{text.count(reply.unknown_count, 'unknown name')}: {', '.join(shown)}{more}")
    if reply.stale and not reply.dry_run:
        remedy = (
            "Give their lists too." if reconcile else "If the list is complete, add --reconcile."
        )
        output.warn(
            f"the state is still marked stale, in {text.some(reply.unreconciled, 5)}. {remedy}"
        )


def _say(reply: Downed) -> None:
    failed, restored = text.count(reply.failed, "cell"), f"{reply.restored:,}"
    if not (reply.failed or reply.restored):
        output.say(f"No change, with {text.count(reply.down, 'cell')} down.")
    elif reply.dry_run:
        output.say(f"Would fail {failed} and bring back {restored}, leaving {reply.down:,} down.")
    else:
        output.say(f"Failed {failed} and brought back {restored}, leaving {reply.down:,} down.")
    output.say(
        "Nothing was changed." if reply.dry_run else f"The network is at step {reply.step:,}."
    )

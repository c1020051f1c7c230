"""`cechd load`."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cechd import text
from cechd.cli.options.common import (
    DaemonAddress,
    IfStepOption,
    JsonOption,
    parse_time,
    with_connection,
)
from cechd.cli.options.reading import with_file_options
from cechd.cli.options.source import read_file
from cechd.cli.render import output
from cechd.errors import InputError
from cechd.formats.names import as_argument
from cechd.formats.options import ReadOptions
from cechd.model.replies import Loaded
from cechd.model.state import LayerSummary

if TYPE_CHECKING:
    from cechd.formats.inventory import Inventory

_SHARE_WITHOUT_ASKING = 0.1


def register(app: typer.Typer) -> None:
    app.command()(load)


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
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and change nothing.")
    ] = False,
    max_removed: Annotated[
        int | None,
        typer.Option(
            min=0,
            metavar="N",
            help="Refuse a sync that removes more cells. Without it, a terminal asks before "
            "over a tenth of a layer goes.",
        ),
    ] = None,
    as_of: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="When the file was made. Cells that have changed since then keep their state.",
        ),
    ] = None,
    reconcile: Annotated[
        bool,
        typer.Option(
            "--reconcile", help="With --sync, clear the stale mark even if the file has no states."
        ),
    ] = False,
    if_step: IfStepOption = None,
    as_json: JsonOption = False,
) -> None:
    """Declare or update the cells of an inventory, as one step."""
    made = parse_time(as_of, "--as-of")
    with connection.open() as client:
        # Better to learn that no daemon is there before a long read than after it.
        layers = client.status().layers
        inventory = read_file(file, reading)
        if sync and inventory.skipped:
            output.warn("a cell whose row was skipped counts as absent, so --sync removes it")
        options: dict[str, Any] = {"as_of": made, "reconcile": reconcile, "if_step": if_step}
        options["numbered"] = bool(inventory.numbered)

        def send(dry_run: bool, max_removed: int | None) -> Loaded:
            options.update(dry_run=dry_run, max_removed=max_removed)
            try:
                with output.progress("Comparing" if dry_run else "Loading") as advance:
                    return client.load(inventory.rows, sync=sync, progress=advance, **options)
            except InputError as error:
                raise _with_id_column(error, inventory) from None

        if sync and layers and not dry_run and max_removed is None and _can_ask():
            max_removed = _agreed_removals(send, layers)
        reply = send(dry_run, max_removed)
    if reply.stale:
        output.warn(_still_stale(reply, sync=sync, dated=made is not None))
    counts = {"added": reply.added, "changed": reply.changed, "removed": reply.removed}
    counts["skipped"] = inventory.skipped
    if as_json:
        facts = {"kept": reply.kept, "dry_run": dry_run, "stale": reply.stale}
        output.emit_json({"ok": True, "step": reply.step, "rows": reply.rows, **counts, **facts})
        return
    verb = ("Would sync", "Would load", "Synced", "Loaded")[2 * (not dry_run) + (not sync)]
    outcome = ", ".join(f"{number:,} {what}" for what, number in counts.items())
    output.say(f"{verb} {text.count(reply.rows, 'cell')}: {outcome}.")
    if reply.kept:
        output.say(f"Left alone, as newer than the file: {text.count(reply.kept, 'cell')}.")
    output.say("Nothing was changed." if dry_run else f"The network is at step {reply.step:,}.")


def _can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def _agreed_removals(send: Callable[[bool, None], Loaded], layers: dict[str, LayerSummary]) -> int:
    """Tries the sync, and asks if it removes much. Returns how many cells may go."""
    tried = send(True, None)
    large = [
        f"{removed:,} of the {text.count(layers[name].cells, 'cell')} of layer {name}"
        for name, removed in tried.removed_by_layer.items()
        if name in layers and removed > _SHARE_WITHOUT_ASKING * layers[name].cells
    ]
    if large:
        output.warn(f"this sync removes {text.some(large, 5)}. Is the file cut off?")
        if not typer.confirm("Remove them?", err=True):
            raise InputError("nothing was changed; check the file, then sync again")
    return tried.removed


def _with_id_column(error: InputError, inventory: "Inventory") -> InputError:
    if not inventory.id_candidates:
        return error
    column = as_argument(inventory.id_candidates[0])
    return type(error)(str(error).replace("--column id=NAME", f"--column id={column}"))


def _still_stale(reply: Loaded, *, sync: bool, dated: bool) -> str:
    newer = ", made after the events went missing" if dated else ""
    remedy = "add --reconcile" if sync else "use --sync --reconcile"
    return (
        f"the state is still marked stale, in {text.some(reply.unreconciled, 5)}. Only a sync that "
        f"gives every cell's state{newer} clears the mark. If you know that the states are right, "
        f"{remedy}."
    )

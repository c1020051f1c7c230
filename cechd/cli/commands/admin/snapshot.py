"""`cechd snapshot` and `cechd backup`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from cechd import text
from cechd.cli.commands.admin.difference import compare, print_difference
from cechd.cli.options.common import (
    DaemonAddress,
    JsonOption,
    LimitOption,
    rows_wanted,
    with_connection,
)
from cechd.cli.options.source import fetch
from cechd.cli.render import output, tables
from cechd.errors import CechdError
from cechd.model.replies import BackedUp, SnapshotInfo, Snapshots, SnapshotTaken
from cechd.model.requests import Backup, GetSnapshots, TakeSnapshot
from cechd.transport import endpoints


def register(app: typer.Typer) -> None:
    snapshot = typer.Typer(no_args_is_help=True, help="Take, list, show and compare snapshots.")
    snapshot.command()(take)
    snapshot.command("list")(list_snapshots)
    snapshot.command()(show)
    snapshot.command()(diff)
    app.add_typer(snapshot, name="snapshot")
    app.command()(backup)


@with_connection
def take(connection: DaemonAddress, as_json: JsonOption = False) -> None:
    """Store the complex as it is now."""
    with connection.open() as client, output.progress("Taking a snapshot"):
        reply = client.call(TakeSnapshot(), SnapshotTaken, long=True)
    taken = reply.snapshot
    if as_json:
        output.emit_json(reply)
    else:
        output.say(f"Snapshot {taken.id} holds step {taken.step:,} in {output.size(taken.bytes)}.")


@with_connection
def list_snapshots(connection: DaemonAddress, as_json: JsonOption = False) -> None:
    """List the stored snapshots, oldest first."""
    with connection.open() as client:
        reply = client.call(GetSnapshots(), Snapshots)
    if as_json:
        output.emit_json(reply)
    elif reply.snapshots:
        headers = [">id", "time", "reason", ">step", ">cells", ">on", ">holes", ">size"]
        output.table(headers, map(_row, reply.snapshots))
    else:
        output.say("No snapshots. Take one with `cechd snapshot take`.")


@with_connection
def show(
    connection: DaemonAddress,
    snapshot: Annotated[int, typer.Argument(min=0, metavar="ID", help="From `snapshot list`.")],
    limit: LimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show a snapshot's layers and holes."""
    loaded = fetch(connection, snapshot)
    if as_json:
        layers = tables.layers_with_holes(loaded.state)
        output.emit_json({"id": snapshot, "step": loaded.step, "layers": layers})
    else:
        output.say(f"{loaded.origin.capitalize()}:")
        output.say()
        tables.print_network(loaded.state, rows_wanted(limit, as_json))


@with_connection
def diff(
    connection: DaemonAddress,
    old: Annotated[int, typer.Argument(min=0, metavar="OLD", help="From `snapshot list`.")],
    new: Annotated[
        int | None, typer.Argument(min=0, metavar="[NEW]", help="By default, the present state.")
    ] = None,
    limit: LimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the cells, simplices and holes that changed between two snapshots."""
    before, after = (fetch(connection, snapshot, complexes=True) for snapshot in (old, new))
    with output.progress("Comparing"):
        difference = compare(before, after)
    if as_json:
        output.emit_json(difference)
    else:
        output.say(f"From {before.origin} to {after.origin}:")
        print_difference(difference, rows_wanted(limit, as_json))


@with_connection
def backup(
    connection: DaemonAddress,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A new file, which the daemon itself writes.")
    ],
    as_json: JsonOption = False,
) -> None:
    """Copy the database while the daemon runs."""
    with connection.open() as client, output.progress("Backing up"):
        # A relative path means this shell's folder, which is not the daemon's.
        path = file.absolute() if endpoints.is_local(client.control) else file
        reply = client.call(Backup(str(path)), BackedUp, long=True)
    if endpoints.is_local(client.control):
        _require_visible(path)
    if as_json:
        output.emit_json(reply)
    else:
        output.say(f"Backed up step {reply.step:,} to {reply.path} ({output.size(reply.bytes)}).")


def _require_visible(backup: Path) -> None:
    """A daemon in a sandbox or a container may see other folders under the same names."""
    try:
        backup.stat()
    except PermissionError:
        pass  # It is in a folder that only the daemon may read.
    except OSError:
        problem = f"the daemon wrote {backup} in its own view of the disk, and it is not in yours"
        temporary = ("/tmp", "/var/tmp", "/dev/shm", os.environ.get("TMPDIR") or "/tmp")
        if any(backup.resolve().is_relative_to(folder) for folder in temporary):
            raise CechdError(
                f"{problem}, so it will be lost when the daemon stops; "
                "back up into the folder of its database instead"
            ) from None
        output.warn(f"{problem}; fetch it from the daemon's container or machine")


def _row(snapshot: SnapshotInfo) -> list[str]:
    layers = snapshot.layers.values()
    return [
        str(snapshot.id),
        text.moment(snapshot.time),
        snapshot.reason,
        f"{snapshot.step:,}",
        f"{sum(layer.cells for layer in layers):,}",
        f"{sum(layer.active for layer in layers):,}",
        f"{sum(layer.beta1 for layer in layers):,}",
        output.size(snapshot.bytes),
    ]

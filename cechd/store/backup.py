"""A consistent copy of the database, made while the daemon goes on writing."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from threading import Event
from typing import Any

from sqlalchemy import select

from cechd.errors import BusyError, InputError, StorageError
from cechd.model.replies import BackedUp
from cechd.store import schema
from cechd.store.database import Reader

MOUNTS = Path("/proc/self/mountinfo")

_PAGES_PER_TURN = 1_024


def back_up(reader: Reader, path: str, cancelled: Event) -> BackedUp:
    """The copy gets its name only once it is whole and on disk."""
    target = _checked_target(reader, path)
    if _is_in_private_tmp(target):
        raise InputError(
            f"the daemon has its own {target.parent} (systemd's PrivateTmp), which you cannot see "
            f"and which is deleted when it stops; back up into {reader.path.parent} instead"
        )
    try:
        with tempfile.TemporaryDirectory(".partial", ".cechd-", target.parent) as scratch:
            partial = Path(scratch, "copy")
            partial.touch(0o600)
            step = _copy(reader, partial, cancelled)
            # Again, since the copy took time and a rename replaces whatever is there.
            partial.rename(_checked_target(reader, path))
        _sync_folder(target.parent)
        return BackedUp(path=path, step=step, bytes=target.stat().st_size)
    except OSError as error:
        raise _failure(path, error.strerror) from None


def _checked_target(reader: Reader, path: str) -> Path:
    if "\0" in path or not Path(path).is_absolute():
        raise InputError("`path` must be an absolute path on the daemon's machine")
    reserved = [f"{reader.path}-{ending}" for ending in ("wal", "shm", "journal")]
    if os.path.lexists(path) or os.path.realpath(path) in reserved:
        raise InputError(f"{path} is taken, and a backup never replaces a file; give a new name")
    return Path(path)


def _is_in_private_tmp(target: Path) -> bool:
    try:
        mounts = [line.split() for line in MOUNTS.read_text(errors="replace").splitlines()]
    except OSError:
        return False
    # The fourth field is the folder that is mounted, and the fifth is where.
    mounted = {fields[4]: fields[3] for fields in mounts}
    folders = map(str, Path(os.path.realpath(target)).parents)
    return "/systemd-private-" in next((mounted[each] for each in folders if each in mounted), "")


def _copy(reader: Reader, partial: Path, cancelled: Event) -> int:
    def check(*_: int) -> None:
        if cancelled.is_set():
            raise BusyError("the daemon is stopping; make the backup once it is back")

    # The one long read. Outside a transaction, the copy would start again at every commit.
    with reader.reading() as connection:
        step: int = connection.execute(select(schema.head.c.step)).scalar_one()
        source: Any = connection.connection.driver_connection
        try:
            with closing(sqlite3.connect(partial)) as copy:
                source.backup(copy, pages=_PAGES_PER_TURN, progress=check)
                # A single file, which can be read from a read-only medium too.
                copy.execute("PRAGMA journal_mode = DELETE")
        except sqlite3.Error as error:
            raise _failure(partial.parents[1], error) from None
    return step


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _failure(place: object, reason: object) -> StorageError:
    return StorageError(
        f"cannot write a backup to {place} ({reason}); "
        "choose a folder that has room, and that the daemon's user may write to"
    )

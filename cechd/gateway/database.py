"""The gateway's SQLite file: its tables, its format version and its transactions."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cechd.errors import InputError, StorageError

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"cecG")
_BUSY_SECONDS = 10

# Times are in microseconds. `time` is a message's own, and `heard` is by the gateway's clock.
_TABLES = (
    # One row. `events` is the outbox, and `seq` is the number of its last event.
    """CREATE TABLE run (
        id TEXT NOT NULL, seq INTEGER NOT NULL, events BLOB NOT NULL, daemon TEXT)""",
    # A cause that has ended keeps its row, so that a late message can be passed over.
    """CREATE TABLE causes (
        cell TEXT NOT NULL, cause TEXT NOT NULL, stands INTEGER NOT NULL, time INTEGER NOT NULL,
        label TEXT NOT NULL, sender TEXT NOT NULL, heard INTEGER NOT NULL,
        PRIMARY KEY (cell, cause)) WITHOUT ROWID""",
    "CREATE INDEX standing_causes ON causes (cause, sender) WHERE stands",
    "CREATE INDEX ended_alarms ON causes (heard) WHERE NOT stands AND cause GLOB 'alarm:*'",
    """CREATE TABLE powers (
        cell TEXT PRIMARY KEY, reference_power REAL NOT NULL, reference_radius REAL NOT NULL,
        power REAL NOT NULL, radius REAL NOT NULL, time INTEGER NOT NULL) WITHOUT ROWID""",
    # The cells whose state is to be sent again, as after `cechd gateway clear`.
    "CREATE TABLE unsent (cell TEXT PRIMARY KEY) WITHOUT ROWID",
    # Reports that could not be given to a cell yet, in the order of their arrival.
    """CREATE TABLE held (
        arrival INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, cause TEXT NOT NULL,
        sender TEXT NOT NULL, time INTEGER NOT NULL, report BLOB NOT NULL,
        UNIQUE (cause, sender, name))""",
    """CREATE TABLE unknown (
        name TEXT PRIMARY KEY, subject BLOB NOT NULL, sender TEXT NOT NULL,
        messages INTEGER NOT NULL, heard INTEGER NOT NULL) WITHOUT ROWID""",
)


class GatewayDatabase:
    """One connection, for one thread at a time. The gateway and its commands each open their own.

    Opening raises InputError for a file that is not a gateway's database of a known format.
    """

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        if not (create or path.is_file()):
            raise InputError(f"there is no file {path}; give --db the gateway's database")
        with self._explained():
            if not path.exists():
                path.touch(0o600)
            self._connection = sqlite3.connect(
                path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
            try:
                self._prepare(create)
            except BaseException:
                self.close()
                raise

    def execute(self, statement: str, *values: Any) -> sqlite3.Cursor:
        """Call it inside `transaction`."""
        return self._connection.execute(statement, values)

    @contextmanager
    def transaction(self, *, writes: bool = True) -> Iterator[None]:
        """What the block wrote is on disk when it ends. Raises StorageError."""
        with self._explained():
            self.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
            try:
                yield
                self._connection.commit()
            except BaseException:
                self._connection.rollback()
                raise

    def close(self) -> None:
        self._connection.close()

    def _prepare(self, create: bool) -> None:
        # Checked before any write, so that a file which is refused is left as it was.
        [application] = self.execute("PRAGMA application_id").fetchone()
        [version] = self.execute("PRAGMA user_version").fetchone()
        is_new = create and not self.execute("SELECT 1 FROM sqlite_master").fetchone()
        if not is_new and application != _APPLICATION_ID:
            raise self._foreign()
        if version > FORMAT:
            raise InputError(
                f"{self.path} has format {version}, and this gateway reads format {FORMAT}; "
                "upgrade cechd"
            )
        self.execute("PRAGMA journal_mode = WAL")
        # NORMAL would let a power cut take back a message that was acknowledged.
        self.execute("PRAGMA synchronous = FULL")
        self.execute("PRAGMA fullfsync = ON")
        if is_new:
            with self.transaction():
                for statement in _TABLES:
                    self.execute(statement)
                self.execute("INSERT INTO run VALUES (?, 0, ?, NULL)", os.urandom(6).hex(), b"[]")
                self.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                self.execute(f"PRAGMA user_version = {FORMAT}")

    def _foreign(self) -> InputError:
        return InputError(
            f"{self.path} is not a gateway's database; give --db a file of the gateway's own, "
            "apart from the daemon's"
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB:
                raise self._foreign() from None
            raise StorageError(
                f"cannot use {self.path} ({getattr(error, 'strerror', None) or error}); check the "
                "disk's free space, and the permissions of the file and its folder"
            ) from error

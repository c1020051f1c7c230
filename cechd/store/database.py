"""Opening the database, and its transactions. One connection writes; any number read."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Self

from sqlalchemy import Connection, Engine, QueuePool, TableClause, create_engine, event
from sqlalchemy.exc import DBAPIError

from cechd.errors import StorageError
from cechd.locks import exclusive
from cechd.store import migrate

_WRITER_PRAGMAS = (
    "journal_mode = WAL",
    # NORMAL would let a power cut take back commits that were acknowledged.
    "synchronous = FULL",
    "fullfsync = ON",
    # A checkpoint runs inside a commit, so many small ones delay alerts less than a few large.
    "wal_autocheckpoint = 400",
    f"journal_size_limit = {8 * 2**20}",
    # Debian builds SQLite to overwrite what is deleted, which would write all history twice.
    "secure_delete = OFF",
)


class Reader:
    """Read-only access from any thread or process. It can neither write nor checkpoint."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._readers = _engine(path, "ro", "BEGIN")

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent view. Keep it short: the WAL cannot be reused while it lasts."""
        with _explained(f"cannot read {self.path}"), self._readers.begin() as connection:
            yield connection

    def close(self) -> None:
        self._readers.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Database(Reader):
    """The sole writer's access. Opening locks the file, and brings it to the present format."""

    def __init__(self, path: Path) -> None:
        # Every name for the file must lead to the same lock.
        super().__init__(Path(os.path.realpath(path)))
        with ExitStack() as cleanup, _explained(f"cannot open {self.path}"):
            cleanup.enter_context(_locked(self.path))
            _create_private(self.path)
            engine = _engine(self.path, "rw", "BEGIN IMMEDIATE")
            cleanup.callback(engine.dispose)
            self._writer = cleanup.enter_context(engine.connect())
            driver: Any = self._writer.connection.driver_connection
            # Looked at before any pragma, so that a file which is refused is left as it was.
            outdated = migrate.is_outdated(driver, self.path)
            for pragma in _WRITER_PRAGMAS:
                driver.execute(f"PRAGMA {pragma}")
            if outdated:
                with self._writer.begin():
                    migrate.upgrade(self._writer)
            self._cleanup = cleanup.pop_all()

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction, which is on disk when the block ends."""
        with _explained(f"cannot write to {self.path}"), self._writer.begin():
            yield self._writer

    def size(self) -> int:
        """Bytes on disk, the WAL included."""
        files = (self.path, Path(f"{self.path}-wal"))
        return sum(file.stat().st_size for file in files if file.exists())

    def close(self) -> None:
        # The writer goes last, and so folds the WAL into the main file.
        super().close()
        self._cleanup.close()


def insert_rows(
    connection: Connection,
    table: TableClause,
    rows: Sequence[tuple[Any, ...]],
    *,
    overwrite: bool = False,
) -> None:
    """Inserts tuples in the order of the table's columns, with no work in Python for each."""
    if rows:
        connection.exec_driver_sql(_insertion(table, overwrite), list(rows))


@cache
def _insertion(table: TableClause, overwrite: bool) -> str:
    key, *others = table.columns.keys()
    statement = f"INSERT INTO {table.name} VALUES (?{', ?' * len(others)})"
    if not overwrite:
        return statement
    # Unlike REPLACE, this leaves the key's index alone: a page fewer in each commit.
    updates = ", ".join(f"{name} = excluded.{name}" for name in others)
    return f"{statement} ON CONFLICT ({key}) DO UPDATE SET {updates}"


def _engine(path: Path, mode: str, begin: str) -> Engine:
    def connect() -> sqlite3.Connection:
        # Left to itself, the driver opens no transaction for DDL, which then survives a rollback.
        return sqlite3.connect(
            f"{path.as_uri()}?mode={mode}", uri=True, isolation_level=None, check_same_thread=False
        )

    engine = create_engine("sqlite://", creator=connect, poolclass=QueuePool, max_overflow=-1)
    event.listen(engine, "begin", lambda connection: connection.exec_driver_sql(begin))
    return engine


@contextmanager
def _explained(failure: str) -> Iterator[None]:
    try:
        yield
    except (DBAPIError, sqlite3.Error, OSError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        reason = getattr(cause, "strerror", None) or cause
        raise StorageError(f"{failure} ({reason}); {_remedy(cause)}") from error


def _remedy(cause: BaseException | None) -> str:
    code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_NOTADB:
        return "give --db a cechd database, or a new name"
    if code == sqlite3.SQLITE_CORRUPT:
        return "restore it from a backup"
    if code == sqlite3.SQLITE_BUSY:
        return "close the other program that is writing to it"
    return "check the disk's free space and health, and the permissions of the file and its folder"


def _locked(path: Path) -> AbstractContextManager[None]:
    if path.is_dir():
        raise StorageError(f"{path} is a folder; give --db the name of a file")
    path.parent.mkdir(parents=True, exist_ok=True)
    taken = StorageError(f"another daemon is using {path}; stop it, or give --db another file")
    return exclusive(path, taken)


def _create_private(path: Path) -> None:
    # An operator's inventory is not for every user of the machine. The WAL inherits the mode.
    if not path.exists():
        path.touch(0o600)

"""Telling a database's format, and upgrading it with Alembic."""

import sqlite3
from pathlib import Path

from sqlalchemy import Connection

from cechd.errors import StorageError
from cechd.store import schema


def migrations_folder() -> Path:
    """Inside the package when installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "migrations"
    return installed if installed.is_dir() else package.parent / "migrations"


def is_outdated(connection: sqlite3.Connection, path: Path) -> bool:
    """Whether the file is empty or of an earlier format. Refuses one that is not ours to open."""
    if not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return True
    if connection.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
        raise StorageError(f"{path} is another program's database; give --db another file")
    (found,) = connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()
    if not str(found).isdecimal() or int(found) > schema.FORMAT:
        raise StorageError(
            f"{path} is from a newer version of cechd (format {found}; this one reads up to "
            f"{schema.FORMAT}); upgrade cechd, or restore a backup made by this version"
        )
    return int(found) < schema.FORMAT


def upgrade(connection: Connection) -> None:
    """Runs all pending migrations in the caller's transaction, so none is left half done."""
    # Imported here, because an ordinary restart has no use for it.
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
    command.upgrade(config, "head")

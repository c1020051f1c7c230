"""Opening a database, and the settings on which its promises rest."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import TableClause, inspect

from cechd.errors import StorageError
from cechd.store import journal, migrate, schema
from cechd.store.database import Database
from cechd.store.records import Batch


def run_sql(path, *statements):
    with closing(sqlite3.connect(path)) as connection, connection:
        return [connection.execute(statement).fetchall() for statement in statements][-1]


def test_commits_are_synced_to_a_private_file(database):
    with database.writing() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2  # FULL
    assert {path.stat().st_mode & 0o077 for path in database.path.parent.iterdir()} == {0}


@pytest.mark.parametrize("statement", ["DELETE FROM head", "PRAGMA wal_checkpoint"])
def test_only_the_writer_writes_or_checkpoints(database, statement):
    with pytest.raises(StorageError), database.reading() as connection:
        connection.exec_driver_sql(statement).all()


def test_the_wal_stays_small_while_the_journal_is_read_slowly(database):
    head = journal.read_head(database)
    journal.append(database, Batch(steps=[(1, 0, b"[]"), (2, 0, b"[]")]), head)
    reading = journal.read_steps(database, after=0)
    next(reading)
    for step in range(3, 60):
        journal.append(database, Batch(steps=[(step, 0, bytes(100_000))]), head)

    assert database.size() - database.path.stat().st_size < 2**21
    assert len(list(reading)) == 58


def test_a_full_database_takes_none_of_a_batch_and_recovers(database):
    def limit(pages):
        with database.writing() as connection:
            connection.exec_driver_sql(f"PRAGMA max_page_count = {pages}").all()

    head = journal.read_head(database)
    head.step = head.last_alert = 1
    batch = Batch(steps=[(1, 0, b"[]")], alerts=[(1, 0, bytes(100_000))])
    limit(1)
    with pytest.raises(StorageError, match=r"disk is full.*free space"):
        journal.append(database, batch, head)
    assert (journal.read_head(database).step, list(journal.read_steps(database, 0))) == (0, [])

    limit(1_000)
    journal.append(database, batch, head)
    assert journal.read_head(database) == head


def test_the_migrations_make_the_tables_that_the_code_names(database):
    named = {
        table.name: table.columns.keys()
        for table in vars(schema).values()
        if isinstance(table, TableClause)
    }
    with database.reading() as connection:
        found = inspect(connection).get_multi_columns(filter_names=list(named))
    assert {name: [each["name"] for each in made] for (_, name), made in found.items()} == named
    assert ScriptDirectory(migrate.migrations_folder()).get_heads() == [str(schema.FORMAT)]


def test_a_migration_that_fails_leaves_the_database_as_it_was(tmp_path, monkeypatch):
    path = tmp_path / "cechd.db"
    Database(path).close()
    folder = shutil.copytree(migrate.migrations_folder(), tmp_path / "100% new")
    (folder / "versions" / "next.py").write_text(
        "from alembic import op\n"
        f"revision, down_revision = '{schema.FORMAT + 1}', '{schema.FORMAT}'\n"
        "def upgrade():\n"
        "    op.execute('DROP TABLE journal')\n"
        "    op.execute('DROP TABLE nonesuch')\n"
    )
    before = run_sql(path, "SELECT * FROM sqlite_master, alembic_version")
    monkeypatch.setattr(migrate, "migrations_folder", lambda: folder)
    monkeypatch.setattr(schema, "FORMAT", schema.FORMAT + 1)

    with pytest.raises(StorageError, match="nonesuch"):
        Database(path)
    assert run_sql(path, "SELECT * FROM sqlite_master, alembic_version") == before


def test_migrations_are_found_inside_an_installed_package(tmp_path, monkeypatch):
    installed = shutil.copytree(migrate.migrations_folder(), tmp_path / "cechd" / "migrations")
    monkeypatch.setattr(migrate, "__file__", str(tmp_path / "cechd" / "store" / "migrate.py"))
    assert migrate.migrations_folder() == installed
    with Database(tmp_path / "what? #1 100%.db") as database:
        assert journal.read_head(database).step == 0


def from_a_newer_version(path):
    Database(path).close()
    run_sql(path, f"UPDATE alembic_version SET version_num = {schema.FORMAT + 1}")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (from_a_newer_version, "newer version of cechd"),
        (lambda path: run_sql(path, "CREATE TABLE notes (text)"), "another program's"),
        (lambda path: path.write_text("id,x,y,radius\n" * 100), "not a database"),
    ],
)
def test_a_file_that_is_not_ours_to_open_is_refused_untouched(tmp_path, make, words):
    path = tmp_path / "cechd.db"
    make(path)
    before = path.read_bytes()
    with pytest.raises(StorageError, match=words):
        Database(path)
    assert path.read_bytes() == before


def test_the_lock_lasts_as_long_as_the_database_is_open(tmp_path):
    with Database(tmp_path / "cechd.db"), pytest.raises(StorageError, match="another daemon"):
        Database(tmp_path / "cechd.db")
    Database(tmp_path / "cechd.db").close()

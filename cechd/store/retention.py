"""Which history to let go, and deleting it a little at a time."""

from collections.abc import Collection, Iterator
from itertools import takewhile
from typing import Any

from msgspec import Struct
from sqlalchemy import Connection, Delete, Row, delete, func, select

from cechd.store import journal, outages, points, schema, snapshots
from cechd.store.database import Database, Reader
from cechd.store.snapshots import Mark

_ROWS_PER_DELETE = 1_000
_PAGES_PER_DELETE = 16


class Bounds(Struct, frozen=True):
    """What may be kept."""

    earliest_time: int
    earliest_step: int
    snapshots: int
    earliest_alert: int
    earliest_alert_time: int


def surviving(marks: list[Mark], bounds: Bounds) -> list[Mark]:
    """The snapshots to keep. The newest two always stay, so that one can stand in for the other.

    When there are too many, they are thinned and the oldest stays, since history starts there.
    """
    kept = [mark for mark in marks[:-2] if _within(mark.step, mark.time, bounds)] + marks[-2:]
    while len(kept) > max(bounds.snapshots, 2):
        del kept[min(range(1, len(kept) - 2), key=lambda place: _worth(kept, place), default=0)]
    return kept


def drop_snapshots(database: Database, bounds: Bounds, damaged: Collection[int]) -> bool:
    """Returns whether any went. `sweep` then frees their pages."""
    marks = snapshots.marks(database)
    kept = surviving([mark for mark in marks if mark.id not in damaged], bounds)
    if dropped := {mark.id for mark in marks} - {mark.id for mark in kept}:
        _run(database, delete(schema.snapshots).where(schema.snapshots.c.id.in_(dropped)))
    return bool(dropped)


def prune_journal(database: Database, bounds: Bounds) -> Iterator[None]:
    """Deletes the steps up to the oldest snapshot. Like the others, it yields between deletions."""
    marks = snapshots.marks(database)
    with database.reading() as connection:
        first = journal.first_step(connection)
        # The empty network before step 1 is a starting point too, while the journal is whole.
        if len(marks) < 2 or (first == 1 and _within(0, _created(connection), bounds)):
            return
    end = marks[0].step + 1
    for start in range(first, end, _ROWS_PER_DELETE):
        expired = schema.journal.c.step < min(start + _ROWS_PER_DELETE, end)
        _run(database, delete(schema.journal).where(expired))
        yield


def prune_alerts(database: Database, bounds: Bounds) -> Iterator[None]:
    """Only ever from the front, so the log has no gap even if the clock was once set back."""

    def is_expired(alert: Row[Any, Any]) -> bool:
        return bool(alert.seq < bounds.earliest_alert or alert.time < bounds.earliest_alert_time)

    alerts = schema.alerts.c
    oldest = select(alerts.seq, alerts.time).order_by(alerts.seq).limit(_ROWS_PER_DELETE)
    while True:
        with database.reading() as connection, connection.execute(oldest) as rows:
            expired = list(takewhile(is_expired, rows))
        if not expired:
            return
        _run(database, delete(schema.alerts).where(alerts.seq <= expired[-1].seq))
        yield


def prune_services(database: Database, bounds: Bounds) -> Iterator[None]:
    """Deletes ended outages as old as the expired alerts, and points that nothing needs."""
    outages.prune(database, bounds.earliest_alert_time)
    with database.reading() as connection:
        first = journal.first_step(connection)
    yield from points.prune(database, first)


def sweep(database: Database) -> Iterator[None]:
    """Deletes the pages of dropped and unfinished snapshots. None may be half written meanwhile."""
    pages = schema.snapshot_pages.c
    orphans = (
        select(pages.snapshot, func.min(pages.page), func.max(pages.page))
        .where(pages.snapshot.not_in(select(schema.snapshots.c.id)))
        .group_by(pages.snapshot)
    )
    with database.reading() as connection:
        found = connection.execute(orphans).all()
    for snapshot, first, last in found:
        for start in range(first, last + 1, _PAGES_PER_DELETE):
            expired = (pages.snapshot == snapshot) & (pages.page < start + _PAGES_PER_DELETE)
            _run(database, delete(schema.snapshot_pages).where(expired))
            yield


def history_start(reader: Reader) -> int:
    """The earliest time whose state can be rebuilt."""
    with reader.reading() as connection:
        oldest = connection.scalar(select(func.min(schema.snapshots.c.time)))
        if oldest is None or journal.first_step(connection) == 1:
            return _created(connection)
        return int(oldest)


def _worth(marks: list[Mark], place: int) -> tuple[bool, int]:
    """One that was asked for counts most; then, the longer the replay it saves, the more."""
    return marks[place].reason == "request", marks[place + 1].step - marks[place - 1].step


def _within(step: int, time: int, bounds: Bounds) -> bool:
    return step >= bounds.earliest_step and time >= bounds.earliest_time


def _created(connection: Connection) -> int:
    return int(connection.execute(select(schema.head.c.created)).scalar_one())


def _run(database: Database, statement: Delete) -> None:
    with database.writing() as connection:
        connection.execute(statement)

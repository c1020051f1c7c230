"""Writing batches of steps with their alerts, and reading them back."""

from collections.abc import Iterator, Mapping

from msgspec import Struct, json
from msgspec.structs import astuple
from sqlalchemy import Connection, delete, func, insert, select

from cechd.model.replies import Rejection
from cechd.store import points, schema
from cechd.store.database import Database, Reader, insert_rows
from cechd.store.records import Batch, Entry, Head, Run, Source
from cechd.store.times import to_datetime

KEPT_REJECTIONS = 1_000

_STEPS_PER_READ = 2_000
_ALERT_BYTES_PER_READ = 32 * 2**20
_UPDATE_HEAD = """
    UPDATE head SET step = ?, step_time = ?, last_alert = ?, rejected = ?,
                    stale_reason = ?, synced_layers = ?,
                    last_outage = ?, first_missed = ?, last_missed = ?
"""


class AlertPage(Struct):
    bodies: list[bytes]
    first: int
    last: int


def append(database: Database, batch: Batch, head: Head) -> None:
    with database.writing() as connection:
        insert_rows(connection, schema.journal, batch.steps)
        insert_rows(connection, schema.alerts, batch.alerts)
        _store_feed(connection, batch)
        if batch.points_in_use is not None:
            points.store(connection, batch.points, batch.points_in_use, head.step)
        insert_rows(connection, schema.outages, list(batch.outages.values()), overwrite=True)
        if batch.rejections:
            insert_rows(connection, schema.rejections, batch.rejections[-KEPT_REJECTIONS:])
            old = schema.rejections.c.number <= head.rejected - KEPT_REJECTIONS
            connection.execute(delete(schema.rejections).where(old))
        counts = (head.step, head.step_time, head.last_alert, head.rejected)
        staleness = (head.stale_reason, json.encode(head.synced_layers))
        later = (head.last_outage, head.first_missed, head.last_missed)
        connection.exec_driver_sql(_UPDATE_HEAD, counts + staleness + later)


def store_cursors(database: Database, cursors: Mapping[str, int]) -> None:
    with database.writing() as connection:
        insert_rows(connection, schema.cursors, list(cursors.items()), overwrite=True)


def probe(database: Database, size: int) -> None:
    """Raises `StorageError` unless a transaction of this many bytes can be committed."""
    with database.writing() as connection:
        connection.execute(insert(schema.probe).values(filler=func.zeroblob(size)))
    with database.writing() as connection:
        connection.execute(delete(schema.probe))


def read_head(reader: Reader) -> Head:
    with reader.reading() as connection:
        fields = connection.execute(select(schema.head)).one()._asdict()
    return Head(**fields | {"synced_layers": json.decode(fields["synced_layers"])})


def read_sources(reader: Reader) -> tuple[list[Source], list[Run]]:
    with reader.reading() as connection:
        sources = connection.execute(select(schema.sources)).all()
        runs = connection.execute(select(schema.runs)).all()
    return (
        [
            Source(row.name, row.source, row.heard, bool(row.silent), row.gaps, row.interval)
            for row in sources
        ],
        [
            Run(row.source, row.heard, row.seq, row.forgotten, json.decode(row.stored))
            for row in runs
        ],
    )


def read_cursors(reader: Reader) -> dict[str, int]:
    with reader.reading() as connection:
        return {row.name: row.seq for row in connection.execute(select(schema.cursors))}


def read_steps(reader: Reader, after: int) -> Iterator[Entry]:
    """The journal from a step onwards, in many short reads."""
    steps = select(schema.journal).order_by(schema.journal.c.step).limit(_STEPS_PER_READ)
    while True:
        with reader.reading() as connection:
            rows = connection.execute(steps.where(schema.journal.c.step > after)).all()
        if not rows:
            return
        yield from ((step, time, events) for step, time, events in rows)
        after = rows[-1].step


def last_step_by(reader: Reader, time: int) -> int | None:
    """The last step stored by a time. None if the journal has been pruned past it."""
    steps = schema.journal.c
    latest = select(steps.step).where(steps.time <= time).order_by(steps.step.desc()).limit(1)
    with reader.reading() as connection:
        if (found := connection.scalar(latest)) is not None:
            return int(found)
        first = first_step(connection)
        marks = schema.snapshots.c
        before = select(marks.id).where(marks.step == first - 1, marks.time <= time)
        return first - 1 if first == 1 or connection.scalar(before) is not None else None


def first_step(connection: Connection) -> int:
    """The oldest step in the journal, or the next one if it is empty."""
    oldest = connection.scalar(select(func.min(schema.journal.c.step)))
    return int(oldest or connection.execute(select(schema.head.c.step)).scalar_one() + 1)


def read_alerts(reader: Reader, since: int, limit: int) -> AlertPage:
    seq = schema.alerts.c.seq
    wanted = select(schema.alerts.c.body).where(seq > since).order_by(seq).limit(limit)
    with reader.reading() as connection:
        last = connection.execute(select(schema.head.c.last_alert)).scalar_one()
        page = AlertPage([], connection.scalar(select(func.min(seq))) or last + 1, last)
        size = 0
        with connection.scalars(wanted) as bodies:
            for body in bodies:
                page.bodies.append(body)
                size += len(body)
                if size >= _ALERT_BYTES_PER_READ:
                    break
    return page


def read_rejections(reader: Reader, limit: int) -> list[Rejection]:
    latest = select(schema.rejections).order_by(schema.rejections.c.number.desc()).limit(limit)
    with reader.reading() as connection:
        rows = connection.execute(latest).all()
    return [Rejection(number, to_datetime(time), *words) for number, time, *words in reversed(rows)]


def _store_feed(connection: Connection, batch: Batch) -> None:
    sources = [astuple(source) for source in batch.sources.values() if source]
    runs = [(*astuple(run)[:-1], json.encode(run.stored)) for run in batch.runs.values() if run]
    insert_rows(connection, schema.sources, sources, overwrite=True)
    insert_rows(connection, schema.runs, runs, overwrite=True)
    if names := [(name,) for name, source in batch.sources.items() if source is None]:
        connection.exec_driver_sql("DELETE FROM sources WHERE name = ?", names)
    if names := [(name,) for name, run in batch.runs.items() if run is None]:
        connection.exec_driver_sql("DELETE FROM runs WHERE source = ?", names)

"""The services' people and places. Each set is stored once, for all steps and snapshots."""

import zlib
from collections.abc import Collection, Iterator, Mapping

from msgspec import msgpack
from msgspec.structs import replace
from sqlalchemy import Connection, delete, select, update

from cechd.errors import StorageError
from cechd.model.pages import join_points, split_points
from cechd.model.points import Points
from cechd.model.state import NetworkState
from cechd.store import schema
from cechd.store.database import Database, Reader, insert_rows

_SETS, _PAGES = schema.point_sets, schema.point_pages


def store(
    connection: Connection, new: Mapping[str, Points], in_use: Collection[str], step: int
) -> None:
    """Adds the sets that are not there yet, and notes which ones the services use from `step`."""
    known = set(connection.scalars(select(_SETS.c.id)))
    for key in new.keys() - known:
        # Pruning may have stopped halfway through an earlier copy.
        connection.execute(delete(_PAGES).where(_PAGES.c.id == key))
        for page, run in enumerate(split_points(new[key])):
            body = msgpack.encode(run)
            insert_rows(connection, _PAGES, [(key, page, zlib.crc32(body), body)])
        insert_rows(connection, _SETS, [(key, page + 1, None)])
    used, unused_from = _SETS.c.id.in_(in_use), _SETS.c.unused_from
    connection.execute(update(_SETS).where(used).values(unused_from=None))
    connection.execute(update(_SETS).where(~used & unused_from.is_(None)).values(unused_from=step))


def load(reader: Reader, ids: Collection[str]) -> dict[str, Points]:
    return {key: join_points(list(_runs(reader, key))) for key in ids}


def with_points(reader: Reader, state: NetworkState) -> NetworkState:
    ids = {key for each in state.services.values() for key in each.definition.point_ids}
    return replace(state, points=state.points | load(reader, ids - state.points.keys()))


def prune(database: Database, first_step: int) -> Iterator[None]:
    """Deletes the sets that no step from `first_step` on can need, a page at a time."""
    with database.reading() as connection:
        unused = connection.scalars(
            select(_SETS.c.id).where(_SETS.c.unused_from < first_step)
        ).all()
    if unused:
        with database.writing() as connection:
            connection.execute(delete(_SETS).where(_SETS.c.id.in_(unused)))
    orphan = _PAGES.c.id.not_in(select(_SETS.c.id))
    with database.reading() as connection:
        pages = connection.execute(select(_PAGES.c.id, _PAGES.c.page).where(orphan)).all()
    for key, page in pages:
        with database.writing() as connection:
            connection.execute(
                delete(_PAGES).where(orphan, _PAGES.c.id == key, _PAGES.c.page == page)
            )
        yield


def _runs(reader: Reader, key: str) -> Iterator[Points]:
    with reader.reading() as connection:
        count = connection.scalar(select(_SETS.c.pages).where(_SETS.c.id == key))
    for page in range(count or 1):
        with reader.reading() as connection:
            query = select(_PAGES).where(_PAGES.c.id == key, _PAGES.c.page == page)
            row = connection.execute(query).first()
        if not count or row is None or zlib.crc32(row.body) != row.checksum:
            raise StorageError(
                f"a service's people or places in {reader.path} are damaged; "
                "restore the database from a backup"
            )
        yield msgpack.decode(row.body, type=Points)

"""The outages: open ones with all that is needed to follow them, and a record of ended ones."""

from sqlalchemy import delete, func, select

from cechd.store import schema
from cechd.store.database import Database, Reader

_OUTAGES = schema.outages


def read_open(reader: Reader) -> list[bytes]:
    query = select(_OUTAGES.c.body).where(_OUTAGES.c.closed.is_(None)).order_by(_OUTAGES.c.id)
    with reader.reading() as connection:
        return list(connection.scalars(query))


def read_ended(
    reader: Reader, since: int, service: str | None, offset: int, limit: int
) -> tuple[int, list[bytes]]:
    """How many ended after a time, and a page of them, the newest first."""
    wanted = [_OUTAGES.c.closed >= since, _OUTAGES.c.absorbed_by.is_(None)]
    wanted += [] if service is None else [_OUTAGES.c.service == service]
    page = select(_OUTAGES.c.body).where(*wanted).order_by(_OUTAGES.c.id.desc())
    with reader.reading() as connection:
        total = connection.scalar(select(func.count()).select_from(_OUTAGES).where(*wanted))
        return total or 0, list(connection.scalars(page.offset(offset).limit(limit)))


def read_one_ended(reader: Reader, outage: int) -> tuple[bytes, int | None] | None:
    """An outage that has ended, and the id of the one that absorbed it."""
    query = select(_OUTAGES).where(_OUTAGES.c.id == outage, _OUTAGES.c.closed.is_not(None))
    with reader.reading() as connection:
        row = connection.execute(query).first()
    return None if row is None else (row.body, row.absorbed_by)


def prune(database: Database, ended_before: int) -> None:
    expired = _OUTAGES.c.closed < ended_before
    with database.reading() as connection:
        ids = connection.scalars(select(_OUTAGES.c.id).where(expired).limit(500)).all()
    if ids:
        with database.writing() as connection:
            connection.execute(delete(_OUTAGES).where(_OUTAGES.c.id.in_(ids)))

"""Snapshots: compressed, checksummed pages, and a row written last to mark them complete."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from msgspec import Struct, json
from msgspec.structs import replace
from sqlalchemy import Row, func, select

from cechd.errors import NotFoundError, StorageError
from cechd.model.alerts import Hole
from cechd.model.cells import Cell
from cechd.model.pages import Capture, Page, StateHeader, header_of, join_pages, split_pages
from cechd.model.replies import SnapshotInfo, SnapshotReason
from cechd.store import schema
from cechd.store.database import Database, Reader, insert_rows
from cechd.store.times import to_micros

_BYTES_PER_WRITE = 2**17
_PAGES_PER_READ = 16
_FASTEST = 1

_CELLS = json.Decoder(list[Cell])
_HOLES = json.Decoder(list[Hole])


class DamagedSnapshotError(StorageError):
    def __init__(self, snapshot: int, reason: object) -> None:
        super().__init__(f"snapshot {snapshot} is damaged ({reason}); use another")


class Encoded(Struct):
    """A snapshot that is ready to be written."""

    info: SnapshotInfo
    header: bytes
    pages: list[tuple[int, int, str, str, int, bytes]]


class Mark(Struct, frozen=True):
    """Where a snapshot stands in the history."""

    id: int
    step: int
    time: int
    reason: str


def next_id(reader: Reader) -> int:
    """Above every id in use, those of unfinished snapshots included."""
    columns = (schema.snapshots.c.id, schema.snapshot_pages.c.snapshot)
    with reader.reading() as connection:
        return 1 + max(int(connection.scalar(select(func.max(each))) or 0) for each in columns)


def encode(capture: Capture, snapshot: int, reason: SnapshotReason) -> Encoded:
    """Fit for a side thread: it holds the GIL for one page at a time."""
    header = header_of(capture)
    pages = []
    for number, page in enumerate(split_pages(capture)):
        kind = "cells" if page.cells else "holes" if page.holes else "simplices"
        kind, layer = "service holes" if page.service else kind, page.layer or page.service or ""
        body = zlib.compress(page.words or json.encode(page.cells or page.holes), _FASTEST)
        checksum = _page_checksum(snapshot, number, kind, layer, body)
        pages.append((snapshot, number, kind, layer, checksum, body))
    size = sum(len(page[-1]) for page in pages)
    return Encoded(_info(snapshot, reason, size, header), json.encode(header), pages)


def write(database: Database, encoded: Encoded) -> Iterator[None]:
    """Yields between small transactions, so that the caller can commit steps in between."""
    start = size = 0
    for end, page in enumerate(encoded.pages, 1):
        size += len(page[-1])
        if size >= _BYTES_PER_WRITE:
            with database.writing() as connection:
                insert_rows(connection, schema.snapshot_pages, encoded.pages[start:end])
            start, size = end, 0
            yield
    info, header = encoded.info, encoded.header
    place = (info.id, info.step, to_micros(info.time), info.reason)
    contents = (
        len(encoded.pages),
        info.bytes,
        _header_checksum(len(encoded.pages), header),
        header,
    )
    with database.writing() as connection:
        insert_rows(connection, schema.snapshot_pages, encoded.pages[start:])
        insert_rows(connection, schema.snapshots, [place + contents])


def marks(reader: Reader) -> list[Mark]:
    """Oldest first."""
    columns = schema.snapshots.c
    query = select(columns.id, columns.step, columns.time, columns.reason).order_by(columns.id)
    with reader.reading() as connection:
        return [Mark(*row) for row in connection.execute(query)]


def catalogue(reader: Reader) -> list[SnapshotInfo]:
    """Oldest first, leaving out any whose header cannot be read."""
    with reader.reading() as connection:
        rows = connection.execute(select(schema.snapshots).order_by(schema.snapshots.c.id)).all()
    found = []
    for row in rows:
        with suppress(DamagedSnapshotError):
            found.append(_info(row.id, row.reason, row.bytes, _header(row)))
    return found


def load(reader: Reader, snapshot: int, *, simplices: bool = False) -> Capture:
    """Checks every page, also those that it has no need to unpack. Points are not loaded."""
    with reader.reading() as connection:
        query = select(schema.snapshots).where(schema.snapshots.c.id == snapshot)
        row = connection.execute(query).first()
    if row is None:
        raise NotFoundError(f"there is no snapshot {snapshot}; see `cechd snapshot list`")
    pages = (
        _unpack(page)
        for page in _checked_pages(reader, snapshot, row.pages)
        if simplices or page.kind != "simplices"
    )
    capture = join_pages(_header(row), pages)
    return capture if simplices else replace(capture, complexes=None)


def _info(snapshot: int, reason: SnapshotReason, size: int, header: StateHeader) -> SnapshotInfo:
    layers = {name: layer.summary for name, layer in header.layers.items()}
    return SnapshotInfo(snapshot, header.step, header.time, reason, size, layers)


def _header(row: Row[Any]) -> StateHeader:
    if not isinstance(row.header, bytes) or _header_checksum(row.pages, row.header) != row.checksum:
        raise DamagedSnapshotError(row.id, "its header fails its checksum")
    return json.decode(row.header, type=StateHeader)


def _checked_pages(reader: Reader, snapshot: int, count: int) -> Iterator[Row[Any]]:
    columns = schema.snapshot_pages.c
    pages = select(schema.snapshot_pages).where(columns.snapshot == snapshot).order_by(columns.page)
    for start in range(0, count, _PAGES_PER_READ):
        end = min(start + _PAGES_PER_READ, count)
        try:
            with reader.reading() as connection:
                rows = connection.execute(pages.where(columns.page.between(start, end - 1))).all()
        except StorageError as error:
            raise DamagedSnapshotError(snapshot, "SQLite cannot read its pages") from error
        if len(rows) != end - start:
            raise DamagedSnapshotError(snapshot, "a page is missing")
        for row in rows:
            if not isinstance(row.body, bytes) or row.checksum != _page_checksum(
                snapshot, row.page, row.kind, row.layer, row.body
            ):
                raise DamagedSnapshotError(snapshot, f"page {row.page} fails its checksum")
            yield row


def _unpack(row: Row[Any]) -> Page:
    content = zlib.decompress(row.body)
    if row.kind == "cells":
        return Page(cells=_CELLS.decode(content))
    if row.kind == "holes":
        return Page(layer=row.layer, holes=_HOLES.decode(content))
    if row.kind == "service holes":
        return Page(service=row.layer, holes=_HOLES.decode(content))
    return Page(layer=row.layer, words=content)


def _header_checksum(pages: int, header: bytes) -> int:
    return zlib.crc32(header, zlib.crc32(f"{pages}/".encode()))


def _page_checksum(snapshot: int, page: int, kind: str, layer: str, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(f"{snapshot}/{page}/{kind}/{layer}/".encode()))

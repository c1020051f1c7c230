"""Inventories: lists of cells, and the step that brings a network into line with one."""

from collections.abc import Iterable, Iterator, Mapping

from msgspec import Struct

from cechd.model.cells import DEFAULT_LAYER, Cell, State
from cechd.model.events import (
    Coordinate,
    Event,
    Latitude,
    Longitude,
    Name,
    Off,
    On,
    Power,
    Radius,
    Remove,
)


class Row(Struct, frozen=True, gc=False, omit_defaults=True, forbid_unknown_fields=True):
    """One cell of an inventory. What it leaves out, a known cell keeps."""

    id: Name
    radius: Radius
    layer: Name = DEFAULT_LAYER
    x: Coordinate | None = None
    y: Coordinate | None = None
    lon: Longitude | None = None
    lat: Latitude | None = None
    state: State | None = None
    site: Name | None = None
    max_radius: Radius | None = None
    power: Power | None = None
    protected: bool | None = None


def load_step(rows: Iterable[Row], known: Mapping[str, Cell]) -> list[Event]:
    """The events that declare or update every row. A new cell with no state is on."""
    return [event for row in rows for event in _declare(row, known.get(row.id))]


def sync_step(rows: list[Row], known: Mapping[str, Cell]) -> list[Event]:
    """As `load_step`, and also removes absent cells from the layers that the rows name."""
    layers = {row.layer for row in rows}
    listed = {row.id for row in rows}
    absent: list[Event] = [
        Remove(cell.id) for cell in known.values() if cell.layer in layers and cell.id not in listed
    ]
    return absent + load_step(rows, known)


def _declare(row: Row, cell: Cell | None) -> Iterator[Event]:
    state = row.state or (cell.state if cell else "on")
    if cell and state == cell.state and _agrees(row, cell):
        return
    yield On(
        row.id,
        row.layer,
        row.x,
        row.y,
        row.lon,
        row.lat,
        row.radius,
        row.site,
        row.max_radius,
        row.power,
        row.protected,
    )
    if state != "on":
        yield Off(row.id, state)


def _agrees(row: Row, cell: Cell) -> bool:
    return (
        (row.layer, row.radius, row.x, row.y, row.lon, row.lat)
        == (cell.layer, cell.radius, cell.x, cell.y, cell.lon, cell.lat)
        and row.site in (None, cell.site)
        and row.max_radius in (None, cell.max_radius)
        and row.power in (None, cell.power)
        and row.protected in (None, cell.protected)
    )

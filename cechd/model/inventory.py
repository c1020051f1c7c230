"""Inventories: lists of cells, and the step that brings a network into line with one."""

from collections.abc import Iterable, Mapping
from operator import attrgetter

from msgspec import Struct

from cechd.model.cells import ATTRIBUTES, DEFAULT_LAYER, Cell, State
from cechd.model.events import (
    Azimuth,
    Beamwidth,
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
    azimuth: Azimuth | None = None
    beamwidth: Beamwidth | None = None


_ATTRIBUTES_OF = attrgetter(*ATTRIBUTES)
_AS_IN_AN_EVENT = attrgetter("id", *On.__match_args__[1:])


def load_step(rows: Iterable[Row], known: Mapping[str, Cell]) -> list[Event]:
    """The events that declare or update every row. A new cell with no state is on."""
    return [event for row in rows for event in row_events(row, known.get(row.id))]


def sync_step(rows: list[Row], known: Mapping[str, Cell]) -> list[Event]:
    """As `load_step`, and also removes absent cells from the layers that the rows name."""
    layers = {row.layer for row in rows}
    listed = {row.id for row in rows}
    absent: list[Event] = [
        Remove(cell.id) for cell in known.values() if cell.layer in layers and cell.id not in listed
    ]
    return absent + load_step(rows, known)


def row_events(row: Row, cell: Cell | None) -> tuple[Event, ...]:
    """The events that bring one cell into line with its row. There are none if it agrees."""
    state = row.state or (cell.state if cell else "on")
    if cell and state == cell.state and _agrees(row, cell):
        return ()
    declared = On(*_AS_IN_AN_EVENT(row))
    return (declared,) if state == "on" else (declared, Off(row.id, state))


def _agrees(row: Row, cell: Cell) -> bool:
    pairs = zip(_ATTRIBUTES_OF(row), _ATTRIBUTES_OF(cell), strict=True)
    return all(given is None or given == held for given, held in pairs)

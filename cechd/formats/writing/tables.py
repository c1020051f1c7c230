"""CSV that is safe to open in a spreadsheet."""

import codecs
import csv
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from operator import attrgetter
from typing import TYPE_CHECKING, Any, BinaryIO

import msgspec

from cechd.formats.names import guard
from cechd.model.cells import Cell
from cechd.model.state import LayerState, NetworkState, ServiceState

if TYPE_CHECKING:
    from cechd.formats.writing.features import FeatureTable

_AXES = {True: ["lon", "lat"], False: ["x", "y"]}
_FIRST_DETAILS = ["radius", "layer", "state"]


def write_cells(state: NetworkState, file: BinaryIO) -> int:
    """Writes an inventory that `read_inventory` reads back, and returns its number of rows."""
    first = ["id", *_axes(state), *_FIRST_DETAILS]
    placed = {*first, *_AXES[True], *_AXES[False]}
    header = first + [name for name in Cell.__struct_fields__ if name not in placed]
    return write_table(header, map(attrgetter(*header), state.cells), file)


def write_holes(state: NetworkState, file: BinaryIO) -> int:
    """Writes the holes of the state's services, or those of its layers if it has no service."""
    axes, rows = _axes(state), []
    owners: Mapping[str, LayerState | ServiceState] = state.services or state.layers
    for name, owner in owners.items():
        for hole in owner.holes:
            point = dict(zip(_AXES[owner.summary.geographic], hole.point, strict=True))
            rows.append([hole.id, name, hole.area, *map(point.get, axes), len(hole.cells)])
    kind = "service" if state.services else "layer"
    return write_table(["id", kind, "area", *axes, "rim_cells"], rows, file)


def write_properties(table: "FeatureTable", file: BinaryIO, geographic: bool) -> int:
    """Writes features without their shapes."""
    rows = (flat_row(table.columns, properties) for _, properties in table.features)
    return write_table(list(flat_columns(table.columns, _AXES[geographic])), rows, file)


def write_table(header: list[str], rows: Iterable[Sequence[object]], file: BinaryIO) -> int:
    """Returns the number of rows."""
    writer = csv.writer(codecs.getwriter("utf-8")(file))
    writer.writerow(header)
    count = 0
    for row in rows:
        writer.writerow(map(_field, row))
        count += 1
    return count


def flat_columns(columns: Mapping[str, type], axes: list[str]) -> dict[str, type]:
    """For a format with only text and numbers. A position takes a column for each axis."""
    flat: dict[str, type] = {}
    for name, kind in columns.items():
        flat |= dict.fromkeys(axes, float) if kind is tuple else {name: kind}
    return flat


def flat_row(columns: Mapping[str, type], properties: Mapping[str, Any]) -> list[Any]:
    """The values for `flat_columns`. A list is written as JSON, and a time as in RFC 3339."""
    row: list[Any] = []
    for name, kind in columns.items():
        value = properties.get(name, False if kind is bool else None)
        if kind is list:
            value = msgspec.json.encode(value).decode()
        elif kind is datetime:
            value = msgspec.to_builtins(value)
        row += value if kind is tuple else [value]
    return row


def _axes(state: NetworkState) -> list[str]:
    kinds = {layer.summary.geographic for layer in state.layers.values()} or {False}
    return [axis for kind, axes in _AXES.items() if kind in kinds for axis in axes]


def _field(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    return guard(value) if isinstance(value, str) else value

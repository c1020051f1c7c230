"""Cells and holes as CSV that is safe to open in a spreadsheet."""

import codecs
import csv
from collections.abc import Iterable, Sequence
from operator import attrgetter
from typing import BinaryIO

from cechd.formats.names import guard
from cechd.model.state import NetworkState

_DETAILS = ["radius", "layer", "state", "site", "max_radius", "power", "rated_radius", "protected"]


def write_cells(state: NetworkState, file: BinaryIO) -> int:
    """Writes an inventory that `read_inventory` reads back, and returns its number of rows."""
    header = ["id", *_axes(state), *_DETAILS]
    write_table(header, map(attrgetter(*header), state.cells), file)
    return len(state.cells)


def write_holes(state: NetworkState, file: BinaryIO) -> int:
    axes = _axes(state)
    rows = []
    for name, layer in state.layers.items():
        own = ("lon", "lat") if layer.summary.geographic else ("x", "y")
        for hole in layer.holes:
            point = dict(zip(own, hole.point, strict=True))
            rows.append([hole.id, name, hole.area, *map(point.get, axes), len(hole.cells)])
    write_table(["id", "layer", "area", *axes, "rim_cells"], rows, file)
    return len(rows)


def _axes(state: NetworkState) -> list[str]:
    kinds = {layer.summary.geographic for layer in state.layers.values()} or {False}
    return ["lon", "lat"] * (True in kinds) + ["x", "y"] * (False in kinds)


def write_table(header: list[str], rows: Iterable[Sequence[object]], file: BinaryIO) -> None:
    writer = csv.writer(codecs.getwriter("utf-8")(file))
    writer.writerow(header)
    writer.writerows(map(_field, row) for row in rows)


def _field(value: object) -> object:
    if isinstance(value, bool):
        return "true" if value else "false"
    return guard(value) if isinstance(value, str) else value

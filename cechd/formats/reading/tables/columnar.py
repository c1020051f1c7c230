"""Fills a table from a format whose values have names: JSON objects, KML, GIS files, Parquet."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cechd.formats.options import POSITION_FIELDS
from cechd.formats.reading.columns import has_position, is_export, map_columns
from cechd.formats.reading.guessing import guess_columns
from cechd.formats.reading.layout import lay_out
from cechd.formats.reading.packed import Packed
from cechd.formats.reading.table import GEOMETRY, Numeral, Table
from cechd.formats.reading.tables.headers import HEAD_ROWS, no_header
from cechd.formats.reading.wanted import Wanted

Texts = Callable[[int, int], list[str]]
"""Gives the values of a column by its index, up to a number of rows."""


def place_feature(
    record: dict[str, Any], packed: Packed | None, row: int, table: Table, wanted: Wanted
) -> None:
    """Adds a feature's geometry to its attributes, if it counts as a position."""
    if packed and (packed.polygon is None or wanted.polygons):
        record[GEOMETRY["lon"]], record[GEOMETRY["lat"]] = map(Numeral, packed[:2])
        if packed.polygon is not None:
            table.polygons[row] = packed.polygon


def fill_from_records(
    table: Table, records: Sequence[Mapping[str, Any]], wanted: Wanted, features: bool = False
) -> Table:
    """Names that differ only in case are one column. `table.places` must be set."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(name for record in records for name in record):
        spellings.setdefault(name.strip().casefold(), []).append(name)
    groups = list(spellings.values())

    def texts(column: int, rows: int) -> list[str]:
        first, *others = groups[column]
        some = records[:rows]
        values = [record.get(first) for record in some]
        for name in others:
            values = [r.get(name) if v is None else v for r, v in zip(some, values, strict=True)]
        return [value if isinstance(value, str) else as_text(value) for value in values]

    return fill(table, [group[0] for group in groups], texts, wanted, features)


def fill(table: Table, names: list[str], texts: Texts, wanted: Wanted, features: bool) -> Table:
    """`features` says that rows have geometry, which is among `names` if any of it is usable."""
    if not wanted.fields:
        table.columns = {name: texts(i, len(table)) for i, name in enumerate(names)}
        return table
    sample = list(zip(*(texts(i, HEAD_ROWS) for i in range(len(names))), strict=True))
    no_geometry = "its geometry is not a point" + " or an area" * wanted.polygons
    if GEOMETRY["lon"] in names and not wanted.chosen.keys() & set(POSITION_FIELDS):
        lons = texts(names.index(GEOMETRY["lon"]), len(table))
        unplaced = [row for row, lon in enumerate(lons) if not lon]
        if _attributes_place_all(names, texts, unplaced, table, wanted):
            table.polygons.clear()
        else:
            wanted = wanted.choosing(GEOMETRY)
            for row in unplaced:
                table.skip(row, no_geometry)
    else:
        table.polygons.clear()
    if not has_position(names, wanted.chosen):
        wanted = wanted.choosing(guess_columns(names, sample, wanted))
    if not has_position(names, wanted.chosen):
        for row in range(len(table)) if features and not wanted.chosen else ():
            table.skip(row, f"{no_geometry}, and no attribute is known as a position")
        if len(table.skips) == len(table):
            return table
        raise no_header([(table.places[0], names)], table.place_word, wanted)
    layout = lay_out(table, names, sample, wanted)
    table.columns = {field: texts(column, len(table)) for field, column in layout.items()}
    return table


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)


def _attributes_place_all(
    names: list[str], texts: Texts, unplaced: list[int], table: Table, wanted: Wanted
) -> bool:
    """Cells are often drawn as disks, and a few as points, with the mast among the attributes."""
    if not (unplaced or is_export(names)) or wanted.polygons or not has_position(names, {}):
        return False
    layout = map_columns(names, Wanted(wanted.noun, POSITION_FIELDS), [])
    columns = [texts(layout[field], len(table)) for field in ("lon", "x") if field in layout]
    return all(map(any, zip(*columns, strict=True)))

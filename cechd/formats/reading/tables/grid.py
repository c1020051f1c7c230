"""Rows of fields, from text or from a sheet: finds the header, and gathers the rows below it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from cechd.errors import InputError
from cechd.formats.names import fold, listing
from cechd.formats.options import ReadOptions
from cechd.formats.reading.columns import METRES, PAIRS, has_position, map_columns, unit_in
from cechd.formats.reading.numbers import is_number
from cechd.formats.reading.table import Table

Line = tuple[int, list[str]]
"""A row's number in the file, and its fields."""

HEAD_ROWS = 200
"""How far down a header is looked for."""

_OPENCELLID = ["radio", "mcc", "net", "area", "cell", "unit", "lon", "lat", "range"]
_RADIOS = {"gsm", "umts", "lte", "nr", "cdma", "nbiot"}


class Header(NamedTuple):
    place: int
    names: list[str]
    written: bool
    """False if the file has no header, and `place` is its first row of data."""
    assumed: bool = False
    """True if nothing but the number of columns speaks for these names."""


def find_headers(heads: Mapping[str, Sequence[Line]], options: ReadOptions) -> dict[str, Header]:
    """The header of each way to read a file that has one. Names are assumed only if none has."""
    headers = {way: _find_header(head, options.columns) for way, head in heads.items()}
    if not any(headers.values()):
        headers = {way: _assume_header(head, options) for way, head in heads.items()}
    return {way: header for way, header in headers.items() if header}


def _find_header(head: Sequence[Line], chosen: Mapping[str, str]) -> Header | None:
    """The first row that names a position, or that is OpenCelliD's, or that `--column` fits."""
    for place, fields in head:
        if _is_opencellid(fields):
            return Header(place, _OPENCELLID + [""] * (len(fields) - 9), written=False)
        blank = [""] * len(fields)
        if has_position(blank, chosen):
            positions = _position_columns(map_columns(blank, _positions_in(chosen), []))
            if any(is_number(fields[column]) for column in positions):
                return Header(place, blank, written=False)
            if not all(fields[column].strip() for column in positions):
                continue
        if has_position(fields, chosen):
            return Header(place, fields, written=True)
    return None


def _assume_header(head: Sequence[Line], options: ReadOptions) -> Header | None:
    """Names for a plain file that has none: `id,x,y,radius`, or three of those."""
    place, fields = next(((p, _trimmed(row)) for p, row in head if not _is_filler(row)), (0, []))
    if len(fields) not in (3, 4) or not all(map(is_number, fields[1:])):
        return None
    names = ["id", "x", "y", "radius"]
    if len(fields) == 3 and not is_number(fields[0]):
        names.remove("radius")
    elif len(fields) == 3 and options.radius is None:
        names.remove("id")
    elif len(fields) == 3:
        return None
    return Header(place, names, written=False, assumed=True)


def no_header(head: Sequence[Line], place_word: str) -> InputError:
    rows = [(place, _trimmed(fields)) for place, fields in head[:20] if not _is_filler(fields)]
    if not rows:
        return InputError("it is empty; give a file with a row for each cell")
    place, fields = max(rows, key=lambda row: sum(map(bool, row[1])))
    return InputError(
        f"{place_word} {place}: no pair of columns among {listing(fields)} is known as a position; "
        "give their names or numbers with --column lon=NAME --column lat=NAME "
        "(or x= and y= on a plane or a national grid)"
    )


def gather(lines: Iterable[Line], header: Header, options: ReadOptions, table: Table) -> Table:
    """Fills `table` from all the rows of a file, those above its header included."""
    names, chosen = header.names, options.columns
    try:
        layout = map_columns(names, chosen, table.warnings)
    except InputError as error:
        raise InputError(f"{table.place_word} {header.place}: {error}") from None
    table.titles = {field: names[i].strip() or f"column {i + 1}" for field, i in layout.items()}
    table.columns = {field: [] for field in layout}
    table.assumed = header.assumed
    sinks = [(table.columns[field].append, column) for field, column in layout.items()]
    positions = _position_columns(layout)
    width, probe, first = len(names), positions[0], header.place + header.written
    named = len(_trimmed(names))
    for place, fields in lines:
        if place < first or len(fields) != width or not fields[probe][-1:].isdigit():
            if _is_filler(fields):
                continue
            padded = fields + [""] * (width - len(fields))
            has_numbers = any(is_number(padded[column]) for column in positions)
            if place < first:
                if place == header.place or not has_numbers or len(fields) < width:
                    continue
                table.skip(len(table), "it stands above the header")
            elif not has_numbers and _is_heading(place, padded, layout, chosen, table):
                continue
            elif "".join(fields[width:]).strip():
                table.skip(len(table), "more fields than the header; quote those with a separator")
            elif len(fields) < named and table.delimiter:
                table.short_rows.append(len(table))
            elif len(fields) > width and header.written:
                table.long_rows.append(len(table))
            fields = padded
        table.places.append(place)
        for append, column in sinks:
            append(fields[column])
    return table


def _is_heading(
    place: int, fields: list[str], layout: dict[str, int], chosen: Mapping[str, str], table: Table
) -> bool:
    """Whether a row without numbers repeats the header or gives units, and so is not data."""
    if has_position(fields, chosen) and not has_position([""] * len(fields), chosen):
        again = map_columns(fields, chosen, [])
        if again != layout or any(
            unit_in(fields[layout[field]], METRES) != unit_in(table.titles[field], METRES)
            for field in ("x", "radius")
            if field in layout
        ):
            raise InputError(
                f"{table.place_word} {place}: a second header starts a table with other columns; "
                "put each table in a file of its own"
            )
        return True
    measures = {field: fields[layout[field]] for field in ("x", "y", "radius") if field in layout}
    if table.places or not any(unit_in(unit, METRES) for unit in measures.values()):
        return all(fold(fields[i]) == fold(table.titles[field]) for field, i in layout.items())
    if any(re.search(r"\d", unit) for unit in measures.values()):
        return False
    for field in layout.keys() & {"x", "y", "radius", "max_radius", "power"}:
        table.titles[field] += f" {fields[layout[field]].strip()}"
    return True


def _is_filler(fields: list[str]) -> bool:
    """Whether a row is blank, a comment, a code fence or a ruled line."""
    if not "".join(fields).strip(" \t\xa0\ufeff\x00\x1a-=+:"):
        return True
    return fields[0].startswith(("#", "```")) and not any(map(is_number, fields[1:]))


def _is_opencellid(fields: list[str]) -> bool:
    return (
        len(fields) >= len(_OPENCELLID)
        and all(is_number(fields[column]) for column in (1, 2, 6, 7))
        and (fold(fields[0]) in _RADIOS or _has_opencellid_shape(fields))
    )


def _has_opencellid_shape(fields: list[str]) -> bool:
    """Whether a row of an unknown radio has the export's width, country code and timestamps."""
    return (
        len(fields) == 14
        and not is_number(fields[0])
        and re.fullmatch(r"\d{3},\d{10},\d{10}", ",".join([fields[1], *fields[11:13]])) is not None
    )


def _positions_in(chosen: Mapping[str, str]) -> dict[str, str]:
    return {field: chosen[field] for pair in PAIRS for field in pair if field in chosen}


def _position_columns(layout: Mapping[str, int]) -> list[int]:
    return [layout[field] for pair in PAIRS for field in pair if field in layout]


def _trimmed(fields: list[str]) -> list[str]:
    width = max((i + 1 for i, name in enumerate(fields) if name.strip()), default=0)
    return fields[:width]

"""Rows of fields, from text or from a sheet: finds the header, and gathers the rows below it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

from cechd.errors import InputError
from cechd.formats.names import fold, listing
from cechd.formats.options import PACKED_FIELDS, POSITION_FIELDS, RADIO_FIELDS
from cechd.formats.reading.angle_parts import is_lesser_part
from cechd.formats.reading.columns import has_position, map_columns
from cechd.formats.reading.guessing import guess_columns
from cechd.formats.reading.layout import lay_out
from cechd.formats.reading.numbers import is_number
from cechd.formats.reading.packed import read_packed
from cechd.formats.reading.table import Table
from cechd.formats.reading.units import METRES, unit_in
from cechd.formats.reading.wanted import Wanted

Line = tuple[int, list[str]]
"""A row's number in the file, and its fields."""

HEAD_ROWS = 200
"""How far down a header is looked for."""

_GUESSED_ROWS = 20
_OPENCELLID = ["radio", "mcc", "net", "area", "cell", "unit", "lon", "lat", "range"]
_RADIO_UNIT = re.compile(r"\W*(db[mwid]|[mk]?w|[kmg]?hz|m|ft)\W*", re.IGNORECASE)
_RADIOS = {"gsm", "umts", "lte", "nr", "cdma", "nbiot"}


class Header(NamedTuple):
    place: int
    names: list[str]
    written: bool
    """False if the file has no header, and `place` is its first row of data."""
    assumed: bool = False
    """True if nothing but the number of columns speaks for these names."""
    guessed: Mapping[str, str] = {}
    """The columns that were found by other means than their usual names."""


def find_headers(heads: Mapping[str, Sequence[Line]], wanted: Wanted) -> dict[str, Header]:
    """The header of each way to read a file that has one, by the surest method that finds any."""
    for find in (_find_header, _assume_header, _guess_header):
        if headers := {way: h for way, head in heads.items() if (h := find(head, wanted))}:
            return headers
    return {}


def _find_header(head: Sequence[Line], wanted: Wanted) -> Header | None:
    """The first row that names a position, or that is OpenCelliD's, or that `--column` fits."""
    chosen = wanted.chosen
    placing = replace(wanted, chosen={f: chosen[f] for f in POSITION_FIELDS if f in chosen})
    for place, fields in head:
        if _is_opencellid(fields):
            return Header(place, _OPENCELLID + [""] * (len(fields) - 9), written=False)
        blank = [""] * len(fields)
        if has_position(blank, chosen):
            layout = map_columns(blank, placing, [])
            if _is_placed(fields, layout):
                return Header(place, blank, written=False)
            if not all(fields[column].strip() for column in layout.values()):
                continue
        # Split at its spaces, a value such as {'lon': 24.9, 'lat': 60.2} looks like a header.
        if has_position(fields, chosen) and not re.search("[{]['\"]", "".join(fields)):
            return Header(place, fields, written=True)
    return None


def _guess_header(head: Sequence[Line], wanted: Wanted) -> Header | None:
    """A row that is about as wide as the rows below, and above a position that they hold."""
    rows = [(place, fields) for place, fields in head if not is_filler(fields)]
    found = None
    for index, (place, names) in enumerate(rows[:_GUESSED_ROWS]):
        below = [fields for _, fields in rows[index + 1 : index + 1 + _GUESSED_ROWS]]
        if not below or 2 * sum(map(bool, names)) <= sum(map(bool, below[0])):
            continue
        if found and ("position" not in found.guessed or re.search(r"\d", "".join(names))):
            break
        # Any row of words fits above a column of whole positions, and the lowest one names it.
        if guessed := guess_columns(names, below, wanted):
            found = Header(place, names, written=True, guessed=guessed)
    return found


def _assume_header(head: Sequence[Line], wanted: Wanted) -> Header | None:
    """Names for a plain file that has none: `id,x,y,radius`, or three of those."""
    place, fields = next(((p, _trimmed(row)) for p, row in head if not is_filler(row)), (0, []))
    if "radius" not in wanted.fields:
        return None
    if len(fields) not in (3, 4) or not all(map(is_number, fields[1:])):
        return None
    names = ["id", "x", "y", "radius"]
    if len(fields) == 3 and not is_number(fields[0]):
        names.remove("radius")
    elif len(fields) == 3 and not wanted.has_radius:
        names.remove("id")
    elif len(fields) == 3:
        return None
    return Header(place, names, written=False, assumed=True)


def no_header(head: Sequence[Line], place_word: str, wanted: Wanted) -> InputError:
    rows = [(place, _trimmed(fields)) for place, fields in head[:20] if not is_filler(fields)]
    if not rows:
        return InputError(f"it is empty; give a file with a row for each {wanted.noun}")
    place, fields = max(rows, key=lambda row: sum(map(bool, row[1])))
    return InputError(
        f"{place_word} {place}: no pair of columns among {listing(fields)} is known as a position; "
        "give their names or numbers with --column lon=NAME --column lat=NAME "
        "(or x= and y= on a plane or a national grid, or position= for both in one column)"
    )


def gather(lines: Iterable[Line], header: Header, wanted: Wanted, table: Table) -> Iterator[Table]:
    """Fills `table`, and more like it, from all of a file's rows, even those above its header."""
    names, wanted = header.names, wanted.choosing(header.guessed)
    width, first = len(names), header.place + header.written
    lines = iter(lines)
    head = list(islice(lines, HEAD_ROWS))
    sample = [fields for place, fields in head if place >= first and len(fields) == width]
    try:
        layout = lay_out(table, names, sample, wanted)
    except InputError as error:
        raise InputError(f"{table.place_word} {header.place}: {error}") from None
    table.columns = {field: [] for field in layout}
    table.assumed = header.assumed
    sinks = [(table.columns[field].append, column) for field, column in layout.items()]
    probe = next(layout[field] for field in POSITION_FIELDS if field in layout)
    named, batch, places = len(_trimmed(names)), wanted.batch, table.places
    for place, fields in chain(head, lines):
        if len(places) == batch:
            following = table.blank()
            yield table
            table, places = following, following.places
            sinks = [(table.columns[field].append, column) for field, column in layout.items()]
        if place < first or len(fields) != width or not fields[probe][-1:].isdigit():
            if is_filler(fields):
                continue
            padded = fields + [""] * (width - len(fields))
            if place < first:
                if place == header.place or len(fields) < width or not _is_placed(padded, layout):
                    continue
                table.skip(len(table), "it stands above the header")
            elif not _is_placed(padded, layout) and _is_heading(
                place, padded, layout, wanted, table
            ):
                continue
            elif "".join(fields[width:]).strip():
                table.skip(len(table), "more fields than the header; quote those with a separator")
            elif len(fields) < named and table.delimiter:
                table.short_rows.append(len(table))
            elif len(fields) > width and header.written:
                table.long_rows.append(len(table))
            fields = padded
        places.append(place)
        for append, column in sinks:
            append(fields[column])
    yield table


def _is_placed(fields: list[str], layout: Mapping[str, int]) -> bool:
    """Whether a row has any part of a position."""
    return any(
        _is_packed(fields[layout[field]])
        if field in PACKED_FIELDS
        else is_number(fields[layout[field]])
        for field in POSITION_FIELDS
        if field in layout
    )


def _is_packed(text: str) -> bool:
    # No heading is as long as an outline, which is slow to parse.
    return len(text) > 200 or read_packed(text) is not None


def _is_heading(
    place: int, fields: list[str], layout: dict[str, int], wanted: Wanted, table: Table
) -> bool:
    """Whether a row without numbers repeats the header or gives units, and so is not data."""
    chosen = wanted.chosen
    parts = [fields[i] for field, i in layout.items() if field.startswith(("lon ", "lat "))]
    if not table.places and any(is_lesser_part(text) or text in ("'", "′") for text in parts):
        return True
    layout = {field: column for field, column in layout.items() if " " not in field}
    if has_position(fields, chosen) and not has_position([""] * len(fields), chosen):
        again = map_columns(fields, wanted, [])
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
    radio = {field: fields[layout[field]] for field in RADIO_FIELDS if field in layout}
    units = any(unit_in(unit, METRES) for unit in measures.values())
    if table.places or not (units or any(map(_RADIO_UNIT.fullmatch, radio.values()))):
        return all(fold(fields[i]) == fold(table.titles[field]) for field, i in layout.items())
    if any(re.search(r"\d", unit) for unit in measures.values()):
        return False
    for field in layout.keys() & {"x", "y", "radius", "max_radius", "power", *RADIO_FIELDS}:
        table.titles[field] += f" {fields[layout[field]].strip()}"
    return True


def is_filler(fields: list[str]) -> bool:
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


def _trimmed(fields: list[str]) -> list[str]:
    width = max((i + 1 for i, name in enumerate(fields) if name.strip()), default=0)
    return fields[:width]

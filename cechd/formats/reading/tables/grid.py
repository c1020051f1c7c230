"""Gathers the rows below a header, from a text or a sheet, into columns."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from cechd.errors import InputError
from cechd.formats.names import fold
from cechd.formats.options import POSITION_FIELDS, RADIO_FIELDS
from cechd.formats.reading.angle_parts import is_lesser_part
from cechd.formats.reading.columns import has_position, map_columns
from cechd.formats.reading.layout import lay_out
from cechd.formats.reading.table import Table
from cechd.formats.reading.tables.headers import (
    HEAD_ROWS,
    Header,
    Line,
    is_filler,
    is_placed,
    trimmed,
)
from cechd.formats.reading.units import METRES, unit_in
from cechd.formats.reading.wanted import Wanted

_RADIO_UNIT = re.compile(r"\W*(db[mwid]|[mk]?w|[kmg]?hz|m|ft)\W*", re.IGNORECASE)
_NO_DIGIT_LAST = re.compile("\n(?<![0-9]\n)")


class Block(list[str]):
    """The fields of many rows, end to end. Each row is on one line, and as wide as the header."""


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
    probe = next(layout[field] for field in POSITION_FIELDS if field in layout)
    sinks = [(table.columns[field], column) for field, column in layout.items()]
    for place, fields in _plain_blocks(chain(head, lines), width, probe):
        if len(table.places) >= wanted.batch:
            following = table.blank()
            yield table
            table = following
            sinks = [(table.columns[field], column) for field, column in layout.items()]
        if type(fields) is Block:
            table.places += range(place, place + len(fields) // width)
            for texts, column in sinks:
                texts += _shared(fields[column::width])
            continue
        if place < first or len(fields) != width or not fields[probe][-1:].isdigit():
            if not _is_data(place, fields, header, layout, wanted, table):
                continue
            fields = fields + [""] * (width - len(fields))
        table.places.append(place)
        for texts, column in sinks:
            texts.append(fields[column])
    yield table


def _shared(texts: list[str]) -> Iterable[str]:
    """One string for equal values, if many are. Later passes then find them in the CPU's cache."""
    if len(set(texts[:64])) > 48:
        return texts
    return map(dict(zip(texts, texts, strict=True)).__getitem__, texts)


def _plain_blocks(lines: Iterable[Line], width: int, probe: int) -> Iterator[Line]:
    """Breaks into rows each block in which a position does not end in a digit."""
    for line in lines:
        place, fields = line
        if type(fields) is Block and _NO_DIGIT_LAST.search("\n".join(fields[probe::width]) + "\n"):
            starts = enumerate(range(0, len(fields), width), place)
            yield from ((at, fields[start : start + width]) for at, start in starts)
        else:
            yield line


def _is_data(
    place: int,
    fields: list[str],
    header: Header,
    layout: dict[str, int],
    wanted: Wanted,
    table: Table,
) -> bool:
    """Whether an unusual row is a row of the table. If so, notes what is wrong with it."""
    if is_filler(fields):
        return False
    width = len(header.names)
    padded = fields + [""] * (width - len(fields))
    if place < header.place + header.written:
        if place == header.place or len(fields) < width or not is_placed(padded, layout):
            return False
        table.skip(len(table), "it stands above the header")
    elif not is_placed(padded, layout) and _is_heading(place, padded, layout, wanted, table):
        return False
    elif "".join(fields[width:]).strip():
        table.skip(len(table), "more fields than the header; quote those with a separator")
    elif len(fields) < width and table.delimiter and len(fields) < len(trimmed(header.names)):
        table.short_rows.append(len(table))
    elif len(fields) > width and header.written:
        table.long_rows.append(len(table))
    return True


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

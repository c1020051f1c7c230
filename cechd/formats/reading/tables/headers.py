"""Finds the header among the first rows of a text or a sheet."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from cechd.errors import InputError
from cechd.formats.names import fold, listing
from cechd.formats.options import PACKED_FIELDS, POSITION_FIELDS
from cechd.formats.reading.columns import has_position, map_columns
from cechd.formats.reading.guessing import guess_columns
from cechd.formats.reading.numbers import is_number
from cechd.formats.reading.packed import read_packed
from cechd.formats.reading.wanted import Wanted

Line = tuple[int, list[str]]
"""A row's number in the file, and its fields."""

HEAD_ROWS = 200
"""How far down a header is looked for."""

_GUESSED_ROWS = 20
_OPENCELLID = ["radio", "mcc", "net", "area", "cell", "unit", "lon", "lat", "range"]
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
            if is_placed(fields, layout):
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
        if found and (
            "position" not in found.guessed or any(is_number(n) or _is_packed(n) for n in names)
        ):
            break
        # Any row of words fits above a column of whole positions, and the lowest one names it.
        if guessed := guess_columns(names, below, wanted):
            found = Header(place, names, written=True, guessed=guessed)
    return found


def _assume_header(head: Sequence[Line], wanted: Wanted) -> Header | None:
    """Names for a plain file that has none: `id,x,y,radius`, or three of those."""
    place, fields = next(((p, trimmed(row)) for p, row in head if not is_filler(row)), (0, []))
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
    rows = [(place, trimmed(fields)) for place, fields in head[:20] if not is_filler(fields)]
    if not rows:
        return InputError(f"it is empty; give a file with a row for each {wanted.noun}")
    place, fields = max(rows, key=lambda row: sum(map(bool, row[1])))
    return InputError(
        f"{place_word} {place}: no pair of columns among {listing(fields)} is known as a position; "
        "give their names or numbers with --column lon=NAME --column lat=NAME "
        "(or x= and y= on a plane or a national grid, or position= for both in one column)"
    )


def is_placed(fields: list[str], layout: Mapping[str, int]) -> bool:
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


def trimmed(fields: list[str]) -> list[str]:
    width = max((i + 1 for i, name in enumerate(fields) if name.strip()), default=0)
    return fields[:width]

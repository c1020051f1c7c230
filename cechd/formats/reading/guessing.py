"""Finds the position in a table where no column has one of the usual names for it."""

import re
from collections.abc import Sequence

from cechd.errors import InputError
from cechd.formats.names import quote
from cechd.formats.options import POSITION_FIELDS
from cechd.formats.reading.angle_parts import is_lesser_part
from cechd.formats.reading.numbers import is_blank, is_number
from cechd.formats.reading.packed import Packed, read_packed
from cechd.formats.reading.vocabulary import NAMES, key
from cechd.formats.reading.wanted import Wanted

Rows = Sequence[Sequence[str]]

_AXES = {
    ("lon", "lat"): (NAMES["lon"], NAMES["lat"]),
    ("x", "y"): (["easting"], ["northing"]),
}
_SAYS_POSITION = re.compile("coord|koord|pos|loc|geo|point|gps|lat|lon|lng|xy|cent|wkt|shape")
_OWN_POSITION = {"location", "position", "geometry", "coordinates", "coords", "geo", "loc", "pos"}
_SAME_PLACE = 1e-4


def guess_columns(names: Sequence[str], rows: Rows, wanted: Wanted) -> dict[str, str]:
    """Choices, as `--column` would give them, that find a position in `rows`. Empty if none do."""
    if any(map(wanted.chosen.get, POSITION_FIELDS)):
        return {}
    return _by_affixes(names, rows) or _by_values(names, rows, wanted)


def names_own_position(name: str) -> bool:
    return key(name) in _OWN_POSITION


def own_position(names: list[str]) -> str:
    """Of the columns or members that hold different positions, the one with the row's own."""
    own = [*filter(names_own_position, names)] or names
    if len(own) > 1:
        raise InputError(
            f"{quote(own[0])} and {quote(own[1])} each hold a position; "
            f"choose with --column position={quote(own[0])}"
        )
    return own[0]


def _by_affixes(names: Sequence[str], rows: Rows) -> dict[str, str]:
    """Two names that differ only in their axis, such as CurrentLatitude and CurrentLongitude."""
    numeric = [
        name
        for i, name in enumerate(names)
        if not is_lesser_part(name) and any(map(is_number, _values(rows, i)))
    ]
    for fields, (east_words, north_words) in _AXES.items():
        east, north = _affixes(numeric, east_words), _affixes(numeric, north_words)
        pairs = {(east[around], north[around]): around for around in east if around in north}
        if len(pairs) > 1:
            first, second, *_ = pairs
            raise InputError(
                f"{quote(first[0])} and {quote(second[0])} could each be `{fields[0]}`; choose "
                f"with --column {fields[0]}={quote(first[0])} "
                f"--column {fields[1]}={quote(first[1])}"
            )
        for pair, (prefix, _) in pairs.items():
            alike = {
                field: name
                for field in ("id", "radius")
                for name in names
                if prefix and key(name) in (prefix + word for word in NAMES[field][:2])
            }
            return alike | dict(zip(fields, pair, strict=True))
    return {}


def _affixes(names: Sequence[str], axis_words: Sequence[str]) -> dict[tuple[str, str], str]:
    """For each name with a word for the axis in it, what stands before and after that word."""
    return {
        (found.string[: found.start()], found.string[found.end() :]): name
        for name in names
        for word in axis_words
        for found in re.finditer(word, key(name))
    }


def _by_values(names: Sequence[str], rows: Rows, wanted: Wanted) -> dict[str, str]:
    """A column whose values are each a whole position."""
    found: dict[str, Packed] = {}
    for i, name in enumerate(names):
        texts = _values(rows, i)
        read = [packed for text in texts if (packed := read_packed(text))]
        if len(read) > len(texts) / 2 and not read_packed(name):
            whole_numbers = read[0].order is None and not any("." in text for text in texts)
            if _SAYS_POSITION.search(key(name)) or not whole_numbers:
                found[name or str(i + 1)] = read[0]
    # A centre is often given beside an outline.
    fit = [name for name in found if (found[name].polygon is not None) == wanted.polygons] or [
        *found
    ]
    if not fit:
        return {}
    if all(_agree(found[fit[0]], found[name]) for name in fit):
        return {"position": min(fit, key=lambda name: found[name].order is None)}
    return {"position": own_position(fit)}


def _agree(one: Packed, other: Packed) -> bool:
    pairs = zip(sorted(one[:2]), sorted(other[:2]), strict=True)
    return all(abs(a - b) < _SAME_PLACE for a, b in pairs)


def _values(rows: Rows, column: int) -> list[str]:
    return [row[column] for row in rows if column < len(row) and not is_blank(row[column][:9])][:8]

"""Gives each axis one column, where a position is split over many or packed in one."""

import re
from collections.abc import Mapping
from math import isfinite

from cechd.formats.names import as_argument, fold, quote
from cechd.formats.options import PACKED_FIELDS
from cechd.formats.reading.numbers import is_blank, read_angles
from cechd.formats.reading.packed import Packed, read_packed
from cechd.formats.reading.table import Numeral, Table
from cechd.formats.reading.vocabulary import key

_HEMISPHERES = {word: word[0].upper() for word in ("north", "south", "east", "west", *"nsew")}
_EXPONENT = re.compile(r"-?\d+(\.\d*)?[eE][-+]\d\d?")
_LETTERS = {"lon": "EW", "lat": "NS"}
_STATED_ORDERS = {"lonlat": re.compile("(lon|lng).*lat|xy"), "latlon": re.compile("lat.*(lon|lng)")}


def join_angles(table: Table, chosen: Mapping[str, str]) -> None:
    """Adds minutes, seconds and hemisphere from the columns beside an angle, if they hold those."""
    axes = [axis for axis in _LETTERS if axis in table.columns]
    parts = {
        axis: [name for name in table.keys(axis) if not all(map(is_blank, table.columns[name]))]
        for axis in axes
    }
    sides = {axis: [n for n in parts[axis] if _are_hemispheres(table, n, axis)] for axis in axes}
    for axis in axes:
        own = f"{axis} hemisphere"
        if own in parts[axis] and own not in sides[axis] and axis not in chosen:
            raise table.error(
                0,
                f"{quote(table.titles[axis])} and {quote(table.titles[own])} split one angle over "
                f"columns, but the second does not hold {' or '.join(_LETTERS[axis])}; write "
                f"those, or give --column {axis}=NAME if one column holds the whole angle",
            )
        # A lone `direction` beside the longitude may be where the antenna points.
        side = sides[axis] if own in sides[axis] or all(sides.values()) else []
        sixtieths = [n for n in parts[axis] if n != own and _are_sixtieths(table.columns[n])]
        # An angle with a fraction is whole already, whatever stands beside it.
        if sixtieths and not _are_whole(table.columns[axis], axis):
            sixtieths = []
        sixtieths.sort(key=lambda name: name.endswith("seconds"))
        if side or sixtieths:
            letters = table.columns[side[0]] if side else [""] * len(table)
            lesser = [table.columns[name] for name in sixtieths[:2]]
            table.columns[axis] = list(map(_join, table.columns[axis], letters, *lesser))


def _join(degrees: str, side: str, *sixtieths: str) -> str:
    if is_blank(degrees):
        return degrees
    parts = [f"{float(p):.12f}" if _EXPONENT.fullmatch(p) else p for p in map(str.strip, sixtieths)]
    # Between 0 and -1 degrees, a spreadsheet can only put the sign on the minutes.
    sign = "-" if "-" not in degrees and any(re.match(r"-\d", part) for part in parts) else ""
    parts = ["0" if is_blank(part) else part.lstrip("-") for part in parts]
    while parts and parts[-1] == "0":
        parts.pop()
    letter = "" if is_blank(side) else _HEMISPHERES.get(fold(side), side)
    if letter and letter in degrees.upper():
        letter = ""
    return " ".join([sign + degrees.strip(), *parts, letter]).strip()


def _are_hemispheres(table: Table, name: str, axis: str) -> bool:
    filled = [fold(text) for text in table.columns[name][:1000] if not is_blank(text)]
    return sum(_HEMISPHERES.get(text, "?") in _LETTERS[axis] for text in filled) > 0.75 * len(
        filled
    )


def _are_sixtieths(texts: list[str]) -> bool:
    values = read_angles([text.rstrip("'\"′″ ") for text in texts if not is_blank(text)], "")
    return sum(abs(value) < 60 for value in values) > len(values) / 2


def _are_whole(texts: list[str], axis: str) -> bool:
    values = [*filter(isfinite, read_angles(texts, _LETTERS[axis]))]
    return sum(not value % 1 for value in values) > len(values) / 2


def unpack_positions(table: Table, polygons: bool) -> None:
    """Splits a column of whole positions. With `polygons`, an area counts as one."""
    field = next((field for field in PACKED_FIELDS if field in table.columns), None)
    if field is None:
        return
    texts, title = table.columns[field], table.titles[field]
    found: dict[int, Packed] = {}
    for row, text in enumerate(texts):
        packed = read_packed(text)
        if packed is None:
            problem = "missing" if is_blank(text) else "not a point" + " or an area" * polygons
            table.skip(row, f"the position is {problem}", text)
        elif packed.polygon is not None and not polygons:
            table.skip(row, "its geometry is not a point")
        else:
            found[row] = packed
    systems = {packed.srid for packed in found.values()} - {0}
    if len(systems) > 1:
        raise table.error(0, f"{quote(title)} mixes SRIDs; convert its values to one")
    if systems - {4326}:
        table.crs = f"EPSG:{systems.pop()}"
    degrees = sum(max(abs(p.first), abs(p.second)) <= 180 for p in found.values()) > len(found) / 2
    sure = 4326 in systems or any(packed.order == "lonlat" for packed in found.values())
    bare = {row: packed for row, packed in found.items() if packed.order is None}
    swap = field == "latlon" or (field == "position" and degrees and _is_lat_first(table, bare))
    east, north = [""] * len(table), [""] * len(table)
    for row, packed in found.items():
        pair = packed[1::-1] if swap and packed.order is None else packed[:2]
        east[row], north[row] = map(Numeral, pair)
        if packed.polygon is not None:
            table.polygons[row] = packed.polygon
    axes = ("lon", "lat") if (degrees or sure) and field != "xy" else ("x", "y")
    table.unsure_degrees = "lon" in axes and not (sure or bare or table.crs)
    table.columns.update(zip(axes, (east, north), strict=True))
    table.titles.update(dict.fromkeys(axes, title))


def _is_lat_first(table: Table, bare: dict[int, Packed]) -> bool:
    """The order of bare pairs, by the column's name, by their range, or else by custom."""
    title = table.titles["position"]
    for order, pattern in _STATED_ORDERS.items():
        if pattern.search(key(title)):
            return order == "latlon"
    first = sum(abs(packed.first) > 90 for packed in bare.values())
    second = sum(abs(packed.second) > 90 for packed in bare.values())
    if not bare or first != second:
        return second > first
    row = min(bare)
    # Arrays follow GeoJSON, and text follows maps and ISO 6709.
    lat_first = not table.columns["position"][row].lstrip().startswith("[")
    taken, other = (
        ("latitude, longitude", "lonlat") if lat_first else ("longitude, latitude", "latlon")
    )
    table.warn(
        [row],
        f"{quote(title)} is read as {taken}; "
        f"--column {other}={as_argument(title)} reads the other order",
    )
    return lat_first

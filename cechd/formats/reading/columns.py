"""Which column holds which field, going by the names in the header and by `--column`."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from cechd.errors import InputError
from cechd.formats.names import fold, listing, quote

METRES = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres"], 1.0),
    **dict.fromkeys(["km", "kms", "kilometer", "kilometers", "kilometre", "kilometres"], 1000.0),
    **dict.fromkeys(["ft", "feet"], 0.3048),
    **dict.fromkeys(["mi", "mile", "miles"], 1609.344),
}
WATTS = {"w": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1000.0}

PAIRS = (("lon", "lat"), ("x", "y"))
KEY_PARTS = ("mcc", "net", "radio", "area", "cell")
"""The columns from which OpenCelliD's layers and ids are made."""

# Of several names for an id or a site, the earlier is taken.
_MEASURES = {
    "lon": "lon longitude lng long longitud longitudine langengrad",
    "lat": "lat latitude latitud latitudine breitengrad",
    "x": "x easting eastings east e",
    "y": "y northing northings north n",
    "radius": "radius range r rayon raio reichweite",
    "max_radius": "maxradius radiusmax maxrange maximumradius",
    "power": "power",
}
_LABELS = {
    "id": "id cellid cell cellname ecgi cgi eci sectorid siteid sitecode stationid towerid site "
    "name sitename featureid objectid fid",
    "site": "site siteid sitecode towerid mastid sitename",
    "layer": "layer layername",
    "state": "state cellstate status",
    "protected": "protected",
    "mcc": "mcc",
    "net": "net mnc",
    "radio": "radio rat act",
    "area": "area lac tac",
    "cell": "cell cellid cid ci eci",
}
_NAMES = {field: names.split() for field, names in (_MEASURES | _LABELS).items()}
_HEMISPHERE = {"dir", "direction", "hem", "hemisphere", "ref", "ns", "ew"}
_DECIMAL = {"dd", "dec", "decimal"}
_QUALIFIERS = _DECIMAL | set(METRES) | set(WATTS) | {"in", "dms", "wgs", "wgs84", "84"}
_QUALIFIERS |= {"deg", "degree", "degrees", "coord", "coordinate", "gps", "geo", "pos", "position"}
_QUALIFIERS |= {"location", "point", "center", "centre", "site", "cell", "tower", "coverage"}


def has_position(names: Sequence[str], chosen: Mapping[str, str]) -> bool:
    """Whether a row of names could be the header."""
    return any(all(_candidates(field, names, chosen) for field in pair) for pair in PAIRS)


def map_columns(
    names: Sequence[str], chosen: Mapping[str, str], warnings: list[str]
) -> dict[str, int]:
    """The column of each field that the file has."""
    for field, name in chosen.items():
        if name and not _named(name, names):
            raise InputError(
                f"--column {field}={name} names no column; the columns are {listing(names)}"
            )
    found = {field: _candidates(field, names, chosen) for field in _NAMES}
    pairs = [pair for pair in PAIRS if all(found[field] for field in pair)]
    pairs = [pair for pair in pairs if any(map(chosen.get, pair))] or pairs
    unused = {field for pair in PAIRS if pair not in pairs for field in pair}
    if not (found["mcc"] and found["net"]):
        unused.update(KEY_PARTS)
    elif found["cell"] and "id" not in chosen and "id" not in map(_key, names):
        unused.add("id")
    layout = {
        field: _pick(field, columns, names, warnings)
        for field, columns in found.items()
        if columns and field not in unused
    }
    for field in ("lon", "lat"):
        if field in layout and field not in chosen:
            _refuse_split_angles(field, layout[field], names)
    return layout


def unit_in(name: str, units: Mapping[str, float]) -> float | None:
    """The size of the unit that a column's name states, as in `radius_km` or `Range (m)`."""
    return next((units[word] for word in reversed(_words(name)) if word in units), None)


@lru_cache(maxsize=4096)
def _words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", name[:200])
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced)).casefold()
    plain = re.sub(r"(?<=radius)(?=k?m\b)|(?<=range)(?=k?m\b)|(?<=itude)(?=dd\b)", " ", plain)
    return tuple(re.findall(r"[^\W_]+", plain))


def _key(name: str) -> str:
    return "".join(_words(name))


@lru_cache(maxsize=4096)
def _meanings(name: str) -> frozenset[str]:
    whole = _key(name)
    core = "".join(word for word in _words(name) if word not in _QUALIFIERS)
    return frozenset(
        field
        for field, known in _NAMES.items()
        if whole in known or (field in _MEASURES and core in known)
    )


def _named(name: str, names: Sequence[str]) -> list[int]:
    for same in (str.strip, fold, _key):
        if same(name) and (found := [i for i, n in enumerate(names) if same(n) == same(name)]):
            return found
    is_number = re.fullmatch(r"[1-9][0-9]{0,5}", name) and int(name) <= len(names)
    return [int(name) - 1] if is_number else []


def _candidates(field: str, names: Sequence[str], chosen: Mapping[str, str]) -> list[int]:
    if field in chosen:
        return _named(chosen[field], names)
    # A column given to one measure is no longer another, but a site's name may double as an id.
    taken = {
        column
        for other, name in chosen.items()
        if other in _MEASURES or field in _MEASURES
        for column in _named(name, names)
    }
    return [i for i, name in enumerate(names) if field in _meanings(name) and i not in taken]


def _pick(field: str, columns: list[int], names: Sequence[str], warnings: list[str]) -> int:
    if len(columns) == 1:
        return columns[0]
    known = _NAMES[field]

    def rank(column: int) -> int:
        key = _key(names[column])
        if field in _LABELS:
            return known.index(key) if key in known else 0
        return 0 if key == known[0] else 1 if _DECIMAL & set(_words(names[column])) else 2

    best, second, *_ = sorted(columns, key=rank)
    if rank(best) == rank(second):
        raise InputError(
            f"columns {best + 1} ({quote(names[best])}) and {second + 1} ({quote(names[second])}) "
            f"could each be `{field}`; choose with --column {field}={best + 1}"
        )
    if field in _MEASURES:
        warnings.append(
            f"`{field}` is read from {quote(names[best])}, not {quote(names[second])}; "
            f"--column {field}=NAME chooses"
        )
    return best


def _refuse_split_angles(field: str, column: int, names: Sequence[str]) -> None:
    """Degrees read without the minutes or the hemisphere beside them would be far off."""
    in_degrees = _words(names[column])[-1:] in (("deg",), ("degrees",))
    parts = _HEMISPHERE | ({"min", "minutes"} if in_degrees else set())
    for name in names:
        *stem, last = _words(name) or [""]
        if last in parts and "".join(stem) in _NAMES[field]:
            raise InputError(
                f"{quote(names[column])} and {quote(name)} split one angle over columns; join "
                f"them in one, or give --column {field}=NAME if one holds the whole angle"
            )

"""A whole position in one value: WKT, WKB in hex, GeoJSON, an object, or a pair of numbers."""

import ast
import json
import re
import warnings
from math import isfinite, nan
from typing import Any, Literal, NamedTuple

from cechd.formats.reading.numbers import read_angles
from cechd.formats.reading.vocabulary import rank
from cechd.model import limits

_NUMBER = r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?"
_SRID = re.compile(r"SRID=(\d{1,6});\s*", re.IGNORECASE)
_WKT_POINT = re.compile(
    rf"(?:MULTI)?POINT ?(?:Z|M|ZM)? ?\(\(? ?({_NUMBER}) +({_NUMBER})(?: +{_NUMBER}){{0,2}} ?\)?\)",
    re.IGNORECASE,
)
_WKT = re.compile(r"(?:MULTI)?(?:POLYGON|POINT|LINESTRING)|GEOMETRYCOLLECTION", re.IGNORECASE)
_HEX_WKB = re.compile(r"0[01][0-9A-Fa-f]{40,}")
_PAIR = re.compile(
    rf"(geo:)?[(\[]? ?({_NUMBER})°?( ?[,;/|] ?| +)({_NUMBER})°?(?:\3{_NUMBER})? ?[)\]]?"
)
_COMMA_DECIMALS = re.compile(r"-?\d+,\d+(?: ?[;/|] ?|,? +)-?\d+,\d+")
_LETTER_LAST = re.compile(r"([^NSEW]+[NSEW])[ ,;/]*([^NSEW]+[NSEW])")
_LETTER_FIRST = re.compile(r"([NSEW][^NSEW]+?)[ ,;/]*([NSEW][^NSEW]+)")
_LONGEST_PAIR = 96
_DEEPEST = 4


class Packed(NamedTuple):
    first: float
    second: float
    order: Literal["lonlat", "xy"] | None
    """None for a bare pair. With `xy`, east comes first, in degrees or on a plane."""
    polygon: Any = None
    """A Shapely geometry, of which the two numbers give a point inside."""
    srid: int = 0


def read_packed(text: str) -> Packed | None:
    """The position that a value holds, or None."""
    text = text.strip() if text.isascii() else " ".join(text.replace("−", "-").split())
    if srid := _SRID.match(text):
        packed = _from_wkt(text[srid.end() :])
        return packed and packed._replace(srid=int(srid[1]))
    if _WKT.match(text) or _HEX_WKB.fullmatch(text):
        return _from_wkt(text)
    if text.startswith(("{", '["', "['")):
        return from_json(_literal(text))
    return _from_pair(text) if len(text) <= _LONGEST_PAIR else None


def from_json(value: Any, depth: int = 0) -> Packed | None:
    """The position in a parsed value, whose numbers may still be text."""
    if isinstance(value, list | tuple) and len(value) in (2, 3):
        return _finite(Packed(_number(value[0]), _number(value[1]), None))
    if not isinstance(value, dict) or depth > _DEEPEST:
        return None
    if "coordinates" in value:
        point = from_json(value["coordinates"], depth + 1)
        return point._replace(order="lonlat") if point else from_geojson(value)
    for east, north in (("lon", "lat"), ("x", "y")):
        found = [
            [each for name, each in value.items() if rank(field, str(name)) is not None]
            for field in (east, north)
        ]
        if all(found):
            x, y = _number(found[0][0]), _number(found[1][0])
            return _finite(Packed(x, y, "xy" if east == "x" else "lonlat"))
    inner = (from_json(each, depth + 1) for each in value.values() if isinstance(each, dict))
    return next(filter(None, inner), None)


def from_geojson(geometry: Any) -> Packed | None:
    """Any GeoJSON geometry. Its numbers may still be text."""
    import numpy as np
    import shapely

    def polygon(rings: list[Any]) -> Any:
        shell, *holes = (np.array([point[:2] for point in ring], float) for ring in rings)
        with np.errstate(invalid="ignore"):
            return shapely.Polygon(shell, holes)

    try:
        match geometry["type"]:
            case "Polygon":
                shape = polygon(geometry["coordinates"])
            case "MultiPolygon":
                shape = shapely.MultiPolygon([polygon(each) for each in geometry["coordinates"]])
            case "GeometryCollection":
                parts = filter(None, map(from_geojson, geometry["geometries"]))
                shape = shapely.GeometryCollection([part.polygon for part in parts])
            case _:
                return None
    except (LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        return None
    packed = from_shape(shape)
    return packed and packed._replace(order="lonlat")


def from_shape(shape: Any) -> Packed | None:
    """A Shapely geometry that is one point, or that has an area."""
    import numpy as np
    import shapely

    corners = shapely.get_coordinates(shape)
    if not len(corners) or not (np.abs(corners) <= limits.MAX_COORDINATE).all():
        return None
    if len(corners) == 1:
        return Packed(float(corners[0, 0]), float(corners[0, 1]), "xy")
    if shapely.get_dimensions(shape) < 2:
        return None
    x, y = shapely.get_coordinates(shapely.point_on_surface(shape))[0].tolist()
    return Packed(x, y, "xy", shape)


def _from_wkt(text: str) -> Packed | None:
    if point := _WKT_POINT.fullmatch(text):
        return _finite(Packed(float(point[1]), float(point[2]), "xy"))
    import numpy as np
    import shapely

    parse = shapely.from_wkb if _HEX_WKB.fullmatch(text) else shapely.from_wkt
    try:
        with np.errstate(all="ignore"):
            shape = parse(text, on_invalid="ignore")
    except (NotImplementedError, ValueError):
        return None
    packed = from_shape(shape)
    return packed and packed._replace(srid=int(shapely.get_srid(shape)))


def _from_pair(text: str) -> Packed | None:
    if _COMMA_DECIMALS.fullmatch(text):
        text = re.sub(r",(?=\d)", ".", text)
    if pair := _PAIR.fullmatch(text):
        first, second = float(pair[2]), float(pair[4])
        # 48,2 is one number with a decimal comma.
        if pair[3] == "," and "." not in text and text[0] not in "([":
            return None
        return _finite(Packed(second, first, "lonlat") if pair[1] else Packed(first, second, None))
    if halves := _LETTER_LAST.fullmatch(text) or _LETTER_FIRST.fullmatch(text):
        north, east = sorted(halves.groups(), key=lambda half: not re.search("[NS]", half))
        [lon], [lat] = read_angles([east], "EW"), read_angles([north], "NS")
        return _finite(Packed(lon, lat, "lonlat"))
    return None


def _literal(text: str) -> Any:
    """JSON, or the same as Python prints it, which is what pandas writes to a CSV file."""
    for parse in (json.loads, ast.literal_eval):
        try:
            with warnings.catch_warnings(action="ignore"):
                return parse(text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return None


def _number(value: Any) -> float:
    try:
        return nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return nan


def _finite(packed: Packed) -> Packed | None:
    return packed if isfinite(packed.first) and isfinite(packed.second) else None

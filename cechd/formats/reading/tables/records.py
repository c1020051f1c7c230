"""JSON, JSON Lines and GeoJSON."""

import json
import re
from collections.abc import Iterator
from typing import Any

from cechd.errors import InputError
from cechd.formats.names import listing
from cechd.formats.options import ReadOptions
from cechd.formats.reading.columns import has_position, map_columns
from cechd.formats.reading.table import Numeral, Table
from cechd.formats.reading.tables import grid

# Numbers stay as they were typed, so that a long numeric id loses no digit.
_DECODER = json.JSONDecoder(parse_float=Numeral, parse_int=str, parse_constant=str, strict=False)
# White space, the separator of RFC 8142, comment lines and code fences.
_BETWEEN = r"(?:[\s\x1e\ufeff]++|(?://|```)[^\r\n]*+)*+"
_TRAILING_COMMA = re.compile(r",\s*[\]}]")
_GAP = re.compile(_BETWEEN)
_START = re.compile(_BETWEEN + r"""(\{\s*(["'}/]|\w+\s*:)|\[\s*[\[\]{"\d/-])""")
_EVENTS = ("off", "radius", "remove", "heartbeat")
_LON_LAT_SYSTEMS = ("CRS84", ":4326")


def is_json(text: str) -> bool:
    return _START.match(text) is not None


def read_records(text: str, options: ReadOptions) -> Table:
    places, items = map(list, zip(*_documents(text), strict=True))
    table = Table()
    if len(items) == 1 or all(_has(item, "features") for item in items):
        systems = {_declared_crs(document) for document in items}
        if len(systems) > 1:
            raise InputError("its collections differ in `crs`; put each in a file of its own")
        table.crs = systems.pop()
        items = [item for document in items for item in _items(document, options)]
        places = list(range(1, len(items) + 1))
        table.place_word = "feature" if items and _is_feature(items[0]) else "record"
    if all(isinstance(item, list) for item in items):
        lines = [(place, list(map(_text, item))) for place, item in zip(places, items, strict=True)]
        head = lines[: grid.HEAD_ROWS]
        if not (headers := grid.find_headers({"rows": head}, options)):
            raise grid.no_header(head, table.place_word)
        return grid.gather(lines, headers["rows"], options, table)
    table.places = places
    _fill(table, [_record(row, item, table) for row, item in enumerate(items)], options)
    return table


def _documents(text: str) -> Iterator[tuple[int, Any]]:
    """Each top-level value, with the line that it starts on."""
    line, counted, offset = 1, 0, 0
    while (offset := _GAP.match(text, offset).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", counted, offset)
        counted = offset
        try:
            document, offset = _DECODER.raw_decode(text, offset)
        except json.JSONDecodeError as error:
            raise _explain(error) from None
        except RecursionError:
            raise InputError(f"line {line}: nested too deeply; give a list of cells") from None
        yield line, document


def _explain(error: json.JSONDecodeError) -> InputError:
    # Python 3.13 points at a trailing comma, and earlier versions at the bracket after it.
    comma = error.doc.rfind(",", 0, error.pos + 1)
    trailing = _TRAILING_COMMA.match(error.doc, max(comma, 0))
    if trailing and error.pos < trailing.end():
        error = json.JSONDecodeError("a comma after the last item", error.doc, comma)
    return InputError(
        f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}); "
        "mend it there"
    )


def _has(item: Any, member: str) -> bool:
    return isinstance(item, dict) and member in item


def _is_feature(item: Any) -> bool:
    return _has(item, "geometry") and ("properties" in item or item.get("type") == "Feature")


def _declared_crs(document: Any) -> str | None:
    """The `crs` member of GeoJSON from before RFC 7946, which GIS programs still write."""
    try:
        name = str(document["crs"]["properties"]["name"])
    except (LookupError, TypeError):
        return None
    return None if name.upper().endswith(_LON_LAT_SYSTEMS) else name


def _items(document: Any, options: ReadOptions) -> list[Any]:
    """The cells of a document: itself, its list of objects, or its members keyed by id."""
    if isinstance(document, list):
        return document
    if _is_feature(document) or has_position(list(document), options.columns):
        return [document]
    lists = {
        name: value
        for name, value in document.items()
        if isinstance(value, list) and (not value or isinstance(value[0], dict | list))
    }
    for name in ("features", "cells"):
        if name in lists:
            return lists[name]
    filled = {name: items for name, items in lists.items() if items}
    if len(filled) > 1:
        raise InputError(f"it has the lists {listing(filled)}; name the one to read `cells`")
    if filled:
        return filled.popitem()[1]
    if all(isinstance(value, dict) for value in document.values()):
        return [{"id": name} | value for name, value in document.items()]
    return [document]


def _record(row: int, item: Any, table: Table) -> dict[str, Any]:
    if not isinstance(item, dict):
        table.skip(row, "not a JSON object")
        return {}
    if item.get("type") in _EVENTS and ("cell" in item or "source" in item):
        raise table.error(row, "this is an event, not a cell; apply events with `cechd send`")
    if _is_feature(item):
        return _feature(row, item, table)
    if dict not in map(type, item.values()):
        return item
    # As in {"id": "a", "location": {"lat": 60.2, "lon": 24.9}}.
    nested = [value for value in item.values() if isinstance(value, dict)]
    return {name: value for part in [*nested, item] for name, value in part.items()}


def _feature(row: int, feature: dict[str, Any], table: Table) -> dict[str, Any]:
    properties = feature.get("properties")
    record = properties if isinstance(properties, dict) else {}
    if "id" in feature:
        record["feature id"] = feature["id"]
    geometry = feature.get("geometry")
    match geometry.get("coordinates") if isinstance(geometry, dict) else None:
        case [str() | None as lon, lat, *_] | [[str() as lon, lat, *_]]:
            record["geometry lon"], record["geometry lat"] = lon, lat
        case _ if not has_position(list(record), {}):
            table.skip(row, "its geometry is not a point")
    return record


def _fill(table: Table, records: list[dict[str, Any]], options: ReadOptions) -> None:
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(name for record in records for name in record):
        spellings.setdefault(name.strip().casefold(), []).append(name)
    names = [group[0] for group in spellings.values()]
    chosen = options.columns
    if "geometry lon" in names and not chosen.keys() & {"lon", "lat", "x", "y"}:
        chosen = {"lon": "geometry lon", "lat": "geometry lat"} | chosen
    if not has_position(names, chosen):
        if len(table.skips) == len(table):
            return
        raise grid.no_header([(table.places[0], names)], table.place_word)
    for field, column in map_columns(names, chosen, table.warnings).items():
        first, *others = spellings[names[column].strip().casefold()]
        values = [record.get(first) for record in records]
        for name in others:
            values = [r.get(name) if v is None else v for r, v in zip(records, values, strict=True)]
        table.titles[field] = first
        table.columns[field] = [v if isinstance(v, str) else _text(v) for v in values]


def _text(value: Any) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)

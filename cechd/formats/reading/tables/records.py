"""JSON, JSON Lines and GeoJSON."""

import json
import re
from collections.abc import Iterator
from typing import Any

from cechd.errors import InputError
from cechd.formats.names import quote
from cechd.formats.reading.columns import has_position
from cechd.formats.reading.packed import from_geojson
from cechd.formats.reading.table import GEOMETRY, Numeral, Table
from cechd.formats.reading.tables import grid, nesting
from cechd.formats.reading.tables.columnar import (
    as_text,
    fill_from_records,
    place_feature,
)
from cechd.formats.reading.tables.documents import find_items, is_feature
from cechd.formats.reading.tables.headers import HEAD_ROWS, find_headers, no_header
from cechd.formats.reading.wanted import Wanted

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


def read_records(text: str, wanted: Wanted) -> Iterator[Table]:
    places, items = map(list, zip(*parse_documents(text), strict=True))
    table = Table()
    if len(items) == 1 or all(_has(item, "features") for item in items):
        systems = {_declared_crs(document) for document in items}
        if len(systems) > 1:
            raise InputError("its collections differ in `crs`; put each in a file of its own")
        table.crs = systems.pop()
        items = [item for document in items for item in find_items(document, wanted)]
        places = list(range(1, len(items) + 1))
        table.place_word = "feature" if items and is_feature(items[0]) else "record"
    if all(isinstance(item, list) for item in items):
        lines = [(at, list(map(as_text, item))) for at, item in zip(places, items, strict=True)]
        head = lines[:HEAD_ROWS]
        if not (headers := find_headers({"rows": head}, wanted)):
            raise no_header(head, table.place_word, wanted)
        yield from grid.gather(lines, headers["rows"], wanted, table)
        return
    table.places = places
    records = [_record(row, item, table, wanted) for row, item in enumerate(items)]
    features = any(map(is_feature, items))
    if not features and not has_position(list({n for r in records for n in r}), wanted.chosen):
        records = _unfold(items, table, wanted) or records
    fill_from_records(table, records, wanted, features)
    _warn_of_rivals(items[0], table)
    yield table


def _unfold(items: list[Any], table: Table, wanted: Wanted) -> list[dict[str, Any]]:
    """Records from positions that lie deeper than one object down. Empty if there are none."""
    objects = [item if isinstance(item, dict) else {} for item in items]
    groups = [nesting.unfold(item, wanted) for item in objects]
    if not any(groups):
        return []
    groups = [group or [{}] for group in groups]
    table.places = [place for place, group in zip(table.places, groups, strict=True) for _ in group]
    table.skips.clear()
    return [record for group in groups for record in group]


def _warn_of_rivals(item: Any, table: Table) -> None:
    fields = {title: field for field, title in table.titles.items() if " " not in field}
    for other, taken in nesting.contested(item) if isinstance(item, dict) else ():
        field = fields.get(taken.rpartition(".")[2])
        if field and field not in ("lon", "lat", "x", "y") and not is_feature(item):
            table.warnings.append(
                f"`{field}` is read from {quote(taken)}, not {quote(other)}; "
                f"--column {field}={quote(other)} reads that"
            )


def parse_documents(text: str) -> Iterator[tuple[int, Any]]:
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
        "fix it there"
    )


def _has(item: Any, member: str) -> bool:
    return isinstance(item, dict) and member in item


def _declared_crs(document: Any) -> str | None:
    """The `crs` member of GeoJSON from before RFC 7946, which GIS programs still write."""
    try:
        name = str(document["crs"]["properties"]["name"])
    except (LookupError, TypeError):
        return None
    return None if name.upper().endswith(_LON_LAT_SYSTEMS) else name


def _record(row: int, item: Any, table: Table, wanted: Wanted) -> dict[str, Any]:
    if not isinstance(item, dict):
        table.skip(row, "not a JSON object")
        return {}
    if item.get("type") in _EVENTS and ("cell" in item or "source" in item):
        raise table.error(row, "this is an event, not a cell; apply events with `cechd send`")
    if is_feature(item):
        return _feature(row, item, table, wanted)
    if dict not in map(type, item.values()):
        return item
    try:
        return nesting.flatten(item, wanted)
    except InputError as error:
        raise table.error(row, str(error)) from None


def _feature(row: int, feature: dict[str, Any], table: Table, wanted: Wanted) -> dict[str, Any]:
    properties = feature.get("properties")
    record = properties if isinstance(properties, dict) else {}
    if "id" in feature:
        record["feature id"] = feature["id"]
    geometry = feature.get("geometry")
    match geometry.get("coordinates") if isinstance(geometry, dict) else None:
        case [str() | None as lon, lat, *_] | [[str() as lon, lat, *_]]:
            record[GEOMETRY["lon"]], record[GEOMETRY["lat"]] = lon, lat
        case _ if wanted.polygons:
            place_feature(record, from_geojson(geometry), row, table, wanted)
    return record

"""XML: the placemarks of KML, and the nodes of OpenStreetMap."""

import re
from collections.abc import Iterator
from html import unescape
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from cechd.errors import InputError
from cechd.formats.names import quote
from cechd.formats.reading.packed import Packed, from_geojson, from_json
from cechd.formats.reading.table import Numeral, Table
from cechd.formats.reading.tables.columnar import fill_from_records, place_feature
from cechd.formats.reading.wanted import Wanted

ENTITIES_REFUSED = (
    "its XML declares entities, which can expand without limit; "
    "remove the <!DOCTYPE> block, or save the file again from the program that made it"
)

_ROWS = {"kml": "Placemark", "Document": "Placemark", "Folder": "Placemark", "osm": "node"}
_OTHER_FORMATS = {
    "html": "a web page (HTML); download the file that it links to",
    "gpx": "GPX; save it as KML or GeoJSON",
    "FeatureCollection": "GML; save it as GeoPackage or GeoJSON",
    "Workbook": "an Excel 2003 XML workbook; save it as .xlsx or CSV",
}
# ArcGIS writes a placemark's attributes only as a table in its description.
_DESCRIBED = re.compile(
    r"<t[dh]\b[^<>]*>([^<>]{1,80})</t[dh]>\s*<td\b[^<>]*>([^<>]*)</td>\s*</tr>", re.IGNORECASE
)
# Google Earth's own namespaces are often used without being declared.
_PREFIX = re.compile(r"(?<=<)(/?)(?:gx|atom|kml):|\sxsi:schemaLocation=\"[^\"<>]*\"")


class _PartFeeder:
    """Hands a text to the parser in parts, with no second copy of the whole."""

    def __init__(self, text: str) -> None:
        self._text, self._at = text, len(text) - len(text.lstrip())

    def read(self, size: int) -> str:
        start, self._at = self._at, self._at + size
        return self._text[start : self._at]


def read_markup(text: str, wanted: Wanted) -> Iterator[Table]:
    table, kind = Table(), ""
    records: list[dict[str, Any]] = []
    for place, (kind, element) in enumerate(_rows(_PREFIX.sub(r"\1", text)), 1):
        record = _placemark(element) if kind == "Placemark" else _node(element)
        if kind == "Placemark":
            place_feature(record, _geometry(element, wanted), len(records), table, wanted)
        records.append(record)
        table.places.append(place)
    table.place_word = kind.lower()
    # In a whole map, nodes without tags are only the corners of roads and buildings.
    if kind == "node" and any(tagged := ["tags" in record for record in records]):
        for row in (row for row, has_tags in enumerate(tagged) if not has_tags):
            table.skip(row, "it has no tags, so it is a corner of a way")
    yield fill_from_records(table, records, wanted, features=kind == "Placemark")


def _rows(text: str) -> Iterator[tuple[str, Element]]:
    """Each element that is a row, from all folders. It is emptied once the caller has seen it."""
    kind = None
    try:
        for event, element in iterparse(_PartFeeder(text), ("start", "end")):
            if event == "end":
                if element.tag == kind:
                    yield element.tag, element
                    element.clear()
                continue
            element.tag = element.tag.rpartition("}")[2]
            if kind is None and (kind := _ROWS.get(element.tag)) is None:
                other = f"XML with the root {quote(element.tag)}; give KML, CSV or GeoJSON"
                raise InputError(f"this is {_OTHER_FORMATS.get(element.tag, other)}")
    except DefusedXmlException:
        raise InputError(ENTITIES_REFUSED) from None
    except ParseError as error:
        if re.search("<html", text[:1000], re.IGNORECASE) and kind is None:
            raise InputError(f"this is {_OTHER_FORMATS['html']}") from None
        raise InputError(f"this is not valid XML ({error}); fix it there") from None


def _placemark(element: Element) -> dict[str, Any]:
    described = _DESCRIBED.findall(element.findtext("description") or "")
    record = {unescape(name).strip(): unescape(value) for name, value in described}
    record = {name: "" if value == "<Null>" else value for name, value in record.items()}
    for data in element.iterfind("ExtendedData//*[@name]"):
        value = data.findtext("value") if data.tag == "Data" else data.text
        record[data.attrib["name"]] = value or ""
    if name := element.findtext("name"):
        record["name"] = name
    if "id" in element.attrib:
        record["feature id"] = element.attrib["id"]
    return record


def _geometry(placemark: Element, wanted: Wanted) -> Packed | None:
    """A placemark's one point, or its polygons if those are wanted."""
    if wanted.polygons and (polygons := list(placemark.iter("Polygon"))):
        paths = ("outerBoundaryIs//coordinates", "innerBoundaryIs//coordinates")
        rings = [[_corners(r) for path in paths for r in each.iterfind(path)] for each in polygons]
        return from_geojson({"type": "MultiPolygon", "coordinates": rings})
    points = [
        each for found in placemark.iterfind(".//Point/coordinates") for each in _corners(found)
    ]
    return from_json(points[0]) if len(points) == 1 else None


def _corners(coordinates: Element) -> list[list[str]]:
    text = ",".join(part.strip() for part in (coordinates.text or "").split(","))
    return [corner.split(",") for corner in text.split()]


def _node(element: Element) -> dict[str, Any]:
    tags = {tag.get("k", ""): tag.get("v", "") for tag in element.iterfind("tag")}
    own = {name: Numeral(element.get(name, "")) for name in ("lon", "lat")}
    return tags | {"id": element.get("id")} | own | ({"tags": ""} if tags else {})

"""Features as GeoJSON (RFC 7946)."""

from collections.abc import Iterable, Sequence
from typing import BinaryIO

import msgspec
import shapely

from cechd.formats.writing.features import Feature, FeatureTable


def write_geojson(tables: Sequence[FeatureTable], file: BinaryIO, stale: bool = False) -> int:
    """Writes one FeatureCollection, a feature to a line, and returns the number of features.

    With several tables, each feature's `table` says which one it is from.
    """
    file.write(b'{"type":"FeatureCollection","stale":%s,"features":[' % msgspec.json.encode(stale))
    features: Iterable[Feature] = (
        (shape, {"table": table.name} | properties if len(tables) > 1 else properties)
        for table in tables
        for shape, properties in table.features
    )
    count = 0
    for count, (shape, properties) in enumerate(features, 1):
        geometry = None if shape.is_empty else msgspec.Raw(shapely.to_geojson(shape))
        feature = {"type": "Feature", "properties": properties, "geometry": geometry}
        file.write((b"\n" if count == 1 else b",\n") + msgspec.json.encode(feature))
    file.write(b"\n]}\n")
    return count

"""Holes, coverage and cells as GeoJSON (RFC 7946)."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from math import pi, sin
from typing import TYPE_CHECKING, Any, BinaryIO

import msgspec
import numpy as np
import shapely

from cechd.formats.writing.regions import DECIMALS, Region, enclose, is_plain
from cechd.geometry.geodesy import MEAN_RADIUS, ellipsoid
from cechd.model.cells import Cell, Point

if TYPE_CHECKING:
    from cechd.network.core import Network

Feature = tuple[Region, dict[str, Any]]

_SIDES = 64
_BATCH = 4096


def write_features(features: Iterable[Feature], file: BinaryIO) -> int:
    """Writes a FeatureCollection, a feature to a line, and returns their number."""
    file.write(b'{"type":"FeatureCollection","features":[')
    count = 0
    for count, (shape, properties) in enumerate(features, 1):
        geometry = None if shape.is_empty else msgspec.Raw(shapely.to_geojson(shape))
        feature = {"type": "Feature", "properties": properties, "geometry": geometry}
        file.write((b"\n" if count == 1 else b",\n") + msgspec.json.encode(feature))
    file.write(b"\n]}\n")
    return count


def hole_features(network: "Network") -> Iterator[Feature]:
    for layer, summary in network.layers().items():
        for hole in network.holes(layer):
            region = enclose(network.outline(hole.id), hole.area, summary.geographic)
            yield _or_point(region, hole.point), {"layer": layer} | msgspec.structs.asdict(hole)


def coverage_features(network: "Network") -> Iterator[Feature]:
    for layer, summary in network.layers().items():
        if summary.active:
            rings = network.coverage_outline(layer)
            counts = {name: getattr(summary, name) for name in ("active", "beta0", "beta1")}
            properties = {"layer": layer, "area": summary.covered_area} | counts
            yield enclose(rings, summary.covered_area, summary.geographic), properties


def cell_features(cells: Sequence[Cell]) -> Iterator[Feature]:
    for start in range(0, len(cells), _BATCH):
        for geographic, run in groupby(cells[start : start + _BATCH], lambda cell: cell.geographic):
            batch = list(run)
            for cell, disk in zip(batch, _disks(batch, geographic), strict=True):
                yield disk, msgspec.to_builtins(cell)


def _disks(cells: list[Cell], geographic: bool) -> list[Region]:
    rows = np.array([(*cell.position, cell.radius) for cell in cells])
    x, y, radius, angle = np.broadcast_arrays(*rows.T[..., None], np.arange(_SIDES) / _SIDES * 360)
    if geographic:
        rim = np.stack(ellipsoid().fwd(x, y, -angle, radius)[:2], axis=-1)
    else:
        turn = np.radians(angle)
        rim = np.stack([x + radius * np.cos(turn), y + radius * np.sin(turn)], axis=-1)
    rings = np.concatenate([rim, rim[:, :1]], axis=1)
    disks = shapely.polygons(rings.round(DECIMALS))
    sound = shapely.is_valid(disks) & (is_plain(rings) if geographic else True)
    for row in np.flatnonzero(~sound):
        cap = pi * (2 * MEAN_RADIUS * sin(cells[row].radius / (2 * MEAN_RADIUS))) ** 2
        disks[row] = _or_point(enclose([rings[row]], cap, geographic), cells[row].position)
    return list(disks)


def _or_point(region: Region, point: Point) -> Region:
    """A shape too small for floats to outline is still worth a mark on the map."""
    return shapely.Point(point) if region.is_empty else region

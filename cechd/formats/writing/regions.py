"""Turns rings and disks into valid polygons, on a plane or in longitude and latitude."""

from collections.abc import Sequence
from itertools import groupby
from math import pi, sin
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from cechd.geometry.geodesy import MEAN_RADIUS, ellipsoid
from cechd.geometry.sectors import footprint
from cechd.model.cells import Cell, Point

Region = Any
"""A Shapely Polygon or MultiPolygon."""
Ring = NDArray[np.float64]

_DECIMALS = 8
"""About a millimetre, in degrees."""

_WORLD = shapely.box(-180, -90, 180, 90)
_EARTH_AREA = 4 * pi * MEAN_RADIUS**2
_LONGEST_STEP = 0.5
"""Degrees of longitude that a side may span before its straight line strays from the ground's."""


def enclose(rings: Sequence[ArrayLike], area: float, geographic: bool) -> Region:
    """The region that these closed rings bound, wound as RFC 7946 asks.

    On the globe, rings bound two regions, and `area` (m²) tells which is meant. The result is
    empty only if floats cannot tell the rings' points apart.
    """
    exact = [np.asarray(ring, float) for ring in rings]
    region = _odd_overlap([ring.round(_DECIMALS) for ring in exact], geographic)
    if region.is_empty:
        region = _odd_overlap(exact, geographic)
    if geographic:
        found = _ground_area(region)
        if abs(_EARTH_AREA - found - area) < abs(found - area):
            region = _WORLD.difference(region)
    return shapely.orient_polygons(region)


def cell_regions(cells: Sequence[Cell], sides: int) -> list[Region]:
    """The disk that each cell covers, as a polygon."""
    runs = groupby(cells, lambda cell: cell.geographic)
    return [disk for geographic, run in runs for disk in _disks(list(run), sides, geographic)]


def or_point(region: Region, point: Point) -> Region:
    """A shape that is too small to outline is still marked, as a point."""
    return shapely.Point(point) if region.is_empty else region


def polygons_of(geometry: Any) -> list[Region]:
    """The single polygons in a geometry or a list of them, without stray points and lines."""
    parts = shapely.get_parts(shapely.get_parts(np.array(geometry, object)))
    return [part for part in parts if part.geom_type == "Polygon" and not part.is_empty]


def _disks(cells: list[Cell], sides: int, geographic: bool) -> list[Region]:
    rows = np.array([footprint(cell) for cell in cells])
    x, y, radius, angle = np.broadcast_arrays(*rows.T[..., None], np.arange(sides) / sides * 360)
    if geographic:
        rim = np.stack(ellipsoid().fwd(x, y, -angle, radius)[:2], axis=-1)
    else:
        turn = np.radians(angle)
        rim = np.stack([x + radius * np.cos(turn), y + radius * np.sin(turn)], axis=-1)
    rings = np.concatenate([rim, rim[:, :1]], axis=1)
    disks = shapely.polygons(rings.round(_DECIMALS))
    sound = shapely.is_valid(disks) & (_is_plain(rings) if geographic else True)
    for row in np.flatnonzero(~sound):
        cap = pi * (2 * MEAN_RADIUS * sin(rows[row, 2] / (2 * MEAN_RADIUS))) ** 2
        disks[row] = or_point(enclose([rings[row]], cap, geographic), cells[row].position)
    return list(disks)


def _is_plain(rings: NDArray[np.float64]) -> NDArray[np.bool_]:
    """For each of a stack of rings in degrees, whether it can go on the map as it is."""
    longest: Ring = np.abs(np.diff(rings[..., 0])).max(axis=1)
    return longest <= _LONGEST_STEP


def _odd_overlap(rings: list[Ring], geographic: bool) -> Region:
    """What lies inside an odd number of rings. Unlike nesting, this survives rings that touch."""
    inside = _inside_on_map if geographic else _inside
    regions = np.array([inside(ring) for ring in rings] or [shapely.Polygon()], object)
    while len(regions) > 1:
        paired = len(regions) // 2 * 2
        merged = shapely.symmetric_difference(regions[:paired:2], regions[1:paired:2])
        regions = np.concatenate([merged, regions[paired:]])
    return regions[0]


def _inside(ring: Ring) -> Region:
    if len(ring) < 4:
        return shapely.Polygon()
    polygon = shapely.polygons(ring)
    if polygon.is_valid:
        return polygon
    return _areas(shapely.make_valid(polygon, method="structure", keep_collapsed=False))


def _inside_on_map(ring: Ring) -> Region:
    """One side of a ring, cut at the antimeridian. If it separates the poles, the north side."""
    ring = _subdivide(ring)
    turns = np.concatenate([[0], -np.cumsum(np.round(np.diff(ring[:, 0]) / 360))])
    if not turns.any():
        return _inside(ring)
    reach = int(np.abs(turns).max()) + 1

    def shifted(shift: float) -> Ring:
        return np.column_stack([ring[:, 0] + 360 * (turns + shift), ring[:, 1]])

    if turns[-1] == 0:
        copies = [_inside(shifted(shift)) for shift in range(-reach, reach + 1)]
    else:
        # Laid end to end until both ends are off the map, the ring can be closed along the pole.
        line = np.concatenate([shifted(lap * turns[-1])[:-1] for lap in range(-reach, reach + 1)])
        copies = [_inside(np.concatenate([line, [[line[-1, 0], 91], [line[0, 0], 91], line[0]]]))]
    return shapely.union_all([_areas(copy.intersection(_WORLD)) for copy in copies])


def _subdivide(ring: Ring) -> Ring:
    """Halves long sides along the ground, which matters most beside a pole."""
    # A side that runs through a pole never gets short in longitude, so the halving is bounded.
    for _ in range(40):
        steps = np.abs((np.diff(ring[:, 0]) + 180) % 360 - 180)
        long = np.flatnonzero(steps > _LONGEST_STEP)
        if not len(long):
            break
        x, y, z = _direction(ring[long]) + _direction(ring[long + 1])
        middles = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T
        ring = np.insert(ring, long + 1, middles, axis=0)
    return ring


def _direction(points: Ring) -> NDArray[np.float64]:
    lon, lat = np.radians(points).T
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _areas(geometry: Any) -> Region:
    return shapely.MultiPolygon(polygons_of(geometry))


def _ground_area(region: Region) -> float:
    equal_area = shapely.transform(
        region, lambda points: np.column_stack([points[:, 0], np.sin(np.radians(points[:, 1]))])
    )
    return float(equal_area.area) / 720 * _EARTH_AREA

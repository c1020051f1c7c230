"""Turns boundary rings into valid polygons, on a plane or on the map of longitude and latitude."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

Region = Any
"""A Shapely Polygon or MultiPolygon."""
Ring = NDArray[np.float64]

DECIMALS = 8
"""About a millimetre, in degrees."""

_WORLD = shapely.box(-180, -90, 180, 90)
_EARTH_AREA = 5.1e14
_LONGEST_STEP = 0.5
"""Degrees of longitude that a side may span before its straight line strays from the ground's."""


def enclose(rings: Sequence[ArrayLike], area: float, geographic: bool) -> Region:
    """The region that these closed rings bound, wound as RFC 7946 asks.

    On the globe, rings bound two regions, and `area` (m²) tells which is meant. The result is
    empty only if floats cannot tell the rings' points apart.
    """
    exact = [np.asarray(ring, float) for ring in rings]
    region = _odd_overlap([ring.round(DECIMALS) for ring in exact], geographic)
    if region.is_empty:
        region = _odd_overlap(exact, geographic)
    if geographic:
        found = _ground_area(region)
        if abs(_EARTH_AREA - found - area) < abs(found - area):
            region = _WORLD.difference(region)
    return shapely.orient_polygons(region)


def is_plain(rings: NDArray[np.float64]) -> NDArray[np.bool_]:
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
    """One side of a ring, cut at the antimeridian. If it parts the poles, the northern side."""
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
    """Without the stray points and lines that cutting leaves."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def _ground_area(region: Region) -> float:
    equal_area = shapely.transform(
        region, lambda points: np.column_stack([points[:, 0], np.sin(np.radians(points[:, 1]))])
    )
    return float(equal_area.area) / 720 * _EARTH_AREA

"""Spreads the people of each polygon evenly over it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

POINTS_EACH = 4096
"""For a polygon of average size, in a file of few polygons."""
POINTS_IN_ALL = 500_000
"""About as many as a file of many polygons gets. Each polygon has at least one."""

_MOST_MISSES = 32
"""For each point that a thin polygon is to get, how many may be tried."""
_TRIED_AT_ONCE = 2**20
_GOLDEN = (5**0.5 - 1) / 2


class Spread(NamedTuple):
    positions: NDArray[np.float64]
    people: NDArray[np.float64]
    polygon: NDArray[np.intp]
    """The index of the polygon that each point is in."""


def spread(polygons: Sequence[Any], people: NDArray[np.float64], degrees: bool) -> Spread:
    """Points inside the polygons, whose people add up to those of each polygon.

    Half of the points are dealt out by area and half by people, so that a town and a forest are
    both drawn finely. The same polygons always give the same points.
    """
    parts, owner = _parts(np.array(polygons, object), degrees)
    _, south, _, north = shapely.bounds(parts).T
    area = shapely.area(parts) * _scale((south + north) / 2, degrees)
    # A polygon that has collapsed to a line still has its people.
    weight = np.where(np.bincount(owner, area)[owner] > 0, area, 1.0)
    shares = people[owner] * weight / np.bincount(owner, weight)[owner]
    budget = min(POINTS_EACH * len(polygons), POINTS_IN_ALL)
    wanted = budget / 2 * (weight / weight.sum() + shares / shares.sum())
    positions, part = _sample(parts, np.maximum(wanted, 1))
    ground = _scale(positions[:, 1], degrees)
    counts = shares[part] * ground / np.bincount(part, ground)[part]
    return Spread(positions, counts, owner[part])


def _scale(latitudes: NDArray[np.float64], degrees: bool) -> NDArray[np.float64]:
    """The ground in a square degree, relative to the equator."""
    if not degrees:
        return np.ones(len(latitudes))
    return np.maximum(np.cos(np.radians(latitudes)), 1e-9)


def _parts(shapes: NDArray[Any], degrees: bool) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """Simple valid pieces, so that far islands do not share one box, and the shape of each."""
    parts, owner = _exploded(shapes, np.arange(len(shapes)))
    if degrees:
        west, _, east, _ = shapely.bounds(parts).T
        # Such a ring jumps across the antimeridian. One that goes round the globe touches it.
        for i in np.flatnonzero((east - west > 180) & (west > -180) & (east < 180)):
            parts[i] = shapely.transform(parts[i], lambda xy: xy + (xy[:, :1] < 0) * (360, 0))
    invalid = ~shapely.is_valid(parts)
    parts[invalid] = shapely.make_valid(parts[invalid], method="structure", keep_collapsed=True)
    return _exploded(parts, owner)


def _exploded(
    shapes: NDArray[Any], owner: NDArray[np.intp]
) -> tuple[NDArray[Any], NDArray[np.intp]]:
    while (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any():
        shapes, index = shapely.get_parts(shapes, return_index=True)
        owner = owner[index]
    filled = ~shapely.is_empty(shapes)
    return shapes[filled], owner[filled]


def _sample(
    parts: NDArray[Any], wanted: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """About `wanted` points in each part, from a Fibonacci lattice over its box.

    Unlike a square grid, that lattice has no rows for the edge of a disk to line up with.
    """
    west, south, east, north = shapely.bounds(parts).T
    width, height, area = east - west, north - south, shapely.area(parts)
    misses = np.minimum(width * height / np.where(area > 0, area, np.inf), _MOST_MISSES)
    tries = np.where(wanted < 2, 0, np.ceil(wanted * misses)).astype(np.intp)
    ends = np.cumsum(tries)
    shapely.prepare(parts[tries > 0])
    found, found_in = [], []
    for start in range(0, ends[-1], _TRIED_AT_ONCE):
        serial = np.arange(start, min(start + _TRIED_AT_ONCE, ends[-1]))
        part = np.searchsorted(ends, serial, side="right")
        step = serial - ends[part] + tries[part] + 0.5
        x = west[part] + width[part] * step / tries[part]
        y = south[part] + height[part] * (step * _GOLDEN % 1)
        inside = shapely.contains_xy(parts[part], x, y)
        found.append(np.column_stack([x, y])[inside])
        found_in.append(part[inside])
    missed = np.setdiff1d(np.arange(len(parts)), np.concatenate([np.empty(0, np.intp), *found_in]))
    found.append(shapely.get_coordinates(shapely.point_on_surface(parts[missed])))
    return np.concatenate(found), np.concatenate([*found_in, missed])

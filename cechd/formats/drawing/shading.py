"""The shapes that show a complex of any dimension.

A town can have billions of simplices, but only the maximal ones show, and they are few. Each is
the set of disks over some stretch of one of their circles, so a walk round every circle finds
them. This is done in floats, for the eye alone: no count or hole comes from here.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from cechd.geometry.display import Floats

Indices = NDArray[np.intp]

_MOST_CELLS = 30_000
_MOST_EDGES = 1_500_000
_MOST_CORNERS = 60_000_000
_BATCH = 256
# Disks are closed, so those that touch must meet despite rounding.
_SLACK = 1e-9
_ANGLE_SLACK = 1e-7


class Shading(NamedTuple):
    vertices: Floats
    edges: Indices
    hulls: NDArray[Any]
    """Shapely's convex hull of each maximal simplex, and of some of their faces."""
    dims: Indices
    """The dimension of each hull's simplex."""


def shade(disks: Floats, vertices: Floats) -> Shading | None:
    """The complex of these disks, drawn between these points; None if it is too large to draw."""
    edges = _overlaps(disks) if len(disks) <= _MOST_CELLS else None
    if edges is None:
        return None
    highest: dict[bytes, int] = {}
    corners = 0
    for cells, members in deepest_sets(disks, edges):
        simplex, rank = np.nonzero(members)
        corners += len(rank)
        if corners > _MOST_CORNERS:
            return None
        hulls = shapely.convex_hull(shapely.linestrings(vertices[cells[rank]], indices=simplex))
        # Simplices that differ only in inner vertices look alike.
        for hull, size in zip(shapely.to_wkb(hulls), members.sum(axis=1).tolist(), strict=True):
            highest[hull] = max(highest.get(hull, 0), size - 1)
    dims = np.array(list(highest.values()), np.intp)
    return Shading(vertices, edges, shapely.from_wkb(np.array(list(highest), object)), dims)


def deepest_sets(disks: Floats, edges: Indices) -> Iterator[tuple[Indices, NDArray[np.bool_]]]:
    """For each circle, some disks and a row of flags over them for each simplex new to the walk."""
    ends = np.concatenate([edges, edges[:, ::-1], np.arange(len(disks)).repeat(2).reshape(-1, 2)])
    ends = ends[np.argsort(ends[:, 0], kind="stable")]
    bearings, halves = _arcs(disks[ends[:, 0]], disks[ends[:, 1]])
    ends, bearings, halves = ends[halves > 0], bearings[halves > 0], halves[halves > 0]
    bounds = np.searchsorted(ends[:, 0], np.arange(len(disks) + 1))
    # A set is known by the sum of its members' random marks.
    marks = np.random.default_rng(0).integers(2**63, size=len(disks), dtype=np.uint64)
    seen: set[int] = set()
    for start, stop in pairwise(bounds.tolist()):
        cells, bearing, half = ends[start:stop, 1], bearings[start:stop], halves[start:stop]
        peaks = _peaks(bearing, half)
        for first in range(0, len(peaks), _BATCH):
            turn = np.abs(peaks[first : first + _BATCH, None] - bearing)
            members = (turn <= half) | (turn >= 2 * np.pi - half)
            keys = (members @ marks[cells]).tolist()
            new = np.array([key not in seen for key in keys]) & (members.sum(axis=1) > 1)
            seen.update(keys)
            if new.any():
                yield cells, members[new]


def _overlaps(disks: Floats) -> Indices | None:
    x, y, radius = disks.T
    reach = radius * (1 + _SLACK)
    boxes = shapely.box(x - reach, y - reach, x + reach, y + reach)
    tree = shapely.STRtree(boxes)
    found = [np.empty((0, 2), np.intp)]
    for start in range(0, len(disks), _BATCH):
        a, b = tree.query(boxes[start : start + _BATCH])
        a += start
        meet = (a < b) & (np.hypot(x[a] - x[b], y[a] - y[b]) <= reach[a] + reach[b])
        found.append(np.column_stack([a[meet], b[meet]]))
        if sum(map(len, found)) > _MOST_EDGES:
            return None
    return np.concatenate(found)


def _arcs(circles: Floats, disks: Floats) -> tuple[Floats, Floats]:
    """The middle and the half-angle of the arc that each disk covers on its circle.

    The half-angle is infinite where it covers all of it, and negative where it covers none.
    """
    dx, dy = (disks[:, :2] - circles[:, :2]).T
    apart, own, other = np.hypot(dx, dy), circles[:, 2], disks[:, 2]
    with np.errstate(divide="ignore", invalid="ignore"):
        cosine = (apart**2 + own**2 - other**2) / (2 * apart * own)
    half = np.arccos(np.clip(cosine, -1, 1)) + _ANGLE_SLACK
    half[apart + other < own * (1 - _SLACK)] = -1
    half[apart + own <= other * (1 + _SLACK)] = np.inf
    return np.arctan2(dy, dx) % (2 * np.pi), half


def _peaks(bearing: Floats, half: Floats) -> Floats:
    """The angles at which the walk has just entered one disk and is about to leave another."""
    partial = half < np.pi
    count = int(partial.sum())
    if not count:
        return np.zeros(1)
    bearing, half = bearing[partial], half[partial]
    angles = np.concatenate([bearing - half, bearing + half]) % (2 * np.pi)
    order = np.argsort(angles, kind="stable")
    following = np.concatenate([order[1:], order[:1]])
    peak = (order < count) & (following >= count)
    enter, leave = angles[order[peak]], angles[following[peak]]
    middles: Floats = enter + (leave - enter) % (2 * np.pi) / 2
    return middles % (2 * np.pi)

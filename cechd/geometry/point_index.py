"""Finds the points under a disk, among millions."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.disks import Disks
from cechd.geometry.exact.predicates import overlap
from cechd.jit import quick_kernel, routine

Rows = NDArray[np.int32]

# The radius comes first, or Numba would take the grid's records for a subtype of these.
_PAIR = np.dtype([(name, "i8") for name in "rxy"])
_SLACK = 1e-9
"""Far above the rounding in a chord's length. Points within it of a circle are tested exactly."""


class PointIndex(NamedTuple):
    """Points in horizontal strips of `per_strip` points each, sorted by x within a strip."""

    x: NDArray[np.int64]
    y: NDArray[np.int64]
    bottoms: NDArray[np.int64]
    tops: NDArray[np.int64]
    per_strip: int


def new_index(points: NDArray[np.int64]) -> tuple[PointIndex, Rows]:
    """Also returns the row of `points` that each point of the index came from."""
    order = np.argsort(points[:, 1], kind="stable").astype(np.int32)
    per_strip = max(math.isqrt(len(order)), 16)
    starts = np.arange(0, len(order), per_strip)
    bottoms = points[order[starts], 1]
    tops = points[order[np.minimum(starts + per_strip, len(order)) - 1], 1]
    for start in starts:
        strip = order[start : start + per_strip]
        strip[:] = strip[np.argsort(points[strip, 0], kind="stable")]
    return PointIndex(points[order, 0], points[order, 1], bottoms, tops, per_strip), order


def count_cover(index: PointIndex, disks: Disks) -> NDArray[np.int32]:
    """How many of the disks cover each point. The work grows with their rims, not their areas."""
    steps = np.zeros(len(index.x) + 1, np.int32)
    for start in range(0, len(disks), 256):
        _mark_runs(index, np.ascontiguousarray(disks[start : start + 256]), steps, _new_pair())
    return np.cumsum(steps[:-1], dtype=np.int32)


def shift_cover(
    index: PointIndex, counts: NDArray[np.int32], disks: Disks, change: int, flipped: Rows
) -> Rows:
    """Adds 1 or -1 to the count of each point under each disk.

    Returns the points that became covered, or uncovered. They are a view of the buffer `flipped`.
    """
    return flipped[: _shift(index, counts, disks, change, flipped, _new_pair())]


def nearest(index: PointIndex, x: int, y: int, among: NDArray[np.bool_]) -> tuple[float, int]:
    """The distance to the nearest of some points, and which it is. Infinite if there is none."""
    middle, strips, best = int(np.searchsorted(index.tops, y)), 1, (math.inf, -1)
    while True:
        first, last = max(middle - strips, 0), middle + strips
        start = first * index.per_strip
        rows = start + np.flatnonzero(among[start : last * index.per_strip])
        if len(rows):
            distances = np.hypot(index.x[rows] - x, index.y[rows] - y)
            best = float(distances.min()), int(rows[distances.argmin()])
        below = y - index.tops[first - 1] if first else math.inf
        above = index.bottoms[last] - y if last < len(index.tops) else math.inf
        if best[0] <= min(below, above):
            return best
        strips *= 4


def _new_pair() -> NDArray[Any]:
    """Room for a disk and a point, in the form that the exact test takes."""
    return np.zeros(2, _PAIR)


@quick_kernel
def _shift(
    index: PointIndex,
    counts: NDArray[np.int32],
    disks: Disks,
    change: int,
    flipped: Rows,
    pair: NDArray[Any],
) -> int:
    found, flips_at = 0, max(change, 0)
    for row in range(len(disks)):
        first, last = _strips(index, disks, row, pair)
        for strip in range(first, last):
            start, sure_start, sure_end, end = _run(index, strip, pair)
            for point in range(start, end):
                if sure_start <= point < sure_end or _covers(index, point, pair):
                    counts[point] += change
                    if counts[point] == flips_at:
                        flipped[found] = point
                        found += 1
    return found


@quick_kernel
def _mark_runs(
    index: PointIndex, disks: Disks, steps: NDArray[np.int32], pair: NDArray[Any]
) -> None:
    for row in range(len(disks)):
        first, last = _strips(index, disks, row, pair)
        for strip in range(first, last):
            point, sure_start, sure_end, end = _run(index, strip, pair)
            while point < end:
                sure = sure_start <= point < sure_end
                after = sure_end if sure else point + 1
                if sure or _covers(index, point, pair):
                    steps[point] += 1
                    steps[after] -= 1
                point = after


@routine
def _strips(index: PointIndex, disks: Disks, row: int, pair: NDArray[Any]) -> tuple[int, int]:
    """Takes up a disk, and returns the range of the strips that it reaches."""
    disk, strips = pair[0], len(index.tops)
    disk.x, disk.y, disk.r = disks[row, 0], disks[row, 1], disks[row, 2]
    return (
        _first_from(index.tops, 0, strips, disk.y - disk.r),
        _first_from(index.bottoms, 0, strips, disk.y + disk.r + 1),
    )


@routine
def _run(index: PointIndex, strip: int, pair: NDArray[Any]) -> tuple[int, int, int, int]:
    """The points of a strip that the disk may cover, and within them those that it surely does."""
    disk = pair[0]
    under, over = index.bottoms[strip] - disk.y, disk.y - index.tops[strip]
    widest = int(_half_chord(disk.r, max(under, over, 0)) * (1 + _SLACK)) + 1
    narrowest = int(_half_chord(disk.r, max(-under, -over)) * (1 - _SLACK)) - 1
    start = strip * index.per_strip
    end = min(start + index.per_strip, len(index.x))
    start = _first_from(index.x, start, end, disk.x - widest)
    end = _first_from(index.x, start, end, disk.x + widest + 1)
    sure_start = _first_from(index.x, start, end, disk.x - narrowest)
    return start, sure_start, _first_from(index.x, sure_start, end, disk.x + narrowest), end


@routine
def _half_chord(radius: int, height: int) -> float:
    return math.sqrt(max(float(radius - height) * float(radius + height), 0.0))


@routine
def _covers(index: PointIndex, point: int, pair: NDArray[Any]) -> bool:
    pair[1].x, pair[1].y = index.x[point], index.y[point]
    return overlap(pair[0], pair[1])


@routine
def _first_from(values: NDArray[np.int64], start: int, end: int, least: int) -> int:
    while start < end:
        middle = (start + end) >> 1
        if values[middle] < least:
            start = middle + 1
        else:
            end = middle
    return start

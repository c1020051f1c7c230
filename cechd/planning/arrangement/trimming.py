"""The least radius at which a cell still covers all that depends on it."""

import math
from collections.abc import Callable

import numpy as np

from cechd.geometry.exact.disks import Disks, Floats, Indices, Mask, contains
from cechd.planning.arrangement.circles import Arrangement, Side

_DIGITS = 4
_ROUNDING = 2.0
"""Covers the rounding of a position to a double, for coordinates up to 2⁵³."""


def trim(
    arrangement: Arrangement,
    cell: int,
    on: Mask,
    disk_at: Callable[[float], Disks],
    radii: tuple[float, float],
    min_cover: int = 1,
) -> float | None:
    """Cuts a cell's disk as far as `radii`, the least and the present one, allow.

    Returns the new radius, or None if nothing depends on the cell. Updates the disks and `on`.
    """
    least, present = radii
    near = arrangement.near(cell, on)
    if _depending(arrangement.sides(cell, near)[1], cell, on, min_cover).any():
        return present
    extremes = _extremes(arrangement, cell, near[near != cell], on, min_cover)
    if not len(extremes):
        on[cell] = False
        return None

    floor = disk_at(least) if least else None
    radius, disk = present, arrangement.disks[cell]
    # On the Earth the projected centre moves with the radius, so one estimate may not be enough.
    for attempt in range(8):
        estimate = _round_up(radius * _reach(extremes, disk) / disk[2] * (1 + 1e-5 * 4**attempt))
        radius = max(least, estimate)
        if radius >= present:
            break
        disk = disk_at(radius)
        if _reach(extremes, disk) <= disk[2] and (floor is None or contains(disk, floor)[0]):
            if not contains(arrangement.disks[cell], disk)[0]:
                break
            arrangement.disks[cell] = disk
            return radius
    return present


def _depending(side: Side, cell: int, on: Mask, min_cover: int) -> Mask:
    """The faces that would fall short without the cell."""
    on[cell] = False
    without = side.depth(on)
    on[cell] = True
    short: Mask = side.wanted & (without < np.minimum(side.depth(on), min_cover))
    return short


def _extremes(
    arrangement: Arrangement, cell: int, others: Indices, on: Mask, min_cover: int
) -> Floats:
    """Rows of x, y and a margin: the points of the depending faces farthest from the centre."""
    near = np.append(others, cell)
    found = [np.empty((0, 3))]
    for circle in others.tolist():
        for side in arrangement.sides(circle, near):
            arcs = _depending(side, cell, on, min_cover)
            if not arcs.any():
                continue
            starts, ends = side.angles[:-1][arcs], side.angles[1:][arcs]
            x, y, _ = side.disk - arrangement.disks[cell]
            away = starts + (math.atan2(y, x) - starts) % math.tau
            points = side.points(np.concatenate([starts, ends, away[away < ends]]))
            margin = side.error * side.disk[2] + _ROUNDING
            found.append(np.column_stack([points, np.full(len(points), margin)]))
    return np.concatenate(found)


def _reach(extremes: Floats, disk: Disks) -> float:
    return float((np.hypot(*(extremes[:, :2] - disk[:2]).T) + extremes[:, 2]).max())


def _round_up(radius: float) -> float:
    decimals = min(6, _DIGITS - 1 - math.floor(math.log10(radius)))
    return round(math.ceil(radius * 10.0**decimals) / 10.0**decimals, decimals)

"""The least radius at which a cell still covers all that depends on it."""

import math
from collections.abc import Callable

import numpy as np

from cechd.geometry.exact.disks import Disks, Floats, Indices, Mask, contains
from cechd.planning.arrangement.circles import Arrangement, Side

_DIGITS = 4
_SECTOR_SHIFT = 0.02
"""A centre that moves by this share of the radius, when the radius is halved, is a sector's."""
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

    `disk_at` gives the disk at a radius; a sector's is scaled about its mast.
    Returns the new radius, or None if nothing depends on the cell. Updates the disks and `on`.
    """
    least, present = radii
    near = arrangement.near(cell, on)
    if _depending(arrangement.sides(cell, near)[1], cell, on, min_cover).any():
        return present
    arcs = _depending_arcs(arrangement, cell, near[near != cell], on, min_cover)
    if not len(arcs):
        on[cell] = False
        return None

    floor, whole = disk_at(least) if least else None, arrangement.disks[cell]
    is_sector = math.hypot(*(disk_at(present / 2) - whole)[:2]) > _SECTOR_SHIFT * whole[2]
    radius, disk = present, whole
    # On the Earth the projected centre moves with the radius, so one estimate may not be enough.
    for attempt in range(8):
        if is_sector and not attempt:
            needed = _bisect(arcs, disk_at, present)
        else:
            needed = radius * _reach(arcs, disk) / disk[2]
        radius = max(least, _round_up(needed * (1 + 1e-5 * 4**attempt)))
        if radius >= present:
            break
        disk = disk_at(radius)
        if _reach(arcs, disk) <= disk[2] and (floor is None or contains(disk, floor)[0]):
            if not contains(whole, disk)[0]:
                break
            arrangement.disks[cell] = disk
            return radius
    return present


def _bisect(arcs: Floats, disk_at: Callable[[float], Disks], present: float) -> float:
    """The least reach that holds the arcs. A sector's disks are nested, but have other centres."""
    low, high = 0.0, present
    while high - low > 1e-7 * high:
        middle = (low + high) / 2
        disk = disk_at(middle)
        low, high = (low, middle) if _reach(arcs, disk) <= disk[2] else (middle, high)
    return high


def _depending(side: Side, cell: int, on: Mask, min_cover: int) -> Mask:
    """The faces that would fall short without the cell."""
    on[cell] = False
    without = side.depth(on)
    on[cell] = True
    short: Mask = side.wanted & (without < np.minimum(side.depth(on), min_cover))
    return short


def _depending_arcs(
    arrangement: Arrangement, cell: int, others: Indices, on: Mask, min_cover: int
) -> Floats:
    """The arcs around the depending faces: rows of x, y, radius, two angles and a margin."""
    near = np.append(others, cell)
    found = [np.empty((0, 6))]
    for circle in others.tolist():
        for side in arrangement.sides(circle, near):
            arcs = _depending(side, cell, on, min_cover)
            margin = side.error * side.disk[2] + _ROUNDING
            columns = *side.disk, side.angles[:-1][arcs], side.angles[1:][arcs], margin
            found.append(np.column_stack(np.broadcast_arrays(*columns)))
    return np.concatenate(found)


def _reach(arcs: Floats, disk: Disks) -> float:
    """How far the arcs go from the disk's centre: at an end, or where one faces away from it."""
    x, y, radius, start, end, margin = arcs.T
    x, y = x - disk[0], y - disk[1]
    away = start + (np.arctan2(y, x) - start) % math.tau
    angles = np.array([start, end, np.minimum(away, end)])
    distances = np.hypot(x + radius * np.cos(angles), y + radius * np.sin(angles))
    return float((distances + margin).max())


def _round_up(radius: float) -> float:
    decimals = min(6, _DIGITS - 1 - math.floor(math.log10(radius)))
    return round(math.ceil(radius * 10.0**decimals) / 10.0**decimals, decimals)

"""Tells in microseconds whether the awake cells cover a disk.

The least covered ground in a disk always touches a point where two circles cross. So the test
starts from one point, and adds a neighbour only where such a point lacks cover. It works in
floating point with a margin, and answers no when in doubt: circles that meet in exactly one point
count as leaving a gap there.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.jit import kernel, routine

_MARGIN = 1e-6
"""Of the larger radius. Where two circles nearly touch, their crossing is good to about 1e-8."""
_NUDGE = 1e-4
"""How far a point is moved from a crossing into the gap beside it, as a share of the radius."""
MAX_POINTS = 1 << 14


class Neighbours(NamedTuple):
    """Which disks meet, and the buffers that the test works in."""

    disks: NDArray[np.float64]
    sites: NDArray[np.int64]
    min_cover: int
    starts: NDArray[np.int64]
    """The neighbours of cell i are `cells[starts[i]:starts[i + 1]]`."""
    cells: NDArray[np.int32]
    holds: NDArray[np.bool_]
    """Whether that neighbour's disk contains the whole of the cell's."""
    near: NDArray[np.int64]
    """Room for the awake neighbours of one cell."""
    counted: NDArray[np.int64]
    """Room for the sites that cover one point."""
    points: NDArray[np.float64]
    """Room for the points still to test: x and y from the cell's centre, and the way to the gap."""
    gap: NDArray[np.float64]
    """The last point that was found to lack cover."""


@routine
def is_covered(net: Neighbours, awake: NDArray[np.bool_], cell: int) -> bool:
    """Whether the cell can sleep, and every point keep as many sites as it needs."""
    disks, near, points = net.disks, net.near, net.points
    everywhere = found = 0
    for entry in range(net.starts[cell], net.starts[cell + 1]):
        other = net.cells[entry]
        if not awake[other]:
            continue
        if net.holds[entry]:
            everywhere = _count(net, cell, other, everywhere)
            if everywhere >= net.min_cover:
                return True
        else:
            near[found] = other
            found += 1

    radius = disks[cell, 2]
    waiting = _put(points, 0, 0.8 * radius, 0.6 * radius, -0.8, -0.6)
    used = 0
    while waiting:
        waiting -= 1
        x, y = points[waiting, 0], points[waiting, 1]
        way_x, way_y = points[waiting, 2], points[waiting, 3]
        sites = everywhere
        for place in range(used):
            if sites < net.min_cover and _depth(disks, cell, near[place], x, y) > 0:
                sites = _count(net, cell, near[place], sites)
        while sites < net.min_cover:
            best, deepest = -1, 0.0
            for place in range(used, found):
                depth = _depth(disks, cell, near[place], x, y)
                if depth > deepest and _count(net, cell, near[place], sites) > sites:
                    best, deepest = place, depth
            if best < 0 or waiting + 2 * used + 2 > MAX_POINTS:
                net.gap[0] = disks[cell, 0] + x + _NUDGE * radius * way_x
                net.gap[1] = disks[cell, 1] + y + _NUDGE * radius * way_y
                return False
            near[used], near[best] = near[best], near[used]
            sites = _count(net, cell, near[used], sites)
            for place in range(used + 1):
                other = near[place] if place < used else cell
                waiting = _put_crossings(net, cell, other, near[used], waiting)
            used += 1
    return True


@kernel
def find_gaps(
    net: Neighbours, awake: NDArray[np.bool_], order: NDArray[np.int64], sleep: bool
) -> NDArray[np.float64]:
    """Rows of a cell that cover needs, and the x and y of a point that shows it.

    With `sleep`, each cell of `order` that is not needed is put to sleep before the next is tried.
    """
    gaps = np.empty((len(order), 3))
    count = 0
    for cell in order:
        if is_covered(net, awake, cell):
            awake[cell] = not sleep
        else:
            gaps[count, 0], gaps[count, 1], gaps[count, 2] = cell, net.gap[0], net.gap[1]
            count += 1
    return gaps[:count]


@routine
def _count(net: Neighbours, cell: int, other: int, sites: int) -> int:
    """The number of sites once this one is added. The cell's own site makes up for it in full."""
    site = net.sites[other]
    if site == net.sites[cell]:
        return net.min_cover
    for place in range(sites):
        if net.counted[place] == site:
            return sites
    net.counted[sites] = site
    return sites + 1


@routine
def _depth(disks: NDArray[np.float64], cell: int, other: int, x: float, y: float) -> float:
    """Above 0 if the other disk surely holds the point, and the more the further inside it is."""
    east, north = disks[other, 0] - disks[cell, 0] - x, disks[other, 1] - disks[cell, 1] - y
    reach = max(disks[other, 2] - _MARGIN * max(disks[other, 2], disks[cell, 2]), 0.0)
    return float(reach * reach - east * east - north * north)


@routine
def _put_crossings(net: Neighbours, cell: int, first: int, second: int, waiting: int) -> int:
    """Adds the points in the cell's disk at which two circles cross."""
    disks = net.disks
    # Measured from the smaller circle, the error is in proportion to that one.
    small, large = (first, second) if disks[first, 2] <= disks[second, 2] else (second, first)
    east, north = disks[large, 0] - disks[small, 0], disks[large, 1] - disks[small, 1]
    apart = math.sqrt(east * east + north * north)
    radius, other_radius = disks[small, 2], disks[large, 2]
    slack = 1e-14 * other_radius
    if apart == 0 or abs(apart - other_radius) > radius + slack:
        return waiting
    along = (apart * apart + (radius - other_radius) * (radius + other_radius)) / (2 * apart)
    aside = math.sqrt(max(radius * radius - along * along, 0.0))
    limit = disks[cell, 2] + _MARGIN * max(radius, disks[cell, 2])
    for side in range(-1, 2, 2):
        from_x = (along * east - side * aside * north) / apart
        from_y = (along * north + side * aside * east) / apart
        x, y = disks[small, 0] - disks[cell, 0] + from_x, disks[small, 1] - disks[cell, 1] + from_y
        if first == cell or x * x + y * y <= limit * limit:
            # The gap lies outside both circles, but inside the cell's own.
            one = (-1 if small == cell else 1) / radius
            two = (-1 if large == cell else 1) / other_radius
            way_x, way_y = (
                one * from_x + two * (from_x - east),
                one * from_y + two * (from_y - north),
            )
            waiting = _put(net.points, waiting, x, y, way_x, way_y)
    return waiting


@routine
def _put(
    points: NDArray[np.float64], count: int, x: float, y: float, way_x: float, way_y: float
) -> int:
    points[count, 0], points[count, 1], points[count, 2], points[count, 3] = x, y, way_x, way_y
    return count + 1

"""Points and areas, in floating point. Nothing here decides topology."""

import math
from typing import Any

import numpy as np

from cechd.geometry.exact.predicates import Disk, orientation, outranks
from cechd.geometry.geodesy import MEAN_RADIUS
from cechd.jit import routine

Surface = Any
"""A record of `SURFACE`."""

SURFACE = np.dtype([("sphere", "f8"), ("sin_centre", "f8"), ("cos_centre", "f8")], align=True)
"""What a layer's plane stands for. `sphere` is the radius of the circle that shows the hemisphere
around the projection's centre, or 0 if the plane is flat ground."""

# On WGS 84, (sin β - s) / (1 - s²) in odd powers of s, for authalic latitude β and s the sine of
# the conformal latitude.
_H1, _H3, _H5 = 2.239460200175e-03, -1.206919203694e-05, 8.897067431714e-08
_NODES, _WEIGHTS = (np.ascontiguousarray(part) for part in np.polynomial.legendre.leggauss(6))


@routine
def orthocentre(a: Disk, b: Disk, c: Disk) -> tuple[float, float, float]:
    """Its x, y and power, rounded the same whichever corner of the triangle comes first."""
    while outranks(a, b) or outranks(a, c):
        a, b, c = b, c, a
    bx, by, cx, cy = float(b.x - a.x), float(b.y - a.y), float(c.x - a.x), float(c.y - a.y)
    b_lift = bx * bx + by * by + float(a.r - b.r) * (a.r + b.r)
    c_lift = cx * cx + cy * cy + float(a.r - c.r) * (a.r + c.r)
    # Integer centres that are not in line have a cross product of at least 1.
    divisor = 2 * max(bx * cy - by * cx, 1.0)
    x, y = (b_lift * cy - c_lift * by) / divisor, (c_lift * bx - b_lift * cx) / divisor
    return a.x + x, a.y + y, x * x + y * y - float(a.r) * a.r


@routine
def _chord(a: Disk, b: Disk) -> tuple[float, float]:
    """How far along a→b the circles cross, and how far to its side, as shares of its length."""
    squared = float(b.x - a.x) ** 2 + float(b.y - a.y) ** 2
    heron = (float(a.r + b.r) ** 2 - squared) * (squared - float(a.r - b.r) ** 2)
    along = squared + float(a.r - b.r) * (a.r + b.r)
    return along / (2 * squared), math.sqrt(max(heron, 0.0)) / (2 * squared)


@routine
def _crossing(a: Disk, b: Disk) -> tuple[float, float]:
    """Where two circles cross on the left of a→b."""
    along, aside = _chord(a, b)
    dx, dy = b.x - a.x, b.y - a.y
    return a.x + (along * dx - aside * dy), a.y + (along * dy + aside * dx)


@routine
def arc_angles(disk: Disk, first: Disk, last: Disk) -> tuple[float, float]:
    """The start and sweep of the arc that runs anticlockwise out of `first` and into `last`."""
    ax, ay = float(first.x - disk.x), float(first.y - disk.y)
    bx, by = float(last.x - disk.x), float(last.y - disk.y)
    # The exact sign tells a turn of almost nothing from one of almost a full circle.
    turn = math.atan2(abs(ax * by - ay * bx), ax * bx + ay * by)
    if orientation(disk, first, last) <= 0:
        turn = 2 * math.pi - turn
    along, aside = _chord(disk, first)
    lead = math.atan2(aside, along)
    along, aside = _chord(disk, last)
    return math.atan2(ay, ax) + lead, turn - lead - math.atan2(aside, along)


@routine
def arc_area(surface: Surface, disk: Disk, first: Disk, last: Disk) -> float:
    """The arc's term in Green's formula. A closed curve's terms sum to the area on its left."""
    start, sweep = arc_angles(disk, first, last)
    if surface.sphere:
        return _ground_term(surface, disk, start, sweep)
    # Adjoining arcs round their shared end alike, which keeps small holes accurate far from 0, 0.
    x0, y0 = _crossing(disk, first)
    x1, y1 = _crossing(last, disk)
    return ((x0 + x1) * (y1 - y0) + float(disk.r) ** 2 * (sweep - math.sin(sweep))) / 2


@routine
def disk_area(surface: Surface, disk: Disk) -> float:
    if surface.sphere:
        return _ground_term(surface, disk, 0.0, 2 * math.pi)
    return math.pi * float(disk.r) ** 2


@routine
def _ground_term(surface: Surface, disk: Disk, start: float, sweep: float) -> float:
    """Integrates, along an arc, a form whose derivative is area on the ellipsoid in m².

    It is the sphere's form in the stereographic plane, plus (sin β - s) dλ for the flattening.
    """
    x, y, r = disk.x / surface.sphere, disk.y / surface.sphere, disk.r / surface.sphere
    # The integrand varies over the distance from the projection's centre, or one sphere at least.
    nearest = max(abs(math.hypot(x, y) - r), 1.0)
    pieces = 1 + int(abs(sweep) * (1 + 4 * r / nearest))
    half = sweep / (2 * pieces)
    total = 0.0
    for piece in range(pieces):
        for node in range(len(_NODES)):
            angle = start + half * (2 * piece + 1 + _NODES[node])
            du, dv = -r * math.sin(angle), r * math.cos(angle)
            u, v = x + dv, y - du
            q = 1 + u * u + v * v
            s = (2 * v * surface.cos_centre + (2 - q) * surface.sin_centre) / q
            axial = (2 - q) * surface.cos_centre - 2 * v * surface.sin_centre
            d_axial = -2 * ((u * du + v * dv) * surface.cos_centre + dv * surface.sin_centre)
            flattening = s * (_H1 + s * s * (_H3 + s * s * _H5)) * (axial * du - u * d_axial) / q
            total += _WEIGHTS[node] * 2 * (u * dv - v * du - flattening) / q
    return total * half * MEAN_RADIUS**2

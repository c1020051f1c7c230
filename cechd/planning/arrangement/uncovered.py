"""Finds wanted ground that is not covered: exactly as arcs, and as a slightly larger polygon."""

import math

import numpy as np
import shapely

from cechd.geometry.exact.disks import Disks, Floats, Mask, boxes, clearance
from cechd.planning.arrangement.circles import Arrangement, Ground, Side
from cechd.planning.arrangement.selection import outermost


def around_hole(rim: Disks, inside: tuple[float, float]) -> shapely.Geometry:
    """A polygon whose uncovered part is exactly the hole with this rim and this inside point.

    The line between the centres of two disks that meet is covered. Such lines enclose the hole and
    exclude its islands. They stay far from the hole, so rounding cannot misplace a sliver.
    """
    rim = np.unique(rim, axis=0)
    first, second = shapely.STRtree(boxes(rim)).query(boxes(rim))
    meet = (first < second) & (
        clearance(rim[first] - rim[second], rim[first, 2] + rim[second, 2]) >= 0
    )
    lines = shapely.linestrings(np.stack([rim[first[meet], :2], rim[second[meet], :2]], axis=1))
    fields = shapely.get_parts(shapely.polygonize([shapely.union_all(lines)]))
    return fields[np.argmin(shapely.distance(fields, shapely.Point(inside)))]


def reaching(disks: Disks, ground: Ground) -> Mask:
    """The disks that may cover some of the ground."""
    shapes = boxes(ground.disks) if ground.polygon is None else shapely.get_parts(ground.polygon)
    near = np.zeros(len(disks), bool)
    near[shapely.STRtree(shapely.envelope(shapes)).query(boxes(disks))[0]] = True
    return near


def dark_rim(lit: Disks, ground: Ground, tolerance: float) -> list[Floats]:
    """Polylines along every arc that bounds dark ground. There are none iff all is covered."""
    arrangement = Arrangement(lit[outermost(lit)], ground=ground)
    on = arrangement.mask(True)
    lines = []
    for circle in range(len(on)):
        outside, inside = arrangement.sides(circle, arrangement.near(circle, on))
        beyond, within = (side.wanted & (side.depth(on) == 0) for side in (outside, inside))
        arcs = np.flatnonzero(beyond != within).tolist()
        lines += [_flatten(outside, arc, tolerance) for arc in arcs]
    return lines


def dark_polygon(
    lit: Disks, ground: Ground, rim: list[Floats], tolerance: float
) -> shapely.Geometry:
    """Holds all the dark ground, and little else.

    Polygons alone would lose slivers, or invent them where two circles coincide. So the polygon is
    first made too small, and a buffer around the exact rim is then added to it.
    """
    wanted = ground.polygon or shapely.union_all(polygons(ground.disks, tolerance))
    bulk = wanted.difference(shapely.union_all(polygons(lit[outermost(lit)], tolerance, tolerance)))
    arcs = [shapely.LineString(line) for line in rim]
    pen = shapely.buffer(arcs, 2 * tolerance, quad_segs=1, cap_style="square")
    return shapely.union_all([bulk, *pen]).simplify(tolerance / 2)


def polygons(disks: Disks | Floats, tolerance: float, grow: float = 0) -> list[shapely.Polygon]:
    """Inscribed in the disks, once `grow` is added to their radii."""
    return [
        shapely.Point(x, y).buffer(
            radius + grow, quad_segs=_chords(radius + grow, math.pi / 2, tolerance)
        )
        for x, y, radius in disks.tolist()
    ]


def _flatten(side: Side, arc: int, tolerance: float) -> Floats:
    start, end = side.angles[arc : arc + 2]
    return side.points(np.linspace(start, end, _chords(side.disk[2], end - start, tolerance) + 1))


def _chords(radius: float, angle: float, tolerance: float) -> int:
    """A chord over an angle θ strays by less than r θ² / 8."""
    return max(2, math.ceil(angle * math.sqrt(radius / (8 * tolerance))))

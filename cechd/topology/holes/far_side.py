"""Tells the outside from the holes where cells surround the antipode of a layer's centre.

The projection sends the antipode to infinity, so the region around it is the plane's outside. If
cells enclose it, the rest of the Earth is a bounded region of the plane. A region of over half the
Earth is therefore treated as the outside, and the region around the antipode as a hole.
"""

import math

from cechd.geometry.geodesy import MEAN_RADIUS
from cechd.model.cells import Point
from cechd.topology.holes.lineage import RegionPiece, Shape
from cechd.topology.triangulation.mesh import OUTSIDE

EARTH_AREA = 4 * math.pi * MEAN_RADIUS**2
LARGEST_HOLE = EARTH_AREA / 2


def outside_after(before: int, pieces: list[RegionPiece], shapes: dict[int, Shape]) -> int:
    """The label of the outside after a step, given its label before."""
    for label, (area, _, _) in shapes.items():
        if area > LARGEST_HOLE:
            return label
    return OUTSIDE if any(piece[0] == before for piece in pieces) else before


def with_true_areas(pieces: list[RegionPiece]) -> list[RegionPiece]:
    """The arcs around the antipode add up to minus the area of everything else."""
    return [
        (*piece[:5], piece[5] + EARTH_AREA) if piece[0] == OUTSIDE else piece for piece in pieces
    ]


def antipode(centre: Point) -> Point:
    """No disk may reach it, so it is always inside the region around it."""
    return centre[0] % 360 - 180, 0.0 - centre[1]

"""The disk that a cell covers. Every part of cechd takes it from here.

Stored steps are replayed through these formulas, so they can never change.
"""

import math
from operator import attrgetter

from cechd.geometry.geodesy import ellipsoid
from cechd.model.cells import DEFAULT_BEAMWIDTH, Cell

_HALF_POWER_REACH = 0.82
"""The reach at the edge of the beam, as a share of the reach along the azimuth."""
_LARGEST_OFFSET = 0.49
"""Keeps the mast strictly inside the disk."""
_SHAPE = attrgetter("radius", "x", "y", "lon", "lat", "azimuth", "beamwidth")


def offset(cell: Cell) -> float:
    """How far the disk's centre lies from the mast, as a share of the reach."""
    if not cell.is_sector:
        return 0.0
    edge = math.cos(math.radians(cell.beamwidth or DEFAULT_BEAMWIDTH) / 2)
    share = (1 - _HALF_POWER_REACH**2) / (2 * (1 - _HALF_POWER_REACH * edge))
    return min(_LARGEST_OFFSET, share)


def footprint(cell: Cell, reach: float | None = None) -> tuple[float, float, float]:
    """The centre and the radius of a cell's disk, at its own reach or at another.

    A sector's disk is the circle through the tip of its beam and the two half-power points.
    """
    x, y = cell.position
    reach = cell.radius if reach is None else reach
    if cell.azimuth is None or not (share := offset(cell)):
        return x, y, reach
    if cell.geographic:
        x, y, _ = ellipsoid().fwd(x, y, cell.azimuth, share * reach)
    else:
        angle = math.radians(cell.azimuth)
        x, y = x + share * reach * math.sin(angle), y + share * reach * math.cos(angle)
    return x, y, (1 - share) * reach


def same_footprint(first: Cell, second: Cell) -> bool:
    """Whether two cells agree in all that decides their disks."""
    return bool(_SHAPE(first) == _SHAPE(second))

"""The shape of the Earth, and distances on it. Positions are longitude and latitude in degrees."""

from functools import cache
from math import asin, cos, radians, sin, sqrt
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyproj import Geod

AXIS = 6378137.0
"""The equatorial radius of WGS 84, in metres."""
FLATTENING = 1 / 298.257223563
MEAN_RADIUS = 6371007.180918474
"""Of the sphere that has the area of WGS 84."""


@cache
def ellipsoid() -> "Geod":
    """Solves geodesic problems on WGS 84. Importing pyproj is slow, so that waits until now."""
    from pyproj import Geod

    return Geod(a=AXIS, f=FLATTENING)


def rough_distance(a: tuple[float, float], b: tuple[float, float]) -> float:
    """Metres on the sphere: quick, and within 0.6% of the geodesic."""
    across = cos(radians(a[1])) * cos(radians(b[1])) * sin(radians(a[0] - b[0]) / 2) ** 2
    return 2 * MEAN_RADIUS * asin(min(1, sqrt(sin(radians(a[1] - b[1]) / 2) ** 2 + across)))

"""The plane that a layer is drawn in.

It is the map's own, not the engine's: it is centred on where the layer's cells are now, so that
north is up and distances are even there. Nothing is decided in it.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Proj

from cechd.geometry.geodesy import ellipsoid

Floats = NDArray[np.float64]

_WGS84 = ellipsoid()
_EARTH_DIAMETER = 2 * _WGS84.a


class Plane:
    """A planar layer's own coordinates. Positions and points are rows of two numbers."""

    geographic = False
    name = ""
    """Equal for two planes in which the same point means the same place."""

    def project(self, positions: ArrayLike) -> Floats:
        return np.array(positions, float).reshape(-1, 2)

    def unproject(self, points: ArrayLike) -> Floats:
        return np.array(points, float).reshape(-1, 2)

    def disks(self, positions: Floats, radii: Floats) -> Floats:
        """Rows of x, y, radius."""
        return np.column_stack([positions, radii])

    def magnification(self, x: float, y: float) -> float:
        """Lengths in the plane to lengths on the ground, at a point."""
        return 1.0


class Stereographic(Plane):
    """Keeps circles circular, and has no seam at the antimeridian or the poles."""

    geographic = True

    def __init__(self, positions: Floats) -> None:
        lon, lat = np.radians(positions).T
        x, y, z = np.mean([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1)
        # Rounded, more so for a wide layer, so that a restart is likely to choose the same plane.
        digits = int(math.hypot(x, y, z) > math.cos(math.radians(0.5)))
        lon_0 = round(math.degrees(math.atan2(y, x)), digits)
        lat_0 = round(math.degrees(math.atan2(z, math.hypot(x, y))), digits)
        self.name = f"{lon_0:zg}_{lat_0:zg}"
        self._proj = Proj(proj="stere", lon_0=lon_0, lat_0=lat_0, ellps="WGS84")

    def project(self, positions: ArrayLike) -> Floats:
        points = self._transform(positions, inverse=False)
        # The centre's antipode has no image.
        return np.clip(points, -1e3 * _EARTH_DIAMETER, 1e3 * _EARTH_DIAMETER)

    def unproject(self, points: ArrayLike) -> Floats:
        return self._transform(points, inverse=True)

    def disks(self, positions: Floats, radii: Floats) -> Floats:
        """The circle through three points of each geodesic rim."""
        lon, lat = positions.T
        a, b, c = (
            self.project(np.column_stack(_WGS84.fwd(lon, lat, np.full_like(lon, way), radii)[:2]))
            @ (1, 1j)
            for way in (0, 120, 240)
        )
        b, c = b - a, c - a
        turn = (b.conj() * c).imag
        # A rim that runs the other way encloses the antipode, and is left as a dot.
        sound = turn < 0
        offset = 1j * (b * abs(c) ** 2 - c * abs(b) ** 2) / np.where(sound, 2 * turn, np.inf)
        return np.column_stack([(a + offset).real, (a + offset).imag, abs(offset)])

    def magnification(self, x: float, y: float) -> float:
        return 1 + (x * x + y * y) / _EARTH_DIAMETER**2

    def _transform(self, pairs: ArrayLike, *, inverse: bool) -> Floats:
        first, second = np.array(pairs, float).reshape(-1, 2).T
        # pyproj takes an array of one for a scalar, which NumPy warns about.
        if len(first) == 1:
            return np.array([self._proj(first[0], second[0], inverse=inverse)])
        return np.column_stack(self._proj(first, second, inverse=inverse))

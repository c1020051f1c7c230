"""The plane that the map and the plots are drawn in.

It is not the engine's projection. It is centred on what is shown, so that north is up and
distances are true there. It serves only for drawing: no count, area or hole comes from it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Proj

from cechd.geometry.geodesy import ellipsoid
from cechd.geometry.sectors import footprint
from cechd.model.cells import Cell, Point

Floats = NDArray[np.float64]

_WGS84 = ellipsoid()
_EARTH_DIAMETER = 2 * _WGS84.a


class Box(NamedTuple):
    """A rectangle of the display plane."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, disks: Floats) -> "Box":
        """Takes rows of x and y, with or without a radius."""
        points, reach = disks[:, :2], disks[:, 2:] if disks.shape[1] > 2 else 0
        return cls(*(points - reach).min(axis=0).tolist(), *(points + reach).max(axis=0).tolist())

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def span(self) -> float:
        return max(self.width, self.height)

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.bottom + self.top) / 2

    def grown(self, margin: float) -> "Box":
        return Box(self.left - margin, self.bottom - margin, self.right + margin, self.top + margin)

    def shaped(self, aspect: float) -> "Box":
        """The smallest box around this one whose width is `aspect` times its height."""
        x, y = self.centre
        half = max(self.width, self.height * aspect) / 2
        return Box(x - half, y - half / aspect, x + half, y + half / aspect)

    def meets(self, disks: Floats) -> NDArray[np.bool_]:
        """Takes rows of x and y, with or without a radius."""
        points, reach = disks[:, :2], disks[:, 2] if disks.shape[1] > 2 else 0
        return np.hypot(*(points - np.clip(points, self[:2], self[2:])).T) <= reach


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

    def cell_disks(self, cells: Sequence[Cell]) -> Floats:
        """The disk that each cell covers. A sector's disk is not centred on its mast."""
        rows = np.array([footprint(cell) for cell in cells], float).reshape(-1, 3)
        return self.disks(rows[:, :2], rows[:, 2])

    def masts(self, cells: Sequence[Cell]) -> Floats:
        """Where each cell's antenna stands. A sector points from here to its disk's centre."""
        return self.project([cell.position for cell in cells])

    def magnification(self, x: float, y: float) -> float:
        """The length in the plane of one unit of length on the ground, at a point."""
        return 1.0


class Stereographic(Plane):
    """Keeps circles circular, and has no seam at the antimeridian or the poles."""

    geographic = True

    def __init__(self, positions: Floats) -> None:
        """Centres the plane on rows of longitude and latitude."""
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
        # pyproj takes an array of one for a scalar, which NumPy warns about.
        if len(radii) == 1:
            return self.disks(positions.repeat(2, 0), radii.repeat(2))[:1]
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

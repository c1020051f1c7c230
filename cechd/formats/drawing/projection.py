"""The plane that a picture is drawn in."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Proj

from cechd.geometry.geodesy import ellipsoid
from cechd.model.cells import Cell, Point

Floats = NDArray[np.float64]


class Box(NamedTuple):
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
        """The smallest box round this one whose width is `aspect` times its height."""
        x, y = self.centre
        half = max(self.width, self.height * aspect) / 2
        return Box(x - half, y - half / aspect, x + half, y + half / aspect)

    def meets(self, disks: Floats) -> NDArray[np.bool_]:
        nearest = np.clip(disks[:, :2], self[:2], self[2:])
        met: NDArray[np.bool_] = np.hypot(*(disks[:, :2] - nearest).T) <= disks[:, 2]
        return met


class Projection:
    """Stereographic in metres about `centre`, so that disks stay round; or none, for a plane."""

    def __init__(self, centre: Point | None) -> None:
        self.centre = centre
        self._proj = centre and Proj(proj="stere", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")

    def points(self, positions: ArrayLike) -> Floats:
        rows = np.asarray(positions, float).reshape(-1, 2)
        return np.column_stack(self._proj(*rows.T)) if self._proj else rows

    def positions(self, points: ArrayLike) -> Floats:
        rows = np.asarray(points, float).reshape(-1, 2)
        return (
            np.column_stack(self._proj(rows[:, 0], rows[:, 1], inverse=True))
            if self._proj
            else rows
        )

    def disks(self, cells: list[Cell]) -> Floats:
        """Rows of x, y and radius. A disk over the far side of the globe comes out as NaN."""
        rows = np.array([(*cell.position, cell.radius) for cell in cells], float).reshape(-1, 3)
        if self.centre is None or not cells:
            return rows
        # The points nearest to and furthest from the centre are the ends of a projected diameter.
        lon, lat, radius = rows.T
        earth = ellipsoid()
        inward, _, distance = earth.inv(lon, lat, *np.broadcast_to(self.centre, (len(lon), 2)).T)
        near, far = (
            self.points(np.column_stack(earth.fwd(lon, lat, bearing, radius)[:2]))
            for bearing in (inward, inward + 180)
        )
        far[distance + radius > 19_990_000] = np.nan
        return np.column_stack([(near + far) / 2, np.hypot(*(near - far).T) / 2])

    def stretch(self, point: Point) -> float:
        """Units of the picture to a metre of ground, at this point of it."""
        if not self._proj:
            return 1.0
        return float(self._proj.get_factors(*self.positions(point)[0]).parallel_scale)

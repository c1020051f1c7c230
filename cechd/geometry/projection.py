"""How a layer's cells become disks with integer coordinates in a plane, and back."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cechd.errors import EventError
from cechd.geometry.exact.predicates import REACH
from cechd.geometry.geodesy import AXIS, FLATTENING
from cechd.geometry.sectors import footprint
from cechd.model.cells import Cell, Point

IntegerDisk = tuple[int, int, int]
Numbers = TypeVar("Numbers", float, NDArray[np.float64])

_E2 = FLATTENING * (2 - FLATTENING)
_E = math.sqrt(_E2)
_N = FLATTENING / (2 - FLATTENING)
# Latitude from conformal latitude χ, as coefficients of sin 2χ, sin 4χ, sin 6χ and sin 8χ.
_LATITUDE_SERIES = (
    2 * _N - 2 * _N**2 / 3 - 2 * _N**3 + 116 * _N**4 / 45,
    7 * _N**2 / 3 - 8 * _N**3 / 5 - 227 * _N**4 / 45,
    56 * _N**3 / 15 - 136 * _N**4 / 35,
    4279 * _N**4 / 630,
)


class Projection(ABC):
    scale: float
    """Integers to a unit of length, or to a metre at the centre."""
    area_scale: float
    """What the arcs' area terms are divided by to give the layer's own unit."""
    surface: tuple[float, float, float]
    """The fields of `constructions.SURFACE`."""
    centre: Point | None

    @abstractmethod
    def disk(self, x: float, y: float, radius: float) -> IntegerDisk:
        """The disk that is centred on `x`, `y`, or on that longitude and latitude."""

    @abstractmethod
    def points(self, positions: NDArray[np.float64]) -> NDArray[np.int64]:
        """Rows of positions as points of the plane. One that no disk can reach is put far out."""

    @abstractmethod
    def position(self, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
        """The position that a point of the plane stands for."""

    def cell_disk(self, cell: Cell, reach: float | None = None) -> IntegerDisk:
        """The disk of a cell, at its own radius or at another."""
        x, y, radius = footprint(cell, reach)
        return self.disk(x, y, radius)

    def disks(self, cells: Iterable[Cell]) -> NDArray[np.int64]:
        rows = [self.cell_disk(cell) for cell in cells]
        return np.fromiter(chain.from_iterable(rows), np.int64, 3 * len(rows)).reshape(-1, 3)


class PlanarProjection(Projection):
    """Counts in millionths, so that input typed to six decimals is exact."""

    scale = 1e6
    area_scale = 1e12
    surface = (0.0, 0.0, 0.0)
    centre = None

    def disk(self, x: float, y: float, radius: float) -> IntegerDisk:
        return round(x * 1e6), round(y * 1e6), round(radius * 1e6) or 1

    def disks(self, cells: Iterable[Cell]) -> NDArray[np.int64]:
        numbers: list[float | None] = []
        for cell in cells:
            numbers += (cell.x, cell.y, cell.radius) if cell.azimuth is None else footprint(cell)
        scaled = np.fromiter(numbers, np.float64, len(numbers)).reshape(-1, 3) * 1e6
        if not (np.abs(scaled) <= REACH).all():
            raise EventError("a cell's `x`, `y` or `radius` is out of range")
        disks = np.rint(scaled).astype(np.int64)
        disks[:, 2] = np.maximum(disks[:, 2], 1)
        return disks

    def points(self, positions: NDArray[np.float64]) -> NDArray[np.int64]:
        return np.rint(positions * 1e6).astype(np.int64)

    def position(self, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
        return x / 1e6, y / 1e6


class GeographicProjection(Projection):
    """Maps WGS 84 conformally onto a sphere, then projects that stereographically.

    The projection takes circles to circles, so it serves all the globe but its antipode.
    """

    scale = 1e4
    area_scale = 1.0
    centre: Point

    def __init__(self, centre: Point) -> None:
        self.centre = centre
        latitude, metres_per_radian, _ = _conformal(centre[1])
        self._sin, self._cos = math.sin(latitude), math.cos(latitude)
        self._sphere = 2 * metres_per_radian * self.scale
        self.surface = (self._sphere, self._sin, self._cos)

    def disk(self, x: float, y: float, radius: float) -> IntegerDisk:
        latitude, angle = _cap(y, radius)
        turn = math.radians(math.remainder(x - self.centre[0], 360)) if abs(y) < 90 else 0.0
        sin, cos = math.sin(latitude), math.cos(latitude)
        east, forward = cos * math.sin(turn), cos * math.cos(turn)
        north, up = sin * self._cos - forward * self._sin, sin * self._sin + forward * self._cos
        clearance = up + math.cos(angle)
        if self._sphere * (math.hypot(east, north) + math.sin(angle)) >= REACH * clearance:
            lon, lat = self.centre
            raise EventError(
                f"`lon`, `lat` and `radius` reach the far side of the globe from the layer's "
                f"centre (lon {lon:g}, lat {lat:g}); put this cell in a layer of its own"
            )
        stretch = self._sphere / clearance
        return round(east * stretch), round(north * stretch), round(math.sin(angle) * stretch) or 1

    def points(self, positions: NDArray[np.float64]) -> NDArray[np.int64]:
        turn, geodetic = np.radians(positions - (self.centre[0], 0)).T
        shift = _E * np.arctanh(_E * np.sin(geodetic))
        latitude = np.arctan2(np.sin(geodetic) * np.cosh(shift) - np.sinh(shift), np.cos(geodetic))
        sin, cos = np.sin(latitude), np.cos(latitude)
        east, forward = cos * np.sin(turn), cos * np.cos(turn)
        north, up = sin * self._cos - forward * self._sin, sin * self._sin + forward * self._cos
        reachable = self._sphere * np.hypot(east, north) < REACH * (1 + up)
        stretch = self._sphere / np.where(reachable, 1 + up, 1)
        points = np.rint(np.column_stack([east * stretch, north * stretch])).astype(np.int64)
        points[~reachable] = REACH
        return points

    def position(self, x: Numbers, y: Numbers) -> tuple[Numbers, Numbers]:
        maths: Any = np if isinstance(x, np.ndarray) else math
        east, north = 2 * x / self._sphere, 2 * y / self._sphere
        up = 1 - (east * east + north * north) / 4
        forward, polar = up * self._cos - north * self._sin, up * self._sin + north * self._cos
        conformal = maths.atan2(polar, maths.hypot(east, forward))
        (a, b, c, d), sin = _LATITUDE_SERIES, maths.sin
        latitude = conformal + (
            a * sin(2 * conformal)
            + b * sin(4 * conformal)
            + c * sin(6 * conformal)
            + d * sin(8 * conformal)
        )
        longitude = self.centre[0] + maths.degrees(maths.atan2(east, forward))
        return (longitude + 180) % 360 - 180, maths.degrees(latitude)


def projection_at(centre: Point | None) -> Projection:
    return PlanarProjection() if centre is None else GeographicProjection(centre)


def projection_for(cells: Sequence[Cell]) -> Projection:
    """The projection of a new layer: centred on its cells, if they are geographic."""
    if not cells[0].geographic:
        return PlanarProjection()
    lon, lat = np.radians([cell.position for cell in cells]).T
    x, y, z = np.sum([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1)
    centre = math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))
    # Rounded, so that the order of the sums leaves no trace.
    return GeographicProjection((round(centre[0], 3), round(centre[1], 3)))


def _conformal(degrees: float) -> tuple[float, float, float]:
    """Conformal latitude; metres to a radian of the sphere there; and its logarithm's slope."""
    sin, cos = math.sin(math.radians(degrees)), math.cos(math.radians(degrees))
    shift = _E * math.atanh(_E * sin)
    sinh, cosh = math.sinh(shift), math.cosh(shift)
    metres = AXIS * (cosh - sin * sinh) / math.sqrt(1 - _E2 * sin * sin)
    return math.atan2(sin * cosh - sinh, cos), metres, -sinh * cos


def _cap(degrees: float, radius: float) -> tuple[float, float]:
    """The latitude and angular radius of the sphere's circle nearest to a geodesic circle.

    Expanding distance on the ellipsoid about the centre, the slope of the scale moves the circle
    at second order, and the difference in curvature resizes it at third order.
    """
    latitude, metres, slope = _conformal(degrees)
    angle = radius / metres
    curvature = (1 - _E2 * math.sin(math.radians(degrees)) ** 2) ** 2 / (AXIS**2 * (1 - _E2))
    return latitude - slope * angle**2 / 2, angle - (1 - metres**2 * curvature) * angle**3 / 12

"""Grid lines to find one's way by: meridians and parallels, or lines of equal x and y."""

import math

import numpy as np
from msgspec import Struct

from cechd.geometry.display import Floats, Plane
from cechd.web.map.view import View

_PITCH_PIXELS = 130
_POINTS = 24


class GridLine(Struct, frozen=True):
    label: str
    upright: bool
    points: list[list[float]]


def grid(plane: Plane, view: View) -> list[GridLine]:
    extent = _extent(plane, view)
    lines: list[GridLine] = []
    for axis, pixels in enumerate((view.width, view.height)):
        low, high = extent[axis]
        if not high > low:
            continue
        step = _round_up((high - low) * _PITCH_PIXELS / pixels, plane.geographic)
        values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
        whole_turn = plane.geographic and extent[0, 1] - extent[0, 0] >= 360
        start, end = extent[1 - axis]
        along = np.linspace(start, end, _POINTS * (4 if whole_turn else 1))
        positions = np.empty((len(values), len(along), 2))
        positions[..., axis], positions[..., 1 - axis] = values[:, None], along
        points = view.pixels(plane.project(positions)).reshape(positions.shape).round(1)
        lines += [
            GridLine(_label(value, step, axis, plane.geographic), axis == 0, line)
            for value, line in zip(values.tolist(), points.tolist(), strict=True)
        ]
    return lines


def _extent(plane: Plane, view: View) -> Floats:
    """The range of each of the layer's two coordinates within the view."""
    left, bottom, right, top = view.box
    lattice = np.meshgrid(np.linspace(left, right, 7), np.linspace(bottom, top, 7))
    positions = plane.unproject(np.stack(lattice, -1))
    if not plane.geographic:
        return np.array([positions.min(0), positions.max(0)]).T
    lon, lat = positions.T
    middle = lon[len(lon) // 2]
    lon = middle + (lon - middle + 180) % 360 - 180
    extent = np.array([[lon.min(), lon.max()], [lat.min(), lat.max()]])
    for pole in (-90, 90):
        x, y = plane.project([(0, pole)]).T
        if view.touches(x, y, 0)[0]:
            extent[0] = -180, 180
            extent[1, int(pole > 0)] = pole
    return extent


def _round_up(step: float, degrees: bool) -> float:
    if degrees and step > 10:
        return 15 if step <= 15 else 30
    decade = 10.0 ** math.floor(math.log10(step))
    return next(multiple * decade for multiple in (1, 2, 5, 10, 20) if multiple * decade >= step)


def _label(value: float, step: float, axis: int, degrees: bool) -> str:
    decimals = max(0, -math.floor(math.log10(step)))
    if not degrees:
        return f"{value:z,.{decimals}f}"
    value = round(math.remainder(value, 360), decimals)
    side = "" if abs(value) in (0, 180) else ("EW", "NS")[axis][value < 0]
    return f"{abs(value):.{decimals}f}°{side}"

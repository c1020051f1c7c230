"""The grid lines of the map and the plots: meridians and parallels, or lines of equal x and y."""

import math
from typing import NamedTuple

import numpy as np

from cechd.geometry.display import Box, Floats, Plane

_POINTS = 24


class GridLine(NamedTuple):
    label: str
    upright: bool
    """True for a meridian, or a line of equal x."""
    points: Floats
    """In the display plane. The line may run beyond the box."""


def grid_lines(plane: Plane, box: Box, most: tuple[float, float]) -> list[GridLine]:
    """Lines at round values. `most` limits the number of upright lines, and of the others."""
    extent = _extent(plane, box)
    whole_turn = plane.geographic and extent[0, 1] - extent[0, 0] >= 360
    lines: list[GridLine] = []
    for axis, (low, high) in enumerate(extent):
        if not high > low:
            continue
        step = _round_up((high - low) / most[axis], plane.geographic)
        values = step * np.arange(math.ceil(low / step), math.floor(high / step) + 1)
        start, end = extent[1 - axis]
        along = np.linspace(start, end, _POINTS * (4 if whole_turn else 1))
        positions = np.empty((len(values), len(along), 2))
        positions[..., axis], positions[..., 1 - axis] = values[:, None], along
        points = plane.project(positions).reshape(positions.shape)
        lines += [
            GridLine(_label(value, step, axis, plane.geographic), axis == 0, line)
            for value, line in zip(values.tolist(), points, strict=True)
        ]
    return lines


def _extent(plane: Plane, box: Box) -> Floats:
    """The range of each of the two coordinates within the box."""
    lattice = np.meshgrid(np.linspace(box.left, box.right, 7), np.linspace(box.bottom, box.top, 7))
    positions = plane.unproject(np.stack(lattice, -1))
    if not plane.geographic:
        return np.array([positions.min(0), positions.max(0)]).T
    lon, lat = positions.T
    # Longitudes continue past the antimeridian, so that their range is the one in view.
    middle = lon[len(lon) // 2]
    lon = middle + (lon - middle + 180) % 360 - 180
    extent = np.array([[lon.min(), lon.max()], [lat.min(), lat.max()]])
    for pole in (-90, 90):
        if box.meets(plane.project([(0, pole)]))[0]:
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

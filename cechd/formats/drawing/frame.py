"""What tells the reader where a panel is and how large: its grid, its border and its scale bar."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from cechd.formats.drawing import palette
from cechd.geometry.display import Box, Floats, Plane
from cechd.geometry.graticule import grid_lines

_GRID_PITCH = (0.75, 0.6)
"""The least distance between grid lines in inches, across and up."""


def set_view(axes: Axes, view: Box) -> None:
    axes.set(xlim=(view.left, view.right), ylim=(view.bottom, view.top), facecolor=palette.GROUND)
    axes.tick_params(length=0, labelsize=7.5, labelcolor=palette.FAINT_INK, pad=4)
    axes.spines[:].set(color=palette.BORDER, linewidth=0.7)


def draw_grid(axes: Axes, view: Box, plane: Plane) -> None:
    across, up = np.array(axes.bbox.size) / axes.figure.dpi / _GRID_PITCH
    ticks: tuple[dict[float, str], ...] = {}, {}
    for line in grid_lines(plane, view, (across, up)):
        axes.plot(*line.points.T, color=palette.GRID, linewidth=0.5, zorder=0)
        axis = 0 if line.upright else 1
        if (tick := _crossing(line.points, view, axis)) is not None:
            ticks[axis][tick] = line.label
    for ruler, labels in zip((axes.xaxis, axes.yaxis), ticks, strict=True):
        ruler.set_ticks(list(labels), list(labels.values()))


def draw_scale(axes: Axes, view: Box, plane: Plane) -> None:
    stretch = plane.magnification(*view.centre)
    most = view.width / stretch / 4
    power = 10 ** math.floor(math.log10(most))
    length = max(step * power for step in (1, 2, 5) if step * power <= most)
    label = f"{length:g}"
    if plane.geographic:
        label = f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m"
    inset = 0.035 * min(view.width, view.height) + 0.01 * view.span
    left, level = view.left + inset, view.bottom + inset
    halo = [withStroke(linewidth=3.2, foreground=palette.PAPER)]
    style: dict[str, Any] = {"color": palette.INK, "path_effects": halo, "zorder": 9}
    axes.plot([left, left + length * stretch], [level] * 2, lw=1.3, solid_capstyle="butt", **style)
    axes.annotate(label, (left, level), (0, 4), textcoords="offset points", fontsize=7.5, **style)


def _crossing(points: Floats, view: Box, axis: int) -> float | None:
    """Where an upright line meets the bottom of the view, or another line its left side."""
    # A line may end exactly on the border, so the test is made just inside it.
    across = points[:, 1 - axis] - view[1 - axis] - view.span / 500
    for at in np.flatnonzero(across[:-1] * across[1:] < 0):
        share = across[at] / (across[at] - across[at + 1])
        along = float(points[at, axis] + share * (points[at + 1, axis] - points[at, axis]))
        if view[axis] < along < view[axis + 2]:
            return along
    return None

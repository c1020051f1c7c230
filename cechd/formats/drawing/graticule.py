"""What tells the reader where a panel is and how large: its grid and its scale bar."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from cechd.formats.drawing import palette
from cechd.formats.drawing.projection import Box, Floats, Projection

_SAMPLES = 400


def set_view(axes: Axes, view: Box) -> None:
    axes.set(xlim=(view.left, view.right), ylim=(view.bottom, view.top), facecolor=palette.GROUND)
    axes.tick_params(length=0, labelsize=7.5, labelcolor=palette.FAINT_INK, pad=4)
    axes.spines[:].set(color=palette.BORDER, linewidth=0.7)


def draw_grid(axes: Axes, view: Box, projection: Projection) -> None:
    if projection.centre is None:
        axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.grid(color=palette.GRID, linewidth=0.5)
        axes.set_axisbelow(True)
        return
    xs, ys = np.linspace(view.left, view.right, 41), np.linspace(view.bottom, view.top, 41)
    positions = projection.positions(np.stack(np.meshgrid(xs, ys), axis=-1))
    # Longitudes run on through the antimeridian, so that their range is the one in view.
    middle = projection.centre[0]
    positions[:, 0] = (positions[:, 0] - middle + 180) % 360 - 180 + middle
    low, high = positions.min(axis=0), positions.max(axis=0)
    for axis, (ruler, letters) in enumerate([(axes.xaxis, "EW"), (axes.yaxis, "NS")]):
        ticks = {}
        locator = MaxNLocator(
            5, steps=[1, 2, 3, 5, 10] if high[axis] - low[axis] > 90 else [1, 2, 5, 10]
        )
        for value in locator.tick_values(low[axis], high[axis]):
            if axis == 1 and abs(value) >= 90:
                continue
            line = np.linspace(low, high, _SAMPLES)
            line[:, axis] = value
            points = projection.points(line)
            axes.plot(*points.T, color=palette.GRID, linewidth=0.5, zorder=0)
            if (tick := _crossing(points, view, axis)) is not None:
                ticks[tick] = _degrees(float(value), letters)
        ruler.set_ticks(list(ticks), list(ticks.values()))


def draw_scale(axes: Axes, view: Box, projection: Projection) -> None:
    stretch = projection.stretch(view.centre)
    most = view.width / stretch / 4
    power = 10 ** math.floor(math.log10(most))
    length = max(step * power for step in (1, 2, 5) if step * power <= most)
    label = f"{length:g}"
    if projection.centre is not None:
        label = f"{length / 1000:,g} km" if length >= 1000 else f"{length:g} m"
    inset = 0.035 * min(view.width, view.height) + 0.01 * view.span
    left, level = view.left + inset, view.bottom + inset
    halo = [withStroke(linewidth=3.2, foreground=palette.PAPER)]
    style: dict[str, Any] = {"color": palette.INK, "path_effects": halo, "zorder": 9}
    axes.plot([left, left + length * stretch], [level] * 2, lw=1.3, solid_capstyle="butt", **style)
    axes.annotate(label, (left, level), (0, 4), textcoords="offset points", fontsize=7.5, **style)


def _crossing(points: Floats, view: Box, axis: int) -> float | None:
    """Where a meridian meets the bottom of the view, or a parallel its left side."""
    across = points[:, 1 - axis] - view[1 - axis]
    for at in np.flatnonzero(across[:-1] * across[1:] < 0):
        share = across[at] / (across[at] - across[at + 1])
        along = float(points[at, axis] + share * (points[at + 1, axis] - points[at, axis]))
        if view[axis] < along < view[axis + 2]:
            return along
    return None


def _degrees(value: float, letters: str) -> str:
    value = round((value + 180) % 360 - 180, 7)
    return f"{abs(value):.10g}°" + ("" if abs(value) in (0, 180) else letters[value < 0])

"""One panel of a picture, and the plain shapes that can be drawn on it."""

import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection, EllipseCollection, PathCollection
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.textpath import text_to_path

from cechd.formats.drawing import palette
from cechd.geometry.display import Box, Floats

Legend = dict[str, Artist]
"""A sample of each mark that was drawn, by its name."""

BADGE: dict[str, Any] = {
    "color": palette.PAPER,
    "bbox": {"boxstyle": "round,pad=0.3", "fc": palette.OUTAGE, "ec": palette.PAPER, "lw": 0.8},
}
"""The style of an outage's label."""

MISSING_GLYPH = "Glyph .* missing"
"""Matplotlib's warning for a letter that its font lacks, and that it draws as a box."""

_LABEL: dict[str, Any] = {"fontsize": 8, "fontweight": "bold", "zorder": 8}
_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_MOST_VECTORS = 5000
"""Above this many shapes, an SVG holds them as one image, so that a browser can still open it."""


class Panel:
    """Sizes are in typographic points. Positions are in the display plane."""

    def __init__(self, axes: Axes, view: Box, legend: Legend) -> None:
        self.axes = axes
        self.view = view
        self.legend = legend
        self.points_per_unit = axes.bbox.width * 72 / axes.figure.dpi / view.width
        self._taken: list[Box] = []
        self._avoided: list[Box] = []

    def disks(self, disks: Floats, **style: Any) -> None:
        across = 2 * disks[:, 2]
        collection = EllipseCollection(
            across,
            across,
            0,
            units="xy",
            offsets=disks[:, :2],
            offset_transform=self.axes.transData,
            rasterized=len(disks) > _MOST_VECTORS,
            **style,
        )
        self.axes.add_collection(collection, autolim=False)

    def regions(self, outlines: list[list[Floats]], **style: Any) -> None:
        """Each outline is an outer ring, and then its islands."""
        paths = [
            Path.make_compound_path(*(Path(ring, closed=True) for ring in _wound(outline)))
            for outline in outlines
        ]
        self.shapes(PathCollection, paths, **{"zorder": 3} | style)

    def shapes(self, kind: Callable[..., Collection], shapes: list[Any], **style: Any) -> None:
        many = len(shapes) > _MOST_VECTORS
        collection = kind(shapes, rasterized=many, joinstyle="round", snap=False, **style)
        self.axes.add_collection(collection, autolim=False)

    def marks(self, name: str, points: Floats, size: float, **style: Any) -> None:
        """Draws a marker at each point, and names it in the legend."""
        if not len(points):
            return
        many = len(points) > _MOST_VECTORS
        self.axes.plot(*points.T, ms=size, ls="", rasterized=many, snap=False, **style)
        sample: dict[str, Any] = style | {"alpha": 1}
        if style.get("mfc") == "none":
            sample["mew"] = 1.2
        self.legend.setdefault(name, Line2D([], [], ms=max(size, 6), ls="", **sample))

    def typical_size(self, disks: Floats) -> float:
        """The median radius, in points."""
        return float(np.median(disks[:, 2])) * self.points_per_unit

    def reserve(self, point: Floats, reach: float, *, firm: bool = True) -> None:
        """Keeps later labels off a mark. If not `firm`, a label with no other spot may cover it."""
        x, y = point * self.points_per_unit
        (self._taken if firm else self._avoided).append(Box(x, y, x, y).grown(reach))

    def label(self, words: str, point: Floats, gaps: list[float], **style: Any) -> bool:
        """Writes at the first free spot that lies one of `gaps` from the point, if there is one."""
        style = _LABEL | style
        size, boxed = style["fontsize"], "bbox" in style
        half = np.array([text_width(words, size, style["fontweight"]), size]) / 2 + 1.5 + 2 * boxed
        offset = self._take_spot(point * self.points_per_unit, half, gaps)
        if offset is None:
            return False
        self.axes.annotate(
            words,
            (point[0], point[1]),
            (offset[0], offset[1]),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            parse_math=False,
            path_effects=[] if boxed else [withStroke(linewidth=2.4, foreground=palette.PAPER)],
            **style,
        )
        return True

    def _take_spot(self, point: Floats, half: Floats, gaps: list[float]) -> Floats | None:
        """The offset from the point to a free box with these half sides."""
        inside = Box(*np.multiply(self.view, self.points_per_unit))
        for others, gap, side in product((self._taken + self._avoided, self._taken), gaps, _SIDES):
            offset: Floats = side * (half + gap) * bool(gap)
            box = Box(*(point + offset - half), *(point + offset + half))
            fits = inside.meets(np.reshape(box, (2, 2))).all()
            if fits and not any(_overlap(box, other) for other in others):
                self._taken.append(box)
                return offset
        return None


def text_width(words: str, size: float, weight: str = "normal") -> float:
    """In points."""
    font = FontProperties(size=size, weight=weight)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", MISSING_GLYPH)
        return text_to_path.get_text_width_height_descent(words, font, ismath=False)[0]


def _overlap(a: Box, b: Box) -> bool:
    return a.left < b.right and b.left < a.right and a.bottom < b.top and b.bottom < a.top


def _wound(rings: list[Floats]) -> list[Floats]:
    """The outer ring anticlockwise and the islands clockwise, which leaves the islands unfilled."""
    return [
        ring if shapely.is_ccw(shapely.linestrings(ring)) == (rank == 0) else ring[::-1]
        for rank, ring in enumerate(rings)
    ]

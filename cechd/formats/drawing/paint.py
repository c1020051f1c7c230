"""Paints disks, simplices and holes on one panel, and notes what the legend must explain."""

from collections.abc import Callable
from itertools import compress
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import (
    Collection,
    EllipseCollection,
    LineCollection,
    PathCollection,
)
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from cechd.formats.drawing import palette
from cechd.formats.drawing.ground import LayerView
from cechd.formats.drawing.shading import Shading
from cechd.geometry.display import Box, Floats
from cechd.model.alerts import Hole

Legend = dict[str, Artist]

_MOST_VECTORS = 5000
"""Above this many shapes, an SVG holds them as one image, so that a browser can still open it."""
_MOST_OUTLINES = 20_000
_MOST_DOTS = 60_000
_MOST_MARKERS = 150
_MOST_EDGES = 60_000
_SMALLEST_SEEN = 3.0
"""Points across. A smaller hole gets a ring round it."""
_OFF_NAMES = {"sleep": "asleep", "fault": "failed"}


class Painter:
    def __init__(self, axes: Axes, view: Box, legend: Legend) -> None:
        self.axes = axes
        self.view = view
        self.legend = legend
        self.points_per_unit = axes.bbox.width * 72 / axes.figure.dpi / view.width

    def cells(self, scene: LayerView) -> None:
        """The covered ground, deeper in colour where more disks overlap."""
        shown = scene.visible(self.view)
        disks = scene.disks[shown]
        if not len(disks):
            return
        size = self._typical_size(disks)
        shore = float(np.clip(size / 8, 0.7, 1.7))
        # Filled over their own strokes, the disks leave only the outline of their union.
        self._disks(disks, facecolor="none", edgecolor=palette.SHORE, linewidth=shore)
        self._disks(disks, facecolor=palette.COVER, linewidth=0)
        tint = float(np.clip(0.42 / self._depth(disks), 0.025, 0.11))
        self._disks(disks, facecolor=(palette.DEPTH, tint), linewidth=0)
        if size > 3:
            rim = (palette.SHORE, min(0.3, 2.4 * tint))
            self._disks(disks, facecolor="none", edgecolor=rim, linewidth=0.35)
        self._dots(scene.centres[shown], size)
        self.legend["covered"] = Patch(facecolor=palette.COVER, edgecolor=palette.SHORE)

    def off_cells(self, scene: LayerView) -> None:
        for state in ("sleep", "fault"):
            shown = scene.visible(self.view, state)
            if not shown.any():
                continue
            colour, marker = palette.OFF[state], "o" if state == "sleep" else "x"
            size = self._typical_size(scene.disks[shown])
            if size > 6 and shown.sum() <= 12:
                dashed = {"linewidth": 0.7, "linestyle": (0, (3, 2))}
                self._disks(scene.disks[shown], facecolor="none", edgecolor=colour, **dashed)
            style: dict[str, Any] = {
                "marker": marker,
                "color": colour,
                "markerfacecolor": "none",
                "linestyle": "",
            }
            across = float(np.clip(size / 4, 1, 4))
            self._marks(
                scene.centres[shown], markersize=across, mew=across / 4.5, zorder=6, **style
            )
            self.legend[_OFF_NAMES[state]] = Line2D([], [], markersize=5, **style)

    def change(self, before: LayerView, after: LayerView, *, lost: bool, gained: bool) -> None:
        """The ground that a plan gives up or wins, and the cells that it brings on or resizes."""
        old, new = (scene.disks[scene.visible(self.view)] for scene in (before, after))
        if lost:
            # Hatched, because it often lies in a hole.
            hatched = {"facecolor": (palette.LOST, 0.12), "edgecolor": (palette.LOST, 0.6)}
            self._ground_outside(old, new, "ground lost", hatch="////", **hatched)
        if gained:
            self._ground_outside(new, old, "ground gained", facecolor=palette.GAINED)
        known = before.network.cells
        changed = after.visible(self.view) & np.array([known.get(c.id) != c for c in after.cells])
        if changed.any():
            width = float(np.clip(self._typical_size(after.disks[changed]) / 20, 0.4, 0.9))
            style: dict[str, Any] = {"facecolor": "none", "edgecolor": palette.CHANGED}
            self._disks(after.disks[changed], linewidth=width, zorder=4, **style)
            self.legend["woken, resized or new"] = Patch(**style)

    def complex(self, shading: Shading, radius: float, steps: list[int]) -> None:
        """Simplices, a shade darker from each dimension in `steps`. `radius` is a typical one."""
        size = radius * self.points_per_unit
        line = float(np.clip(size / 30, 0.45, 1.1))
        outlines = [Path(shapely.get_coordinates(hull)) for hull in shading.hulls]
        # Under the fills, these show only round the complex and along edges with no triangle.
        self._shapes(
            PathCollection, outlines, fc="none", ec=palette.EDGE, lw=1.3 * line, zorder=0.9
        )
        for low, high, colour in zip(steps, [*steps[1:], np.inf], palette.DIMENSIONS, strict=True):
            if shapes := list(compress(outlines, (low <= shading.dims) & (shading.dims < high))):
                self._shapes(PathCollection, shapes, color=colour, linewidth=0.15, zorder=1)
                dims = f"{low}" + ("+" if high == np.inf else f"–{high - 1}" * (high - 1 > low))
                self.legend[f"dim {dims}"] = Patch(facecolor=colour)
        if len(shading.edges) <= _MOST_EDGES:
            degree = 2 * len(shading.edges) / max(len(shading.vertices), 1)
            ink = (palette.EDGE, float(np.clip(4.5 / max(degree, 1), 0.05, 0.8)))
            edges = list(shading.vertices[shading.edges])
            self._shapes(LineCollection, edges, color=ink, linewidth=0.7 * line, zorder=2)
        self._dots(shading.vertices, 1.3 * size)

    def holes(self, scene: LayerView, labelled: list[Hole], focus: Hole | None = None) -> None:
        """With a `focus`, the other holes are pale."""
        holes = scene.holes_in(self.view)
        if focus:
            others = [scene.outline(hole) for hole in holes[:_MOST_OUTLINES] if hole.id != focus.id]
            self._regions([_wound(outline) for outline in others], fc=palette.OTHER_HOLE, lw=0)
            holes = [focus]
        if not holes:
            return
        outlines = [scene.outline(hole) for hole in holes[:_MOST_OUTLINES]]
        sizes = [Box.around(rings[0]).span * self.points_per_unit for rings in outlines]
        style: dict[str, Any] = {"facecolor": palette.HOLE, "edgecolor": palette.HOLE_RIM}
        width = 0.7 if len(holes) <= _MOST_MARKERS else 0.3
        self._regions([_wound(outline) for outline in outlines], linewidth=width, **style)
        self.legend["hole"] = Patch(**style)
        small = [h.point for h, size in zip(holes, sizes, strict=False) if size < _SMALLEST_SEEN]
        if 0 < len(small) <= _MOST_MARKERS:
            ring: dict[str, Any] = {
                "marker": "o",
                "markersize": 6,
                "mfc": "none",
                "mec": palette.HOLE_RIM,
                "ls": "",
            }
            points = scene.plane.project(small)
            self._marks(points, zorder=7, **ring | {"mec": palette.HOLE, "mew": 2.0})
            self._marks(points, zorder=7, mew=0.6, **ring)
            self.legend["hole too small to see"] = Line2D([], [], mew=1.2, **ring)
        self._labels(scene, labelled)

    def _labels(self, scene: LayerView, holes: list[Hole]) -> None:
        placed: list[Floats] = []
        for hole in holes:
            [point] = scene.plane.project(hole.point)
            if any(np.hypot(*(point - other)) * self.points_per_unit < 16 for other in placed):
                continue
            placed.append(point)
            roomy = hole.area**0.5 * self.points_per_unit > 18
            self.axes.annotate(
                str(hole.id),
                (point[0], point[1]),
                xytext=(0, 0) if roomy else (8, 7),
                textcoords="offset points",
                ha="center",
                va="center",
                fontsize=8,
                fontweight="bold",
                color=palette.HOLE_RIM,
                path_effects=[withStroke(linewidth=2.4, foreground=palette.PAPER)],
                zorder=8,
            )

    def _ground_outside(self, disks: Floats, others: Floats, name: str, **style: Any) -> None:
        """Tints what `disks` cover and `others` do not."""
        known = set(map(tuple, others.tolist()))
        own = disks[[tuple(disk) not in known for disk in disks.tolist()]]
        ground = _union(own)
        nearby = others[Box.around(own).meets(others)] if len(own) else others[:0]
        ground = ground.difference(_union(nearby))
        parts = shapely.get_parts(shapely.orient_polygons(ground))
        if not ground.is_empty:
            outlines = [
                [np.array(ring.coords) for ring in shapely.get_rings(part)] for part in parts
            ]
            self._regions(outlines, linewidth=0, zorder=3.5, **style)
            self.legend[name] = Patch(linewidth=0, **style)

    def _typical_size(self, disks: Floats) -> float:
        """The median radius, in points."""
        return float(np.median(disks[:, 2])) * self.points_per_unit

    def _depth(self, disks: Floats) -> float:
        """How many disks lie over a typical cell."""
        sample = disks[:: len(disks) // 60 + 1]
        over = [(np.hypot(*(disks[:, :2] - disk[:2]).T) <= disks[:, 2]).sum() for disk in sample]
        return float(np.median(over))

    def _disks(self, disks: Floats, **style: Any) -> None:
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

    def _regions(self, outlines: list[list[Floats]], **style: Any) -> None:
        paths = [
            Path.make_compound_path(*(Path(ring, closed=True) for ring in outline))
            for outline in outlines
        ]
        self._shapes(PathCollection, paths, **{"zorder": 3} | style)

    def _shapes(self, kind: Callable[..., Collection], shapes: list[Any], **style: Any) -> None:
        many = len(shapes) > _MOST_VECTORS
        collection = kind(shapes, rasterized=many, joinstyle="round", snap=False, **style)
        self.axes.add_collection(collection, autolim=False)

    def _dots(self, points: Floats, size: float) -> None:
        """Cell centres. `size` is a typical radius, in points."""
        if size > 3 or len(points) <= _MOST_DOTS:
            across = float(np.clip(size / 7, 0.6, 4.5))
            colour = (palette.VERTEX, float(np.clip(size / 3, 0.35, 1)))
            self._marks(points, marker="o", markersize=across, mew=0, color=colour, ls="", zorder=5)

    def _marks(self, points: Floats, **style: Any) -> None:
        self.axes.plot(*points.T, rasterized=len(points) > _MOST_VECTORS, snap=False, **style)


def _union(disks: Floats) -> Any:
    return shapely.union_all(
        shapely.buffer(shapely.points(disks[:, :2]), disks[:, 2], quad_segs=16)
    )


def _wound(rings: list[Floats]) -> list[Floats]:
    """The outer ring anticlockwise and the islands clockwise, which leaves the islands unfilled."""
    return [
        ring if shapely.is_ccw(shapely.linestrings(ring)) == (rank == 0) else ring[::-1]
        for rank, ring in enumerate(rings)
    ]

"""Paints the areas of a panel: covered ground, holes, lost ground and simplices."""

from itertools import compress
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.patches import Patch
from matplotlib.path import Path

from cechd.formats.drawing import palette
from cechd.formats.drawing.panel import Panel
from cechd.formats.drawing.projected import ProjectedDomain
from cechd.formats.drawing.shading import Shading
from cechd.formats.writing.regions import polygons_of
from cechd.geometry.display import Box, Floats
from cechd.model.alerts import Hole

_MOST_OUTLINES = 20_000
_MOST_RINGS = 150
_MOST_EDGES = 60_000
_SMALLEST_SEEN = 3.0
"""Points across. A smaller hole gets a ring around it."""


def cover(panel: Panel, ground: ProjectedDomain) -> None:
    """The covered ground, deeper in colour where more disks overlap."""
    panel.legend["never covered"] = Patch(facecolor=palette.GROUND, edgecolor=palette.BORDER)
    disks = ground.disks[ground.visible(panel.view)]
    if not len(disks):
        return
    size = panel.typical_size(disks)
    shore = float(np.clip(size / 8, 0.7, 1.7))
    # Filled over their own strokes, the disks leave only the outline of their union.
    panel.disks(disks, facecolor="none", edgecolor=palette.SHORE, linewidth=shore)
    panel.disks(disks, facecolor=palette.COVER, linewidth=0)
    tint = float(np.clip(0.36 / _depth(disks), 0.02, 0.11))
    panel.disks(disks, facecolor=(palette.DEPTH, tint), linewidth=0)
    if size > 3:
        rim = (palette.SHORE, min(0.3, 2.4 * tint))
        panel.disks(disks, facecolor="none", edgecolor=rim, linewidth=0.35)
    panel.legend["covered (darker: by more cells)"] = Patch(fc=palette.COVER, ec=palette.SHORE)


def holes(panel: Panel, ground: ProjectedDomain, focus: Hole | None, *, muted: bool) -> None:
    """With a `focus`, the other holes are pale. `muted` leaves the strong colour to outages."""
    shown = ground.holes_in(panel.view)[:_MOST_OUTLINES]
    if focus:
        if others := [ground.outline(hole) for hole in shown if hole.id != focus.id]:
            panel.regions(others, fc=palette.OTHER_HOLE, lw=0)
            panel.legend["other hole"] = Patch(facecolor=palette.OTHER_HOLE)
        shown = [focus]
    if not shown:
        return
    outlines = [ground.outline(hole) for hole in shown]
    style: dict[str, Any] = {"fc": palette.HOLE, "ec": palette.HOLE_RIM}
    if muted:
        style = {"fc": palette.MUTED_HOLE, "ec": palette.HOLE_RING}
    panel.regions(outlines, linewidth=0.7 if len(shown) <= _MOST_RINGS else 0.3, **style)
    panel.legend["hole (never covered), with its id"] = Patch(**style)
    old = {hole.id for hole in ground.old_holes}
    small = [
        hole.point
        for hole, rings in zip(shown, outlines, strict=True)
        if hole.id in old and Box.around(rings[0]).span * panel.points_per_unit < _SMALLEST_SEEN
    ]
    points = ground.plane.project(small)
    if len(points := points[panel.view.meets(points)]) <= _MOST_RINGS:
        ring: dict[str, Any] = {"marker": "o", "mfc": "none", "mec": palette.HOLE_RING}
        panel.marks("hole too small to see", points, 6, mew=1.4, zorder=5.5, **ring)


def lost_ground(panel: Panel, ground: ProjectedDomain) -> None:
    """Painted over the holes, so that what stays orange was never covered."""
    outlines = [
        rings
        for each in ground.outages
        if panel.view.grown(each.box.span).meets(each.point[None])[0]
        for rings in each.outlines
    ]
    if outlines:
        style: dict[str, Any] = {"fc": palette.LOST, "ec": palette.LOST_HATCH, "hatch": "/////"}
        panel.regions(outlines, linewidth=0, zorder=3.2, **style)
        panel.regions(outlines, fc="none", ec=palette.FAULT, linewidth=0.9, zorder=3.2)
        panel.legend["lost ground"] = Patch(**style)


def change(
    panel: Panel, before: ProjectedDomain, after: ProjectedDomain, *, lost: bool, gained: bool
) -> None:
    """The ground that a plan gives up or wins, and the cells that it brings on or resizes."""
    old, new = (ground.disks[ground.visible(panel.view)] for ground in (before, after))
    if lost:
        crossed = {"fc": "none", "ec": palette.GIVEN_UP, "hatch": "xxxx"}
        _ground_outside(panel, old, new, "given up by the plan", **crossed)
    if gained:
        _ground_outside(panel, new, old, "gained by the plan", facecolor=palette.GAINED)
    known = before.domain.network.cells
    changed = after.visible(panel.view) & [known.get(c.id) != c for c in after.domain.cells]
    if changed.any():
        width = float(np.clip(panel.typical_size(after.disks[changed]) / 20, 0.4, 0.9))
        style: dict[str, Any] = {"facecolor": "none", "edgecolor": palette.CHANGED}
        panel.disks(after.disks[changed], linewidth=width, zorder=4, **style)
        panel.legend["woken, resized or new"] = Patch(**style)


def simplices(panel: Panel, shading: Shading, radius: float, steps: list[int]) -> None:
    """A shade darker from each dimension in `steps`. `radius` is a typical one."""
    size = radius * panel.points_per_unit
    line = float(np.clip(size / 30, 0.45, 1.1))
    outlines = [Path(shapely.get_coordinates(hull)) for hull in shading.hulls]
    # Under the fills, these show only around the complex and along edges with no triangle.
    panel.shapes(PathCollection, outlines, fc="none", ec=palette.EDGE, lw=1.3 * line, zorder=0.9)
    for low, high, colour in zip(steps, [*steps[1:], np.inf], palette.DIMENSIONS, strict=True):
        if shapes := list(compress(outlines, (low <= shading.dims) & (shading.dims < high))):
            panel.shapes(PathCollection, shapes, color=colour, linewidth=0.15, zorder=1)
            dims = f"{low}" + ("+" if high == np.inf else f"–{high - 1}" * (high - 1 > low))
            panel.legend[f"dim {dims}"] = Patch(facecolor=colour)
    if len(shading.edges) <= _MOST_EDGES:
        degree = 2 * len(shading.edges) / max(len(shading.vertices), 1)
        ink = (palette.EDGE, float(np.clip(4.5 / max(degree, 1), 0.05, 0.8)))
        edges = list(shading.vertices[shading.edges])
        panel.shapes(LineCollection, edges, color=ink, linewidth=0.7 * line, zorder=2)
    across, alpha = float(np.clip(size / 5.5, 0.6, 4.5)), float(np.clip(size / 2.3, 0.35, 1))
    dots: dict[str, Any] = {"marker": "o", "mew": 0, "color": palette.EDGE, "alpha": alpha}
    panel.marks("centre of a disk", shading.vertices, across, zorder=5, **dots)


def _ground_outside(panel: Panel, disks: Floats, others: Floats, name: str, **style: Any) -> None:
    """Tints what `disks` cover and `others` do not."""
    known = set(map(tuple, others.tolist()))
    own = disks[[tuple(disk) not in known for disk in disks.tolist()]]
    nearby = others[Box.around(own).meets(others)] if len(own) else others[:0]
    if pieces := polygons_of(_union(own).difference(_union(nearby))):
        outlines = [[np.array(ring.coords) for ring in shapely.get_rings(p)] for p in pieces]
        panel.regions(outlines, linewidth=0, zorder=3.5, **style)
        panel.legend[name] = Patch(linewidth=0, **style)


def _depth(disks: Floats) -> float:
    """How many disks lie over a typical cell."""
    sample = disks[:: len(disks) // 60 + 1]
    over = [(np.hypot(*(disks[:, :2] - disk[:2]).T) <= disks[:, 2]).sum() for disk in sample]
    return float(np.median(over))


def _union(disks: Floats) -> Any:
    return shapely.union_all(
        shapely.buffer(shapely.points(disks[:, :2]), disks[:, 2], quad_segs=16)
    )

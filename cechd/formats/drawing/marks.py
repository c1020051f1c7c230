"""Draws the marks of a panel: masts, sectors, places, and the labels of outages and holes."""

import math
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from numpy.typing import NDArray
from scipy.spatial import KDTree

from cechd import text
from cechd.formats.drawing import palette
from cechd.formats.drawing.panel import BADGE, Panel
from cechd.formats.drawing.projected import ProjectedDomain
from cechd.formats.writing.domain_view import masts_of
from cechd.geometry.display import Floats
from cechd.model.alerts import Hole

_MOST_DOTS = 60_000
_MOST_CROSSES = 1000
_MOST_DASHED = 12
_MOST_BADGES = 12
_ROOM_FOR_BADGE = 45
_MOST_NAMES = 20
_LONGEST_NAME = 32
_WEDGE = np.exp(1j * np.radians([-17, 0, 17]))
_SHORTEST_WEDGE = 2.8
_COLOURS = {"sleep": palette.SLEEP, "fault": palette.FAULT, "on": palette.MAST}
"""In the order of drawing."""
_ON_LENGTH = 0.8
"""A sector that is on is shorter, so that one that is off shows behind it in another band."""


def masts(panel: Panel, ground: ProjectedDomain) -> None:
    """A mark for the state of each mast, and a wedge for each sector if there is room."""
    _off_disks(panel, ground)
    inside = panel.view.meets(ground.masts)
    if not inside.any():
        return
    found = masts_of(compress(ground.domain.cells, inside))
    points = ground.plane.project([mast.position for mast in found])
    states = np.array([mast.state for mast in found])
    size = panel.typical_size(ground.disks[inside])
    room = min(size, _spacing(points) * panel.points_per_unit)
    length = min(0.56 * room, 12)
    wedges = length >= _SHORTEST_WEDGE and _sectors(panel, ground, inside, length)
    if size > 3 or len(points) <= _MOST_DOTS:
        dot: dict[str, Any] = {"marker": "o", "mew": 0, "color": palette.MAST, "zorder": 5}
        dot["alpha"] = float(np.clip(size / 4, 0.35, 1))
        across = float(np.clip(room / 7, 1.2 if size > 4 else 0.7, 4))
        panel.marks("mast", points[states == "on"], across, **dot)
    across = float(np.clip(room / 4, 1.2, 4))
    ring: dict[str, Any] = {"marker": "o", "mfc": "none", "mec": palette.SLEEP, "zorder": 6}
    panel.marks("mast asleep", points[states == "sleep"], across, mew=across / 4.5, **ring)
    # A few faults must stand out in the widest view, and thousands must not hide the ground.
    faults = points[np.isin(states, ["fault", "partial fault"])]
    across = _spacing(faults) * panel.points_per_unit / 2
    least = 3 if len(faults) <= _MOST_CROSSES else 1.5
    across = float(np.clip(min(across, 0.6 * length) if wedges else across, least, 7))
    red: dict[str, Any] = {"mfc": palette.OUTAGE, "mec": palette.PAPER, "mew": across / 14}
    for point in faults if len(faults) <= _MOST_NAMES else ():
        panel.reserve(point, across / 2, firm=False)
    partly = points[states == "partial fault"]
    panel.marks("mast with some cells failed", partly, across, marker="^", zorder=6.4, **red)
    panel.marks("failed mast", points[states == "fault"], across, marker="X", zorder=6.5, **red)


def places(panel: Panel, ground: ProjectedDomain) -> None:
    """Diamonds. Those without service are named first, and the others if there is room."""
    listed = ground.domain.places
    points = ground.plane.project([place.position for place in listed])
    states, inside = np.array([place.state for place in listed], str), panel.view.meets(points)
    size = 6.5 if inside.sum() <= 10 * _MOST_NAMES else 3
    served, lost = "served", "without service"
    if ground.domain.kind == "layer":
        served, lost = "covered", "in lost ground"
    for state, words, colour, larger in (
        ("never covered", "never covered", palette.FAINT_INK, 0),
        ("served", served, palette.SERVED, 0),
        ("lost", lost, palette.OUTAGE, 2),
    ):
        style: dict[str, Any] = {"marker": "D", "mfc": colour, "mec": palette.PAPER, "zorder": 7}
        panel.marks(f"place {words}", points[inside & (states == state)], size + larger, **style)
    named = np.flatnonzero(inside & ((states == "lost") | (inside.sum() <= _MOST_NAMES)))
    named = named[np.argsort(states[named] != "lost", kind="stable")][:_MOST_NAMES]
    for row in named:
        panel.reserve(points[row], 5)
    for row in named:
        colour = palette.OUTAGE if states[row] == "lost" else palette.INK
        panel.label(_short(listed[row].name), points[row], [5.5], color=colour, fontsize=7.5)


def site_labels(panel: Panel, ground: ProjectedDomain) -> None:
    """Names the sites that have failed cells, while they are few and far enough apart."""
    failed = compress(
        ground.domain.cells, panel.view.meets(ground.masts) & (ground.states == "fault")
    )
    found = masts_of(failed)
    points = ground.plane.project([mast.position for mast in found])
    if len(found) > _MOST_NAMES or _spacing(points) * panel.points_per_unit < _ROOM_FOR_BADGE:
        return
    for point in points:
        panel.reserve(point, 7)
    for mast, point in zip(found, points, strict=True):
        if site := mast.cells[0].site:
            style: dict[str, Any] = {"fontsize": 7, "fontweight": "normal", "color": palette.INK}
            panel.label(_short(site), point, [11], **style)


def outage_badges(panel: Panel, ground: ProjectedDomain) -> None:
    """On the lost ground if it is wide enough, and else beside it with a line to it."""
    shown = [each for each in ground.outages if panel.view.meets(each.point[None])[0]]
    for each in shown[:_MOST_BADGES]:
        span = each.box.span * panel.points_per_unit
        gaps = (
            [0.0, 3, 10, 20]
            if span > _ROOM_FOR_BADGE
            else [span / 2 + 5, span / 2 + 15, span / 2 + 30]
        )
        if span <= _ROOM_FOR_BADGE:
            panel.reserve(np.array(each.box.centre), span / 2)
        line = {"arrowstyle": "-", "color": palette.OUTAGE, "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
        style = BADGE | ({} if span > _ROOM_FOR_BADGE else {"arrowprops": line})
        if panel.label(each.label, each.point, gaps, fontsize=8.5, zorder=8.5, **style):
            panel.legend["outage, with its label"] = Patch(facecolor=palette.OUTAGE)


def hole_labels(panel: Panel, ground: ProjectedDomain, holes: list[Hole]) -> None:
    for hole in {hole.id: hole for hole in holes}.values():
        roomy = hole.area**0.5 * panel.points_per_unit > 18
        [point] = ground.plane.project(hole.point)
        panel.label(str(hole.id), point, [0, 2] if roomy else [2.5], color=palette.HOLE_RIM)


def _sectors(
    panel: Panel, ground: ProjectedDomain, inside: NDArray[np.bool_], length: float
) -> bool:
    """Says whether there were any."""
    sectors = inside & [cell.is_sector for cell in ground.domain.cells]
    for state, colour in _COLOURS.items():
        rows = sectors & (ground.states == state)
        if not rows.any():
            continue
        tips, centres = ground.masts[rows] @ (1, 1j), ground.disks[rows, :2] @ (1, 1j)
        ahead = np.exp(1j * np.angle(centres - tips)) * length / panel.points_per_unit
        ahead *= _ON_LENGTH if state == "on" else 1
        corners = np.column_stack([tips, tips[:, None] + ahead[:, None] * _WEDGE])
        wedges = list(np.stack([corners.real, corners.imag], axis=-1))
        panel.shapes(PolyCollection, wedges, fc=colour, lw=0, zorder=4.5)
        name = {
            "on": "sector, widening from its mast",
            "sleep": "sector asleep",
            "fault": "failed sector",
        }
        shape = Path([(-1, 0), (1, 0.55), (1, -0.55), (-1, 0)])
        panel.legend[name[state]] = Line2D([], [], marker=shape, ms=8, mew=0, c=colour, ls="")
    return bool(sectors.any())


def _off_disks(panel: Panel, ground: ProjectedDomain) -> None:
    """The disks of the cells that are off, while they are few."""
    for state, name in (("sleep", "disk of a cell asleep"), ("fault", "disk of a failed cell")):
        disks = ground.disks[panel.view.meets(ground.disks) & (ground.states == state)]
        if 0 < len(disks) <= _MOST_DASHED and panel.typical_size(disks) > 6:
            style: dict[str, Any] = {"fc": "none", "ec": _COLOURS[state], "ls": (0, (3, 2))}
            panel.disks(disks, linewidth=0.7, zorder=4, **style)
            panel.legend[name] = Patch(linewidth=0.7, **style)


def _short(name: str) -> str:
    return text.safe(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")


def _spacing(points: Floats) -> float:
    """The typical distance from a point to its third nearest neighbour."""
    if len(points) < 4:
        return math.inf
    sample = points[:: len(points) // 2000 + 1]
    return float(np.median(KDTree(points).query(sample, [4])[0]))

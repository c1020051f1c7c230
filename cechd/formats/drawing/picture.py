"""Chooses the view and the panels of a picture, and has them painted."""

from dataclasses import dataclass
from itertools import compress, islice
from typing import Literal

import numpy as np
from matplotlib.axes import Axes

from cechd.errors import InputError
from cechd.formats.drawing import frame
from cechd.formats.drawing.ground import LayerView
from cechd.formats.drawing.page import MOST_CLOSE_UPS, PageLayout, caption, lay_out
from cechd.formats.drawing.paint import Painter
from cechd.formats.drawing.shading import Shading
from cechd.geometry.display import Box, Plane, Stereographic
from cechd.model.alerts import Hole
from cechd.model.cells import Point
from cechd.network.core import Network
from cechd.text import named_area

Show = Literal["auto", "cells", "complex", "both"]

_MOST_LABELS = 8
_CONTINENT = 15e6
_SMALL = 1 / 20
"""A hole under this share of the view may get a close-up, once the cells are small too."""
_DIMENSION_STEPS = ([2, 3, 4, 5, 6], [2, 3, 5, 10, 20], [2, 5, 10, 30, 100])
"""The dimensions at which the shade darkens, from sparse networks to dense ones."""


@dataclass(frozen=True)
class Framing:
    """Which part of a layer to show. By default, all of it."""

    box: tuple[float, float, float, float] | None = None
    """West, south, east and north, in the layer's own coordinates."""
    hole: Hole | None = None


@dataclass(frozen=True)
class Drawn:
    """A network after a plan, and whether the plan lost or gained ground."""

    network: Network
    lost: bool
    gained: bool


class Picture:
    def __init__(
        self,
        network: Network,
        layer: str,
        centre: Point | None,
        framing: Framing,
        show: Show = "auto",
        outcome: Drawn | None = None,
    ) -> None:
        """`centre` is that of a geographic layer, and None for a planar one."""
        middle = centre and (_middle(framing) or _level(network, layer, centre))
        self.plane = Stereographic(np.array([middle])) if middle else Plane()
        networks = [network, outcome.network] if outcome else [network]
        self.scenes = [LayerView(each, layer, self.plane) for each in networks]
        self.outcome = outcome
        self.framing = framing
        view = self._choose_view()
        self.view = view.shaped(float(np.clip(view.width / view.height, 0.55, 2.4)))
        self.show = show
        self.complexes = self._find_complexes()

    @property
    def lacks_complex(self) -> bool:
        """Whether the complex was left out because it is too large to draw."""
        return self.show == "auto" and not self.complexes

    def draw(self, title: str, subtitle: str) -> PageLayout:
        panels: list[tuple[LayerView, Shading | None]] = []
        panels += [(scene, None) for scene in self.scenes if self.show != "complex"]
        panels += zip(self.scenes, self.complexes, strict=False)
        small = self._small_holes()
        page, main, close_ups = lay_out(len(panels), self.view.width / self.view.height, len(small))
        enlarged = small[: len(close_ups)]
        for axes, (scene, shading) in zip(main, panels, strict=True):
            self._paint(Painter(axes, self.view, page.legend), scene, shading, enlarged)
        for axes, hole in zip(close_ups, enlarged, strict=True):
            self._close_up(page, axes, self.scenes[0], hole)
        page.head(title, subtitle)
        return page

    def _choose_view(self) -> Box:
        if self.framing.hole:
            scene, hole = self.scenes[0], self.framing.hole
            rim = self.plane.project([scene.network.cell(name).position for name in hole.cells])
            close = scene.frame(hole, 0.3)
            # The rim's cells belong in view, unless the hole would vanish among them.
            wide = Box.around(np.vstack([rim, np.reshape(close, (2, 2))]))
            wide = wide.grown(0.08 * wide.span)
            return (wide if wide.span < 12 * close.span else close.grown(2 * close.span)).shaped(1)
        if self.framing.box:
            west, south, east, north = self.framing.box
            xs = np.linspace(west, east + 360 * (east < west), 21)
            grid = np.stack(np.meshgrid(xs, np.linspace(south, north, 21)), axis=-1)
            return Box.around(self.plane.project(grid))
        disks = np.vstack([scene.disks for scene in self.scenes])
        disks = disks[np.isfinite(disks).all(axis=1)]
        centres, whole = Box.around(disks[:, :2]), Box.around(disks)
        # An outsized disk may run off the page rather than squeeze the rest into a corner.
        most = centres.grown(0.15 * centres.span + 2 * float(np.median(disks[:, 2])))
        view = Box(*np.maximum(whole[:2], most[:2]), *np.minimum(whole[2:], most[2:]))
        return view.grown(0.03 * view.span)

    def _find_complexes(self) -> list[Shading]:
        if self.show == "cells":
            return []
        complexes = [found for scene in self.scenes if (found := scene.complex_in(self.view))]
        if len(complexes) == len(self.scenes):
            return complexes
        if self.show == "auto":
            return []
        raise InputError(
            "the complex in view is too large to draw; "
            "narrow the view with --bbox or --hole, or give --show cells"
        )

    def _holes_inside(self, scene: LayerView) -> list[Hole]:
        points = self.plane.project([hole.point for hole in scene.holes])
        inside = self.view.meets(np.column_stack([points, np.zeros(len(points))]))
        return list(compress(scene.holes, inside))

    def _small_holes(self) -> list[Hole]:
        """The largest few of the holes that are hard to make out."""
        scene, small = self.scenes[0], _SMALL * self.view.span
        if self.outcome or self.framing.hole or self.show != "auto":
            return []
        if 5 * scene.typical_radius(self.view) > small:
            return []
        holes = (hole for hole in self._holes_inside(scene) if scene.frame(hole, 0).span < small)
        return list(islice(holes, MOST_CLOSE_UPS))

    def _close_up(self, page: PageLayout, axes: Axes, scene: LayerView, hole: Hole) -> None:
        view = scene.frame(hole, 0.4).shaped(1)
        frame.set_view(axes, view)
        axes.set(xticks=[], yticks=[])
        painter = Painter(axes, view, page.legend)
        painter.cells(scene)
        painter.off_cells(scene)
        painter.holes(scene, labelled=[], focus=hole)
        frame.draw_scale(axes, view, self.plane)
        caption(axes, f"Hole {hole.id}", named_area(hole.area, scene.summary.geographic), size=9)

    def _paint(
        self, painter: Painter, scene: LayerView, shading: Shading | None, enlarged: list[Hole]
    ) -> None:
        frame.draw_grid(painter.axes, self.view, self.plane)
        frame.set_view(painter.axes, self.view)
        before = self.scenes[0]
        if shading:
            painter.complex(shading, before.typical_radius(self.view), self._dimension_steps())
        else:
            painter.cells(scene)
            painter.off_cells(scene)
            if self.outcome and scene is not before:
                painter.change(before, scene, lost=self.outcome.lost, gained=self.outcome.gained)
        labelled = enlarged + self._holes_inside(scene)[:_MOST_LABELS]
        focus = self.framing.hole if not self.outcome else None
        painter.holes(scene, [] if shading and self.show != "complex" else labelled, focus)
        if scene.summary.geographic:
            frame.draw_scale(painter.axes, self.view, self.plane)
        caption(painter.axes, *self._caption(scene, of_complex=shading is not None))

    def _dimension_steps(self) -> list[int]:
        """The same in every panel, and fine enough that the darkest shade is the exception."""
        dims = self.complexes[0].dims
        typical = float(np.median(dims)) if len(dims) else 0
        return next((s for s in _DIMENSION_STEPS if typical <= s[-1]), _DIMENSION_STEPS[-1])

    def _caption(self, scene: LayerView, *, of_complex: bool) -> tuple[str, str]:
        summary = scene.summary
        betti = f"β₀ = {summary.beta0:,}   β₁ = {summary.beta1:,}"
        cover = f"{summary.active:,} on, {named_area(summary.covered_area, summary.geographic)}"
        moment = "Before" if scene is self.scenes[0] else "After"
        if of_complex:
            return f"Complex {moment.lower()}" if self.outcome else "Čech complex", betti
        return (
            moment if self.outcome else "Cells",
            cover if self.complexes else f"{cover}   {betti}",
        )


def _level(network: Network, layer: str, centre: Point) -> Point:
    """The middle of the layer's extent, so that north is up there, unless it spans the globe."""
    scene = LayerView(network, layer, Stereographic(np.array([centre])))
    extent = Box.around(scene.centres)
    lon, lat = scene.plane.unproject(extent.centre)[0]
    return (lon, lat) if extent.span < _CONTINENT else centre


def _middle(framing: Framing) -> Point | None:
    if framing.hole:
        return framing.hole.point
    if framing.box:
        west, south, east, north = framing.box
        return (west + east + 360 * (east < west)) / 2, (south + north) / 2
    return None

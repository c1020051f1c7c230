"""What there is to draw of one layer at one moment, in the plane of the picture."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from cechd.formats.drawing.shading import Shading, shade
from cechd.geometry.display import Box, Floats, Plane
from cechd.model.alerts import Hole
from cechd.model.cells import Cell, State
from cechd.model.state import LayerSummary
from cechd.network.core import Network


@dataclass
class LayerView:
    """The network must not change while its scene is in use."""

    network: Network
    layer: str
    plane: Plane

    @cached_property
    def summary(self) -> LayerSummary:
        return self.network.layers()[self.layer]

    @cached_property
    def cells(self) -> list[Cell]:
        return [cell for cell in self.network.cells.values() if cell.layer == self.layer]

    @cached_property
    def disks(self) -> Floats:
        return self.plane.cell_disks(self.cells)

    @cached_property
    def centres(self) -> Floats:
        return self.plane.project([cell.position for cell in self.cells])

    @cached_property
    def states(self) -> NDArray[np.str_]:
        return np.array([cell.state for cell in self.cells])

    @cached_property
    def holes(self) -> list[Hole]:
        """The largest first."""
        return sorted(self.network.holes(self.layer), key=lambda hole: -hole.area)

    def visible(self, view: Box, state: State = "on") -> NDArray[np.bool_]:
        shown: NDArray[np.bool_] = view.meets(self.disks) & (self.states == state)
        return shown

    def holes_in(self, view: Box) -> list[Hole]:
        """Those with a rim cell in view, or that the view lies deep inside."""
        seen = {cell.id for cell in compress(self.cells, self.visible(view))}
        if not seen:
            return self.holes[:100]
        return [hole for hole in self.holes if not seen.isdisjoint(hole.cells)]

    def outline(self, hole: Hole) -> list[Floats]:
        return [self.plane.project(ring) for ring in self.network.outline(hole.id)]

    def frame(self, hole: Hole, context: float) -> Box:
        """A view of the hole, with a margin of `context` times its size."""
        box = Box.around(self.outline(hole)[0])
        smallest = min(self.network.cell(name).radius for name in hole.cells)
        return box.grown(context * max(box.span, smallest / 50))

    def complex_in(self, view: Box) -> Shading | None:
        """The complex of the cells in and near the view; None if it is too large to draw."""
        near = self.visible(view.grown(2 * self.typical_radius(view)))
        return shade(self.disks[near], self.centres[near])

    def typical_radius(self, view: Box) -> float:
        radii = self.disks[self.visible(view), 2]
        return float(np.median(radii)) if len(radii) else view.span

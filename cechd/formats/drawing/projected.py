"""A layer or a service, placed in the plane of the picture."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from cechd.formats.drawing.shading import Shading, shade
from cechd.formats.writing.domain_view import DomainView
from cechd.formats.writing.regions import Region, polygons_of
from cechd.geometry.display import Box, Floats, Plane
from cechd.model.alerts import Hole
from cechd.model.cells import State
from cechd.model.outages import Outage


class DrawnOutage(NamedTuple):
    label: str
    """The daemon's id for it. An outage with no id gets a letter, from the worst one on."""
    outage: Outage
    point: Floats
    outlines: list[list[Floats]]
    """The rings of each piece of its lost ground."""
    box: Box


@dataclass
class ProjectedDomain:
    domain: DomainView
    plane: Plane
    _outlines: dict[int, list[Floats]] = field(default_factory=dict, init=False)

    @cached_property
    def disks(self) -> Floats:
        return self.plane.cell_disks(self.domain.cells)

    @cached_property
    def masts(self) -> Floats:
        """A row for each cell."""
        return self.plane.masts(self.domain.cells)

    @cached_property
    def states(self) -> NDArray[np.str_]:
        return np.array([cell.state for cell in self.domain.cells])

    @cached_property
    def holes(self) -> list[Hole]:
        """The largest first."""
        return sorted(self.domain.holes, key=lambda hole: -hole.area)

    @cached_property
    def outages(self) -> list[DrawnOutage]:
        """The worst first."""
        domain, drawn = self.domain, []
        labels = outage_labels(domain.outages)
        for label, outage, lost in zip(labels, domain.outages, domain.lost_ground, strict=True):
            point, outlines = self.plane.project(outage.point), self._rings(lost)
            box = Box.around(np.vstack([point, *(rings[0] for rings in outlines)]))
            drawn.append(DrawnOutage(label, outage, point[0], outlines, box))
        return drawn

    @cached_property
    def old_holes(self) -> list[Hole]:
        """The holes that hold no lost ground, the largest first."""
        return [hole for hole in self.holes if hole.id not in self.domain.holes_with_lost_ground]

    def visible(self, view: Box, state: State = "on") -> NDArray[np.bool_]:
        shown: NDArray[np.bool_] = view.meets(self.disks) & (self.states == state)
        return shown

    def holes_in(self, view: Box) -> list[Hole]:
        """Those with a rim cell in view, or that the view lies deep inside."""
        seen = {cell.id for cell in compress(self.domain.cells, self.visible(view))}
        if not seen:
            return self.holes[:100]
        return [hole for hole in self.holes if not seen.isdisjoint(hole.cells)]

    def outline(self, hole: Hole) -> list[Floats]:
        if hole.id not in self._outlines:
            rings = self.domain.network.outline(hole.id)
            self._outlines[hole.id] = [self.plane.project(ring) for ring in rings]
        return self._outlines[hole.id]

    def hole_view(self, hole: Hole, context: float) -> Box:
        """A view of the hole, with a margin of `context` times its size."""
        return self._with_margin(Box.around(self.outline(hole)[0]), hole.cells, context)

    def outage_view(self, drawn: DrawnOutage, context: float) -> Box:
        """As `hole_view`. It takes in the masts that are down, unless they are far away."""
        down = drawn.outage.cells + drawn.outage.wake
        close = self._with_margin(drawn.box, down, context)
        masts = self.plane.masts([self.domain.network.cell(name) for name in down])
        near = masts[close.grown(close.span).meets(masts)]
        return Box.around(np.vstack([near, np.reshape(close, (2, 2))])).grown(0.04 * close.span)

    def complex_in(self, view: Box) -> Shading | None:
        """The complex of the cells in and near the view; None if it is too large to draw."""
        near = self.disks[self.visible(view.grown(2 * self.typical_radius(view)))]
        return shade(near, near[:, :2])

    def typical_radius(self, view: Box) -> float:
        radii = self.disks[view.meets(self.disks), 2]
        return float(np.median(radii)) if len(radii) else view.span

    def _with_margin(self, box: Box, cells: list[str], context: float) -> Box:
        smallest = min(self.domain.network.cell(name).radius for name in cells)
        return box.grown(context * max(box.span, smallest / 50))

    def _rings(self, region: Region) -> list[list[Floats]]:
        pieces = polygons_of(shapely.transform(region, self.plane.project))
        if self.plane.geographic and 180 in np.abs(region.bounds[::2]):
            # Joins the pieces that were cut at the antimeridian, by growing each a centimetre.
            pieces = polygons_of(shapely.union_all(shapely.buffer(pieces, 0.01)))
        return [[np.array(ring.coords) for ring in shapely.get_rings(piece)] for piece in pieces]


def outage_labels(outages: list[Outage]) -> list[str]:
    return [_letters(n) if each.id is None else str(each.id) for n, each in enumerate(outages)]


def _letters(number: int) -> str:
    """A to Z, then AA, as a spreadsheet names its columns."""
    rest, last = divmod(number, len(ascii_uppercase))
    return (_letters(rest - 1) if rest else "") + ascii_uppercase[last]

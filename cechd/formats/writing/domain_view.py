"""A layer or a service as the plots and the GIS exports show it. Both take it from here."""

import glob
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import shapely
from msgspec.structs import replace

from cechd.formats.writing.regions import Region, cell_regions, enclose, polygons_of
from cechd.geometry.sectors import footprint
from cechd.model.alerts import Hole
from cechd.model.cells import Cell, Point
from cechd.model.events import On
from cechd.model.outages import Outage, worst_first
from cechd.model.points import Points
from cechd.model.services import ServiceSummary
from cechd.model.state import LayerSummary
from cechd.network.core import Network
from cechd.network.services.view import PointsView

PlaceState = Literal["served", "lost", "never covered"]
MastState = Literal["on", "sleep", "fault", "partial fault"]

_LOST_GROUND_SIDES = 120
_SCRATCH_SERVICE = "\0"


class Place(NamedTuple):
    name: str
    position: Point
    state: PlaceState


class Mast(NamedTuple):
    """The cells that stand at one position."""

    position: Point
    cells: list[Cell]

    @property
    def state(self) -> MastState:
        states = {cell.state for cell in self.cells}
        if "fault" in states:
            return "fault" if len(states) == 1 else "partial fault"
        return "on" if "on" in states else "sleep"


class _Losses(NamedTuple):
    outages: list[Outage]
    places: list[Place]


@dataclass
class DomainView:
    """Works out each part when it is first asked for, so the network must not change meanwhile.

    A layer's outages are those that it would have as a service by itself. To find them, this
    defines such a service for a moment, so the network must be a private copy.
    """

    network: Network
    name: str
    kind: Literal["layer", "service"] = "layer"
    points: tuple[Points | None, Points | None] = (None, None)
    """For a layer, the people and the places to count. A service has its own."""
    tracked: Sequence[Outage] = ()
    """The daemon's open outages, which give a service's outages their ids and times."""

    @cached_property
    def summary(self) -> LayerSummary | ServiceSummary:
        if self.kind == "service":
            return self.network.service(self.name)
        return self.network.layers()[self.name]

    @cached_property
    def cells(self) -> list[Cell]:
        if self.kind == "service":
            return self.network.service_cells(self.name)
        return [cell for cell in self.network.cells.values() if cell.layer == self.name]

    @cached_property
    def holes(self) -> list[Hole]:
        """From the oldest to the newest."""
        if self.kind == "service":
            return self.network.service_holes(self.name)
        return self.network.holes(self.name)

    @cached_property
    def holes_with_lost_ground(self) -> set[int]:
        """The ids of the holes that would shrink or close if every cell came on."""
        wake = [On(cell.id) for cell in self.cells if cell.state != "on"]
        if not wake or not self.holes:
            return set()
        change = self.network.preview(wake)
        areas = {hole.id: hole.area for hole in self.holes}
        return {
            hole_id
            for name, hole_id, after in (
                change.service_holes if self.kind == "service" else change.holes
            )
            if name == self.name
            and hole_id in areas
            and not (after and math.isclose(after.area, areas[hole_id], rel_tol=1e-9))
        }

    @cached_property
    def covered(self) -> Region:
        outline = self.network.coverage_outline
        rings = (self.network.service_outline if self.kind == "service" else outline)(self.name)
        return enclose(rings, self.summary.covered_area, self.summary.geographic)

    @property
    def outages(self) -> list[Outage]:
        """The worst first."""
        return self._losses.outages

    @property
    def places(self) -> list[Place]:
        return self._losses.places

    @cached_property
    def lost_ground(self) -> list[Region]:
        """For each outage. It is empty where the ground is too thin to outline."""
        if not self.outages:
            return []
        # A failed copy of a disk that is on would leave slivers between the two outlines.
        on = {footprint(cell) for cell in self.cells if cell.state == "on"}
        down = {
            disk: (number, cell)
            for number, outage in enumerate(self.outages)
            for cell in map(self.network.cell, outage.cells + outage.wake)
            if (disk := footprint(cell)) not in on
        }
        owners, cells = zip(*down.values(), strict=True)
        disks = cell_regions(cells, _LOST_GROUND_SIDES)
        pieces = polygons_of(shapely.union_all(disks).difference(self.covered))
        found = shapely.STRtree(disks).nearest(shapely.point_on_surface(pieces))
        grounds: list[list[Region]] = [[] for _ in self.outages]
        for piece, disk in zip(pieces, found, strict=True):
            grounds[owners[disk]].append(piece)
        return [shapely.orient_polygons(shapely.MultiPolygon(each)) for each in grounds]

    @cached_property
    def _losses(self) -> _Losses:
        network = self.network
        if self.kind == "service":
            outages = _as_tracked(network.outages(self.name), self.tracked)
            return _Losses(outages, _places(network.service_view(self.name).places))
        population, places = self.points
        intact = self.summary.active == self.summary.cells
        if intact and not places:
            return _Losses([], [])
        patterns = [glob.escape(self.name)]
        network.set_service(_SCRATCH_SERVICE, patterns, None if intact else population, places)
        outages = [replace(each, service=self.name) for each in network.outages(_SCRATCH_SERVICE)]
        losses = _Losses(outages, _places(network.service_view(_SCRATCH_SERVICE).places))
        network.remove_service(_SCRATCH_SERVICE)
        return losses


def masts_of(cells: Iterable[Cell]) -> list[Mast]:
    groups: dict[tuple[bool, Point], list[Cell]] = defaultdict(list)
    for cell in cells:
        groups[cell.geographic, cell.position].append(cell)
    return [Mast(position, group) for (_, position), group in groups.items()]


def faults_by_layer(cells: Iterable[Cell]) -> dict[str, int]:
    """The number of failed cells in each layer that has any, the most first."""
    counts = Counter(cell.layer for cell in cells if cell.state == "fault")
    return dict(sorted(counts.items(), key=lambda item: (-item[1], item[0])))


def _places(view: PointsView | None) -> list[Place]:
    if view is None:
        return []
    source, rows = view.points.source, view.points.source_rows
    states = np.full(len(source), "never covered", object)
    states[rows[view.reachable]], states[rows[view.covered]] = "lost", "served"
    return [
        Place(source.name(row) or "", (x, y), states[row])
        for row, (x, y) in enumerate(source.positions.tolist())
    ]


def _as_tracked(found: list[Outage], tracked: Sequence[Outage]) -> list[Outage]:
    """Joins the groups that the daemon follows as one outage, as it does during repairs.

    The figures stay those of the state that is shown, which may be a few steps older.
    """
    owners = {cell: n for n, each in enumerate(tracked) for cell in each.cells + each.wake}
    groups: dict[int | None, list[Outage]] = defaultdict(list)
    for outage in found:
        shared = (owners[cell] for cell in outage.cells + outage.wake if cell in owners)
        groups[next(shared, None)].append(outage)
    joined = [_join(tracked[n], parts) for n, parts in groups.items() if n is not None]
    return sorted(joined + groups[None], key=worst_first)


def _join(tracked: Outage, parts: list[Outage]) -> Outage:
    cells, wake, places = (
        sorted(name for part in parts for name in getattr(part, field))
        for field in ("cells", "wake", "places")
    )
    return replace(
        tracked,
        area=sum(part.area for part in parts),
        people=None if parts[0].people is None else sum(part.people or 0 for part in parts),
        point=parts[0].point,
        cells=cells,
        wake=wake,
        places=places,
        cell_count=len(cells),
        wake_count=len(wake),
        place_count=len(places),
    )

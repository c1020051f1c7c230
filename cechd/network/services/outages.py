"""Works out a service's outages from a view of it.

Ground is lost where a cell that is off would cover it and no cell that is on does. A cell is down
if it has failed, or if it sleeps and its disk holds lost ground. Down cells whose disks overlap
form a group, and a group with lost ground is an outage.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from cechd.geometry.exact.disks import Disks, Floats, Indices, Mask, boxes
from cechd.geometry.overlaps import components, touching
from cechd.model.cells import Cell, Point
from cechd.model.outages import Outage, failed_and_asleep, with_names
from cechd.model.severity import OutageScale
from cechd.network.services.best_repair import best_repair
from cechd.network.services.lost_point import lost_point
from cechd.network.services.point_search import PointSearch
from cechd.network.services.probe import Probe
from cechd.network.services.view import FAULT, ON, SLEEP, ServiceView


class DownGroup(NamedTuple):
    cells: list[Cell]
    disks: Disks
    outage: Outage | None
    """None if the group has lost no ground."""


class _GroupLoss(NamedTuple):
    area: float
    people: float | None
    places: list[str]
    point: Point
    spot: tuple[float, float]
    """The point, in the projection."""
    near: str | None
    repair_first: int | None
    """The slot of a cell of that site."""


class OutageFinder:
    """Gives the same answer for a view whatever it saw before.

    It keeps what it worked out for the last view, and redoes only the cells and groups that a
    change since then has touched.
    """

    def __init__(self, scale: OutageScale | None = None) -> None:
        self._scale = scale or OutageScale()
        self._last: ServiceView | None = None
        self._must_wake: Mask = np.zeros(0, bool)
        self._losses: dict[bytes, _GroupLoss | None] = {}

    def groups(self, view: ServiceView) -> list[DownGroup]:
        """Every group of down cells, with its outage if it is one."""
        disks, states = view.disks, view.states
        changed = self._changed(view)
        must_wake = np.zeros(len(states), bool)
        must_wake[: len(self._must_wake)] = self._must_wake[: len(states)]
        must_wake &= ~changed
        on = disks[states == ON]
        loses = any((view.summary.lost_area, view.summary.lost_people, view.summary.lost_places))
        if loses and len(sleepers := np.flatnonzero(changed & (states == SLEEP))):
            probe = Probe(view.projection, on[touching(on, disks[sleepers])], len(sleepers))
            must_wake[sleepers] = probe.add_ground(disks[sleepers])
        down = np.flatnonzero((states == FAULT) | (must_wake & (states == SLEEP)))
        groups = [down[rows] for rows in components(disks[down])]
        losses = {
            key: self._losses[key]
            for slots in groups
            if (key := slots.tobytes()) in self._losses and not changed[slots].any()
        }
        unknown = [slots for slots in groups if slots.tobytes() not in losses]
        measured = _measure(view, on, unknown) if loses and unknown else [None] * len(unknown)
        losses.update(zip((slots.tobytes() for slots in unknown), measured, strict=True))
        self._last, self._must_wake, self._losses = view, must_wake, losses
        return [self._group(view, slots, losses[slots.tobytes()]) for slots in groups]

    def _changed(self, view: ServiceView) -> Mask:
        """The slots that changed, and the cells that are off under a disk that came or went."""
        last, changed = self._last, np.ones(len(view.states), bool)
        if last is None or last.origin is not view.origin:
            return changed
        known = slice(len(last.states))
        changed[known] = (last.states != view.states[known]) | (
            last.disks != view.disks[known]
        ).any(axis=1)
        came = view.disks[changed & (view.states == ON)]
        went = last.disks[changed[known] & (last.states == ON)]
        off = np.flatnonzero(view.states > ON)
        changed[off] |= touching(view.disks[off], np.concatenate([came, went]))
        return changed

    def _group(self, view: ServiceView, slots: Indices, loss: _GroupLoss | None) -> DownGroup:
        cells: list[Cell] = view.cells[slots].tolist()
        if loss is None:
            return DownGroup(cells, view.disks[slots], None)
        first = None if loss.repair_first is None else view.cells[loss.repair_first]
        typical = view.summary.typical_area
        severity = self._scale.grade(loss.area, loss.people, len(loss.places), typical)
        outage = Outage(
            service=view.name,
            area=loss.area,
            people=loss.people,
            places=loss.places,
            point=loss.point,
            near=loss.near or _nearest_site(view, slots, loss.spot),
            repair_first=first and (first.site or first.id),
            cells=[],
            wake=[],
            peak_people=loss.people,
            peak_area=loss.area,
            severity=severity,
            peak_severity=severity,
            geographic=view.summary.geographic,
        )
        outage = with_names(outage, *failed_and_asleep(cells), loss.places)
        return DownGroup(cells, view.disks[slots], outage)


def _measure(view: ServiceView, on: Disks, groups: list[Indices]) -> list[_GroupLoss | None]:
    """Groups share no ground, so one probe and one count of the points serve them all."""
    down = view.disks[np.concatenate(groups)]
    on = on[touching(on, down)]
    probe = Probe(view.projection, on, len(down))
    empty_ground = _EmptyGround(view, on, probe.hole_points())
    people, places = (PointSearch(each) for each in (view.population, view.places))
    losses: list[_GroupLoss | None] = []
    for slots in groups:
        disks = view.disks[slots]
        lost_people, lost_places = people.under(disks), places.under(disks)
        searches = [
            each for each, lost in ((people, lost_people), (places, lost_places)) if len(lost)
        ]
        first = best_repair(view, slots, searches, probe)
        if not (area := probe.add(disks)):
            losses.append(None)
            continue
        point, spot = (
            people.middle(lost_people) or places.middle(lost_places) or empty_ground.point(disks)
        )
        losses.append(
            _GroupLoss(
                area,
                view.population and view.population.points.people(lost_people),
                view.places.points.names(lost_places) if view.places else [],
                point,
                spot,
                min(people.nearest_name(spot), places.nearest_name(spot))[1] or None,
                first,
            )
        )
    return losses


class _EmptyGround:
    """Finds a point for each outage that has no people or places. There may be thousands."""

    def __init__(self, view: ServiceView, on: Disks, hole_points: Floats) -> None:
        self._view, self._on, self._hole_points = view, on, hole_points

    @cached_property
    def _trees(self) -> tuple[shapely.STRtree, shapely.STRtree]:
        return shapely.STRtree(boxes(self._on)), shapely.STRtree(shapely.points(self._hole_points))

    def point(self, down: Disks) -> tuple[Point, tuple[float, float]]:
        low, high = (down[:, :2] - down[:, 2:]).min(axis=0), (down[:, :2] + down[:, 2:]).max(axis=0)
        on, holes = (np.sort(tree.query(shapely.box(*low, *high))) for tree in self._trees)
        spot = lost_point(down, self._on[on], self._hole_points[holes])
        return self._view.projection.position(*spot), spot


def _nearest_site(view: ServiceView, slots: Indices, spot: tuple[float, float]) -> str:
    failed = slots[view.states[slots] == FAULT]
    slots = failed if len(failed) else slots
    distances = np.hypot(*(view.disks[slots, :2] - spot).T)
    cells: list[Cell] = view.cells[slots[distances == distances.min()]].tolist()
    return min(cell.site or cell.id for cell in cells)

"""What the page tells about outages: who, where, since when, and which cells to look at."""

import math
import threading
from contextlib import suppress
from datetime import datetime

import numpy as np
from msgspec import Struct

from cechd.errors import NotFoundError
from cechd.geometry.display import Box, Floats
from cechd.geometry.geodesy import rough_distance
from cechd.geometry.sectors import footprint
from cechd.model.cells import Cell, Point
from cechd.model.outages import Outage
from cechd.model.severity import Severity
from cechd.network.services.view import ON
from cechd.web.map.cache.domain import DISK, STATE, DomainKey
from cechd.web.map.follower import Follower
from cechd.web.map.pacing import batches
from cechd.web.map.raster import ground_pictures
from cechd.web.map.view import View

_MOST_CARDS = 30
_NAMED_IN_LIST = 3
_NAMED_IN_DETAIL = 60
_MOST_PLACES = 12
_SEARCH_PIXELS = 400


class FailedSite(Struct, frozen=True):
    name: str
    """The id of one of its cells, if the site has no name."""
    cell: str
    """The cell that a click on the site opens."""
    repair_first: bool


class OutageCard(Struct, frozen=True):
    """An outage with its lists cut short, and with its failed cells grouped by site."""

    id: int | None
    service: str
    severity: Severity
    opened: datetime | None
    closed: datetime | None
    geographic: bool
    near: str | None
    near_is_site: bool
    position: Point
    area: float
    people: float | None
    peak_area: float
    peak_people: float | None
    places: list[str]
    place_count: int
    sites: list[FailedSite]
    site_count: int
    cell_count: int
    wake: list[str]
    wake_count: int


class OutageList:
    """The cards of the worst open outages. They are made again only when the outages change."""

    def __init__(self, follower: Follower) -> None:
        self._follower = follower
        self._lock = threading.Lock()
        self._made_from: tuple[list[Outage], int] = ([], 0)
        self._listing: dict[str, object] = {"version": 0, "total": 0, "cards": []}
        self._version = 0

    def listing(self) -> dict[str, object]:
        with self._lock:
            source = self._follower.handle.outages().outages, self._follower.cache.roster
            if source != self._made_from:
                self._made_from, outages = source, source[0]
                self._version += 1
                cards = [_card(self._follower, o, _NAMED_IN_LIST) for o in outages[:_MOST_CARDS]]
                self._listing = {"version": self._version, "total": len(outages), "cards": cards}
            return self._listing


def describe_outage(follower: Follower, outage_id: int) -> dict[str, object]:
    """One outage, open or ended, and the box of its service's plane that shows it."""
    listed = (each for each in follower.handle.outages().outages if each.id == outage_id)
    outage, absorbed_by = next(listed, None), None
    if outage is None:
        if (found := follower.handle.outage(outage_id)) is None:
            raise NotFoundError(
                f"There is no outage {outage_id}. It may be older than the stored history."
            )
        outage, absorbed_by = found
    card = _card(follower, outage, _NAMED_IN_DETAIL)
    bounds = None
    # Its service may have been removed since.
    with suppress(NotFoundError):
        bounds = _bounds(follower, outage)
    return {"card": card, "absorbed_by": absorbed_by, "bounds": bounds}


def _card(follower: Follower, outage: Outage, most: int) -> OutageCard:
    failed, asleep = (_deepest_first(follower, outage, ids) for ids in (outage.cells, outage.wake))
    sites: dict[object, Cell] = {}
    for cell in sorted(failed, key=lambda cell: (cell.site or cell.id) != outage.repair_first):
        sites.setdefault(cell.site_key, cell)
    shown = [(cell.site or cell.id, cell.id) for cell in list(sites.values())[:most]]
    return OutageCard(
        id=outage.id,
        service=outage.service,
        severity=outage.severity,
        opened=outage.opened,
        closed=outage.closed,
        geographic=outage.geographic,
        near=outage.near,
        near_is_site=any(outage.near == (cell.site or cell.id) for cell in (*failed, *asleep)),
        position=outage.point,
        area=outage.area,
        people=outage.people,
        peak_area=outage.peak_area,
        peak_people=outage.peak_people,
        places=outage.places[: min(most, _MOST_PLACES)],
        place_count=max(outage.place_count, len(outage.places)),
        sites=[FailedSite(name, cell, name == outage.repair_first) for name, cell in shown],
        site_count=len(sites),
        cell_count=max(outage.cell_count, len(outage.cells)),
        wake=[cell.id for cell in asleep[:most]],
        wake_count=max(outage.wake_count, len(outage.wake)),
    )


def _deepest_first(follower: Follower, outage: Outage, ids: list[str]) -> list[Cell]:
    """The cells, starting with those whose disks reach furthest past the outage's point."""
    distance = rough_distance if outage.geographic else math.dist
    ranked: list[tuple[float, str, Cell]] = []
    for batch in batches(ids):
        with follower.cache.lock:
            service = follower.cache.services.get(outage.service)
            cells = [cell for name in batch if service and (cell := service.cells.get(name))]
        for cell in cells:
            x, y, radius = footprint(cell)
            ranked.append((distance((x, y), outage.point) - radius, cell.id, cell))
    return [cell for _, _, cell in sorted(ranked)]


def _bounds(follower: Follower, outage: Outage) -> Box:
    """A box around the lost ground, or around the outage's cells once none is lost."""
    with follower.cache.reading(DomainKey("service", outage.service)) as service:
        known = service.cells.slots
        slots = [known[name] for name in (*outage.cells, *outage.wake) if name in known]
        columns = service.cells.columns
        down, on = columns[DISK, slots].T, columns[DISK, columns[STATE] == ON].T
        point = service.plane.project([outage.point])[0]
        if not slots:
            return service.bounds()
    # The lost ground can be a sliver. Half a cell's radius around it shows its neighbours.
    least = Box.around(point[None]).grown(float(np.median(down[:, 2])) / 2)
    box = Box.around(down)
    if outage.area:
        # The second search is finer, which matters if one failed disk is far larger than the loss.
        for _ in range(2):
            box = _lost_extent(on, down, box) or least
    return Box.around(np.reshape([box, least], (4, 2)))


def _lost_extent(on: Floats, down: Floats, box: Box) -> Box | None:
    """The box around the lost ground that shows in a small picture of `box`."""
    view = View(*box.centre, _SEARCH_PIXELS / (box.span or 1), _SEARCH_PIXELS, _SEARCH_PIXELS)
    on = on[view.touches(*on.T)]
    _, lost, pixel = ground_pictures(view.pixels(on), view.pixels(down), view.width, view.height)
    columns, rows = (np.flatnonzero(lost.any(axis)) for axis in (0, 1))
    if not len(rows):
        return None
    step = pixel / view.scale
    corners = np.column_stack([columns[[0, -1]], rows[[0, -1]]]) + 0.5
    return Box.around((view.box.left, view.box.top) + corners * (step, -step)).grown(1.5 * step)

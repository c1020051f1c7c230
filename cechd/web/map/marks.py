"""The small marks of a scene: masts, places and outages, each in the view's pixels."""

from typing import Literal

import numpy as np
from msgspec import Struct

from cechd.geometry.display import Floats, Plane
from cechd.geometry.overlaps import touching
from cechd.model.outages import Outage
from cechd.model.severity import Severity
from cechd.web.map.cache.domain import BEAM, MAST
from cechd.web.map.cache.service import ServiceCache
from cechd.web.map.view import View

_MOST_PLACES = 500
_MOST_OUTAGES = 200
_DIRECTIONS = 72
"""Sectors of one mast that round to the same one of these get one mark."""


class PlaceMark(Struct, frozen=True, gc=False):
    name: str | None
    x: float
    y: float
    state: Literal["lost", "served", "unserved"]
    """Unserved means that no cell would cover it, even with every cell on."""


class OutageMark(Struct, frozen=True, gc=False):
    id: int | None
    service: str
    x: float
    y: float
    severity: Severity
    people: float | None
    area: float


def mast_marks(view: View, columns: Floats) -> Floats:
    """Rows of x, y and a sector's direction on the screen, which is NaN for any other cell."""
    columns = columns[:, view.touches(columns[MAST][0], columns[MAST][1], 0)]
    rows = np.column_stack([view.pixels(columns[MAST].T), -columns[BEAM]])
    # A mast has the same sectors in several bands, and one mark for each direction is enough.
    direction = np.nan_to_num(np.rint(rows[:, 2] / (2 * np.pi) * _DIRECTIONS) % _DIRECTIONS, nan=-1)
    pixel = np.floor(rows[:, 0]) * (view.height + 2) + np.floor(rows[:, 1])
    return rows[np.unique(pixel * (_DIRECTIONS + 1) + direction, return_index=True)[1]]


def place_marks(view: View, service: ServiceCache, on: Floats, off: Floats) -> list[PlaceMark]:
    """The places in view, the lost ones first. `on` and `off` are the disks in view."""
    points = service.place_points()
    rows = np.flatnonzero(view.touches(points[:, 0], points[:, 1], 0))
    if service.places is None or not len(rows):
        return []
    spots = service.whole_numbers(np.column_stack([points[rows], np.zeros(len(rows))]))
    served, reached = (touching(spots, service.whole_numbers(disks)) for disks in (on, off))
    lost = reached & ~served
    others = np.flatnonzero(~lost)
    shown = np.concatenate([np.flatnonzero(lost), others[:: 1 + len(others) // _MOST_PLACES]])
    shown = shown[:_MOST_PLACES]
    pixels = view.pixels(points[rows[shown]]).round(1).tolist()
    return [
        PlaceMark(
            service.places.name(int(rows[at])),
            x,
            y,
            "lost" if lost[at] else "served" if served[at] else "unserved",
        )
        for at, (x, y) in zip(shown.tolist(), pixels, strict=True)
    ]


def outage_marks(view: View, plane: Plane, outages: list[Outage]) -> list[OutageMark]:
    """The worst outages in view that have lost ground."""
    outages = [outage for outage in outages if outage.area]
    if not outages:
        return []
    points = plane.project([outage.point for outage in outages])
    rows = np.flatnonzero(view.touches(points[:, 0], points[:, 1], 0))[:_MOST_OUTAGES]
    return [
        OutageMark(each.id, each.service, x, y, each.severity, each.people, each.area)
        for row, (x, y) in zip(rows.tolist(), view.pixels(points[rows]).tolist(), strict=True)
        for each in [outages[row]]
    ]

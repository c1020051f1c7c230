"""What the page tells about one cell or one hole."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct

from cechd.errors import NotFoundError
from cechd.model.alerts import Transition
from cechd.model.cells import Cell, Point
from cechd.model.events import Event, Off, On
from cechd.model.severity import SEVERITIES
from cechd.web.map.follower import Follower
from cechd.web.map.layer_cache import STATE_CODES, LayerCache, as_box
from cechd.web.map.outlines import fetch_outlines

if TYPE_CHECKING:
    from cechd.network.core import Network

_MOST_LISTED = 24
"""Cells named on a card, and the most that are failed together on the writer thread."""


class Impact(Struct, frozen=True):
    lost: float
    gained: float
    beta0: Transition | None
    beta1: Transition | None
    gravest: str | None
    """The summary of the gravest alert about ground."""


def pick_cell(sheet: LayerCache, x: float, y: float, reach: float) -> str | None:
    """The cell whose centre is within reach of a point, or else the nearest live one over it."""
    centre_x, centre_y, radius, states, _ = sheet.cells.columns
    distance = np.hypot(centre_x - x, centre_y - y)
    candidates = np.flatnonzero(distance <= reach)
    if not len(candidates):
        candidates = np.flatnonzero((distance <= radius) & (states == STATE_CODES["on"]))
    if not len(candidates):
        return None
    return sheet.cells.items[int(candidates[distance[candidates].argmin()])].id


def describe_cell(follower: Follower, cell_id: str) -> dict[str, object]:
    missing = NotFoundError(f"There is no cell “{cell_id}”.")
    with follower.cache.lock:
        sheets = follower.cache.sheets.values()
        layer = next((sheet.name for sheet in sheets if sheet.cells.get(cell_id)), None)
    if layer is None:
        raise missing
    with follower.cache.reading(layer) as sheet:
        if (slot := sheet.cells.slots.get(cell_id)) is None:
            raise missing
        cell = sheet.cells.items[slot]
        x, y, radius = sheet.cells.columns[:3, slot].tolist()
        mates, more_mates = _site_mates(sheet, slot)

    live_mates = [Off(mate.id) for mate in mates if mate.state == "on"]
    alone: list[Event] = [Off(cell_id) if cell.state == "on" else On(cell_id)]
    fails_together = cell.state == "on" and live_mates and not more_mates
    return {
        "layer": layer,
        "cell": cell,
        "disk": (x, y, radius),
        "bounds": (x - radius, y - radius, x + radius, y + radius),
        "alone": follower.ask(partial(_foresee, alone)),
        "site": follower.ask(partial(_foresee, [*alone, *live_mates])) if fails_together else None,
        "mates": sorted(mate.id for mate in mates),
        "more_mates": more_mates,
    }


def describe_hole(
    follower: Follower, layer: str, hole_id: int, last_seen: Point | None
) -> dict[str, object]:
    """A hole that has gone is placed at `last_seen`."""
    with follower.cache.reading(layer) as sheet:
        hole = sheet.holes.get(hole_id)
        position = hole.point if hole else last_seen
        if position is None:
            raise NotFoundError(f"There is no hole {hole_id}.")
        point = sheet.plane.project([position])[0]
        centre_x, centre_y, radius = sheet.cells.columns[:3]
        nearby_radius = radius[np.hypot(centre_x - point[0], centre_y - point[1]).argmin()]
    extent = point[None]
    if hole:
        fetch_outlines(follower, sheet, [hole])
        if outline := sheet.outlines.get(hole_id):
            extent = outline.points
    low, high = extent.min(0), extent.max(0)
    # The cells around a small hole are worth seeing with it, but not at the price of the hole.
    size = (high - low).max()
    margin = max(0, min(nearby_radius - size / 2, 4 * size)) if size else nearby_radius
    rim = hole.cells if hole else []
    return {
        "layer": layer,
        "id": hole_id,
        "open": hole is not None,
        "area": hole.area if hole else None,
        "geographic": sheet.geographic,
        "position": position,
        "point": point.tolist(),
        "bounds": as_box(*(low - margin), *(high + margin)),
        "cells": rim[:_MOST_LISTED],
        "more_cells": max(0, len(rim) - _MOST_LISTED),
    }


def _site_mates(sheet: LayerCache, slot: int) -> tuple[list[Cell], int]:
    """Some of the other cells of a cell's site in its layer, and how many more there are."""
    sites, cells = sheet.cells.columns[4], sheet.cells.items
    alike = np.flatnonzero(sites == sites[slot])
    others = alike[alike != slot]
    listed = [cells[other] for other in others[:_MOST_LISTED].tolist()]
    mates = [cell for cell in listed if cell.site_key == cells[slot].site_key]
    return mates, len(others) - len(listed)


def _foresee(events: list[Event], network: "Network") -> Impact:
    change = network.preview(events)
    betti = next((alert for alert in change.alerts if alert.kind == "betti.changed"), None)
    beta0, beta1 = (_if_moved(betti.beta0), _if_moved(betti.beta1)) if betti else (None, None)
    others = [alert for alert in change.alerts if alert is not betti]
    gravest = max(others, key=lambda alert: SEVERITIES.index(alert.severity), default=None)
    summary = gravest.summary if gravest else None
    return Impact(change.lost_area, change.gained_area, beta0, beta1, summary)


def _if_moved(transition: Transition | None) -> Transition | None:
    return transition if transition and transition.before != transition.after else None

"""What the page tells about one cell or one hole."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct

from cechd.errors import NotFoundError
from cechd.geometry.display import Box
from cechd.model.alerts import Transition
from cechd.model.cells import DEFAULT_BEAMWIDTH, Cell, Point
from cechd.model.events import Event, Off, On
from cechd.model.services import ServiceImpact
from cechd.model.severity import SEVERITIES
from cechd.network.services.view import FAULT, ON
from cechd.web.map.cache.domain import (
    BEAM,
    DISK,
    MAST,
    SITE,
    STATE,
    DomainCache,
    DomainKey,
    site_hash,
)
from cechd.web.map.follower import Follower
from cechd.web.map.outlines import fetch_outlines

if TYPE_CHECKING:
    from cechd.network.core import Network

_MOST_LISTED = 24
"""Cells named on a card, and the most whose failure is previewed together on the writer thread."""


class Impact(Struct, frozen=True):
    """What a step would do. All but `services` is about the layer or service on show."""

    lost: float
    gained: float
    beta0: Transition | None
    beta1: Transition | None
    worst: str | None
    """The summary of the most severe alert about ground."""
    services: dict[str, ServiceImpact]


def pick_cell(domain: DomainCache, x: float, y: float, reach: float) -> str | None:
    """The cell whose mast is within reach of a point, or else the nearest live one over it."""
    columns = domain.cells.columns
    east, north = x - columns[MAST][0], y - columns[MAST][1]
    candidates = np.flatnonzero(np.hypot(east, north) <= reach)
    if not len(candidates):
        centre_x, centre_y, radius = columns[DISK]
        over = np.hypot(centre_x - x, centre_y - y) <= radius
        candidates = np.flatnonzero(over & (columns[STATE] == ON))
    if not len(candidates):
        return None
    # Of the sectors of one mast, this prefers the one that faces the point.
    beam = np.exp(1j * columns[BEAM, candidates])
    offsets = east[candidates] + 1j * north[candidates] - np.nan_to_num(beam) * reach / 2
    return domain.cells.items[int(candidates[np.abs(offsets).argmin()])].id


def fault_bounds(domain: DomainCache) -> Box | None:
    """A box around the masts of the failed cells, with room for a typical one's disk."""
    failed = domain.cells.columns[:, domain.cells.columns[STATE] == FAULT]
    if not failed.size:
        return None
    return Box.around(failed[MAST].T).grown(2 * float(np.median(failed[DISK][2])))


def describe_cell(follower: Follower, name: str, shown: DomainKey | None) -> dict[str, object]:
    """A cell, or a cell of a site, as a part of `shown` if it is one, and else of its layer."""
    key, cell_id = _find_cell(follower, name, shown)
    with follower.cache.reading(key) as domain:
        if (slot := domain.cells.slots.get(cell_id)) is None:
            raise NotFoundError(f"There is no cell “{cell_id}”.")
        cell = domain.cells.items[slot]
        x, y, radius = domain.cells.columns[DISK, slot].tolist()
        mast = domain.cells.columns[MAST, slot].tolist()
        mates, more_mates = _site_mates(domain, slot)

    event = Off if cell.state == "on" else On
    alone: list[Event] = [event(cell_id)]
    alike = [event(mate.id) for mate in mates if mate.state == cell.state]
    together = alike and not more_mates
    return {
        key.kind: key.name,
        "cell": cell,
        "sector": cell.is_sector,
        "beamwidth": cell.beamwidth or DEFAULT_BEAMWIDTH,
        "disk": (x, y, radius),
        "mast": mast,
        "bounds": Box(x, y, x, y).grown(radius),
        "alone": follower.ask(partial(_preview, key, alone)),
        "site": follower.ask(partial(_preview, key, [*alone, *alike])) if together else None,
        "mates": sorted(mate.id for mate in mates),
        "more_mates": more_mates,
    }


def describe_hole(
    follower: Follower, key: DomainKey, hole_id: int, last_seen: Point | None
) -> dict[str, object]:
    """A hole that has gone is placed at `last_seen`."""
    with follower.cache.reading(key) as domain:
        hole = domain.holes.get(hole_id)
        position = hole.point if hole else last_seen
        if position is None or not domain.cells.items:
            raise NotFoundError(f"There is no hole {hole_id}. It may have closed.")
        point = domain.plane.project([position])[0]
        centre_x, centre_y, radius = domain.cells.columns[DISK]
        nearby_radius = radius[np.hypot(centre_x - point[0], centre_y - point[1]).argmin()]
    extent = point[None]
    if hole:
        fetch_outlines(follower, domain, [hole])
        if outline := domain.outlines.get(hole_id):
            extent = outline.points
    box = Box.around(extent)
    # The view takes in the cells around a small hole, as long as the hole stays easy to see.
    size = box.span
    margin = max(0, min(nearby_radius - size / 2, 4 * size)) if size else nearby_radius
    rim = hole.cells if hole else []
    return {
        key.kind: key.name,
        "id": hole_id,
        "open": hole is not None,
        "area": hole.area if hole else None,
        "geographic": domain.geographic,
        "position": position,
        "point": point.tolist(),
        "bounds": box.grown(float(margin)),
        "cells": rim[:_MOST_LISTED],
        "more_cells": max(0, len(rim) - _MOST_LISTED),
    }


def _site_mates(domain: DomainCache, slot: int) -> tuple[list[Cell], int]:
    """Some of the other cells of a cell's site, and how many more there are."""
    sites, cells = domain.cells.columns[SITE], domain.cells.items
    alike = np.flatnonzero(sites == sites[slot])
    others = alike[alike != slot]
    listed = [cells[other] for other in others[:_MOST_LISTED].tolist()]
    mates = [cell for cell in listed if cell.site_key == cells[slot].site_key]
    return mates, len(others) - len(listed)


def _find_cell(follower: Follower, name: str, shown: DomainKey | None) -> tuple[DomainKey, str]:
    cache = follower.cache
    with cache.lock:
        first = cache.find(shown) if shown else None
        for domain in filter(None, (first, *cache.layers.values())):
            if domain.cells.get(name):
                return domain.key, name
    if first:
        with cache.reading(first.key) as domain:
            for slot in np.flatnonzero(domain.cells.columns[SITE] == site_hash(name)).tolist():
                if domain.cells.items[slot].site == name:
                    return domain.key, domain.cells.items[slot].id
    raise NotFoundError(f"There is no cell “{name}”, and no site of that name on this map.")


def _preview(key: DomainKey, events: list[Event], network: "Network") -> Impact:
    change = network.preview(events)
    alerts = [alert for alert in change.alerts if getattr(alert, key.kind) == key.name]
    betti = next((alert for alert in alerts if alert.kind.endswith("betti.changed")), None)
    beta0, beta1 = (_if_moved(betti.beta0), _if_moved(betti.beta1)) if betti else (None, None)
    others = [alert for alert in alerts if alert is not betti]
    worst = max(others, key=lambda alert: SEVERITIES.index(alert.severity), default=None)
    ground = (key.kind == "service" and change.services.get(key.name)) or change
    return Impact(
        ground.lost_area,
        ground.gained_area,
        beta0,
        beta1,
        worst.summary if worst else None,
        dict(change.services),
    )


def _if_moved(transition: Transition | None) -> Transition | None:
    return transition if transition and transition.before != transition.after else None

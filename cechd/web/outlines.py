"""The true outlines of holes, fetched from the engine a few at a time and kept."""

import time
from contextlib import suppress
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING

from cechd.errors import NotFoundError
from cechd.model.alerts import Hole
from cechd.model.cells import Point
from cechd.web.follower import Follower
from cechd.web.pacing import rest
from cechd.web.sheet import Outline, Sheet

if TYPE_CHECKING:
    from cechd.network.core import Network

_TURN_SECONDS = 0.001
"""After this long on the writer thread, no further outline is begun."""
_FETCH_SECONDS = 0.1


def fetch_outlines(follower: Follower, sheet: Sheet, holes: list[Hole]) -> bool:
    """Brings `sheet.outlines` up to date for these holes, or returns False if time ran out."""
    known = sheet.outlines
    wanted = [hole for hole in reversed(holes) if not _is_current(known.get(hole.id), hole)]
    deadline = time.monotonic() + _FETCH_SECONDS
    while wanted and time.monotonic() < deadline:
        for hole, rings in follower.ask(partial(_trace, wanted)):
            points = sheet.plane.project(list(chain.from_iterable(rings)))
            with follower.atlas.lock:
                if sheet.holes.get(hole.id):
                    known[hole.id] = Outline(hole, points, [len(ring) for ring in rings])
        rest()
    return not wanted


def _is_current(outline: Outline | None, hole: Hole) -> bool:
    return outline is not None and outline.hole is hole


def _trace(wanted: list[Hole], network: "Network") -> list[tuple[Hole, list[list[Point]]]]:
    traced = []
    deadline = time.perf_counter() + _TURN_SECONDS
    while wanted and time.perf_counter() < deadline:
        hole = wanted.pop()
        # The engine can be a moment ahead of the map, and have closed the hole.
        with suppress(NotFoundError):
            traced.append((hole, network.outline(hole.id)))
    return traced

"""The true outlines of holes, traced by the engine a few at a time and kept."""

import time
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from cechd.errors import NotFoundError
from cechd.geometry.display import Floats
from cechd.model.alerts import Hole
from cechd.model.cells import Point
from cechd.web.map.cache.domain import DomainCache, Outline
from cechd.web.map.copies import working_copy
from cechd.web.map.follower import Follower
from cechd.web.map.pacing import batches, rest
from cechd.web.map.view import View

if TYPE_CHECKING:
    from cechd.network.core import Network

_TURN_SECONDS = 0.001
"""After this long on the writer thread, no further outline is begun."""
_LONG_RIM = 200
"""Cells. A longer rim would keep the writer for over a millisecond, so it is traced on a copy."""
_FETCH_SECONDS = 0.1
_MOST_POINTS = 40_000

Traced = list[tuple[Hole, list[list[Point]]]]


def fetch_outlines(follower: Follower, domain: DomainCache, holes: list[Hole]) -> bool:
    """Brings `domain.outlines` up to date for these holes, or returns False if time ran out."""
    known = domain.outlines
    wanted = [hole for hole in reversed(holes) if not _is_current(known.get(hole.id), hole)]
    # Taken from the end. Short rims go first, then holes that have no outline yet, so that a
    # long rim that keeps changing does not hold up the others.
    wanted.sort(key=lambda hole: (not _is_long(hole), hole.id not in known))
    deadline = time.monotonic() + _FETCH_SECONDS
    while wanted and time.monotonic() < deadline:
        if _is_long(wanted[-1]):
            traced = _trace_on_copy(follower, domain, wanted.pop())
        else:
            traced = follower.ask(partial(_trace_on_writer, wanted))
        for hole, rings in traced:
            points = np.concatenate([batch for ring in rings for batch in _arrays(ring)])
            outline = Outline(hole, domain.plane.project(points), [len(ring) for ring in rings])
            with follower.cache.lock:
                if domain.holes.get(hole.id):
                    known[hole.id] = outline
        rest()
    return not wanted


def visible_points(
    view: View, points: Floats, ring_sizes: list[int]
) -> tuple[NDArray[np.float32], list[int]]:
    """Rings in pixels, less the points that make no difference in this view, and their sizes."""
    if not ring_sizes:
        return np.empty((0, 2), np.float32), []
    pixels = view.pixels(points)
    x, y = pixels.T
    # A point is dropped if its neighbours lie beyond the same edges: the line stays out of view.
    beyond = (x < 0) + 2 * (x > view.width) + 4 * (y < 0) + 8 * (y > view.height)
    crosses = (beyond != np.roll(beyond, 1)) | (beyond != np.roll(beyond, -1))
    starts = np.cumsum([0, *ring_sizes[:-1]])
    crosses[starts] = crosses[starts - 1] = True
    # Of points within the view, one to a small square is enough.
    for square in (0.5, 1, 2, 4):
        moves = np.diff(np.floor(pixels / square), axis=0, prepend=np.inf) != 0
        kept = crosses | ((beyond == 0) & (moves[:, 0] | moves[:, 1]))
        if np.count_nonzero(kept) <= _MOST_POINTS:
            break
    return pixels[kept].astype(np.float32), np.add.reduceat(kept, starts, dtype=int).tolist()


def _is_current(outline: Outline | None, hole: Hole) -> bool:
    return outline is not None and outline.hole is hole


def _is_long(hole: Hole) -> bool:
    return len(hole.cells) > _LONG_RIM


def _arrays(ring: list[Point]) -> list[Floats]:
    return [np.array(batch) for batch in batches(ring)]


def _trace_on_writer(wanted: list[Hole], network: "Network") -> Traced:
    """Takes the holes that it has dealt with off the end of `wanted`."""
    traced = []
    deadline = time.perf_counter() + _TURN_SECONDS
    while wanted and not _is_long(wanted[-1]) and time.perf_counter() < deadline:
        hole = wanted.pop()
        # The engine can be a moment ahead of the map, and have closed the hole.
        with suppress(NotFoundError):
            traced.append((hole, network.outline(hole.id)))
    return traced


def _trace_on_copy(follower: Follower, domain: DomainCache, hole: Hole) -> Traced:
    """The cells of its rim enclose the same hole by themselves, and perhaps others."""
    with follower.cache.lock:
        rim = [cell for name in hole.cells if (cell := domain.cells.get(name))]
    copy = working_copy(rim) if rim else None
    if copy is None or not (enclosed := copy.holes()):
        return []
    same = min(enclosed, key=lambda other: abs(other.area - hole.area))
    return [(hole, copy.outline(same.id))]

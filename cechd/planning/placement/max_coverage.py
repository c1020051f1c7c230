"""Covers as much of a region as a given number of disks can."""

import heapq
from collections.abc import Callable
from time import monotonic
from typing import NamedTuple

import numpy as np
import shapely

from cechd.geometry.exact.disks import Floats
from cechd.planning.placement.lattice import hexagonal

_CANDIDATES = 6000
_PASSES = 6
_FINEST_STEP = 1 / 128
_GAIN = 1.0005
"""A move must better a disk's share by this factor."""
_COMPASS = np.array([[np.cos(turn), np.sin(turn)] for turn in np.arange(6) * np.pi / 3])

Reach = Callable[[Floats], float]
"""The radius of a disk placed at a centre. It varies across a geographic projection."""


class Spot(NamedTuple):
    centre: Floats
    gain: float
    """The area that it adds to the spots before it, as a multiple of its radius squared."""


def best_first(region: shapely.Geometry, centres: Floats, reach: Reach, count: int) -> list[Spot]:
    """Picks up to `count` of the centres, each the one that adds the most."""
    shares = shapely.intersection([_disk(centre, reach) for centre in centres], region)
    scales = [reach(centre) ** 2 for centre in centres]
    tree = shapely.STRtree(shares.copy())
    queue = [(-share.area / scales[at], at) for at, share in enumerate(shares)]
    heapq.heapify(queue)
    spots: list[Spot] = []
    while queue and len(spots) < count:
        queued, at = heapq.heappop(queue)
        gain = shares[at].area / scales[at]
        if gain < -queued:
            heapq.heappush(queue, (-gain, at))
            continue
        spots.append(Spot(centres[at], gain))
        disk = _disk(centres[at], reach)
        overlapping = tree.query(disk)
        shares[overlapping] = shapely.difference(shares[overlapping], disk)
    return spots


def cover_most(
    region: shapely.Geometry, hints: Floats, reach: Reach, count: int, deadline: float
) -> Floats:
    """Picks greedily among the hints and a fine lattice, then lets each disk climb in turn."""
    pieces = shapely.get_coordinates(shapely.point_on_surface(shapely.get_parts(region)))
    fine = hexagonal(region, reach(pieces[0]) / 4, most=_CANDIDATES + 16 * count)
    starts = [np.concatenate([hints, fine, pieces])] + [hints] * (len(hints) > count)
    results = []
    for candidates in starts:
        spots = best_first(region, candidates, reach, count)
        centres = np.array([spot.centre for spot in spots if spot.gain > 0]).reshape(-1, 2)
        for _ in range(_PASSES):
            moves = [
                monotonic() < deadline and _climb(region, centres, at, reach)
                for at in range(len(centres))
            ]
            if not any(moves):
                break
        results.append(centres)
    return max(
        results, key=lambda centres: sum(s.gain for s in best_first(region, centres, reach, count))
    )


def _climb(region: shapely.Geometry, centres: Floats, at: int, reach: Reach) -> bool:
    """Moves one disk to where it covers more that no other does, and says whether it moved."""
    start, radius = centres[at].copy(), reach(centres[at])
    near = np.flatnonzero(np.hypot(*(centres - start).T) < 4 * radius)
    others = shapely.union_all([_disk(centres[other], reach) for other in near if other != at])
    free = region.intersection(shapely.Point(start).buffer(2 * radius)).difference(others)

    def shares(points: Floats) -> Floats:
        disks = shapely.buffer(shapely.points(points), radius, quad_segs=12)
        areas: Floats = shapely.area(shapely.intersection(disks, free))
        return areas

    best, step = shares(centres[at : at + 1])[0], 0.5
    while step >= _FINEST_STEP:
        trials = centres[at] + step * radius * _COMPASS
        areas = shares(trials)
        if areas.max() > best * _GAIN:
            best, centres[at] = areas.max(), trials[np.argmax(areas)]
        else:
            step /= 2
    return bool((centres[at] != start).any())


def _disk(centre: Floats, reach: Reach) -> shapely.Polygon:
    return shapely.Point(centre).buffer(reach(centre), quad_segs=12)

"""Checks that the awake cells can carry the sleepers' traffic.

It shares no code and no sample with the search. The search cuts the ground into patches and keeps
a flow of its own. This puts points on each sleeper's disk, and asks SciPy for a maximum flow.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from cechd.geometry.exact.disks import Disks, Floats, Indices, Mask, boxes

LEAST_POINTS, USUAL_POINTS, MOST_POINTS = 50, 200, 1000
"""On one disk."""
_MOST_TESTS, _CHEAP_TESTS = 25_000_000, 2_000_000
"""Of a point against a disk. Points are taken away above the first, and added below the second."""
_BATCH = 2_000_000
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_MANY_LINKS = 200_000
"""With more, a flow takes long, and the busiest load is found to a hundredth only."""


class Carriage(NamedTuple):
    points: int
    """On each sleeper's disk."""
    stranded: Floats
    """For each cell, how much of its traffic no awake cell can take."""
    busiest_load: float
    """The highest load of any taker, with the moved traffic spread as evenly as it can be."""


def carry(
    disks: Disks, loads: Floats, capacities: Floats, asleep: Mask, takers: Mask, max_load: float
) -> Carriage:
    """Moves the traffic of the cells `asleep` to the `takers`, and raises none above `max_load`."""
    stranded = np.zeros(len(disks))
    sleepers = np.flatnonzero(asleep & (loads > 0))
    busiest = float(loads[takers].max(initial=0))
    if not len(sleepers):
        return Carriage(MOST_POINTS, stranded, busiest)
    awake = np.flatnonzero(takers & (loads < max_load))
    group, links = _sample(disks[sleepers], disks[awake])
    points = group.shape[1]
    each = (loads * capacities)[sleepers] / points
    demand = np.bincount(group.ravel(), np.repeat(each, points)).astype(float)

    def unserved(ceiling: float) -> Floats:
        room = np.maximum(ceiling - loads[awake], 0) * capacities[awake]
        return _unserved(demand, links, room)

    stranded[sleepers] = each * unserved(max_load)[group].sum(axis=1)
    if stranded.any() or busiest >= max_load:
        return Carriage(points, stranded, max(busiest, max_load))
    steps = 100 if links.shape[1] > _MANY_LINKS else 1000
    ceilings = [busiest, *(n / steps for n in range(steps) if busiest < n / steps < max_load)]
    # Most plans fill some cell to the ceiling, so that is tried first.
    if unserved(ceilings[-1]).any():
        return Carriage(points, stranded, max_load)
    least = bisect_left(ceilings, True, hi=len(ceilings) - 1, key=lambda at: not unserved(at).any())
    return Carriage(points, stranded, ceilings[least])


def _sample(sleepers: Disks, awake: Disks) -> tuple[Indices, Indices]:
    """Groups the sleepers' points by the awake disks that hold them.

    Returns the group of each point, and two rows: a group, and an awake disk that holds it.
    """
    sleeper, other = shapely.STRtree(boxes(awake)).query(boxes(sleepers))
    east, north = (awake[other, :2] - sleepers[sleeper, :2]).T / sleepers[sleeper, 2]
    reach = awake[other, 2] / sleepers[sleeper, 2]
    meet = np.hypot(east, north) < 1 + reach
    sleeper, other = sleeper[meet], other[meet]
    # Each disk's pattern is turned by another angle, so that the errors of twin disks differ.
    centre, reach = (east + 1j * north)[meet] * np.exp(1j * sleeper), reach[meet]
    count = max(min(_MOST_TESTS // (len(other) + 1), USUAL_POINTS), LEAST_POINTS)
    count = max(min(_CHEAP_TESTS // (len(other) + 1), MOST_POINTS), count)
    # A sunflower spiral, in which each point stands for the same area.
    spiral = np.sqrt((np.arange(count) + 0.5) / count) * np.exp(
        1j * _GOLDEN_ANGLE * np.arange(count)
    )
    terms = np.array([2 * spiral.real, 2 * spiral.imag, -(abs(spiral) ** 2), np.ones(count)])
    factors = np.column_stack(
        [centre.real, centre.imag, np.ones(len(reach)), reach**2 - abs(centre) ** 2]
    )

    # The sum of random tags names a set of disks.
    tags = np.random.default_rng(0).integers(1, 2**63, len(awake), np.uint64)
    names = np.zeros((len(sleepers), count), np.uint64)
    held = np.empty((len(other), count), bool)
    for start in range(0, len(other), _BATCH // count):
        part = slice(start, start + _BATCH // count)
        held[part] = factors[part] @ terms >= 0
        rows, firsts = np.unique(sleeper[part], return_index=True)
        names[rows] += np.add.reduceat(held[part] * tags[other[part], None], firsts)
    _, first, group = np.unique(names.ravel(), return_index=True, return_inverse=True)
    stands_for_group = np.zeros(names.shape, bool)
    stands_for_group.flat[first] = True
    group = group.reshape(names.shape)
    pair, point = np.nonzero(held & stands_for_group[sleeper])
    # In order, the links make a sparse matrix several times sooner.
    links = np.sort(group[sleeper[pair], point] * len(awake) + other[pair])
    return group, np.array(np.divmod(links, max(len(awake), 1)))


def _unserved(demand: Floats, links: Indices, room: Floats) -> Floats:
    """The share of each group's demand that a maximum flow leaves behind."""
    groups, cells = len(demand), len(room)
    room = np.minimum(room, np.bincount(links[1], demand[links[0]], cells))
    # SciPy takes 32-bit integers. Rounding favours the flow, so that an exact fit is a fit.
    scale = 2**30 / max(demand.max(), room.max(initial=0))
    wanted = np.floor(demand * scale)
    source, sink = groups + cells, groups + cells + 1
    tails = np.concatenate([np.full(groups, source), links[0], groups + np.arange(cells)])
    heads = np.concatenate([np.arange(groups), groups + links[1], np.full(cells, sink)])
    limits = np.concatenate([wanted, wanted[links[0]], np.ceil(room * scale)]).astype(np.int32)
    graph = csr_array((limits, (tails.astype(np.int32), heads.astype(np.int32))), (sink + 1,) * 2)
    served = maximum_flow(graph, source, sink).flow[[source]].toarray()[0, :groups]
    share: Floats = (wanted - served) / np.maximum(wanted, 1)
    return share

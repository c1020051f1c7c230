"""The steps of the search: put cells to sleep in order, or wake one so that others can sleep."""

import math

import numpy as np
from numpy.typing import NDArray

from cechd.jit import kernel, routine
from cechd.planning.energy.traffic.cover import Neighbours, is_covered
from cechd.planning.energy.traffic.flow import (
    LOGGED,
    Flow,
    set_awake,
    take_back,
    try_sleep,
    wake,
)

_RIVALS = 8
"""How many neighbours one exchange tries."""
_FAILURES = 2
"""It ends once the traffic of this many has found no room."""


@kernel
def wake_all(flow: Flow, cells: NDArray[np.int64]) -> None:
    """Starts an empty flow. Cells are cheapest to put to sleep in the reverse of this order."""
    for cell in cells:
        flow.carried[len(flow.patch) + cell] = flow.headroom[cell]
        set_awake(flow, cell, True)


@kernel
def sleep_in_order(net: Neighbours, flow: Flow, cells: NDArray[np.int64]) -> None:
    for cell in cells:
        flow.counters[LOGGED] = 0
        if flow.awake[cell] and is_covered(net, flow.awake, cell):
            try_sleep(flow, cell)


@kernel
def exchange(
    net: Neighbours,
    flow: Flow,
    cells: NDArray[np.int64],
    allowances: NDArray[np.float64],
    costs: NDArray[np.float64],
    ranks: NDArray[np.float64],
    seed: int,
) -> None:
    """Wakes each of these cells in turn, and lets neighbours sleep in its place.

    Neighbours with high `ranks` are tried first, and those of rank 0 never. An exchange stands if
    it adds less than its allowance to the sum of `costs`. A cell that is awake just tries to sleep.
    """
    np.random.seed(seed)
    rivals, scores = np.empty(len(costs), np.int64), np.empty(len(costs))
    slept = np.empty(_RIVALS, np.int64)
    for turn in range(len(cells)):
        cell = cells[turn]
        flow.counters[LOGGED] = 0
        if flow.awake[cell]:
            if is_covered(net, flow.awake, cell):
                try_sleep(flow, cell)
            continue
        found = _list_rivals(net, flow.awake, cell, ranks, rivals, scores)
        # Traffic is costly to move, so the cell takes its own back only once cover allows a rival.
        flow.awake[cell], woken = True, False
        change, count, failures = costs[cell], 0, 0
        for _ in range(min(found, _RIVALS)):
            rival = _take_best(rivals, scores, found)
            if failures == _FAILURES or not is_covered(net, flow.awake, rival):
                continue
            if not woken:
                wake(flow, cell)
                woken = True
            if try_sleep(flow, rival):
                slept[count] = rival
                count += 1
                change -= costs[rival]
            else:
                failures += 1
        if not woken:
            flow.awake[cell] = False
        elif not count or change >= allowances[turn]:
            take_back(flow, 0)
            set_awake(flow, cell, False)
            for place in range(count):
                set_awake(flow, slept[place], True)


@routine
def _list_rivals(
    net: Neighbours,
    awake: NDArray[np.bool_],
    cell: int,
    ranks: NDArray[np.float64],
    rivals: NDArray[np.int64],
    scores: NDArray[np.float64],
) -> int:
    found = 0
    for entry in range(net.starts[cell], net.starts[cell + 1]):
        other = net.cells[entry]
        if awake[other] and ranks[other] > 0:
            luck = 0.5 + np.random.random()
            rivals[found] = other
            scores[found] = ranks[other] * _overlap(net.disks, cell, other) * luck
            found += 1
    return found


@routine
def _take_best(rivals: NDArray[np.int64], scores: NDArray[np.float64], found: int) -> int:
    best = 0
    for place in range(found):
        if scores[place] > scores[best]:
            best = place
    scores[best] = -1
    return int(rivals[best])


@routine
def _overlap(disks: NDArray[np.float64], cell: int, other: int) -> float:
    """Roughly the share of the other's disk that lies in the cell's."""
    apart = math.hypot(disks[cell, 0] - disks[other, 0], disks[cell, 1] - disks[other, 1])
    least = min(disks[cell, 2], disks[other, 2])
    depth = min(max(disks[cell, 2] + disks[other, 2] - apart, 0.0) / (2 * least), 1.0)
    return float(depth * least / disks[other, 2])

"""Keeps a flow of the sleepers' traffic to the awake cells, while cells sleep and wake.

Traffic waits in patches of ground. A *taker* of a patch is an awake cell that covers it and has
headroom. When a cell sleeps, its traffic goes to the takers that have room to spare. If they have
too little, they pass traffic that they carry to cells further away, along the paths of a
breadth-first search: the augmenting paths of a maximum flow, taken many patches at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.jit import routine

_ROUNDS = 12
"""Searches for room, after which a cell is left awake."""
_STALLED = 0.97
"""A search that leaves this share of the excess is the last."""
_LOG_LINES = 1 << 22
_DUST = 1e-9
"""The share of a cell's traffic that rounding may leave over."""

# Places in `Flow.counters`.
LOGGED, VISIT, REACH = range(3)
"""The log's length; the number of the last search; how many cells one search may visit."""


class Flow(NamedTuple):
    """Between calls, all the sleepers' traffic is carried, and no spare room is below 0."""

    awake: NDArray[np.bool_]
    traffic: NDArray[np.float64]
    headroom: NDArray[np.float64]
    starts: NDArray[np.int64]
    patch: NDArray[np.int32]
    share: NDArray[np.float64]
    """With `starts` and `patch`, the entries of `Patches`."""
    carried: NDArray[np.float64]
    """The traffic that each entry's cell takes from its patch; then each cell's spare room."""
    takers: NDArray[np.int32]
    """Rows of a cell and its entry."""
    spans: NDArray[np.int32]
    """For each patch, the first of its rows in `takers`, and one past the last in use."""
    logged_places: NDArray[np.int64]
    logged_values: NDArray[np.float64]
    """What `carried` held before each change, so that a trial can be taken back."""
    counters: NDArray[np.int64]
    visited: NDArray[np.int64]
    parent: NDArray[np.int64]
    queue: NDArray[np.int64]


def empty_flow(
    traffic: NDArray[np.float64],
    headroom: NDArray[np.float64],
    starts: NDArray[np.int64],
    patch: NDArray[np.int32],
    share: NDArray[np.float64],
    reach: int,
) -> Flow:
    """A flow with no cell in it yet. One search for room visits `reach` cells at most."""
    cells, depths = len(traffic), np.bincount(patch)
    firsts = (np.cumsum(depths) - depths).astype(np.int32)
    return Flow(
        np.zeros(cells, bool),
        traffic,
        headroom,
        starts,
        patch,
        share,
        carried=np.zeros(len(patch) + cells),
        takers=np.empty((len(patch), 2), np.int32),
        spans=np.column_stack([firsts, firsts]),
        logged_places=np.empty(_LOG_LINES, np.int64),
        logged_values=np.empty(_LOG_LINES),
        counters=np.array([0, 0, reach]),
        visited=np.zeros(cells, np.int64),
        parent=np.empty(cells, np.int64),
        queue=np.empty(cells, np.int64),
    )


@routine
def try_sleep(flow: Flow, cell: int) -> bool:
    """Puts the cell to sleep if the others can take its traffic and all that it carries."""
    mark, room = flow.counters[LOGGED], len(flow.patch) + cell
    if _is_only_taker(flow, cell):
        return False
    set_awake(flow, cell, False)
    for entry in range(flow.starts[cell], flow.starts[cell + 1]):
        _add(flow, entry, flow.traffic[cell] * flow.share[entry])
    _add(flow, room, -flow.headroom[cell] - flow.traffic[cell])
    dust = _DUST * (flow.traffic[cell] + flow.headroom[cell])
    for _ in range(_ROUNDS):
        excess = -flow.carried[room]
        if excess <= dust:
            break
        _find_room(flow, cell, dust)
        if -flow.carried[room] > _STALLED * excess:
            break
    if -flow.carried[room] <= dust and flow.counters[LOGGED] < len(flow.logged_places):
        return True
    take_back(flow, mark)
    set_awake(flow, cell, True)
    return False


@routine
def wake(flow: Flow, cell: int) -> None:
    """The cell takes its own traffic back from the others."""
    rooms = len(flow.patch)
    for entry in range(flow.starts[cell], flow.starts[cell + 1]):
        left, patch = flow.traffic[cell] * flow.share[entry], flow.patch[entry]
        for row in range(flow.spans[patch, 0], flow.spans[patch, 1]):
            amount = min(left, flow.carried[flow.takers[row, 1]])
            if amount > 0:
                _add(flow, flow.takers[row, 1], -amount)
                _add(flow, rooms + flow.takers[row, 0], amount)
                left -= amount
    _add(flow, rooms + cell, flow.headroom[cell])
    set_awake(flow, cell, True)


@routine
def set_awake(flow: Flow, cell: int, awake: bool) -> None:
    """Lists the cell among the takers of its patches, or strikes it out. Moves no traffic."""
    flow.awake[cell] = awake
    if flow.headroom[cell] <= 0:
        return
    takers, spans = flow.takers, flow.spans
    for entry in range(flow.starts[cell], flow.starts[cell + 1]):
        patch = flow.patch[entry]
        end = spans[patch, 1]
        if awake:
            takers[end, 0], takers[end, 1] = cell, entry
            spans[patch, 1] = end + 1
        else:
            row = end - 1
            while takers[row, 0] != cell:
                row -= 1
            takers[row, 0], takers[row, 1] = takers[end - 1, 0], takers[end - 1, 1]
            spans[patch, 1] = end - 1


@routine
def take_back(flow: Flow, mark: int) -> None:
    """Undoes the changes to `carried` since the log was this long."""
    for line in range(flow.counters[LOGGED] - 1, mark - 1, -1):
        flow.carried[flow.logged_places[line]] = flow.logged_values[line]
    flow.counters[LOGGED] = mark


@routine
def _is_only_taker(flow: Flow, cell: int) -> bool:
    """Whether some traffic would have nowhere at all to go without the cell."""
    itself = 1 if flow.headroom[cell] > 0 else 0
    for entry in range(flow.starts[cell], flow.starts[cell + 1]):
        patch = flow.patch[entry]
        alone = flow.spans[patch, 1] - flow.spans[patch, 0] == itself
        if alone and flow.traffic[cell] + flow.carried[entry] > 0:
            return True
    return False


@routine
def _add(flow: Flow, place: int, amount: float) -> None:
    """With the log full nothing changes, and `try_sleep` fails."""
    line = flow.counters[LOGGED]
    if line < len(flow.logged_places):
        flow.logged_places[line], flow.logged_values[line] = place, flow.carried[place]
        flow.counters[LOGGED] = line + 1
        flow.carried[place] += amount


@routine
def _find_room(flow: Flow, root: int, dust: float) -> None:
    """Moves traffic away from the root, to the nearest cells that have room.

    A visited cell first sheds traffic to its neighbours. It then fills the room that this made from
    its parent, and so on up to the root. So no cell but the root is ever over its headroom.
    """
    carried, takers, spans, rooms = flow.carried, flow.takers, flow.spans, len(flow.patch)
    flow.counters[VISIT] += 1
    visit = flow.counters[VISIT]
    flow.queue[0], flow.visited[root] = root, visit
    head, tail = 0, 1
    while head < tail and head < flow.counters[REACH] and -carried[rooms + root] > dust:
        cell = flow.queue[head]
        head += 1
        if _is_cut_off(flow, root, cell):
            continue
        wanted = -carried[rooms + root] - (0.0 if cell == root else carried[rooms + cell])
        shed = 0.0
        for entry in range(flow.starts[cell], flow.starts[cell + 1]):
            if carried[entry] <= 0:
                continue
            patch = flow.patch[entry]
            for row in range(spans[patch, 0], spans[patch, 1]):
                other = takers[row, 0]
                if carried[rooms + other] > dust and other != cell and shed < wanted:
                    amount = min(carried[entry], carried[rooms + other], wanted - shed)
                    _add(flow, entry, -amount)
                    _add(flow, takers[row, 1], amount)
                    _add(flow, rooms + other, -amount)
                    shed += amount
                    if carried[entry] <= 0:
                        break
                if flow.visited[other] != visit:
                    flow.visited[other], flow.parent[other] = visit, cell
                    flow.queue[tail] = other
                    tail += 1
        if shed > 0:
            _add(flow, rooms + cell, shed)
        while cell != root and carried[rooms + cell] > dust:
            parent = flow.parent[cell]
            if not _hand_over(
                flow, parent, cell, min(carried[rooms + cell], -carried[rooms + root])
            ):
                flow.parent[cell] = -1
            cell = parent


@routine
def _is_cut_off(flow: Flow, root: int, cell: int) -> bool:
    """Whether some cell on the path from the root has nothing more to hand to the next."""
    while cell != root and cell >= 0:
        cell = flow.parent[cell]
    return cell < 0


@routine
def _hand_over(flow: Flow, giver: int, taker: int, wanted: float) -> bool:
    """Moves traffic in the patches that two cells share, and says whether there was enough."""
    left, theirs = wanted, flow.starts[taker]
    for entry in range(flow.starts[giver], flow.starts[giver + 1]):
        if flow.carried[entry] <= 0:
            continue
        while theirs < flow.starts[taker + 1] - 1 and flow.patch[theirs] < flow.patch[entry]:
            theirs += 1
        if flow.patch[theirs] == flow.patch[entry]:
            amount = min(left, flow.carried[entry])
            _add(flow, entry, -amount)
            _add(flow, theirs, amount)
            left -= amount
            if left <= 0:
                break
    _add(flow, len(flow.patch) + giver, wanted - left)
    _add(flow, len(flow.patch) + taker, left - wanted)
    return left <= 0

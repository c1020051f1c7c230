"""Enumerates the simplices around a cell, and logs them as a simplex tree.

The log is a run of blocks in the words of `PackedComplex`. A cell that is added writes one block,
its star among the cells then present, so every simplex belongs to its newest cell. A cell that is
removed writes its star too, as the record of what went, and nothing is erased: a word is live just
if its cell's present block comes no later than the block that the word is in.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.predicates import overlap, share_point
from cechd.geometry.grid import NONE, Grid, link, overlapping, unlink
from cechd.jit import kernel, quick_kernel, routine
from cechd.model.packed import CELL_BITS, CELL_MASK
from cechd.topology.holes.edits import KEY, Edits, R, X, Y

FRAME = np.dtype([(name, "i8") for name in ("cell", "next", "end", "found", "held")])
"""One dimension of a depth-first walk: the cell last added to the simplex, the range of the pool
that may follow it, the simplices found by this walk, and those that the layer holds."""

DONE, LOG_FULL, OVER_BUDGET = range(3)

_CROWD = 2_000


class Walk(NamedTuple):
    frames: NDArray[Any]
    pool: NDArray[np.int32]


@routine
def _descend(grid: Grid, walk: Walk, depth: int, cell: int) -> None:
    """Adds a cell to the walk's simplex, and finds the candidates that may still follow.

    By Helly's theorem, disks in the plane meet if every three do. Two candidates that each extend
    a simplex therefore extend it together if they meet each of its cells.
    """
    disks, (frames, pool) = grid.disks, walk
    frame, deeper = frames[depth], frames[depth + 1]
    first, last, end = frame.next, frame.end, frame.end
    # Among the neighbours of a vast disk, trying every pair would take minutes.
    from_grid = depth == 0 and frame.end > _CROWD
    if from_grid:
        first, last = end, end + overlapping(grid, cell, pool[end:])
    for position in range(first, last):
        slot = pool[position]
        if from_grid and (slot < cell or slot == frame.cell):
            continue
        if overlap(disks[frame.cell if from_grid else cell], disks[slot]):
            level = depth
            while level >= 0 and share_point(disks[frames[level].cell], disks[cell], disks[slot]):
                level -= 1
            pool[end] = slot
            end += level < 0
    deeper.cell, deeper.next, deeper.end = cell, frame.end, end


@routine
def _log_star(
    grid: Grid, walk: Walk, top: int, words: NDArray[np.int32], at: int, stop: int
) -> tuple[bool, int]:
    """Writes the simplices of up to `top` dimensions. Returns whether all fit, and their end."""
    depth = 0
    while depth >= 0:
        frame = walk.frames[depth]
        if frame.next == frame.end:
            depth -= 1
            continue
        if at >= stop:
            break
        cell = walk.pool[frame.next]
        frame.next += 1
        walk.frames[depth + 1].found += 1
        words[at] = (depth + 1) << CELL_BITS | cell
        at += 1
        if depth + 1 < top:
            _descend(grid, walk, depth, cell)
            depth += 1
    return depth < 0, at


@quick_kernel
def list_star(grid: Grid, walk: Walk, depth: int, rows: NDArray[np.int32]) -> tuple[int, int]:
    """Goes on with a walk for as many moves as there are rows, writing the simplices that fill one.

    Returns the depth to go on from, which is -1 at the end, and the number of rows written.
    """
    top, count = rows.shape[1] - 1, 0
    for _ in range(len(rows)):
        frame = walk.frames[depth]
        # Without this, a high dimension would cost a visit to every face below it.
        if frame.end - frame.next < top - depth:
            depth -= 1
            if depth < 0:
                break
            continue
        cell = walk.pool[frame.next]
        frame.next += 1
        if depth + 1 < top:
            _descend(grid, walk, depth, cell)
            depth += 1
        else:
            for level in range(top):
                rows[count, level] = walk.frames[level].cell
            rows[count, top] = cell
            count += 1
    return depth, count


@quick_kernel
def log_stars(
    grid: Grid,
    walk: Walk,
    blocks: NDArray[np.int64],
    log: NDArray[np.int32],
    at: int,
    edits: Edits,
    task: int,
    top: int,
    budget: int,
) -> tuple[int, int, int, int]:
    """Removes every row's old disk and then adds every new one, starting from `task`.

    Returns why it stopped, the task it stopped at, where in the log its additions begin and where
    they end. A task that does not finish leaves no trace.
    """
    frames, first_added = walk.frames, at
    for task in range(task, 2 * len(edits)):  # noqa: B020
        adding = task >= len(edits)
        row = task - adding * len(edits)
        slot = edits[row, KEY] & CELL_MASK
        if (edits[row, R] if adding else grid.disks[slot].r) == 0:
            continue
        if at == len(log):
            return LOG_FULL, task, first_added, at
        room = len(log)
        if adding:
            link(grid, slot, edits[row, X], edits[row, Y], edits[row, R])
            room = budget
        for dim in range(top + 1):
            frames[dim].found = dim == 0
            room -= adding * frames[dim].held
        frames[0].cell, frames[0].next = slot, 0
        frames[0].end = overlapping(grid, slot, walk.pool) if top else 0
        log[at] = slot
        fits, end = _log_star(grid, walk, top, log, at + 1, min(at + room, len(log)))
        unfinished = not fits or (top > 0 and room < 1)
        if adding == unfinished:
            unlink(grid, slot)
        if unfinished:
            return OVER_BUDGET if adding and end >= at + room else LOG_FULL, task, first_added, at
        for dim in range(top + 1):
            frames[dim].held += frames[dim].found if adding else -frames[dim].found
        blocks[slot] = at if adding else NONE
        at = end
        if not adding:
            first_added = at
    return DONE, 0, first_added, at


@kernel
def sweep(
    log: NDArray[np.int32], blocks: NDArray[np.int64], top: int, live: NDArray[np.int32]
) -> int:
    """Copies the live words of up to `top` dimensions, moves `blocks` along, and counts them."""
    count, block, deepest = 0, 0, 0
    for at in range(len(log)):
        dim, cell = log[at] >> CELL_BITS, log[at] & CELL_MASK
        if dim == 0:
            block, alive = at, blocks[cell] == at
            if alive:
                blocks[cell] = count
        elif dim <= deepest:
            alive = 0 <= blocks[cell] < block
        else:
            continue
        # Whatever extends a dead word is dead with it.
        deepest = min(dim + alive, top)
        if alive:
            live[count] = log[at]
            count += 1
    return count

"""Enumerates the simplices around a cell, and writes them to the log as a simplex tree."""

from typing import Any, NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from cechd.geometry.exact.predicates import overlap, share_point
from cechd.geometry.grid import NONE, DiskGrid, link, overlapping, unlink
from cechd.jit import fail, quick_kernel, routine
from cechd.model.packed import CELL_BITS, CELL_MASK
from cechd.topology.complex.samples import fill_masks
from cechd.topology.edit_rows import KEY, Edits, R, X, Y

FRAME = np.dtype([(name, "i8") for name in ("cell", "next", "end", "found", "held")])
"""One dimension of a depth-first walk: the grid entry last added to the simplex, the range of the
pool that may follow it, the simplices found by this walk, and those that the layer holds."""

DONE, LOG_FULL, OVER_BUDGET = range(3)

CROWD = 2_000
"""With more neighbours, those that they share are found through the grid."""
_FEW = 32
"""With fewer neighbours, their masks would cost more than they save."""


class Walk(NamedTuple):
    frames: NDArray[Any]
    pool: NDArray[np.int32]
    masks: NDArray[np.int32]


@routine
def _descend(grid: DiskGrid, walk: Walk, depth: int, cell: int) -> None:
    """Adds a cell to the walk's simplex, and finds the candidates that may still follow.

    By Helly's theorem, disks in the plane meet if every three do. Two candidates that each extend
    a simplex therefore extend it together if they meet each of its cells.
    """
    disks, (frames, pool, _) = grid.disks, walk
    frame, deeper = frames[depth], frames[depth + 1]
    first, last, end = frame.next, frame.end, frame.end
    # Among the neighbours of a vast disk, trying every pair would take minutes.
    from_grid = depth == 0 and frame.end > CROWD
    if from_grid:
        first, last = end, end + overlapping(grid, cell, pool[end:])
    if end + last - first > len(pool):
        fail("a walk has no room for its candidates")
    # The loops below keep or drop each candidate without a branch, which would be hard to predict.
    # Unsigned indices spare the test for a negative one.
    added = disks[cell]
    if from_grid:
        kept = end
        for position in range(first, last):
            other = pool[kept] = pool[position]
            kept += other > cell and other != frame.cell
        last = kept
    untested = disks[frame.cell] if from_grid else added
    for position in range(first, last):
        other = pool[uint64(end)] = pool[uint64(position)]
        end += overlap(untested, disks[uint64(other)])
    for level in range(depth + 1):
        member, last, end = disks[frames[level].cell], end, frame.end
        for position in range(frame.end, last):
            other = pool[uint64(end)] = pool[uint64(position)]
            end += share_point(member, added, disks[uint64(other)])
    deeper.cell, deeper.next, deeper.end = cell, frame.end, end


@routine
def _descend_by_masks(disks: NDArray[Any], walk: Walk, cell: int) -> None:
    """As `_descend` from depth 0, with the exact tests only where the masks prove nothing."""
    frames, pool, masks = walk
    frame, deeper = frames[0], frames[1]
    hub, added, mask, end = disks[frame.cell], disks[cell], masks[frame.next - 1], frame.end
    if 2 * end - frame.next > len(pool):
        fail("a walk has no room for its candidates")
    for position in range(frame.next, frame.end):
        entry = pool[uint64(end)] = pool[uint64(position)]
        other = disks[uint64(entry)]
        proven = mask & masks[uint64(position)] != 0
        end += proven or (overlap(added, other) and share_point(hub, added, other))
    deeper.cell, deeper.next, deeper.end = cell, frame.end, end


@routine
def _log_star(
    grid: DiskGrid, walk: Walk, top: int, words: NDArray[np.int32], at: int, stop: int
) -> tuple[bool, int]:
    """Writes the simplices of up to `top` dimensions. Returns whether all fit, and their end."""
    depth, first = 0, walk.frames[0]
    masked = top > 1 and _FEW <= first.end <= len(walk.masks)
    if masked:
        fill_masks(grid.disks, first.cell, walk.pool, first.end, walk.masks)
    while depth >= 0:
        frame = walk.frames[depth]
        if depth + 1 == top:
            count = frame.end - frame.next
            if count and at + count > stop:
                return False, max(at, stop)
            for position in range(frame.next, frame.end):
                entry = uint64(walk.pool[uint64(position)])
                words[uint64(at)] = top << CELL_BITS | grid.disks[entry].slot
                at += 1
            walk.frames[top].found += count
            frame.next = frame.end
        if frame.next == frame.end:
            depth -= 1
            continue
        if at >= stop:
            break
        cell = walk.pool[frame.next]
        frame.next += 1
        walk.frames[depth + 1].found += 1
        words[at] = (depth + 1) << CELL_BITS | grid.disks[cell].slot
        at += 1
        if masked and depth == 0:
            _descend_by_masks(grid.disks, walk, cell)
        else:
            _descend(grid, walk, depth, cell)
        depth += 1
    return depth < 0, at


@quick_kernel
def list_star(grid: DiskGrid, walk: Walk, depth: int, rows: NDArray[np.int32]) -> tuple[int, int]:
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
                rows[count, level] = grid.disks[walk.frames[level].cell].slot
            rows[count, top] = grid.disks[cell].slot
            count += 1
    return depth, count


@quick_kernel
def log_stars(
    grid: DiskGrid,
    walk: Walk,
    blocks: NDArray[np.int64],
    log: NDArray[np.int32],
    base: int,
    at: int,
    edits: Edits,
    task: int,
    top: int,
    budget: int,
) -> tuple[int, int, int, int]:
    """Removes every row's old disk and then adds every new one, starting from `task`.

    It writes from `at` in `log`, the segment that starts at position `base`. Returns why it
    stopped, the task it stopped at, where its additions begin and where they end. A task that does
    not finish leaves no trace.
    """
    frames, first_added = walk.frames, at
    for task in range(task, 2 * len(edits)):  # noqa: B020
        adding = task >= len(edits)
        row = task - adding * len(edits)
        slot = edits[row, KEY] & CELL_MASK
        if slot >= len(blocks):
            fail("a cell's slot is past the complex's capacity")
        if edits[row, R] == 0 if adding else grid.entries[slot] == NONE:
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
        frames[0].cell, frames[0].next = grid.entries[slot], 0
        frames[0].end = overlapping(grid, frames[0].cell, walk.pool) if top else 0
        log[at] = slot
        fits, end = _log_star(grid, walk, top, log, at + 1, min(at + room, len(log)))
        unfinished = not fits or (top > 0 and room < 1)
        if adding == unfinished:
            unlink(grid, slot)
        if unfinished:
            return OVER_BUDGET if adding and end >= at + room else LOG_FULL, task, first_added, at
        for dim in range(top + 1):
            frames[dim].held += frames[dim].found if adding else -frames[dim].found
        blocks[slot] = base + at if adding else NONE
        at = end
        if not adding:
            first_added = at
    return DONE, 0, first_added, at

"""Finds the disks that overlap a disk, with a hashed grid for each size class.

The disks of one square lie side by side in chunks, so that a search reads few cache lines. A disk
is known by its *entry*, its index in `DiskGrid.disks`, which may change when another is removed.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from cechd.geometry.exact.predicates import Disk, overlap
from cechd.geometry.lanes import LANES, roughly_overlapping
from cechd.jit import fail, quick_kernel, routine

NONE = -1
CHUNK_SIZE = LANES
"""Chunk c owns the entries from 8c. Only the first chunk of a square may be less than full."""

_LEVELS = 56
_UNUSED = 0
"""No disk has this level. Its list holds the free chunks, and it counts all that were ever used."""
_MARGIN = 2.0**-16
"""Of a radius and a square's side together. Single precision errs by under 2**-20 of that."""

_DISK = np.dtype([(name, "i8") for name in ("x", "y", "r", "slot")])
# A chunk is on two lists: its bucket's, through `next`, and its level's.
_CHUNK = np.dtype(
    [
        *((name, "i8") for name in ("column", "row")),
        *((name, "i2") for name in ("level", "count")),
        *((name, "i4") for name in ("next", "next_peer", "previous_peer")),
        # A rough copy of its disks, measured from the corner of the square.
        *((name, "f4", CHUNK_SIZE) for name in ("x", "y", "r")),
    ]
)
_LEVEL = np.dtype([("first", "i4"), ("count", "i4"), ("largest", "i8")])


class DiskGrid(NamedTuple):
    """Level k has squares of side 2**k, and the disks whose diameter is at least half of that."""

    disks: NDArray[Any]
    entries: NDArray[np.int32]
    """Of each slot's disk, or NONE."""
    chunks: NDArray[Any]
    buckets: NDArray[np.int32]
    levels: NDArray[Any]


def new_grid(capacity: int, old: DiskGrid | None = None) -> DiskGrid:
    """A grid with slots for `capacity` disks, holding those of `old`."""
    # Sized for one disk to a square. The system backs only the pages that are written.
    grid = DiskGrid(
        np.empty(CHUNK_SIZE * capacity, _DISK),
        np.full(capacity, NONE, np.int32),
        np.empty(capacity, _CHUNK),
        np.full(1 << capacity.bit_length(), NONE, np.int32),
        np.zeros(_LEVELS, _LEVEL),
    )
    grid.levels["first"] = NONE
    _link_all(grid, grid.disks[:0] if old is None else old.disks[old.entries[old.entries != NONE]])
    return grid


@quick_kernel
def _link_all(grid: DiskGrid, disks: NDArray[Any]) -> None:
    for disk in disks:
        link(grid, disk.slot, disk.x, disk.y, disk.r)


@routine
def link(grid: DiskGrid, slot: int, x: int, y: int, r: int) -> int:
    """Adds a disk, and returns its entry."""
    level = math.frexp(float(r))[1] + 1
    chunk = _first_chunk(grid, level, x >> level, y >> level)
    if chunk == NONE or grid.chunks[chunk].count == CHUNK_SIZE:
        chunk = _new_chunk(grid, level, x >> level, y >> level)
    entry = CHUNK_SIZE * chunk + grid.chunks[chunk].count
    grid.chunks[chunk].count += 1
    grid.levels[level].largest = max(grid.levels[level].largest, r)
    _store(grid, entry, slot, x, y, r)
    return entry


@routine
def unlink(grid: DiskGrid, slot: int) -> None:
    """Removes a disk. The newest disk of its square takes its entry."""
    entry = grid.entries[slot]
    square = grid.chunks[entry // CHUNK_SIZE]
    chunk = _first_chunk(grid, square.level, square.column, square.row)
    grid.chunks[chunk].count -= 1
    last = grid.disks[CHUNK_SIZE * chunk + grid.chunks[chunk].count]
    _store(grid, entry, last.slot, last.x, last.y, last.r)
    grid.entries[slot] = NONE
    if grid.chunks[chunk].count == 0:
        _free_chunk(grid, chunk)


@routine
def overlapping(grid: DiskGrid, entry: int, found: NDArray[np.int32]) -> int:
    """Writes the entries of the other disks that overlap one, and returns how many there are."""
    disk, count = grid.disks[entry], 0
    for position in range(_candidates(grid, disk, found)):
        # An unsigned index spares the test for a negative one, and `+=` spares a branch.
        other = found[uint64(count)] = found[position]
        count += (other != entry) & overlap(disk, grid.disks[uint64(other)])
    return count


@routine
def _candidates(grid: DiskGrid, disk: Disk, found: NDArray[np.int32]) -> int:
    """Writes the entries of all disks that overlap one or nearly do, and returns their number."""
    count = 0
    for level in range(2, _LEVELS):
        peers = grid.levels[level]
        if peers.count == 0:
            continue
        reach, rough_radius = disk.r + peers.largest, disk.r + _MARGIN * (disk.r + (1 << level))
        left, right = (disk.x - reach) >> level, (disk.x + reach) >> level
        bottom, top = (disk.y - reach) >> level, (disk.y + reach) >> level
        # Past this, it is quicker to try each chunk of the level than each square.
        every_chunk = float(right - left + 1) * (top - bottom + 1) > peers.count
        row, column = bottom, left
        while row <= top:
            number = peers.first if every_chunk else grid.buckets[_bucket(grid, level, column, row)]
            while number != NONE:
                chunk = grid.chunks[number]
                if every_chunk:
                    wanted = left <= chunk.column <= right and bottom <= chunk.row <= top
                else:
                    wanted = _is_square(chunk, level, column, row)
                if wanted:
                    x, y = disk.x - (chunk.column << level), disk.y - (chunk.row << level)
                    near = roughly_overlapping(chunk, float(x), float(y), rough_radius)
                    near &= (1 << chunk.count) - 1
                    if near:
                        if count + chunk.count > len(found):
                            fail("there is no room for a disk's neighbours")
                        for lane in range(chunk.count):
                            found[uint64(count)] = CHUNK_SIZE * number + lane
                            count += near >> lane & 1
                number = chunk.next_peer if every_chunk else chunk.next
            if every_chunk:
                break
            row, column = (row + 1, left) if column == right else (row, column + 1)
    return count


@quick_kernel
def neighbours(grid: DiskGrid, slot: int, found: NDArray[np.int32]) -> int:
    """As `overlapping`, for the disk in a slot."""
    return overlapping(grid, grid.entries[slot], found)


@routine
def _bucket(grid: DiskGrid, level: int, column: int, row: int) -> int:
    # Squares of one row stay side by side, so that a search reads few cache lines.
    return ((((row * 64 + level) * 0x5851F42D4C957F2D) >> 32) + column) & (len(grid.buckets) - 1)


@routine
def _is_square(chunk: Any, level: int, column: int, row: int) -> bool:
    return chunk.level == level and chunk.column == column and chunk.row == row


@routine
def _first_chunk(grid: DiskGrid, level: int, column: int, row: int) -> int:
    chunk = grid.buckets[_bucket(grid, level, column, row)]
    while chunk != NONE and not _is_square(grid.chunks[chunk], level, column, row):
        chunk = grid.chunks[chunk].next
    return chunk


@routine
def _store(grid: DiskGrid, entry: int, slot: int, x: int, y: int, r: int) -> None:
    disk = grid.disks[entry]
    disk.x, disk.y, disk.r, disk.slot = x, y, r, slot
    grid.entries[slot] = entry
    chunk, lane = grid.chunks[entry // CHUNK_SIZE], entry % CHUNK_SIZE
    chunk.x[lane] = x - (chunk.column << chunk.level)
    chunk.y[lane], chunk.r[lane] = y - (chunk.row << chunk.level), r


@routine
def _new_chunk(grid: DiskGrid, level: int, column: int, row: int) -> int:
    unused, peers = grid.levels[_UNUSED], grid.levels[level]
    if unused.first != NONE:
        number, unused.first = unused.first, grid.chunks[unused.first].next
    else:
        if unused.count == len(grid.chunks):
            fail("the grid has no room for a disk")
        number, unused.count = unused.count, unused.count + 1
    chunk, bucket = grid.chunks[number], _bucket(grid, level, column, row)
    chunk.level, chunk.column, chunk.row, chunk.count = level, column, row, 0
    chunk.next, chunk.next_peer, chunk.previous_peer = grid.buckets[bucket], peers.first, NONE
    if peers.first != NONE:
        grid.chunks[peers.first].previous_peer = number
    grid.buckets[bucket] = peers.first = number
    peers.count += 1
    return number


@routine
def _free_chunk(grid: DiskGrid, number: int) -> None:
    chunks, chunk = grid.chunks, grid.chunks[number]
    peers, bucket = grid.levels[chunk.level], _bucket(grid, chunk.level, chunk.column, chunk.row)
    earlier = grid.buckets[bucket]
    if earlier == number:
        grid.buckets[bucket] = chunk.next
    else:
        while chunks[earlier].next != number:
            earlier = chunks[earlier].next
        chunks[earlier].next = chunk.next
    if chunk.previous_peer == NONE:
        peers.first = chunk.next_peer
    else:
        chunks[chunk.previous_peer].next_peer = chunk.next_peer
    if chunk.next_peer != NONE:
        chunks[chunk.next_peer].previous_peer = chunk.previous_peer
    peers.count -= 1
    chunk.next, grid.levels[_UNUSED].first = grid.levels[_UNUSED].first, number

"""Finds the disks that overlap a disk, with a hashed grid for each size class."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.predicates import Disk, overlap
from cechd.jit import quick_kernel, routine

NONE = -1
_LEVELS = 56

# Each disk is on two doubly linked lists: its bucket's and its level's. Its radius is 0 while it
# is on neither.
_DISK = np.dtype(
    [
        *((name, "i8") for name in ("x", "y", "r")),
        *((name, "i4") for name in ("level", "next", "previous", "next_peer", "previous_peer")),
    ],
    align=True,
)
_LEVEL = np.dtype([("first", "i4"), ("count", "i4")])


class Grid(NamedTuple):
    """Level k has squares of side 2**k, and the disks whose diameter is at least half of that."""

    disks: NDArray[Any]
    buckets: NDArray[np.int32]
    levels: NDArray[Any]


def new_grid(capacity: int, old: Grid | None = None) -> Grid:
    """A grid with slots for `capacity` disks, holding those of `old`."""
    buckets = np.full(2 << capacity.bit_length(), NONE, np.int32)
    grid = Grid(np.zeros(capacity, _DISK), buckets, np.zeros(_LEVELS, _LEVEL))
    grid.levels["first"] = NONE
    _link_all(grid, grid.disks[:0] if old is None else old.disks)
    return grid


@quick_kernel
def _link_all(grid: Grid, disks: NDArray[Any]) -> None:
    for slot in range(len(disks)):
        if disks[slot].r:
            link(grid, slot, disks[slot].x, disks[slot].y, disks[slot].r)


@routine
def _bucket(grid: Grid, level: int, column: int, row: int) -> int:
    # Squares of one row stay side by side, so that a search reads few cache lines.
    return ((((row * 64 + level) * 0x5851F42D4C957F2D) >> 32) + column) & (len(grid.buckets) - 1)


@routine
def link(grid: Grid, slot: int, x: int, y: int, r: int) -> None:
    disk, level = grid.disks[slot], math.frexp(float(r))[1] + 1
    disk.x, disk.y, disk.r, disk.level = x, y, r, level
    bucket, peers = _bucket(grid, level, x >> level, y >> level), grid.levels[level]
    disk.previous, disk.next = NONE, grid.buckets[bucket]
    disk.previous_peer, disk.next_peer = NONE, peers.first
    if disk.next != NONE:
        grid.disks[disk.next].previous = slot
    if disk.next_peer != NONE:
        grid.disks[disk.next_peer].previous_peer = slot
    grid.buckets[bucket] = peers.first = slot
    peers.count += 1


@routine
def unlink(grid: Grid, slot: int) -> None:
    disk = grid.disks[slot]
    level, peers = disk.level, grid.levels[disk.level]
    if disk.previous == NONE:
        grid.buckets[_bucket(grid, level, disk.x >> level, disk.y >> level)] = disk.next
    else:
        grid.disks[disk.previous].next = disk.next
    if disk.next != NONE:
        grid.disks[disk.next].previous = disk.previous
    if disk.previous_peer == NONE:
        peers.first = disk.next_peer
    else:
        grid.disks[disk.previous_peer].next_peer = disk.next_peer
    if disk.next_peer != NONE:
        grid.disks[disk.next_peer].previous_peer = disk.previous_peer
    peers.count -= 1
    disk.r = 0


@routine
def overlapping(grid: Grid, slot: int, found: NDArray[np.int32]) -> int:
    """Writes the slots of the other disks that overlap one, and returns how many there are."""
    disk: Disk = grid.disks[slot]
    count = 0
    for level in range(2, _LEVELS):
        peers = grid.levels[level]
        if peers.count == 0:
            continue
        reach = disk.r + (1 << (level - 1))
        left, right = (disk.x - reach) >> level, (disk.x + reach) >> level
        bottom, top = (disk.y - reach) >> level, (disk.y + reach) >> level
        if float(right - left + 1) * (top - bottom + 1) > peers.count:
            other = peers.first
            while other != NONE:
                found[count] = other
                count += other != slot and overlap(disk, grid.disks[other])
                other = grid.disks[other].next_peer
            continue
        for row in range(bottom, top + 1):
            for column in range(left, right + 1):
                other = grid.buckets[_bucket(grid, level, column, row)]
                while other != NONE:
                    near = grid.disks[other]
                    if near.level == level and near.x >> level == column and near.y >> level == row:
                        found[count] = other
                        count += other != slot and overlap(disk, near)
                    other = near.next
    return count


@quick_kernel
def neighbours(grid: Grid, slot: int, found: NDArray[np.int32]) -> int:
    return overlapping(grid, slot, found)

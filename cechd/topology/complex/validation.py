"""Checks the grid and the held simplices against the disks. `CECHD_CHECKS=1` runs it each step."""

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.predicates import overlap, share_point
from cechd.geometry.grid import CHUNK_SIZE, NONE, DiskGrid, overlapping
from cechd.jit import kernel
from cechd.model.packed import CELL_BITS, CELL_MASK
from cechd.topology.complex.log import SimplexLog, Words, live_words


def validate_complex(grid: DiskGrid, log: SimplexLog, counts: list[int]) -> None:
    """Raises `AssertionError` at the first fault.

    It checks that each held simplex is one, and that no vertex or edge is missing. A missing
    simplex of a higher dimension is found by `network.audit`, which compares with a rebuild.
    """
    slots = np.flatnonzero(grid.entries != NONE)
    entries = grid.entries[slots]
    disks, chunks = grid.disks[entries], grid.chunks[entries // CHUNK_SIZE]
    level = chunks["level"]
    filed = (disks["x"] >> level == chunks["column"]) & (disks["y"] >> level == chunks["row"])
    filed &= (disks["r"] <= grid.levels["largest"][level]) & (disks["slot"] == slots)
    if not (filed & (entries % CHUNK_SIZE < chunks["count"])).all():
        raise AssertionError("a disk is in the wrong place in the grid")
    if not np.array_equal(slots, np.flatnonzero(log.blocks != NONE)):
        raise AssertionError("the grid and the log hold different cells")
    top = len(counts) - 1
    words = live_words(log.segments(), log.blocks, top, sum(counts))
    if np.bincount(words >> CELL_BITS, minlength=top + 1).tolist() != counts:
        raise AssertionError("the counts of simplices do not match the log")
    if not _are_simplices(grid, words, np.empty(top + 1, np.int32)):
        raise AssertionError("the disks of a held simplex have no point in common")
    if top and _count_neighbours(grid, entries, np.empty_like(grid.entries)) != 2 * counts[1]:
        raise AssertionError("an edge is missing or repeated")


@kernel
def _are_simplices(grid: DiskGrid, words: Words, path: NDArray[np.int32]) -> bool:
    disks = grid.disks
    for word in words:
        dim = word >> CELL_BITS
        last = path[dim] = grid.entries[word & CELL_MASK]
        for first in range(dim):
            if path[first] == last or not overlap(disks[path[first]], disks[last]):
                return False
            for second in range(first):
                if not share_point(disks[path[first]], disks[path[second]], disks[last]):
                    return False
    return True


@kernel
def _count_neighbours(grid: DiskGrid, entries: NDArray[np.int32], found: NDArray[np.int32]) -> int:
    count = 0
    for entry in entries:
        count += overlapping(grid, entry, found)
    return count

"""Proves most triangles of a dense layer at a fraction of the cost of the exact test.

Each neighbour of a disk gets a mask, with a bit for each of some sample points in that disk which
it covers. Two neighbours whose masks share a bit make a triangle with the disk. The points have
integer coordinates and are tested exactly, so this is a proof and no guess.
"""

from typing import Any

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from cechd.geometry.exact.predicates import covers
from cechd.geometry.grid import DiskGrid, link, overlapping
from cechd.jit import quick_kernel, routine
from cechd.topology.edit_rows import Edits, R, X, Y

_COUNT = 32
# A sunflower's spiral spreads points evenly. Half of them go near the rim, where lenses are thin.
_DISTANCES = 0.99 * np.minimum(np.sqrt(2 * np.arange(_COUNT) / _COUNT), 1)
_ANGLES = np.pi * (3 - np.sqrt(5)) * np.arange(_COUNT)
_XS, _YS = _DISTANCES * np.cos(_ANGLES), _DISTANCES * np.sin(_ANGLES)


@routine
def fill_masks(
    disks: NDArray[Any], hub: int, near: NDArray[np.int32], count: int, masks: NDArray[np.int32]
) -> None:
    """Writes a mask for each of the first `count` entries in `near`, the neighbours of `hub`."""
    disk = disks[hub]
    for position in range(count):
        masks[position] = 0
    for sample in range(_COUNT):
        # Rounding towards the centre keeps the point in the disk.
        x, y = disk.x + int(disk.r * _XS[sample]), disk.y + int(disk.r * _YS[sample])
        for position in range(count):
            masks[position] |= covers(disks[uint64(near[position])], x, y) << sample


@quick_kernel
def has_more_triangles(
    grid: DiskGrid, edits: Edits, found: NDArray[np.int32], masks: NDArray[np.int32], limit: int
) -> bool:
    """Whether some disks surely make more than `limit` triangles. `grid` must start empty."""
    triangles = 0
    for row in range(len(edits)):
        if edits[row, R] == 0:
            continue
        entry = link(grid, row, edits[row, X], edits[row, Y], edits[row, R])
        count = overlapping(grid, entry, found)
        fill_masks(grid.disks, entry, found, count, masks)
        for position in range(count):
            for earlier in range(position):
                triangles += masks[position] & masks[earlier] != 0
            if triangles > limit:
                return True
    return False

"""Which disks of a set overlap, exactly. Other threads run meanwhile."""

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.disks import Disks, Indices, Mask
from cechd.geometry.grid import DiskGrid, link, new_grid, overlapping
from cechd.jit import kernel, routine


def touching(disks: Disks, others: Disks) -> Mask:
    """For each of `disks`, whether it overlaps any of `others`."""
    touches = np.zeros(len(disks), bool)
    if len(disks) and len(others):
        centres, radii = others[:, :2], others[:, 2:]
        low, high = (centres - radii).min(axis=0), (centres + radii).max(axis=0)
        centres, radii = disks[:, :2], disks[:, 2:]
        near = np.flatnonzero(((centres + radii >= low) & (centres - radii <= high)).all(axis=1))
        roots = _search(np.concatenate([others, disks[near]]), len(others), join=False)
        touches[near] = roots[len(others) :] < len(others)
    return touches


def components(disks: Disks) -> list[Indices]:
    """The rows of each group of disks that are joined by overlaps, in the order of the rows."""
    if not len(disks):
        return []
    roots = _search(np.ascontiguousarray(disks), len(disks), join=True)
    order = np.argsort(roots, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(roots[order])) + 1)


def _search(disks: Disks, linked: int, *, join: bool) -> Indices:
    roots = np.arange(len(disks))
    _look_up(new_grid(linked + 1), disks, linked, join, roots, np.empty(linked + 1, np.int32))
    return roots


@kernel
def _look_up(
    grid: DiskGrid, disks: Disks, linked: int, join: bool, roots: Indices, found: NDArray[np.int32]
) -> None:
    """Gives each row the first row of its group, or without `join` a linked row that it meets."""
    # The grid has room for one disk more than is linked, so its last entry stays free.
    spare = len(grid.disks) - 1
    probe = grid.disks[spare]
    for row in range(len(disks)):
        if join or row >= linked:
            probe.x, probe.y, probe.r = disks[row, 0], disks[row, 1], disks[row, 2]
            for position in range(overlapping(grid, spare, found)):
                other = grid.disks[found[position]].slot
                if not join:
                    roots[row] = other
                    break
                ours, theirs = _root(roots, row), _root(roots, other)
                roots[max(ours, theirs)] = min(ours, theirs)
        if row < linked:
            link(grid, row, disks[row, 0], disks[row, 1], disks[row, 2])
    for row in range(linked):
        roots[row] = _root(roots, row)


@routine
def _root(roots: Indices, row: int) -> int:
    while roots[row] != row:
        roots[row] = roots[roots[row]]
        row = roots[row]
    return row

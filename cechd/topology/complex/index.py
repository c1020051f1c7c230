"""Verifies a candidate simplex, and finds the index of a vertex.

The index is the least dimension of a maximal simplex that contains the vertex. The disks of a
maximal simplex share a region that no other disk touches: a whole disk, or a convex face whose
corners are crossings of circles. There can be billions of simplices but only about as many corners
as pairs of neighbours. Floating point rules out the corners that are plainly not on such a face,
and exact predicates judge the rest.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.predicates import covers_crossing, nested, overlap, share_point
from cechd.jit import kernel, routine
from cechd.topology.complex.corners import promising_corners

_DISK = np.dtype([("x", "i8"), ("y", "i8"), ("r", "i8")])


def is_simplex(disks: NDArray[np.int64]) -> bool:
    """Whether rows of x, y, r have a point in common."""
    records = _records(disks)
    members = np.arange(len(disks))
    return all(_any_extends(records, members[:last], members[last : last + 1]) for last in members)


def vertex_index(disks: NDArray[np.int64]) -> int:
    """The index of the first disk, where the others are its neighbours."""
    # A disk that contains the first is in all of its maximal simplices, so it is only counted.
    around = np.empty(len(disks), np.bool_)
    _covering(_records(disks), 0, 0, around)
    around[0] = False
    distinct, own, copies = _distinct(disks[~around])
    records, best = _records(distinct), len(disks)
    inside, corners = np.empty(len(distinct), np.bool_), promising_corners(records, copies, own)
    corners = corners[np.argsort(corners[:, 0])]
    # In a heap of nearly equal disks many corners are in doubt, and most are faces of this one.
    deepest = np.empty_like(inside)
    _covering(records, corners[-1, 1], corners[-1, 2], deepest)
    depth = deepest.sum()
    for at_least, first, second in corners:
        if at_least >= best:
            break
        _covering(records, first, second, inside)
        members, size = np.flatnonzero(inside), copies[inside].sum()
        if inside[own] and size < best and not (len(members) < depth and deepest[members].all()):
            members = _tightest_first(distinct, members, first, second)
            if not _any_extends(records, members, np.flatnonzero(~inside)):
                best = size
    return int(best + around.sum()) - 1


def _distinct(disks: NDArray[np.int64]) -> tuple[NDArray[np.int64], int, NDArray[np.int64]]:
    """The distinct disks, the row of the first among them, and the number of copies of each."""
    order = np.lexsort(disks.T)
    starts = np.flatnonzero(np.diff(disks[order], axis=0, prepend=-1).any(axis=1))
    own = np.flatnonzero(order[starts] == 0)[0]
    return disks[order[starts]], int(own), np.diff(starts, append=len(disks))


def _tightest_first(
    disks: NDArray[np.int64], members: NDArray[np.intp], first: int, second: int
) -> NDArray[np.intp]:
    """Sorts by how near each circle passes to a corner. The nearest refute an extension soonest."""
    centres, radii = (disks[:, :2] - disks[first, :2]) @ (1, 1j), disks[:, 2].astype(float)
    corner, distance = 0j, abs(centres[second])
    if distance:
        along = (distance**2 + radii[first] ** 2 - radii[second] ** 2) / (2 * distance)
        aside = max(radii[first] ** 2 - along**2, 0) ** 0.5
        corner = complex(along, aside) * centres[second] / distance
    return members[np.argsort(radii[members] - np.abs(centres[members] - corner))]


@kernel
def _covering(disks: NDArray[Any], first: int, second: int, inside: NDArray[np.bool_]) -> None:
    """Marks the disks that cover the corner where circle `second` enters `first`, or all of it."""
    a, b = disks[first], disks[second]
    for other in range(len(disks)):
        if first == second:
            inside[other] = nested(a, disks[other]) and disks[other].r >= a.r
        else:
            inside[other] = covers_crossing(disks[other], a, b)


@kernel
def _any_extends(disks: NDArray[Any], members: NDArray[np.intp], others: NDArray[np.intp]) -> bool:
    for other in others:  # noqa: SIM110
        if _extends(disks, members, other):
            return True
    return False


@routine
def _extends(disks: NDArray[Any], members: NDArray[np.intp], other: int) -> bool:
    """Whether a disk meets the common part of a simplex. By Helly's theorem, triples decide."""
    for position in range(len(members)):
        if not overlap(disks[members[position]], disks[other]):
            return False
        for earlier in range(position):
            if not share_point(disks[members[position]], disks[members[earlier]], disks[other]):
                return False
    return True


def _records(disks: NDArray[np.int64]) -> NDArray[Any]:
    return np.ascontiguousarray(disks, np.int64).view(_DISK).ravel()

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
from cechd.jit import kernel

_DISK = np.dtype([("x", "i8"), ("y", "i8"), ("r", "i8")])

_DOUBT = 1e-6
"""Radians within which the order of two crossings is not trusted. An arc cosine of doubles errs by
a few times the square root of 2**-53, which is 1e-8."""


def is_simplex(disks: NDArray[np.int64]) -> bool:
    """Whether rows of x, y, r have a point in common."""
    records = _records(disks)
    members = np.arange(len(disks))
    return all(_extends(records, members[:count], count) for count in range(len(disks)))


def vertex_index(disks: NDArray[np.int64]) -> int:
    """The index of the first disk, where the others are its neighbours."""
    distinct, inverse, copies = np.unique(disks, axis=0, return_inverse=True, return_counts=True)
    own, records = inverse.ravel()[0], _records(distinct)
    best = len(disks)
    inside, corners = np.empty(len(distinct), np.bool_), _promising_corners(distinct, copies, own)
    ranked = corners[np.argsort(corners[:, 0])].tolist()
    # In a heap of nearly equal disks many corners are in doubt, and most are faces of this one.
    deepest = np.empty_like(inside)
    _covering(records, ranked[-1][1], ranked[-1][2], deepest)
    depth = deepest.sum()
    for at_least, first, second in ranked:
        if at_least >= best:
            break
        _covering(records, first, second, inside)
        members, size = np.flatnonzero(inside), copies[inside].sum()
        if inside[own] and size < best and not (len(members) < depth and deepest[members].all()):
            others = np.flatnonzero(~inside).tolist()
            if not any(_extends(records, members, other) for other in others):
                best = size
    return int(best) - 1


def _promising_corners(
    disks: NDArray[np.int64], copies: NDArray[np.int64], own: int
) -> NDArray[np.int64]:
    """Rows of a lower bound on the disks that cover a corner, and the two circles that make it.

    A circle paired with itself stands for its whole disk.
    """
    records = _records(disks)
    relation = np.empty(len(disks), np.int8)
    wholes, arcs = [], []
    for circle in range(len(disks)):
        _relate(records, circle, relation)
        around = copies[relation == _AROUND].sum()
        if (relation == _CROSSES).any():
            arcs.append(_convex_arcs(disks, copies, own, circle, relation, around))
        elif relation[own] == _AROUND:
            wholes.append((around, circle, circle))
    rows = np.concatenate([np.empty((0, 4), np.int64), *arcs])
    # Round a face, the arc of one circle that leaves another is followed by an arc of that other.
    while True:
        _, entered, circle, left = rows.T
        followed = np.isin(circle * len(disks) + left, entered * len(disks) + circle) | (left < 0)
        if followed.all():
            return np.concatenate([rows[:, :3], np.array(wholes, np.int64).reshape(-1, 3)])
        rows = rows[followed]


def _convex_arcs(
    disks: NDArray[np.int64],
    copies: NDArray[np.int64],
    own: int,
    circle: int,
    relation: NDArray[np.int8],
    around: int,
) -> NDArray[np.int64]:
    """The arcs of one circle that may run anticlockwise from entering a disk to leaving one.

    A row is a lower bound on the cover at its start, the disk entered, the circle, and the disk
    left, which is -1 if that is in doubt.
    """
    others = np.flatnonzero(relation == _CROSSES)
    dx, dy = (disks[others, :2] - disks[circle, :2]).T.astype(float)
    radius, radii = disks[circle, 2], disks[others, 2]
    distance = np.hypot(dx, dy)
    terms = distance**2, (radius - radii).astype(float) * (radius + radii)
    half = np.arccos(np.clip(sum(terms) / (2 * distance * radius), -1, 1))
    # The two terms cancel when a far larger disk crosses this one.
    doubt = _DOUBT * np.sqrt(1 + (terms[0] / (distance * radius)).max())
    entries = (np.arctan2(dy, dx) - half) % (2 * np.pi)
    exits = entries + 2 * half

    def surely_covering(chosen: NDArray[np.bool_]) -> NDArray[np.int64]:
        chosen = chosen & (half > doubt)
        weights = copies[others[chosen]]
        total = np.zeros(len(others), np.int64)
        for ends, sign in ((entries[chosen] + doubt, 1), (exits[chosen] - doubt, -1)):
            order = np.argsort(ends)
            passed = np.concatenate([[0], np.cumsum(weights[order])])
            for turn in (0, 2 * np.pi):
                total += sign * passed[np.searchsorted(ends[order], entries + turn)]
        return total

    angles = np.concatenate([entries, exits % (2 * np.pi)])
    order = np.argsort(angles)
    place = np.argsort(order)[: len(others)]
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    following = (place + 1) % len(angles)
    clear = (gaps[place - 1] > doubt) & (gaps[place] > doubt) & (gaps[following] > doubt)
    keep = ~clear | (order[following] >= len(others))
    if relation[own] == _CROSSES:
        ours = np.flatnonzero(others == own)[0]
        keep &= (entries - entries[ours] + doubt) % (2 * np.pi) <= 2 * (half[ours] + doubt)
    elif relation[own] != _AROUND:
        keep[:] = False
    cover = around + copies[others] + surely_covering(np.ones(len(others), np.bool_))
    left = np.where(clear, others[order[following] % len(others)], -1)
    return np.column_stack([cover, others, np.full(len(others), circle), left])[keep]


_APART, _WITHIN, _CROSSES, _AROUND = range(4)


@kernel
def _relate(disks: NDArray[Any], circle: int, relation: NDArray[np.int8]) -> None:
    """How each disk lies to one circle. Disks that touch from outside cross."""
    for other in range(len(disks)):
        if nested(disks[circle], disks[other]):
            relation[other] = _AROUND if disks[other].r >= disks[circle].r else _WITHIN
        else:
            relation[other] = _CROSSES if overlap(disks[circle], disks[other]) else _APART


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
def _extends(disks: NDArray[Any], members: NDArray[np.intp], other: int) -> bool:
    """Whether a disk meets the common part of a simplex. By Helly's theorem, triples decide."""
    for member in members:
        if not overlap(disks[member], disks[other]):
            return False
    for position in range(len(members)):
        for earlier in range(position):
            if not share_point(disks[members[position]], disks[members[earlier]], disks[other]):
                return False
    return True


def _records(disks: NDArray[np.int64]) -> NDArray[Any]:
    return np.ascontiguousarray(disks, np.int64).view(_DISK).ravel()

"""The exact order in which other circles cross one circle."""

from functools import cmp_to_key
from itertools import pairwise
from math import tau
from typing import NamedTuple

import numpy as np

from cechd.geometry.exact.disks import EPSILON, Disks, Floats, Indices, Mask

_ILL_CONDITIONED = 1e-10


class Crossings(NamedTuple):
    """The distinct points where disks meet a circle, numbered anticlockwise."""

    enter: Indices
    """For each disk, the point where the circle enters it."""
    leave: Indices
    """The point where it leaves; the same one for a disk that only touches."""
    angles: Floats
    """Of each point, rising, and then of the first again after a full turn."""
    error: float
    """A bound on the error of any angle."""


class _Direction(NamedTuple):
    """The direction of (x + x_root √square, y + y_root √square)."""

    x: int
    x_root: int
    y: int
    y_root: int
    square: int


def order_crossings(radius: int, others: Disks) -> Crossings:
    """Sorts where `others` cross or touch a circle at the origin.

    Angles in floating point settle the order wherever they lie further apart than their error.
    Runs of closer ones are sorted in integers.
    """
    count = len(others)
    if count == 0:
        nothing = np.empty(0, np.int64)
        return Crossings(nothing, nothing, np.array([0, tau]), 0.0)
    angles, error = _angles(radius, others)
    order = np.argsort(angles)
    # Begin after the widest gap, so that no run of close points is cut in two.
    first = int(np.argmax(np.diff(angles[order], append=angles[order[0]] + tau))) + 1
    angles[order[:first]] += tau
    order = np.concatenate([order[first:], order[:first]])
    rising = angles[order]
    distinct = np.concatenate([[True], np.diff(rising) > 2 * error])
    if not distinct.all():
        _settle_runs(radius, others, order, distinct)
    ranks = np.empty(2 * count, np.int64)
    ranks[order] = np.cumsum(distinct) - 1
    turn = np.append(rising[distinct], rising[0] + tau)
    return Crossings(ranks[:count], ranks[count:], turn, 2 * error)


def _angles(radius: int, others: Disks) -> tuple[Floats, float]:
    """The angles of every entry and then of every exit, and a bound on their error."""
    x, y, reach = others.T.astype(float)
    distance = x * x + y * y
    excess = (radius - reach) * (radius + reach)
    scale = 2 * radius * np.sqrt(distance)
    cosine = (distance + excess) / scale
    # Under eight roundings of half an epsilon, each relative to the terms before they cancel.
    doubt = 4 * EPSILON * (distance + np.abs(excess)) / scale
    for row in np.flatnonzero(doubt > _ILL_CONDITIONED):
        dx, dy, other = others[row].tolist()
        cosine[row] = (dx * dx + dy * dy + radius * radius - other * other) / scale[row]
        doubt[row] = 4 * EPSILON
    low, half, high = np.arccos(np.clip([cosine + doubt, cosine, cosine - doubt], -1, 1))
    bearing = np.arctan2(y, x)
    error = float((high - low).max()) + 64 * EPSILON
    return np.concatenate([bearing - half, bearing + half]) % tau, error


def _settle_runs(radius: int, others: Disks, order: Indices, distinct: Mask) -> None:
    """Sorts each run of close points in `order`, and marks those that differ in `distinct`."""
    sides, rows = np.divmod(order, len(others))
    points = np.column_stack([others[rows], 2 * sides - 1])
    # Identical disks cross at identical points, and a run of those alone needs no sorting.
    doubtful = ~distinct[1:] & (points[1:] != points[:-1]).any(axis=1)
    starts = np.append(np.flatnonzero(distinct), len(order))
    for run in np.unique(np.cumsum(distinct)[1:][doubtful] - 1):
        start, end = starts[run : run + 2]
        directions = [_direction(radius, *point) for point in points[start:end].tolist()]
        ranked = sorted(set(directions), key=cmp_to_key(_compare))
        rank = {ranked[0]: 0}
        for earlier, later in pairwise(ranked):
            rank[later] = rank[earlier] + (_compare(earlier, later) != 0)
        ranks = np.array([rank[direction] for direction in directions])
        order[start:end] = order[start:end][np.argsort(ranks)]
        distinct[start + 1 : end] = np.diff(np.sort(ranks)) > 0


def _direction(radius: int, x: int, y: int, other: int, side: int) -> _Direction:
    distance = x * x + y * y
    along = distance + radius * radius - other * other
    square = 4 * distance * radius * radius - along * along
    return _Direction(along * x, -side * y, along * y, side * x, square)


def _compare(a: _Direction, b: _Direction) -> int:
    """Negative when `a` comes first, for directions less than half a turn apart."""
    # The cross product is (p + q √A) + (r + s √A) √B.
    p, q = a.x * b.y - a.y * b.x, a.x_root * b.y - a.y_root * b.x
    r, s = a.x * b.y_root - a.y * b.x_root, a.x_root * b.y_root - a.y_root * b.x_root
    left = _sign(p, q, a.square)
    right = _sign(r, s, a.square) if b.square else 0
    if left * right >= 0:
        return -(left or right)
    squares = p * p + q * q * a.square - (r * r + s * s * a.square) * b.square
    return -left * _sign(squares, 2 * (p * q - r * s * b.square), a.square)


def _sign(whole: int, root: int, square: int) -> int:
    """The sign of whole + root √square."""
    total = whole * abs(whole) + root * abs(root) * square
    return (total > 0) - (total < 0)

"""Weighted points that a plan tries to cover: people, places, or samples of the ground."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import sparse

from cechd.geometry.exact.disks import Disks, Floats, Mask
from cechd.geometry.point_index import PointIndex, Rows, count_cover, new_index, shift_cover
from cechd.geometry.projection import Projection
from cechd.planning.arrangement.circles import Ground
from cechd.planning.placement.best_subset import Offers

PlanePoints = NDArray[np.int64]
"""Rows of x and y, in the integers of a projection."""

SAMPLING_ERROR = 0.002
"""About how far an area from the samples is off. A search on them stops this near its bound."""
_SAMPLES_KEPT = 30_000
_FINEST = 12
"""Where little of the disks is dark, up to this many times more points are tried."""
_SAMPLES_A_DISK = 16
"""At least."""
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Targets(NamedTuple):
    points: PlanePoints
    weights: Floats

    def outside(self, disks: Disks) -> "Targets":
        left = cover_counts(self.points, disks) == 0
        return Targets(self.points[left], self.weights[left])

    def offers(self, groups: Sequence[Disks]) -> Offers:
        """An offer for each group of disks. Points that the same groups cover become one target."""
        index, order = new_index(self.points)
        signatures = np.zeros(len(order), np.int64)
        keys = np.random.default_rng(0).integers(1, 2**63, len(groups))
        for key, rows in zip(keys, covered_by(index, groups), strict=True):
            signatures[rows] ^= key
        _, first, kinds = np.unique(signatures, return_index=True, return_inverse=True)
        weights = np.bincount(kinds, self.weights[order], len(first)).astype(float)
        index, order = new_index(self.points[order[first]])
        covered = [rows.copy() for rows in covered_by(index, groups)]
        return Offers(incidence(covered, len(order)), weights[order])


NO_TARGETS = Targets(np.empty((0, 2), np.int64), np.empty(0))


def incidence(rows: Sequence[NDArray[np.integer]], width: int) -> sparse.csr_array:
    columns = np.concatenate([np.empty(0, np.int32), *rows])
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(rows), width))


def joined(parts: Sequence[Offers]) -> Offers:
    """The same offers, with the targets of all the parts."""
    matrix = sparse.hstack([part.matrix for part in parts], format="csr")
    return Offers(matrix, np.concatenate([part.weights for part in parts]))


def with_ties_by_area(people: Offers, ground: Offers, worth: float) -> Offers:
    """Both kinds of target, with all of the ground together weighing only `worth`."""
    scale = worth / (ground.weights.sum() or 1)
    return joined([people, Offers(ground.matrix, scale * ground.weights)])


def cover_counts(points: PlanePoints, disks: Disks) -> NDArray[np.int32]:
    """How many of the closed disks cover each point, exactly."""
    index, order = new_index(points)
    counts = np.empty(len(points), np.int32)
    counts[order] = count_cover(index, disks)
    return counts


def is_dark(points: PlanePoints, ground: Ground, lit: Disks) -> Mask:
    """The points that lie in the ground, and under none of the disks `lit`."""
    if ground.polygon is None:
        dark: Mask = cover_counts(points, ground.disks) > 0
    else:
        dark = shapely.intersects_xy(ground.polygon, points.astype(float))
    dark[dark] = cover_counts(points[dark], lit) == 0
    return dark


def sample_ground(projection: Projection, offered: Disks, ground: Ground, lit: Disks) -> Targets:
    """Points of the dark ground within the offered disks, each weighing the area it stands for.

    Each disk is sampled evenly. Where several overlap, they share the area.
    """
    offered = np.unique(offered, axis=0)
    each = max(_SAMPLES_KEPT // (len(offered) or 1), _SAMPLES_A_DISK)
    points = _sunflowers(offered, each)
    dark = is_dark(points, ground, lit)
    if (finer := min(_SAMPLES_KEPT // (int(dark.sum()) + 1), _FINEST)) > 1:
        each *= finer
        points = _sunflowers(offered, each)
        dark = is_dark(points, ground, lit)
    points = points[dark]
    areas = np.repeat(math.pi * (offered[:, 2] / projection.scale) ** 2 / each, each)[dark]
    if sphere := projection.surface[0]:
        areas /= (1 + np.square(points / sphere).sum(axis=1)) ** 2
    return Targets(points, areas / np.maximum(cover_counts(points, offered), 1))


def _sunflowers(disks: Disks, each: int) -> PlanePoints:
    """`each` points in every disk, on a spiral that gives them equal shares of its area."""
    turns = _GOLDEN_ANGLE * np.arange(each) + np.arange(len(disks))[:, None]
    distances = disks[:, 2:] * np.sqrt((np.arange(each) + 0.5) / each)
    offsets = np.stack([distances * np.cos(turns), distances * np.sin(turns)], axis=-1)
    return (disks[:, None, :2] + offsets.astype(np.int64)).reshape(-1, 2)


def covered_by(index: PointIndex, groups: Sequence[Disks]) -> Iterator[Rows]:
    """The points under each group. Each answer is overwritten by the next."""
    counts, found = np.zeros(len(index.x), np.int32), np.empty(len(index.x), np.int32)
    for disks in groups:
        rows = shift_cover(index, counts, np.ascontiguousarray(disks), 1, found)
        counts[rows] = 0
        yield rows

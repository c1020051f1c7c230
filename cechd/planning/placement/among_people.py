"""Places a few disks of one radius anywhere, so that they cover the most people.

A disk can be slid, losing nobody, until it has a point on its rim. So turning a disk about each
point in turn meets every set of points that one disk can cover, and the best choice among those
sets is the best placement in the whole plane.
"""

import math
from time import monotonic

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from cechd.geometry.exact.disks import Floats, Indices
from cechd.model.cells import Point
from cechd.planning.placement.best_subset import Offers
from cechd.planning.placement.new_cell import ROUNDING, NewCell
from cechd.planning.placement.targets import Targets, incidence

_MOST_ENTRIES = 6_000_000
"""In the matrix of which position covers which point."""
_PROBES = 200
_FINEST_STEP = 1 / 256
_COMPASS = np.array([[np.cos(turn), np.sin(turn)] for turn in np.arange(12) * np.pi / 6])


def cover_people(
    targets: Targets, new: NewCell, count: int, deadline: float
) -> tuple[list[Point], float | None]:
    """Positions, and a bound on the weight that any `count` disks cover, if one was proven."""
    search = _PlacementSearch(targets, new, count)
    if not search.is_small(deadline):
        return search.on_a_grid(deadline), None
    positions = search.on_a_grid(deadline, quick=True)
    if (offers := search.every_set(deadline)) is None:
        return positions, None
    found = offers.best(count, deadline)
    exact = [search.enclose(offers.targets(row)) for row in found.rows]
    return max(exact, positions, key=search.weight), found.bound


class _PlacementSearch:
    def __init__(self, targets: Targets, new: NewCell, count: int):
        self._targets, self._new, self._count = targets, new, count
        self._points, self._weights = targets.points.astype(float), targets.weights
        self._reaches = new.reaches(self._points)
        self._tree = KDTree(self._points, balanced_tree=False, compact_nodes=False)

    def weight(self, positions: list[Point]) -> float:
        """What cells at these positions cover, exactly."""
        left = self._targets.outside(self._new.disks(positions))
        return float(self._weights.sum() - left.weights.sum())

    def is_small(self, deadline: float) -> bool:
        """Whether all the sets that a disk can cover are few enough to list."""
        within = _neighbours(self._tree, 2 * self._reaches)
        return (
            monotonic() < deadline and len(self._points) * np.mean(within**2) < 25 * _MOST_ENTRIES
        )

    def enclose(self, rows: Indices) -> Point:
        """The middle of the smallest circle round some points, which leaves the widest margin."""
        origin = self._points[rows[0]]
        circle = shapely.minimum_bounding_circle(shapely.multipoints(self._points[rows] - origin))
        middle = 0 if circle.is_empty else np.reshape(circle.bounds, (2, 2)).mean(axis=0)
        return self._new.position(origin + middle)

    def every_set(self, deadline: float) -> Offers | None:
        """The sets that a disk can cover and that turning it cannot add to. None if time is up."""
        keys = np.random.default_rng(0).integers(1, 2**62, len(self._points))
        sets: dict[int, Indices] = {}
        sphere = self._new.projection.surface[0] or math.inf
        for point, reach in zip(self._points, self._reaches, strict=True):
            if monotonic() >= deadline:
                return None
            # A little too large, so that the bound holds although the scale varies within a disk.
            reach += 1 + 4 * reach**2 * (np.hypot(*point) + reach) / sphere**2
            near = np.array(self._tree.query_ball_point(point, 2 * reach))
            covers = _turn_about(self._points[near] - point, reach)
            for key, covered in zip((covers @ keys[near]).tolist(), covers, strict=True):
                if key not in sets:
                    sets[key] = near[covered]
        return Offers(incidence(list(sets.values()), len(self._points)), self._weights)

    def on_a_grid(self, deadline: float, *, quick: bool = False) -> list[Point]:
        """Chooses among the points themselves, merged on a grid if they are many, then climbs."""
        points, weights = self._points, self._weights
        tree, pitch = self._tree, self._reaches.min() / 24
        while len(points) * _neighbours(tree, self._new.reaches(points)).mean() > _MOST_ENTRIES:
            if (pitch := 1.5 * pitch) > self._reaches.min():
                break
            points, weights = _merged(points, weights, pitch)
            tree = KDTree(points)
        reaches = self._new.reaches(points)
        pairs = tree.sparse_distance_matrix(tree, reaches.max(), output_type="ndarray")
        pairs = pairs[pairs["v"] <= reaches[pairs["i"]]]
        matrix = sparse.csr_array((np.ones(len(pairs)), (pairs["i"], pairs["j"])))
        offers = Offers(matrix, weights)
        if quick:
            rows = offers.improve([], self._count, deadline)
        else:
            now = monotonic()
            rows = offers.best(self._count, now + 0.6 * (deadline - now), tolerance=1e-3).rows
        centres = points[rows]
        while any([self._climb(centres, at, deadline) for at in range(len(centres))]):  # noqa: C419
            pass
        return [self._new.position(centre) for centre in centres]

    def _climb(self, centres: Floats, at: int, deadline: float) -> bool:
        """Moves one disk to where it covers more that no other does, and says whether it moved."""
        if monotonic() >= deadline:
            return False
        reaches = self._new.reaches(centres) - ROUNDING
        start, reach = centres[at].copy(), reaches[at]
        near = np.array(self._tree.query_ball_point(start, 2 * reach), np.int64)
        for other in np.flatnonzero(np.hypot(*(centres - start).T) < 3 * reach):
            if other != at:
                near = near[np.hypot(*(self._points[near] - centres[other]).T) > reaches[other]]
        points, weights = self._points[near], self._weights[near]

        def share(centre: Floats) -> float:
            return float(weights[np.square(points - centre).sum(axis=1) <= reach**2].sum())

        best, step = share(start), 0.5
        while step >= _FINEST_STEP and monotonic() < deadline:
            trials = centres[at] + step * reach * _COMPASS
            shares = [share(trial) for trial in trials]
            if max(shares) > best * (1 + 1e-6):
                best, centres[at] = max(shares), trials[np.argmax(shares)]
            else:
                step /= 2
        return bool((centres[at] != start).any())


def _turn_about(offsets: Floats, reach: float) -> np.ndarray:
    """Turns a disk about the origin, which is on its rim. Gives a mask for each fullest set."""
    distances = np.hypot(*offsets.T)
    bearings = np.arctan2(offsets[:, 1], offsets[:, 0])
    spreads = np.where(distances, np.arccos(np.minimum(distances / (2 * reach), 1)), 2 * math.pi)
    moving = distances > 0
    if not moving.any():
        return np.ones((1, len(offsets)), bool)
    angles = np.concatenate([(bearings - spreads)[moving], (bearings + spreads)[moving]]) % math.tau
    order = np.argsort(angles, kind="stable")
    angles, enters = angles[order], order < moving.sum()
    # A set is fullest where one point has just entered, and the next event is one leaving.
    peaks = np.flatnonzero(enters & ~np.roll(enters, -1))
    middles = angles[peaks] + (np.roll(angles, -1)[peaks] - angles[peaks]) % math.tau / 2
    away = np.abs((middles[:, None] - bearings + math.pi) % math.tau - math.pi)
    return np.asarray(away <= spreads)


def _neighbours(tree: KDTree, distances: Floats) -> Floats:
    """For an even sample of the tree's points, how many lie within the distance of each."""
    some = slice(None, None, tree.n // _PROBES + 1)
    counts = tree.query_ball_point(tree.data[some], distances[some], return_length=True)
    return np.asarray(counts, float)


def _merged(points: Floats, weights: Floats, pitch: float) -> tuple[Floats, Floats]:
    """One point for each square of a grid, at the centre of mass of those in it."""
    squares = np.floor((points - points.min(axis=0)) / pitch)
    _, kinds = np.unique(squares[:, 0] + 1j * squares[:, 1], return_inverse=True)
    totals = np.bincount(kinds, weights).astype(float)
    sums = np.column_stack([np.bincount(kinds, weights * axis) for axis in points.T])
    return sums / totals[:, None], totals

"""Chooses the N offers that together cover the most weight, with a proven bound.

An offer is a site to repair or a position for a temporary cell. A target is a point with a weight.
"""

from collections.abc import Iterable
from time import monotonic
from typing import NamedTuple

import numpy as np
from scipy import sparse

from cechd.geometry.exact.disks import Floats, Indices
from cechd.planning.setcover import highs

_ROUNDING = 1e-12
"""Sums that differ by less than this share of the total weight count as equal."""
_BOUND_ROUNDS = 750
_ROUNDS_A_SEARCH = 75
_PATIENCE = 30
"""Rounds with no better bound, after which the step is halved."""
_SOLVER_ENTRIES = 150_000
"""With more, HiGHS spends its time before it starts to search."""


class Subset(NamedTuple):
    rows: list[int]
    weight: float
    bound: float
    """No choice of as many offers covers more weight."""


class Offers:
    """`matrix` has a row for each offer, with a 1 for each target that it covers."""

    def __init__(self, matrix: sparse.csr_array, weights: Floats):
        self.matrix, self.weights = matrix, weights
        self._by_target = matrix.T.tocsr()
        self._noise = _ROUNDING * float(weights.sum())

    def targets(self, row: int) -> Indices:
        found: Indices = self.matrix.indices[self.matrix.indptr[row] : self.matrix.indptr[row + 1]]
        return found

    def weight(self, rows: Iterable[int]) -> float:
        return float(self.weights[self._counts(rows) > 0].sum())

    def gains(self, rows: list[int]) -> Floats:
        """The weight that each offer adds to those before it."""
        waiting, gains = self.weights.copy(), np.zeros(len(rows))
        for at, targets in enumerate(map(self.targets, rows)):
            gains[at], waiting[targets] = waiting[targets].sum(), 0
        return gains

    def improve(self, start: Iterable[int], count: int, deadline: float) -> list[int]:
        """Fills a choice greedily, then swaps one offer for another until no swap gains.

        It leaves out offers that add nothing, so it may return fewer than `count`.
        """
        rows = list(start)
        counts = self._counts(rows)
        gains = self.matrix @ np.where(counts, 0, self.weights)

        def shift(row: int, change: int) -> None:
            targets = self.targets(row)
            counts[targets] += change
            flipped = targets[counts[targets] == max(change, 0)]
            gains[:] -= change * (self.weights[flipped] @ self._by_target[flipped])

        def fill() -> None:
            while len(rows) < count and gains.max(initial=0) > self._noise:
                rows.append(int(gains.argmax()))
                shift(rows[-1], 1)

        fill()
        settled = 0
        while settled < len(rows) and monotonic() < deadline:
            row = rows.pop(0)
            shift(row, -1)
            if gains[row] > self._noise and gains[row] >= gains.max() - self._noise:
                rows.append(row)
                shift(row, 1)
                settled += 1
            else:
                fill()
                settled = 0
        return rows

    def best(
        self, count: int, deadline: float, start: Iterable[int] = (), tolerance: float = 0.0
    ) -> Subset:
        """Searches until the choice is proven within `tolerance` of the best, or time is up."""
        rows = self.improve(start, count, deadline)
        reachable = float(self.weights[np.diff(self._by_target.indptr) > 0].sum())
        found = Subset(rows, self.weight(rows), reachable)
        if self._is_proven(found, tolerance) or not count:
            return found._replace(bound=reachable if count else 0.0)
        found, prices = self._relax(found, count, deadline, tolerance)
        if not self._is_proven(found, tolerance) and monotonic() < deadline:
            found = self._solve(found, count, prices, deadline)
        return found._replace(bound=max(found.bound, found.weight))

    def _relax(
        self, found: Subset, count: int, deadline: float, tolerance: float
    ) -> tuple[Subset, Floats]:
        """Lagrangian relaxation: any price for each target, from 0 to its weight, gives a bound.

        Subgradient steps lower that bound. The offers that it favours start new local searches.
        """
        weights = np.where(np.diff(self._by_target.indptr) > 0, self.weights, 0)
        best_prices = prices = np.where(self._counts(found.rows), 0, weights)
        direction, pace, idle, least = np.zeros(len(weights)), 1.0, 0, np.inf
        for turn in range(_BOUND_ROUNDS):
            scores = self.matrix @ prices
            top = _top(scores, count)
            bound = float((weights - prices).sum() + scores[top].sum())
            idle += 1
            if bound < least:
                best_prices, least, idle = prices, bound, 0
                found = found._replace(bound=min(bound, found.bound))
            if self._is_proven(found, tolerance) or pace < 1e-2 or monotonic() >= deadline:
                break
            if (turn + 1) % _ROUNDS_A_SEARCH == 0:
                found = self._better(found, self.improve(top.tolist(), count, deadline))
            if idle >= _PATIENCE:
                pace, idle = pace / 2, 0
            direction = 0.7 * direction + 0.3 * (self._counts(top) - 1)
            stuck = np.where(direction > 0, prices <= 0, prices >= weights)
            step = np.where(stuck, 0, direction * weights)
            length = pace * max(bound - found.weight, 0) / (float(step @ direction) or 1)
            prices = np.clip(prices - length * step, 0, weights)
        return found, best_prices

    def _solve(self, found: Subset, count: int, prices: Floats, deadline: float) -> Subset:
        """Gives HiGHS the offers that could be in a better choice, or the likeliest of them."""
        scores = self.matrix @ prices
        top = scores[_top(scores, count)]
        reachable = np.diff(self._by_target.indptr) > 0
        bound = (self.weights - prices)[reachable].sum() + top.sum()
        # The bound on any choice that includes the offer.
        ceilings = bound - np.maximum(top.min() - scores, 0)
        ranked = np.argsort(-scores, kind="stable")
        fits = np.cumsum(np.diff(self.matrix.indptr)[ranked]) <= _SOLVER_ENTRIES
        taken = fits & (ceilings[ranked] > found.weight - self._noise)
        rows = np.union1d(ranked[taken], found.rows).astype(np.int64)
        matrix = self.matrix[rows].T.tocsr()
        reached = np.diff(matrix.indptr) > 0
        matrix, weights = matrix[reached], self.weights[reached]
        # Each target is covered or is given up, and the weight given up is to be least.
        program = highs.Program(
            np.concatenate([np.zeros(len(rows)), weights]),
            sparse.block_array(
                [[matrix, sparse.eye_array(len(weights))], [-np.ones((1, len(rows))), None]],
                format="csr",
            ),
            np.append(np.ones(len(weights), np.int64), -count),
        )
        answer = highs.solve(program, max(deadline - monotonic(), 0))
        if answer.chosen is not None:
            chosen = rows[answer.chosen[: len(rows)]].tolist()
            found = self._better(found, self.improve(chosen, count, deadline))
        proven = max(weights.sum() - answer.bound, np.delete(ceilings, rows).max(initial=0))
        return found._replace(bound=min(found.bound, float(proven)))

    def _better(self, found: Subset, rows: list[int]) -> Subset:
        weight = self.weight(rows)
        return Subset(rows, weight, found.bound) if weight > found.weight + self._noise else found

    def _is_proven(self, found: Subset, tolerance: float) -> bool:
        return found.bound <= found.weight * (1 + tolerance) + self._noise

    def _counts(self, rows: Iterable[int]) -> Indices:
        covered = [np.empty(0, np.int64), *map(self.targets, rows)]
        return np.bincount(np.concatenate(covered), minlength=len(self.weights))


def _top(scores: Floats, count: int) -> Indices:
    return np.argpartition(-scores, min(count, len(scores)) - 1)[:count]

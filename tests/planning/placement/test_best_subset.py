"""The choice and the order of offers, against trying them all."""

import math
from itertools import combinations, permutations
from time import monotonic

import numpy as np
import pytest
from scipy import sparse

from cechd.planning.placement import best_subset
from cechd.planning.placement.best_subset import Offers
from cechd.planning.placement.ordering import soonest_first


def drawn(seed, offers=14, targets=60):
    rng = np.random.default_rng(seed)
    return rng.random((offers, targets)) < 0.22, rng.integers(1, 50, targets).astype(float)


def covered(table, weights, rows):
    return weights[table[list(rows)].any(axis=0)].sum()


def optimum(table, weights, count):
    return max(covered(table, weights, rows) for rows in combinations(range(len(table)), count))


@pytest.mark.parametrize("seed", range(8))
def test_the_best_subset_is_found_and_proven(seed):
    table, weights = drawn(seed)
    found = Offers(sparse.csr_array(table * 1.0), weights).best(4, monotonic() + 60)
    assert len(found.rows) == 4
    assert found.weight == covered(table, weights, found.rows) == optimum(table, weights, 4)
    assert found.bound == pytest.approx(found.weight)


@pytest.mark.parametrize("seconds", [0, 60])
def test_the_bound_holds_with_no_time_and_when_the_solver_gets_only_some_offers(
    seconds, monkeypatch
):
    monkeypatch.setattr(best_subset, "_SOLVER_ENTRIES", 40)
    loose = 0
    for seed in range(8):
        table, weights = drawn(seed)
        found = Offers(sparse.csr_array(table * 1.0), weights).best(4, monotonic() + seconds)
        best = optimum(table, weights, 4)
        assert (1 - 1 / math.e) * best <= found.weight <= best <= found.bound + 1e-6
        loose += found.bound > best + 1
    assert loose


@pytest.mark.parametrize("seed", range(6))
def test_no_order_has_less_waiting(seed):
    table, weights = drawn(seed, offers=6)

    def served(order):
        return sum(covered(table, weights, order[:n]) for n in range(1, 7))

    order = soonest_first(Offers(sparse.csr_array(table * 1.0), weights), list(range(6)))
    assert served(order) == max(map(served, permutations(range(6))))

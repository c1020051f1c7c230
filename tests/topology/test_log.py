"""The log of simplices stays right, and stays small, while it is swept a little at a time."""

import random
from math import comb

import numpy as np
import pytest

from cechd.network.core import Network
from cechd.topology.complex import cech, log
from tests.support import oracle
from tests.support.engine import assert_consistent, network_of, off, on


def test_sweeps_are_small_and_leave_old_changes_and_snapshots_alone(monkeypatch):
    monkeypatch.setattr(log, "_LARGEST_SEGMENT", 1024)
    rng = random.Random(3)

    def disk():
        return rng.uniform(0, 15), rng.uniform(0, 15), rng.uniform(0.5, 1)

    network = network_of([disk() for _ in range(500)])
    frozen, held = network.freeze_complex()["default"], set(network.simplices(2))
    packed, changes = frozen.pack(), []
    simplex_log = network._layers["default"].complex._log
    for _ in range(1500):
        name = f"c{rng.randrange(500)}"
        before = {id(segment.words): segment.words for segment in simplex_log._full}
        changes.append(network.apply(off(name) if rng.random() < 0.1 else on(name, *disk())))
        kept = {id(segment.words) for segment in simplex_log._full}
        assert sum(len(words) for key, words in before.items() if key not in kept) <= 4 * 1024
    for change in changes:
        held -= set(change.removed)
        held |= {simplex for simplex in change.added if len(simplex) == 3}

    assert held == set(network.simplices(2))
    assert frozen.pack() == packed
    stored = sum(len(segment.words) for segment in simplex_log.segments())
    assert stored < 2 * sum(network.layers()["default"].simplices)
    assert_consistent(network)


def heap(count):
    rng = np.random.default_rng(1)
    return [on(f"c{n}", x, y, 10) for n, (x, y) in enumerate(rng.random((count, 2)).tolist())]


def test_triangles_far_over_the_budget_are_hardly_built(monkeypatch):
    written, log_stars = [], cech.log_stars

    def counted(*arguments):
        result = log_stars(*arguments)
        written.append(result[3] - arguments[5])
        return result

    monkeypatch.setattr(cech, "log_stars", counted)
    network = Network(2, budget=4_000_000)
    change = network.apply(heap(400))

    assert network.layers()["default"].simplices == [400, comb(400, 2), None]
    assert sum(written) < 400_000
    assert len(change.added) == 400 + comb(400, 2)


def test_triangles_that_just_fit_are_held():
    size = sum(comb(150, k) for k in (1, 2, 3))
    for budget, held in ((size, 2), (size - 1, 1), (comb(150, 3) - 1, 1)):
        network = Network(2, budget)
        network.apply(heap(150))
        assert network.layers()["default"].held_dim == held


def test_a_restored_layer_holds_a_dropped_dimension_again_if_it_fits():
    network = Network(2, budget=200)
    network.apply(heap(15))
    network.apply([off(f"c{number}") for number in range(5, 15)])
    assert network.layers()["default"].simplices == [5, 10, None]
    assert Network.restore(network.freeze()).layers()["default"].simplices == [5, 10, 10]


@pytest.mark.parametrize("unit", [1, 1e-6])
def test_dense_stars_agree_with_brute_force(unit):
    rng = random.Random(8)
    rows = [(rng.randrange(9), rng.randrange(9), rng.choice([1, 2, 3, 4, 5, 5])) for _ in range(70)]
    disks = {f"c{n}": tuple(round(v * unit, 6) for v in row) for n, row in enumerate(rows)}
    network, truth = network_of(disks), set(oracle.Complex(disks).simplices(2))
    hub = max(disks, key=lambda name: len(network.neighbours(name)))
    assert len(network.neighbours(hub)) > 50
    assert set(network.simplices(2)) == truth
    gone = {simplex for simplex in network.apply(off(hub)).removed if len(simplex) == 3}
    assert gone == {simplex for simplex in truth if hub in simplex}

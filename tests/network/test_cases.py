"""Small networks whose right answers were worked out elsewhere."""

import json
from itertools import combinations
from pathlib import Path

import pytest

from cechd.network.core import Network
from tests.support.engine import assert_consistent, network_of, on


def cases(*files):
    folder = Path(__file__).parents[1] / "cases"
    found = [case for file in files for case in json.loads((folder / file).read_text())]
    return pytest.mark.parametrize("case", found, ids=lambda case: case["name"])


def hole_areas(network):
    return sorted(hole.area for hole in network.holes())


@cases("paper.json", "degenerate.json")
@pytest.mark.parametrize("max_dim", [0, 2, 5])
@pytest.mark.parametrize("one_by_one", [False, True])
def test_complex_betti_numbers_index_and_holes(case, max_dim, one_by_one):
    events = [on(f"c{number}", *disk) for number, disk in enumerate(case["disks"])]
    network = Network(max_dim)
    for step in events if one_by_one else [events]:
        network.apply(step)

    assert network.betti() == (case["beta0"], case["beta1"])
    assert [len(list(network.simplices(dim))) for dim in range(6)] == case["simplices"]
    assert network.layers()["default"].simplices == case["simplices"][: max_dim + 1]
    assert [network.index(event["cell"]) for event in events] == case["index"]
    if "hole_areas" in case:
        assert hole_areas(network) == pytest.approx(sorted(case["hole_areas"]), rel=1e-3)
    assert_consistent(network)


@cases("paper.json")
def test_candidates_are_verified(case):
    network = network_of(case["disks"])
    verified = [
        sum(map(network.is_simplex, combinations(network.cells, dim + 1))) for dim in range(6)
    ]
    assert verified == case["simplices"]


@cases("alerts.json")
def test_alerts(case):
    network = network_of(case["cells"])
    before, after = case["before"], case["after"]
    assert list(network.betti()) == before["beta"]
    assert hole_areas(network) == pytest.approx(before["hole_areas"], rel=1e-3)

    kinds = {alert.kind for alert in network.apply(case["step"]).alerts}

    assert kinds >= set(case["expect"])
    assert bool(kinds) == bool(case["expect"])
    assert ("betti.changed" in kinds) == (before["beta"] != after["beta"])
    assert list(network.betti()) == after["beta"]
    assert hole_areas(network) == pytest.approx(after["hole_areas"], rel=1e-3)

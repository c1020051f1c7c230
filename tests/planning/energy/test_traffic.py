"""The parts of the traffic search, and the check, each against a judge of its own."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cechd.errors import InputError
from cechd.planning.energy.check import carry
from cechd.planning.energy.traffic import search
from cechd.planning.energy.traffic.bound import Period
from cechd.planning.energy.traffic.cover import find_gaps
from cechd.planning.energy.traffic.neighbours import list_neighbours
from cechd.planning.energy.traffic.patches import exact_patches, sampled_patches
from tests.planning import oracle
from tests.planning.energy.flows import rings, stranded_share
from tests.planning.networks import lattices, scattered


def integers(disks):
    return np.rint([[d.x * 1e6, d.y * 1e6, d.radius * 1e6] for d in disks]).astype(np.int64)


def spare_cells(disks, min_cover):
    """By the compiled test, and by the oracle."""
    masts = [disk.mast for disk in disks]
    sites = np.array([masts.index(mast) for mast in masts])
    net = list_neighbours(integers(disks), sites, min_cover, 10**6)
    needed = find_gaps(net, np.ones(len(disks), bool), np.arange(len(disks)), False)[:, 0]
    truly_needed = {
        cell
        for face in oracle.faces(disks)
        for cell in face
        if len({masts[n] for n in face - {cell}}) < min(min_cover, len({masts[n] for n in face}))
    }
    everything = set(range(len(disks)))
    return everything - set(needed.astype(int).tolist()), everything - truly_needed


@settings(max_examples=150)
@given(lattices(10, side=2, site=st.sampled_from([None, None, "north"])), st.integers(1, 3))
def test_the_cover_test_never_frees_a_needed_cell_however_the_circles_meet(disks, min_cover):
    found, truth = spare_cells(disks, min_cover)
    assert found <= truth


@pytest.mark.parametrize(("seed", "min_cover"), list(product((1, 2), (1, 2, 3))))
def test_the_cover_test_is_exact_in_general_position(seed, min_cover):
    disks = scattered(22, 1.8, seed)
    disks = [
        replace(d, site=f"s{n % 15}", radius=d.radius / (1 + n % 2)) for n, d in enumerate(disks)
    ]
    found, truth = spare_cells(disks, min_cover)
    assert found == truth
    assert truth


def test_a_twin_and_a_disk_that_touches_from_inside_are_spare():
    disks = [oracle.Disk("", 0, 0, 2), oracle.Disk("", 0, 0, 2), oracle.Disk("", 1, 0, 1)]
    assert spare_cells(disks, 1)[0] == {0, 1, 2}


def test_patches_measure_the_overlap_of_two_disks():
    disks = np.array([[0, 0, 1], [1, 0, 1], [9, 9, 0.01]])
    lens = (2 * math.pi / 3 - math.sqrt(3) / 2) / math.pi

    def shared(patches):
        first, second = (slice(*patches.starts[n : n + 2]) for n in (0, 1))
        assert np.diff(patches.starts).min() > 300
        return patches.share[first][np.isin(patches.patch[first], patches.patch[second])].sum()

    assert shared(sampled_patches(disks, 400, 10**6)) == pytest.approx(lens, abs=0.01)
    assert lens < shared(exact_patches(disks, 400, 10**6)) < lens + 0.05


@pytest.mark.parametrize("seed", range(6))
def test_small_networks_get_the_optimum_and_a_bound_below_it(seed):
    rng = np.random.default_rng(seed)
    disks = scattered(9, 0.9, seed)
    disks = [
        replace(d, radius=d.radius * size)
        for d, size in zip(disks, [2, 2, 2, 1, 1, 1, 1, 1, 1], strict=True)
    ]
    loads, capacities = rng.uniform(0.05, 0.5, 9), rng.choice([1.0, 2.0], 9)
    powers = rng.choice([1.0, 2.0, 3.0], 9) if seed % 2 else np.ones(9)
    on = np.ones(9, bool)
    period = Period(powers, on, on, loads * capacities, (0.7 - loads) * capacities)
    awake, bound = search.TrafficSearch(integers(disks), np.arange(9), 1).choose(
        period, on, np.zeros(9), 60
    )

    faces = oracle.faces(disks)

    def is_valid(chosen, tolerance):
        if not all(chosen[list(face)].any() for face in faces):
            return False
        return (
            stranded_share(integers(disks), loads, chosen, 0.7, capacities, rings(20, 40))
            <= tolerance
        )

    subsets = sorted(map(np.array, product((True, False), repeat=9)), key=lambda s: powers @ s)
    optimum = powers @ next(subset for subset in subsets if is_valid(subset, 1e-9))
    assert is_valid(awake, 0.005)
    assert 0.7 * optimum <= bound <= optimum + 1e-9
    assert powers @ awake <= optimum < powers.sum()


def test_too_much_overlap_is_refused(monkeypatch):
    monkeypatch.setattr(search, "MAX_PAIRS", 50)
    with pytest.raises(InputError, match=r"overlap too much.*--max-radius"):
        search.TrafficSearch(np.array([[0, 0, 9]] * 9), np.arange(9), 1)


@pytest.mark.parametrize("seed", range(3))
def test_the_check_strands_what_a_linear_program_does(seed):
    rng = np.random.default_rng(seed)
    disks = integers(scattered(40, 3, seed))
    loads, capacities, awake = (
        rng.uniform(0.1, 0.8, 40),
        rng.choice([1, 3], 40),
        rng.random(40) < 0.6,
    )
    carriage = carry(disks, loads, capacities, ~awake, awake, 0.7)
    expected = stranded_share(disks, loads, awake, 0.7, capacities)
    assert expected > 0.05
    share = carriage.stranded.sum() / (loads * capacities)[~awake].sum()
    assert share == pytest.approx(expected, abs=0.005)


def test_the_check_spreads_traffic_as_evenly_as_it_can():
    disks, awake = np.array([[0, 0, 9]] * 3), np.array([True, True, False])
    carriage = carry(disks, np.array([0.1, 0.3, 0.4]), np.ones(3), ~awake, awake, 0.7)
    assert (carriage.busiest_load, carriage.stranded.sum()) == (0.4, 0)

"""After every step of a random stream, the incremental state agrees with brute force."""

import itertools
import math
import random

import numpy as np
import pytest

from cechd.network.core import Network
from tests.support import oracle
from tests.support.alpha import gudhi_betti
from tests.support.engine import active_disks, assert_consistent, network_of, off, on, random_step

FAR = 999_999_000


def on_lattice(size, radii, pitch=(1, 1), offset=0):
    return lambda rng: (
        offset + pitch[0] * rng.randrange(size),
        offset + pitch[1] * rng.randrange(size),
        rng.choice(radii),
    )


def scattered(size, smallest, largest):
    return lambda rng: tuple(
        round(rng.uniform(*span), 6) for span in ((0, size), (0, size), (smallest, largest))
    )


FAMILIES = {
    "touching": on_lattice(4, [0.5, 0.5, 0.5, 1]),
    "concurrent": on_lattice(4, [5, 5, 5, 3, 4, 4.999999], pitch=(6, 8)),
    "whole numbers": on_lattice(7, [1, 1, 2, 3]),
    "pythagorean": on_lattice(13, [1, 2, 3, 4, 5, 5, 5]),
    "crowded": on_lattice(3, [0.5, 0.6, 1]),
    "in line": lambda rng: (rng.randrange(12), 0, rng.choice([1, 2, 3, 5])),
    "far from the origin": on_lattice(4, [5, 5, 4.999999], pitch=(6, 8), offset=FAR),
    "vast": on_lattice(4, [2e8, 2e8, 199999999.999999, 1e-6], pitch=(24e7, 32e7), offset=-5e8),
    "millionths": lambda rng: tuple(rng.randint(1, top) / 1e6 for top in (8, 8, 2)),
    "random": scattered(4, 0.5, 1),
    "mixed sizes": lambda rng: scattered(5, 0.1, rng.choice([0.3, 1, 3]))(rng),
}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(3))
def test_every_step_agrees_with_brute_force(family, seed):
    rng, max_dim = random.Random(seed), (2, 3, 1)[seed % 3]
    network, held = Network(max_dim), set()
    for _ in range(80):
        before = network.betti()
        change = network.apply(random_step(rng, network, FAMILIES[family], names=18))
        disks = active_disks(network)
        truth = oracle.Complex(disks)

        assert network.betti() == truth.betti()
        assert (network.betti() != before) == any(a.kind == "betti.changed" for a in change.alerts)
        now = truth.up_to(max_dim)
        assert sorted(change.added) == sorted(now - held)
        assert sorted(change.removed) == sorted(held - now)
        held = now
        for dim in range(5):
            assert sorted(network.simplices(dim)) == sorted(truth.simplices(dim))
        for name in rng.sample(sorted(disks), min(2, len(disks))):
            assert network.index(name) == truth.index(name)
            assert set(network.star(name, 2)) == {s for s in truth.simplices(2) if name in s}
        assert_consistent(network)


@pytest.mark.parametrize("family", sorted(FAMILIES.keys() - {"vast", "millionths"}))
def test_ground_is_lost_or_gained_just_when_the_area_moves(family):
    rng, network = random.Random(7), Network(0)
    for _ in range(600):
        before = active_disks(network)
        change = network.apply(random_step(rng, network, FAMILIES[family], names=22))
        after = active_disks(network)
        was, now, either = (
            covered_area(each) for each in (before, after, [*before.values(), *after.values()])
        )
        assert change.lost_area == pytest.approx(either - now, abs=1e-5)
        assert change.gained_area == pytest.approx(either - was, abs=1e-5)
        if family not in (
            "concurrent",
            "far from the origin",
        ):  # whose slivers are too thin to tell
            assert bool(change.lost_area) == (either - now > 1e-11)
            assert bool(change.gained_area) == (either - was > 1e-11)


def covered_area(disks):
    disks = list(disks.values()) if isinstance(disks, dict) else disks
    return network_of(disks, max_dim=0).layers()["default"].covered_area if disks else 0


@pytest.mark.parametrize("family", FAMILIES)
def test_a_restored_network_and_a_preview_give_the_same_alerts(family):
    rng, network = random.Random(11), Network()
    for _ in range(250):
        step = random_step(rng, network, FAMILIES[family], names=24, longest=8)
        state = network.freeze()
        restored = Network.restore(state)

        foreseen = network.preview(step)
        assert network.freeze() == state
        actual = network.apply(step)

        for other in (foreseen, restored.apply(step)):
            assert list(map(gist, other.alerts)) == list(map(gist, actual.alerts))
            assert sorted(other.holes) == sorted(actual.holes)


def gist(alert):
    return alert.kind, alert.hole, alert.change, alert.before_ids, alert.after_ids, alert.beta1


@pytest.mark.parametrize("seed", range(4))
def test_sectors_that_turn_grow_and_share_masts_agree_with_brute_force(seed):
    rng, network, held = random.Random(seed), Network(), set()
    masts = [(x, y) for x in range(3) for y in range(2)]
    turned = grown = shared = 0
    for _ in range(120):
        name = f"c{rng.randrange(16)}"
        old, (x, y) = network.cells.get(name), rng.choice(masts)
        # Right angles and repeated reaches make identical, nested and touching disks.
        azimuth = rng.choice([0, 90, 120, 180, 240, 270, rng.uniform(0, 360)])
        beamwidth, reach = rng.choice([33, 65, 65, 120, 360]), rng.choice([0.5, 0.8, 1, 1.3])
        events = [
            on(name, x, y, reach, azimuth=azimuth, beamwidth=beamwidth),
            {"type": "on", "cell": name, "azimuth": azimuth},
            {"type": "on", "cell": name, "beamwidth": beamwidth},
            {"type": "radius", "cell": name, "radius": reach},
            off(name),
        ]
        event = rng.choice(events if old else events[:1])
        foreseen, change = network.preview(event), network.apply(event)

        awake = [cell for cell in network.cells.values() if cell.state == "on"]
        truth = oracle.Complex({cell.id: sector_disk(cell) for cell in awake})
        now = truth.up_to(2)
        assert network.betti() == truth.betti()
        assert (set(change.added), set(change.removed)) == (now - held, held - now)
        assert list(map(gist, foreseen.alerts)) == list(map(gist, change.alerts))
        assert_consistent(network)
        held, new = now, network.cell(name)
        if event is events[3] and new.radius > old.radius:
            # A larger reach contains the smaller one.
            assert not change.lost_area
            grown += 1
        turned += event is events[1] and new.azimuth != old.azimuth
        for first, second in itertools.combinations(awake, 2):
            if first.position == second.position:
                assert tuple(sorted((first.id, second.id))) in now
                shared += 1
    assert min(turned, grown, shared) >= 3


def sector_disk(cell):
    """The circle through the tip of the beam and its half-power points, worked out afresh."""
    half = math.radians(cell.beamwidth) / 2
    share = min(0.49, (1 - 0.82**2) / (2 - 1.64 * math.cos(half))) if cell.beamwidth < 360 else 0
    ahead, turn = share * cell.radius, math.radians(cell.azimuth)
    disk = cell.x + ahead * math.sin(turn), cell.y + ahead * math.cos(turn), cell.radius - ahead
    return tuple(round(value, 6) for value in disk)


@pytest.mark.parametrize(("density", "largest"), [(0.4, 1), (0.9, 1), (2.5, 1), (0.1, 4)])
def test_long_streams_agree_with_gudhi(density, largest):
    rng, cells = random.Random(density), 1200
    random_disk = scattered(math.sqrt(cells / density), 0.5, largest)
    network = network_of([random_disk(rng) for _ in range(cells)])
    mirror = {hole.id: hole for hole in network.holes()}
    for round_number in range(20):
        for _ in range(400):
            longest = 200 if round_number % 5 == 4 and rng.random() < 0.1 else 3
            change = network.apply(random_step(rng, network, random_disk, cells, longest))
            mirror.update((hole_id, hole) for _, hole_id, hole in change.holes)
        disks = np.array(list(active_disks(network).values()))
        assert network.betti() == gudhi_betti(disks, "exact")
        assert [hole for _, hole in sorted(mirror.items()) if hole] == network.holes()
        assert_consistent(network)

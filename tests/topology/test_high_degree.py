"""Vertices with very many neighbours in the triangulation, and holes with very many islands."""

import math
import random

import pytest

from tests.support.engine import assert_consistent, lattice, network_of, off

_CIRCLE = [(x, y) for x in range(-65, 66) for y in range(-65, 66) if x * x + y * y == 65**2]
LAYOUTS = {
    "beside a road": [(100, 90, 0.6), *((x, 0, 0.6) for x in range(200))],
    "between roads": [(30, 0, 25), *((x, y, 0.5) for x in range(60) for y in (-25, 25))],
    "cocircular": [(0, 0, 55), *((x, y, 10) for x, y in _CIRCLE)],
    "a star": [
        (0, 0, 30),
        *((r * math.cos(k), r * math.sin(k), r - 29) for k in range(150) for r in [30 + k % 7]),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_removing_the_hub_leaves_the_regular_triangulation(layout):
    rng, network = random.Random(1), network_of(LAYOUTS[layout], max_dim=0)
    for _ in range(15):
        other = f"c{rng.randrange(1, len(network.cells))}"
        for event in (off("c0"), off(other), {"type": "on", "cell": "c0"}):
            network.apply(event)
            network._layers["default"].coverage.validate()
        assert_consistent(network)


def test_the_point_of_a_hole_full_of_ties_depends_on_the_disks_alone():
    disks = lattice(14, 14, 0.45)
    shore = {name: (x, y, 0.6) for name, (x, y, _) in disks.items() if {x, y} & {0, 13}}
    rng, network = random.Random(2), network_of(disks | shore, max_dim=0)
    islands, seen = sorted(disks.keys() - shore.keys()), []
    for _ in range(60):
        name = rng.choice(islands)
        for event in (off(name), {"type": "on", "cell": name}):
            network.preview(off(rng.choice(islands)))
            network.apply(event)
            seen += [(hole, list(hole.cells)) for hole in network.holes()]
            assert_consistent(network)
    assert all(hole.cells == cells for hole, cells in seen)

"""What becomes of holes: their ids, their shapes, and the alerts that tell of them."""

import math
import random

import numpy as np
import pytest
import shapely

from cechd.network.core import Network
from tests.support.engine import (
    active_disks,
    assert_consistent,
    lattice,
    network_of,
    off,
    on,
    random_step,
)


def wake(name):
    return {"type": "on", "cell": name}


def ring(prefix, count, distance, radius):
    angles = (2 * math.pi * number / count for number in range(count))
    return {
        f"{prefix}{number}": (distance * math.cos(angle), distance * math.sin(angle), radius)
        for number, angle in enumerate(angles)
    }


def story(change):
    return [
        (alert.change or alert.kind, alert.before_ids, alert.after_ids, alert.hole.id)
        for alert in change.alerts
        if alert.hole
    ]


def drawn_holes(disks):
    """The holes as Shapely finds them, from polygons of 1,024 sides."""
    x, y, radius = np.array(list(disks.values())).T
    covered = shapely.union_all(shapely.buffer(shapely.points(x, y), radius, quad_segs=256))
    dark = shapely.get_parts(shapely.box(-100, -100, 100, 100) - covered)
    return [part for part in dark if part.bounds[0] > -100]


def test_a_hole_keeps_its_id_through_its_life():
    network = network_of(lattice(9, 5))

    assert story(network.apply(off("2,2"))) == [("hole.opened", None, None, 1)]
    assert story(network.apply([off("4,2"), off("5,2")])) == [("hole.opened", None, None, 2)]
    assert story(network.apply(off("6,2"))) == [("grew", [2], [2], 2)]
    assert story(network.apply(wake("6,2"))) == [("shrank", [2], [2], 2)]
    # The older hole gives its id, although it is the smaller.
    assert story(network.apply(off("3,2"))) == [("merged", [1, 2], [1], 1)]
    assert story(network.apply(wake("3,2"))) == [("split", [1], [1, 3], 1)]
    assert 4 <= network.hole(1).point[0] <= 5
    assert story(network.apply(wake("2,2"))) == [("hole.closed", None, None, 3)]
    assert story(network.apply([off("4,1"), off("4,0")])) == [("breached", [1], [], 1)]
    assert story(network.apply(wake("4,0"))) == [("hole.opened", None, None, 4)]


def test_a_hole_that_moves_in_one_step_goes_on_only_if_its_ground_overlaps():
    network = network_of(lattice(9, 5))
    network.apply([off("2,2"), off("3,2")])

    assert story(network.apply([wake("2,2"), off("4,2")]))[0][1:] == ([1], [1], 1)
    assert story(network.apply([wake("3,2"), wake("4,2"), off("5,2")])) == [
        ("hole.closed", None, None, 1),
        ("hole.opened", None, None, 2),
    ]


def test_a_hole_holds_an_island_that_holds_a_hole():
    disks = ring("outer", 30, 8, 1) | ring("inner", 10, 2.5, 1)
    network = network_of(disks)
    pond, moat = sorted(network.holes(), key=lambda hole: hole.area)

    assert network.betti() == (2, 2)
    assert pond.cells == [f"inner{number}" for number in range(10)]
    assert moat.cells == list(disks)
    assert 3.5 < math.hypot(*moat.point) < 7
    rim, *islands = network.outline(moat.id)
    assert len(islands) == 1
    assert shapely.Polygon(rim, islands).area == pytest.approx(moat.area, rel=1e-3)


@pytest.mark.parametrize(
    ("side", "severity"), [(1, "major"), (2, "major"), (3, "critical"), (5, "critical")]
)
def test_severity_follows_the_ground_lost(side, severity):
    """A typical cell covers 1.77. Squares of 1, 2 and 3 cells lose about 0.3, 2.5 and 6.8."""
    network = network_of(lattice(9, 9))
    square = [f"{x},{y}" for x in range(2, 2 + side) for y in range(2, 2 + side)]

    assert {alert.severity for alert in network.apply(map(off, square)).alerts} == {severity}
    assert {alert.severity for alert in network.apply(map(wake, square)).alerts} == {"info"}


@pytest.mark.parametrize("seed", range(3))
def test_shapes_and_lineage_agree_with_shapely(seed):
    rng = random.Random(seed)

    def disk(rng):
        return tuple(round(rng.uniform(*span), 3) for span in ((0, 6), (0, 6), (0.5, 1)))

    network = network_of([disk(rng) for _ in range(50)])
    earlier = {}
    for step_number in range(25):
        change = network.apply(random_step(rng, network, disk, names=50))
        drawn, shapes = drawn_holes(active_disks(network)), {}
        assert len(drawn) == network.betti()[1]
        for hole in network.holes():
            (shape,) = [each for each in drawn if each.contains(shapely.Point(hole.point))]
            assert hole.area == pytest.approx(shape.area, abs=2e-4)
            assert set(hole.cells) == {
                name
                for name, (x, y, radius) in active_disks(network).items()
                if shape.distance(shapely.Point(x, y)) < radius + 1e-9
            }
            shapes[hole.id] = shape
        opened = {alert.hole.id for alert in change.alerts if alert.kind == "hole.opened"}
        for hole_id, shape in shapes.items() if step_number else ():
            sources = {old for old, ground in earlier.items() if (ground & shape).area > 1e-12}
            assert (hole_id in opened) == (not sources)
            assert hole_id in sources or hole_id not in earlier
        earlier = shapes


@pytest.mark.parametrize("on_lattice", [False, True])
def test_a_long_rim_is_mended_as_a_rebuild_would_list_it(on_lattice):
    """Disks come and go along the shore of one vast hole, copies of the shore's own among them."""
    rng = random.Random(5)
    edge = range(100)
    shore = [(x, y, 0.75) for x in edge for y in edge if {x, y} & {edge[0], edge[-1]}]

    def disk(rng):
        x, y, radius = rng.choice(shore[:12])
        if on_lattice:
            return x + rng.randrange(3), y, rng.choice([radius, radius, 0.5, 1])
        return x + rng.uniform(0, 3), y + rng.random(), rng.uniform(0.3, 1.2)

    network = network_of({f"shore{number}": each for number, each in enumerate(shore)})
    for _ in range(300):
        step = random_step(rng, network, disk, names=25)
        foreseen = network.preview(step)
        assert sorted(network.apply(step).holes) == sorted(foreseen.holes)
        assert len(network.hole(1).cells) > 350
        assert_consistent(network)


def test_holes_are_exact_where_triangles_could_never_be_held():
    """Three heaps of 1,000 disks, which have half a billion triangles, surround one hole."""
    rng = random.Random(1)
    corners = [(0, 0), (1.9, 0), (0.95, 1.65)]
    heaps = [
        [on(f"{heap}/{n}", x + rng.random() / 100, y + rng.random() / 100, 1) for n in range(1000)]
        for heap, (x, y) in enumerate(corners)
    ]
    network = Network(budget=100_000)
    network.apply([cell for heap in heaps for cell in heap])

    assert network.layers()["default"].simplices == [3000, None, None]
    assert network.betti() == (1, 1)
    assert story(network.apply(off(cell["cell"]) for cell in heaps[0])) == [
        ("breached", [1], [], 1)
    ]
    assert network.is_simplex(next(network.simplices(20)))

"""How steps are taken or refused, and what layers hold."""

import doctest
import math
import random
from itertools import chain

import numpy as np
import pytest

from cechd.errors import CechdError, EventError, NotFoundError
from cechd.network.core import Network
from tests.support.engine import assert_consistent, lattice, network_of, off, on, random_step

REFUSED = [
    ({"type": "wobble", "cell": "0,0"}, "`type`"),
    ({"type": "off"}, "`cell`"),
    (off("nobody"), "`cell` is unknown"),
    (off("0,0", reason="lunch"), "`reason`"),
    (off("0,0", layer="lte"), "`layer`"),
    (off("0,0", colour="red"), "`colour`"),
    (on("new", math.nan, 0, 1), "`x`"),
    (on("new", 0, math.inf, 1), "`y`"),
    (on("new", 0, 0, 0), "`radius`"),
    (on("new", 0, 0, -1), "`radius`"),
    (on("new", 0, 0, 4e-7), "`radius` 4e-07 rounds to 0"),
    (on("n" * 257, 0, 0, 1), "`cell`"),
    (on("new", 0, 0, 1, lon=3), "mix two kinds"),
    ({"type": "on", "cell": "new", "x": 0, "radius": 1}, "`y` is missing"),
    ({"type": "on", "cell": "new", "x": 0, "y": 0}, "`radius` is missing"),
    ({"type": "on", "cell": "new", "lon": 0, "lat": 0, "radius": 1}, "uses `x` and `y`"),
    ({"type": "on", "cell": "new", "layer": "g", "lon": 0, "lat": 91, "radius": 1}, "`lat`"),
]


@pytest.mark.parametrize(("event", "words"), REFUSED)
def test_one_bad_event_refuses_its_whole_step(event, words):
    network = network_of(lattice(3, 3))
    before = network.freeze()
    with pytest.raises(EventError, match=words):
        network.apply([off("1,1"), on("other", 5, 5, 1, layer="second"), event])
    assert network.freeze() == before


@pytest.mark.parametrize(
    "step",
    [
        [],
        {"type": "heartbeat"},
        {"type": "on", "cell": "1,1"},
        {"type": "remove", "cell": "nobody"},
        {"type": "radius", "cell": "1,1", "radius": 0.7500001},
        [off("1,1"), {"type": "on", "cell": "1,1"}],
    ],
)
def test_a_step_that_changes_nothing_is_silent(step):
    change = network_of(lattice(3, 3)).apply(step)
    assert (change.alerts, change.cells, change.added, change.removed) == ([], [], [], [])


def test_omitted_fields_keep_their_values_and_radius_wakes_nothing():
    network = Network()
    network.apply(on("a", 1, 2, 3, layer="lte", site="hill", power=40, protected=True))
    network.apply([off("a", reason="sleep"), {"type": "radius", "cell": "a", "radius": 2}])
    assert (network.cell("a").state, network.betti("lte")) == ("sleep", (0, 0))

    network.apply({"type": "on", "cell": "a", "x": 7, "y": 8})
    a = network.cell("a")
    assert (a.state, a.layer, a.position, a.radius) == ("on", "lte", (7, 8), 2)
    assert (a.site, a.power, a.rated_radius, a.protected) == ("hill", 40, 3, True)


def test_numpy_numbers_are_numbers():
    network = Network()
    network.apply(on("a", np.float32(0.5), np.int64(2), np.float64(1)))
    assert network.cell("a").position == (0.5, 2)


def test_a_first_load_raises_one_alert_however_many_holes():
    cells = [on(name, *disk) for name, disk in lattice(4, 4, radius=0.6).items()]
    (alert,) = Network().apply(cells).alerts
    assert (alert.kind, alert.beta1.before, alert.beta1.after) == ("betti.changed", 0, 9)


def test_a_first_load_keeps_no_cell_that_it_also_removes():
    network = Network()
    network.apply([on("a", 0, 0, 1), on("b", 1, 0, 1), {"type": "remove", "cell": "a"}])
    assert list(network.cells) == ["b"]


def test_a_cell_that_changes_layer_leaves_a_hole_behind():
    network = network_of(lattice(3, 3))
    change = network.apply({"type": "on", "cell": "1,1", "layer": "lte"})

    assert [(alert.layer, alert.kind) for alert in change.alerts] == [
        ("default", "betti.changed"),
        ("default", "hole.opened"),
        ("lte", "betti.changed"),
    ]
    assert network.neighbours("1,1") == []
    with pytest.raises(NotFoundError, match="choose from 'default', 'lte'"):
        network.betti("LTE")
    assert_consistent(network)


@pytest.mark.parametrize(("budget", "held"), [(6195, 4), (6194, 3), (1350, 3), (1349, 2), (209, 1)])
def test_a_layer_holds_the_dimensions_that_fit_and_lists_the_rest(budget, held):
    counts = [math.comb(20, dim + 1) for dim in range(4)]
    network = Network(3, budget)
    for number in range(20):
        network.apply(on(f"c{number}", number / 100, 0, 1))

    assert network.layers()["default"].simplices == counts[:held] + [None] * (4 - held)
    assert [len(set(network.simplices(dim))) for dim in range(4)] == counts
    assert max(map(len, network.apply(off("c0")).removed)) == held


@pytest.mark.parametrize(("cells", "dim"), [(26, 25), (34, 32), (70, 68), (70, 70)])
def test_high_dimensions_are_listed_without_visiting_their_faces(cells, dim):
    network = network_of([(number / 1000, 0, 1) for number in range(cells)])
    simplices = list(network.simplices(dim))

    assert len(simplices) == len(set(simplices)) == math.comb(cells, dim + 1)
    assert all(len(set(simplex)) == dim + 1 for simplex in simplices)
    assert len(list(network.star("c3", dim))) == math.comb(cells - 1, dim)


def test_a_vast_disk_is_a_cone_over_the_cells_within_it():
    """It has so many neighbours that their own come from the grid."""
    rng = random.Random(3)
    disks = [(rng.uniform(0, 40), rng.uniform(0, 40), rng.uniform(0.5, 1)) for _ in range(2500)]
    network = network_of([*disks, (20, 60.5, 1), (20, 62, 1)], max_dim=3)
    faces = [face for dim in range(3) for face in network.simplices(dim)]
    # The far pair overlap each other, and only the first of them reaches the vast disk.
    cone = {(*face, "vast") for face in [(), *faces] if "c2501" not in face}

    assert set(network.apply(on("vast", 20, 20, 40)).added) == cone
    assert set(network.star("vast", 3)) == {simplex for simplex in cone if len(simplex) == 4}
    assert set(network.apply(off("vast")).removed) == cone


def test_a_change_can_be_read_long_after_its_step():
    network, rng = network_of(lattice(3, 3)), random.Random(0)
    expected = [simplex for dim in range(3) for simplex in network.star("1,1", dim)]
    change = network.apply({"type": "remove", "cell": "1,1"})
    for number in range(2000):
        network.apply(on(f"n{number}", rng.uniform(0, 9), rng.uniform(0, 9), 1))
        network.apply({"type": "remove", "cell": f"n{number - 100}"})

    assert sorted(change.removed) == sorted(expected)
    assert_consistent(network)


def test_a_listing_that_a_step_overtakes_says_so():
    network = network_of(lattice(4, 4), max_dim=0)
    edges = network.simplices(1)
    next(edges)
    network.apply(off("1,1"))
    with pytest.raises(CechdError, match="list them again"):
        list(edges)


def test_the_graph_has_the_edges_and_the_disks():
    graph = network_of(lattice(3, 1)).graph()
    assert sorted(graph.edges) == [("0,0", "1,0"), ("1,0", "2,0")]
    assert graph.nodes["2,0"] == {"x": 2, "y": 0, "radius": 0.75}


def test_a_large_load_gives_what_its_cells_give_one_by_one():
    rng = random.Random(4)
    cells = [
        [
            on(f"c{n}", rng.uniform(0, 9), rng.uniform(0, 9), rng.uniform(0.3, 1), azimuth=azimuth),
            *[off(f"c{n}")] * (n % 7 == 0),
        ]
        for n in range(300)
        for azimuth in [rng.choice([None, 40])]
    ]
    removals = [{"type": "remove", "cell": f"c{n}"} for n in range(70)]
    steps = [[*chain(*cells[:100])], removals, [*chain(*cells[100:200])], [*chain(*cells[200:])]]
    whole, apart = Network(), Network()
    for step in steps:
        assert whole.preview(step).alerts == whole.apply(step).alerts
        for event in step:
            apart.apply(event)
        assert whole.layers() == apart.layers()
        assert sorted(whole.simplices(2)) == sorted(apart.simplices(2))
        ours, theirs = ({h.point: h.cells for h in each.holes()} for each in (whole, apart))
        assert ours == theirs


def test_the_example_in_the_class_docstring_is_right():
    example = doctest.DocTestParser().get_doctest(Network.__doc__, {"Network": Network}, "", "", 0)
    assert doctest.DocTestRunner().run(example) == (0, 5)


def test_one_event_gives_the_same_by_the_short_way_and_the_general_one():
    rng = random.Random(6)

    def disk(rng):
        return rng.uniform(0, 6), rng.uniform(0, 6), rng.uniform(0.5, 1)

    short, general = Network(), Network()
    for _ in range(500):
        step = random_step(rng, short, disk, names=60, longest=1)
        # A step that names a second cell never takes the short way.
        ours, theirs = short.apply(step), general.apply([*step, {"type": "remove", "cell": "none"}])
        for alert in theirs.alerts:
            alert.cause = alert.cause[:1]
        for field in ("alerts", "cells", "holes", "added", "removed", "lost_area", "gained_area"):
            assert getattr(ours, field) == getattr(theirs, field)
        assert short.freeze() == general.freeze()

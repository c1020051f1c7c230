import math
from dataclasses import replace

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.planning import greedy_on_grid, grid
from cechd.errors import InputError
from cechd.network.core import Network
from cechd.planning.options import RecoveryOptions
from cechd.planning.recovery.recover import plan_recovery
from tests.planning import networks, oracle
from tests.planning.networks import events_of, lattices, scattered, square_grid, state_of
from tests.planning.oracle import Disk

troubled = lattices(
    9,
    state=st.sampled_from(["on", "on", "sleep", "fault"]),
    max_radius=st.sampled_from([None, None, 1, 2, 2.5]),
)


def planned(disks, **options):
    plan = plan_recovery(state_of(disks), RecoveryOptions(**{"time_limit": 120, **options}))
    return plan, oracle.carry_out(disks, events_of(plan))


def failed(disks):
    return [disk for disk in disks if disk.state == "fault"]


def widest(disk):
    return replace(disk, radius=max(disk.radius, disk.max_radius or 0))


def disaster(count, side, reach):
    centre = side / 2, side / 2
    return [
        replace(disk, state="fault") if math.dist((disk.x, disk.y), centre) < reach else disk
        for disk in scattered(count, side, seed=1)
    ]


def greedy_gain(dark, radius, count):
    """The area that picking the best point of a grid again and again restores."""
    spots = shapely.buffer(shapely.points(grid(dark, 0.25, 0)), radius, quad_segs=32)
    left = dark
    for _ in range(count):
        left = left.difference(spots[shapely.area(shapely.intersection(spots, left)).argmax()])
    return dark.area - left.area


def shape(disks):
    return shapely.union_all([shapely.Point(d.x, d.y).buffer(d.radius, 128) for d in disks])


@settings(max_examples=150)
@given(troubled)
def test_existing_cells_restore_all_that_they_can_and_no_more_is_done(disks):
    plan, after = planned(disks)
    usable = [disk for disk in disks if disk.state != "fault"]
    assert failed(after) == failed(disks)
    for old, new in zip(disks, after, strict=True):
        assert old.radius <= new.radius <= widest(old).radius
    assert oracle.covers(oracle.lit(after), failed(disks), within=[*map(widest, usable)])
    if oracle.covers(usable, failed(disks)):
        assert all(event["type"] == "on" for event in events_of(plan))
    for name in {event.cell for event in plan.events}:
        fewer = oracle.carry_out(disks, [e for e in events_of(plan) if e["cell"] != name])
        assert not oracle.covers(oracle.lit(fewer), failed(disks), within=oracle.lit(after))
    if plan.layers:
        dark = [d.id for d in failed(disks) if not oracle.covers(oracle.lit(after), [d])]
        assert plan.layers["default"].dark.cells == dark
        assert (plan.layers["default"].dark.after > 0) == bool(dark)


@settings(max_examples=60)
@given(troubled, st.sampled_from([1, 2, 2.5]))
def test_temporary_cells_restore_everything(disks, radius):
    plan, after = planned(disks, new_radius=radius, time_limit=0.1)
    assert failed(after) == failed(disks)
    assert oracle.covers(oracle.lit(after), failed(disks))
    assert all(layer.dark.after == 0 for layer in plan.layers.values())


def test_the_cheapest_means_come_first():
    disks = [
        *(Disk(f"dead{x}", x, 0, 1, "fault", max_radius=50) for x in (0, 10, 20)),
        Disk("hungry", 0, 0.1, 1.5, "sleep", power=9),
        Disk("frugal", 0, 0.2, 1.5, "sleep", power=2),
        Disk("unwanted", 0, 1, 0.5, max_radius=4),
        Disk("raised", 10, 2, 0.5, max_radius=4),
        Disk("temp-1", 40, 0, 1, "sleep"),
    ]
    plan, _ = planned(disks, new_radius=1.5)
    wake, rise, place = events_of(plan)
    assert wake == {"type": "on", "cell": "frugal"}
    assert rise == {"type": "radius", "cell": "raised", "radius": pytest.approx(3, abs=0.002)}
    assert place["cell"] == "temp-2"
    assert math.dist((place["x"], place["y"]), (20, 0)) <= 0.5


def test_with_no_fault_there_is_nothing_to_do():
    disks = [*square_grid(2, 2, 0.6), Disk("dead", 0, 0, 1, "fault", layer="other")]
    plan, _ = planned(disks, layer="default", new_radius=1)
    assert (plan.events, plan.layers) == ([], {})


def test_a_cell_of_the_same_size_takes_the_failed_one_s_place():
    plan, _ = planned([Disk("a", 0.3, 0.7, 1, "fault"), Disk("b", 1, 0, 1)], new_radius=1)
    assert [(event.x, event.y) for event in plan.events] == [(0.3, 0.7)]


@pytest.mark.parametrize("unit", [1, 10**8])
def test_a_sliver_is_restored(unit):
    ring = [
        Disk(f"{x},{y}", 3 * x * unit, 4 * y * unit, 5 * unit - 1e-6)
        for x in (-1, 1)
        for y in (-1, 1)
    ]
    disks = [*ring, Disk("dead", 0, 0, unit, "fault")]
    for options in ({}, {"holes": (1,)}):
        plan, after = planned(disks, new_radius=unit / 10, **options)
        assert len(plan.events) == 1
        assert oracle.covers(oracle.lit(after), failed(disks))


def test_a_disaster_takes_a_quarter_fewer_cells_than_greedy_on_a_grid():
    disks = disaster(count=200, side=10, reach=4)
    plan, after = planned(disks, new_radius=1)
    assert oracle.covers(oracle.lit(after), failed(disks))
    lost = shape(failed(disks)).difference(shape(oracle.lit(disks)))
    assert plan.layers["default"].dark.before == pytest.approx(lost.area, rel=1e-3)
    assert len(plan.events) <= 0.75 * greedy_on_grid(lost, radius=1, pitch=0.25)


@pytest.mark.parametrize("most", [0, 1, 4])
def test_few_cells_restore_the_most_and_the_best_comes_first(most):
    disks = disaster(count=72, side=6, reach=2)
    plan, after = planned(disks, new_radius=0.8, max_new=most)
    dark = shape(failed(disks)).difference(shape(oracle.lit(disks)))
    to_beat = greedy_gain(dark, 0.8, most)
    gains = []
    for disk in after[len(disks) :]:
        gains.append(dark.intersection(shape([disk])).area)
        dark = dark.difference(shape([disk]))
    assert len(gains) == most
    assert gains == pytest.approx(sorted(gains, reverse=True), rel=0.01)
    assert sum(gains) >= to_beat
    report = plan.layers["default"].dark
    assert report.after == pytest.approx(dark.area, rel=1e-3)
    assert set(report.cells) == {d.id for d in failed(disks) if shape([d]).intersects(dark)}


def test_the_allowance_of_new_cells_is_shared_between_layers():
    sizes = {"a": 0.9, "b": 0.2, "c": 0.6}
    disks = [Disk(name, 0, 0, radius, "fault", layer=name) for name, radius in sizes.items()]
    plan, _ = planned(disks, new_radius=1, max_new=2)
    assert [(e.cell, e.layer) for e in plan.events] == [("temp-a-1", "a"), ("temp-c-1", "c")]


def test_cells_far_too_small_are_refused_unless_they_are_few():
    disks = [Disk("dead", 0, 0, 1000, "fault")]
    with pytest.raises(InputError, match="--new-radius"):
        planned(disks, new_radius=0.1)
    dark = planned(disks, new_radius=0.1, max_new=3)[0].layers["default"].dark
    assert dark.before - dark.after == pytest.approx(3 * math.pi * 0.01, rel=1e-3)


@pytest.mark.parametrize("radius", [0.5, 0.6])
def test_only_the_chosen_hole_is_closed(radius):
    """At 0.5 the holes meet at the points where disks touch."""
    network = networks.network_of(square_grid(4, 4, radius))
    for hole in network.holes("default"):
        plan = plan_recovery(network.freeze(), RecoveryOptions(holes=(hole.id,), new_radius=0.55))
        (event,) = plan.events
        assert math.dist((event.x, event.y), hole.point) < 0.5
        alerts = network.preview(event).alerts
        assert [alert.hole.id for alert in alerts if alert.kind == "hole.closed"] == [hole.id]


def test_a_hole_is_closed_round_its_island_and_the_island_s_own_hole_is_left():
    shore = [d for d in square_grid(9, 9) if {d.x, d.y} & {0, 8}]
    island = [replace(d, id=f"i{d.id}", x=d.x + 3, y=d.y + 3) for d in square_grid(3, 3)]
    middle = island.pop(4)
    network = networks.network_of(shore + island)
    pond, lake = sorted(network.holes("default"), key=lambda hole: hole.area)
    _, after = planned(shore + island, holes=(lake.id,), new_radius=0.6, time_limit=1)
    assert [hole.area for hole in networks.network_of(after).holes("default")] == [
        pytest.approx(pond.area, rel=0.5)
    ]
    assert oracle.covers([*after, middle], [Disk("", 4, 4, 4)])


def test_a_hole_that_cannot_be_closed_is_reported_with_its_pieces():
    disks = square_grid(7, 3, failed=[(x, 1) for x in range(1, 6)])
    plan, _ = planned([*disks, Disk("plug", 3, 1, 0.75, "sleep")], holes=(1,))
    dark = plan.layers["default"].dark
    assert [event.cell for event in plan.events] == ["plug"]
    assert len(dark.holes) == 2
    assert dark.after == pytest.approx(2 * 0.91042, rel=1e-3)


@pytest.mark.parametrize(
    ("lon", "lat", "far"), [(24.9, 60.2, True), (180, -16.8, False), (0, 90, False)]
)
def test_geographic_layers(lon, lat, far):
    network = Network(max_dim=0)
    if far:  # Puts the town where the chart's scale is well above 1.
        network.apply({"type": "on", "cell": "far", "lon": -60, "lat": 10, "radius": 100})
    network.apply(networks.geographic_town(lon, lat, 50, seed=2, max_radius=1100))
    before = networks.active(network)
    network.apply([{"type": "off", "cell": cell.id} for cell in before[8:]])
    plan = plan_recovery(network.freeze(), RecoveryOptions(new_radius=900, time_limit=2))
    network.apply(plan.events)
    assert {event["type"] for event in events_of(plan)} == {"radius", "on"}
    assert len(plan.events) < 25
    assert plan.layers["default"].dark.after == 0
    assert networks.geodesic_gaps(before, networks.active(network)) == 0

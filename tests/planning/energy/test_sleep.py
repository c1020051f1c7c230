import cmath
from dataclasses import replace

import gudhi
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from cechd.errors import CechdError, InputError
from cechd.network.core import Network
from cechd.planning.energy import sleep
from cechd.planning.options import PowerModel, SleepOptions
from cechd.planning.setcover.solver import Cover
from tests.planning import networks, oracle
from tests.planning.networks import events_of, lattices, scattered, square_grid, state_of
from tests.planning.oracle import Disk

varied = lattices(
    9,
    power=st.sampled_from([0, 1, 1, 2, 3.5]),
    site=st.sampled_from([None, None, None, "north", "south"]),
    protected=st.sampled_from([False] * 7 + [True]),
    state=st.sampled_from(["on"] * 8 + ["sleep", "fault"]),
)


def planned(disks, **options):
    plan = sleep.plan_sleep(state_of(disks), SleepOptions(**{"time_limit": 120, **options}))
    return plan, oracle.carry_out(disks, events_of(plan))


@settings(max_examples=200)
@given(st.one_of(varied, lattices(10, side=2)), st.integers(1, 3))
def test_the_plan_keeps_the_cover_at_the_least_power(disks, min_cover):
    plan, after = planned(disks, min_cover=min_cover)
    assert oracle.keeps_cover(disks, after, min_cover)
    assert {disk for disk in disks if disk.protected or disk.state != "on"} <= set(after)
    layer = plan.layers["default"]
    assert oracle.power(after) == oracle.least_power(disks, min_cover)
    assert (layer.before.power, layer.after.power) == (oracle.power(disks), oracle.power(after))
    assert layer.optimality.gap == 0


@pytest.mark.parametrize("min_cover", [1, 2, 3])
@pytest.mark.parametrize("time_limit", [0, 120])
def test_sectors_of_several_sizes_in_a_crowd(min_cover, time_limit):
    """Enough neighbours that faces are listed lazily. With no time, the greedy pass stands."""
    disks = networks.named(
        replace(disk, radius=round(disk.radius * size, 6), power=round(disk.radius * size**2, 2))
        for disk in scattered(24, 1.5, seed=min_cover)
        for size in (1, 0.8)
    )
    plan, after = planned(disks, min_cover=min_cover, time_limit=time_limit)
    assert oracle.keeps_cover(disks, after, min_cover)
    optimality = plan.layers["default"].optimality
    assert optimality.lower_bound <= optimality.power == pytest.approx(oracle.power(after))
    assert optimality.gap <= (0 if time_limit else 0.25)


def test_identical_sectors_are_one_site():
    sectors = [Disk(f"a{n}", 0, 0, 1) for n in range(3)]
    others = [Disk("b", 0.1, 0, 2), Disk("c", -0.1, 0, 2)]
    _, after = planned(sectors + others[:1], min_cover=2)
    assert [disk.id for disk in oracle.lit(after)] == ["a0", "b"]
    _, after = planned(sectors + others, min_cover=2)
    assert [disk.id for disk in oracle.lit(after)] == ["b", "c"]


@pytest.mark.parametrize("unit", [1, 10**8])
@pytest.mark.parametrize(("short", "sleeps"), [(0, ["spare"]), (1e-6, [])])
def test_four_circles_through_one_point_and_a_sliver_beside_it(unit, short, sleeps):
    ring = [
        Disk(f"{x},{y}", 3 * x * unit, 4 * y * unit, 5 * unit - short)
        for x in (-1, 1)
        for y in (-1, 1)
    ]
    plan, _ = planned([*ring, Disk("spare", 0, 0, unit)])
    assert [event.cell for event in plan.events] == sleeps


@settings(max_examples=80)
@given(varied, st.integers(1, 2))
def test_every_prefix_of_a_shrinking_plan_keeps_the_cover(disks, min_cover):
    plan, after = planned(disks, shrink=True, min_cover=min_cover)
    events = events_of(plan)
    for length in range(1, len(events) + 1):
        assert oracle.keeps_cover(disks, oracle.carry_out(disks, events[:length]), min_cover)
    assert {disk for disk in disks if disk.protected} <= set(after)


def test_no_shrunk_radius_can_be_cut_further():
    disks = scattered(30, 2.5, seed=4)
    plan, after = planned(disks, shrink=True)
    assert any(event["type"] == "radius" for event in events_of(plan))
    assert oracle.keeps_cover(disks, after)
    for disk in oracle.lit(after):
        cut = {"type": "radius", "cell": disk.id, "radius": round(disk.radius * 0.998, 6)}
        assert not oracle.keeps_cover(after, oracle.carry_out(after, [cut]))


def test_power_follows_the_model():
    disks = [replace(disk, power=100, protected=True) for disk in square_grid(3, 3)]
    disks[4] = replace(disks[4], protected=False)
    plan, after = planned(disks, shrink=True, power=PowerModel(fixed_share=0.25, exponent=2))
    # The farthest point left to it is where two diagonal neighbours cross.
    assert after[4].radius == pytest.approx(0.5**0.5 - 0.25, abs=2e-4)
    expected = 800 + 25 + 75 * (after[4].radius / 0.75) ** 2
    assert plan.layers["default"].after.power == pytest.approx(expected)


@settings(max_examples=60)
@given(lattices(9, layer=st.sampled_from(["high", "low"])), st.integers(1, 2), st.booleans())
def test_another_layer_s_cover_counts(disks, min_cover, shrink):
    disks = [*disks, Disk("h", 1, 1, 1, layer="high"), Disk("l", 2, 2, 2, layer="low")]
    _, after = planned(disks, covered_by="low", min_cover=min_cover, shrink=shrink)
    assert oracle.keeps_cover(disks, after, min_cover)
    assert {disk for disk in disks if disk.layer == "low"} <= set(after)
    pinned = [replace(disk, protected=disk.layer == "low") for disk in disks]
    assert oracle.power(after) == oracle.least_power(pinned, min_cover)


def test_layers_are_planned_apart():
    disks = [Disk(f"{layer}{n}", 0, 0, n, layer=layer) for layer in "ab" for n in (1, 2)]
    assert [event.cell for event in planned(disks)[0].events] == ["a1", "b1"]
    assert [event.cell for event in planned(disks, layer="b")[0].events] == ["b1"]


def betti(disks):
    disks = oracle.lit(disks)
    alpha = gudhi.AlphaComplex([(d.x, d.y) for d in disks], weights=[d.radius**2 for d in disks])
    tree = alpha.create_simplex_tree()
    tree.prune_above_filtration(0)
    tree.compute_persistence(persistence_dim_max=True)
    return [*tree.betti_numbers(), 0][:2]


def ground(disks):
    lit = oracle.lit(disks)
    return shapely.union_all([shapely.Point(d.x, d.y).buffer(d.radius, 256) for d in lit])


def test_the_cell_of_higher_index_sleeps_first():
    frame = Disk("frame", 0, 0, 10)
    alone, crowd = (
        Disk("alone", 5, 0, 0.5),
        [Disk(f"c{n}", n / 10, 0, 1 + n / 20) for n in range(3)],
    )
    plan, _ = planned([frame, alone, *crowd], keep="topology")
    # The crowd's indices fall from 3 as it thins, and its last cell ties with the small one at 1.
    assert [event.cell for event in plan.events] == ["c0", "c1", "alone", "c2"]


@pytest.mark.parametrize(("count", "side", "seconds"), [(150, 8, 120), (150, 8, 0), (120, 2, 1)])
def test_keeping_topology_keeps_betti_numbers_and_the_outer_rim(count, side, seconds):
    disks = scattered(count, side, seed=3)
    disks[::10] = [replace(disk, protected=True) for disk in disks[::10]]
    plan, after = planned(disks, keep="topology", time_limit=seconds)
    events = events_of(plan)
    for length in range(1, len(events) + 1):
        assert betti(oracle.carry_out(disks, events[:length])) == betti(disks)
    outlines = [
        sum(part.exterior.length for part in shapely.get_parts(ground(each)))
        for each in (disks, after)
    ]
    assert outlines[1] == pytest.approx(outlines[0], rel=1e-9)
    assert set(disks[::10]) <= set(after)
    assert len(events) > count / 3
    lost = ground(disks).area - ground(after).area
    assert (lost > 0.1) == (betti(disks)[1] > 0)
    assert plan.layers["default"].lost_area == pytest.approx(lost, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize(("lon", "lat"), [(24.9, 60.2), (180, -16.8), (0, 90)])
def test_geographic_layers(lon, lat):
    network = Network(max_dim=0)
    network.apply(networks.geographic_town(lon, lat, 60, seed=1))
    before = networks.active(network)
    plan = sleep.plan_sleep(network.freeze(), SleepOptions(shrink=True))
    network.apply(plan.events)
    assert len(networks.active(network)) < 40
    assert any(event["type"] == "radius" for event in events_of(plan))
    assert networks.geodesic_gaps(before, networks.active(network)) == 0


def test_a_plan_that_would_lose_ground_is_withheld(monkeypatch):
    monkeypatch.setattr(sleep, "select", lambda *_, **__: Cover({0}, 1))
    with pytest.raises(CechdError, match="withheld"):
        planned(square_grid(2, 1))


def test_a_planar_layer_cannot_cover_a_geographic_one():
    network = networks.network_of([Disk("a", 0, 0, 1)])
    network.apply(networks.geographic_town(0, 0, 1, seed=1, layer="earth"))
    with pytest.raises(InputError, match="planar"):
        sleep.plan_sleep(network.freeze(), SleepOptions(covered_by="default"))


def sector_state(*cells):
    network = Network(max_dim=0)
    network.apply([{"type": "on", **cell} for cell in cells])
    return network.freeze()


@pytest.mark.parametrize(("x", "y"), [(0, 4), (1.5, 2), (0, 0.1)])
def test_a_sector_shrinks_about_its_mast_to_the_least_reach(x, y):
    """Protected cells cover all but a gap around (x, y), for which the sector is kept."""
    turns = [cmath.rect(20.05, turn * cmath.tau / 6) for turn in range(6)]
    ring = [
        {"cell": f"r{n}", "x": x + at.real, "y": y + at.imag, "radius": 20, "protected": True}
        for n, at in enumerate(turns)
    ]
    state = sector_state(*ring, {"cell": "s", "x": 0, "y": 0, "radius": 10, "azimuth": 0})
    [cut] = sleep.plan_sleep(state, SleepOptions(shrink=True)).events
    network = Network.restore(state, max_dim=0)
    assert cut.radius < 6
    assert network.preview([cut]).lost_area == 0
    assert network.preview({"type": "radius", "cell": "s", "radius": cut.radius * 0.998}).lost_area


@pytest.mark.parametrize("keep", ["coverage", "topology"])
def test_a_backing_sector_covers_only_where_it_points(keep):
    state = sector_state(
        {"cell": "mast", "layer": "low", "x": 0, "y": 0, "radius": 10, "azimuth": 90},
        {"cell": "front", "layer": "high", "x": 5, "y": 0, "radius": 1},
        {"cell": "behind", "layer": "high", "x": -5, "y": 0, "radius": 1},
    )
    plan = sleep.plan_sleep(state, SleepOptions(covered_by="low", keep=keep))
    assert [event.cell for event in plan.events] == ["front"]

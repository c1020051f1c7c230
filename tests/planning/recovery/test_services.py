"""Recovery of a service: people first, candidates, and sectors."""

from itertools import combinations

import numpy as np
import pytest

from cechd.errors import InputError
from cechd.model.points import Points
from cechd.network.core import Network
from cechd.planning.options import RecoveryOptions
from cechd.planning.placement import candidates
from cechd.planning.recovery.critical import rank_failures
from cechd.planning.recovery.recover import plan_recovery
from tests.planning.networks import events_of, geographic_town
from tests.planning.recovery.towns import blackout, cell, in_state, service_of, shape


def planned(network, service="s", **options):
    options = {"time_limit": 30, **options}
    return plan_recovery(network.freeze(), RecoveryOptions(service=service, **options))


def trucks(positions, radius):
    fields = {"type": "on", "layer": "low", "radius": radius}
    return [{**fields, "cell": f"t{x},{y}", "x": x, "y": y} for x, y in positions]


def test_a_band_is_woken_for_another_and_covered_ground_is_left_alone():
    network = service_of(
        [
            *(cell(f"dead{x}", x, 0, 1, "fault", layer="high") for x in (0, 10)),
            cell("over", 0, 0, 2, layer="low"),
            cell("dozing", 10, 0, 2, "sleep", layer="low"),
            cell("alone", 20, 0, 1, "sleep", layer="low"),
            cell("needless", 0, 0, 1, "sleep", layer="high"),
        ],
        [(10, 0, 7), (20, 0, 2), (30, 0, 100)],
    )
    plan = planned(network, new_radius=1, max_new=2)
    assert events_of(plan) == [{"type": "on", "cell": name} for name in ("dozing", "alone")]
    assert (plan.cut_off.before.people, plan.cut_off.after.people) == (9, 0)
    assert not network.apply(plan.events).services["s"].lost_area
    assert not network.outages("s")


@pytest.mark.parametrize("seed", range(3))
def test_the_figures_are_those_of_the_real_network(seed):
    network = blackout(seed)
    plan = planned(network, new_radius=0.6, max_new=3)
    before = network.service("s")
    gains = [network.apply(event).services["s"].gained_people for event in plan.events]
    after = network.service("s")
    assert (plan.cut_off.before.people, plan.cut_off.after.people) == (
        before.lost_people,
        after.lost_people,
    )
    assert plan.cut_off.after.area == pytest.approx(after.lost_area)
    restored = [each.people for each in plan.temporary]
    assert restored == sorted(restored, reverse=True)
    assert all(ours <= gain for ours, gain in zip(restored, gains, strict=True))
    assert sum(restored) == before.lost_people - after.lost_people == plan.bound.most


@pytest.mark.parametrize(("weight", "served"), [(0, [11, 10]), (5, [10, 11])])
def test_people_come_first_and_places_break_ties(weight, served):
    homes = [(-6, 0, 10), (0, 0, 10), (6, 0, 11)]
    network = service_of([cell("dead", 0, 0, 9, "fault")], homes, [("Clinic", 0, 1.5)])
    plan = planned(network, new_radius=1, max_new=2, place_weight=weight)
    assert [each.people for each in plan.temporary] == served
    assert plan.cut_off.after.places == []
    one = planned(network, new_radius=1, max_new=1, place_weight=weight)
    assert one.cut_off.after.places == ([] if weight else ["Clinic"])
    assert (one.bound.restored, one.bound.gap) == (15 if weight else 11, 0)


def test_trucks_that_people_do_not_need_restore_ground():
    cells = [cell(f"dead{r}", 10 * r, 0, r, "fault") for r in (0.3, 0.8, 2)]
    network = service_of(cells, [(3, 0, 4)])
    plan = planned(network, new_radius=1, max_new=2, time_limit=1)
    assert [each.people for each in plan.temporary] == [4, 0]
    assert plan.cut_off.before.area - plan.cut_off.after.area == pytest.approx(np.pi * 1.09)
    whole = planned(network, new_radius=1, time_limit=0.2)
    assert (whole.temporary[0].people, whole.cut_off.after.area) == (4, 0)


def test_a_whole_service_needs_nothing():
    plan = planned(service_of([cell("a", 0, 0)], [(0, 0, 5)]), new_radius=1, max_new=2)
    assert (plan.events, plan.cut_off.before.people, plan.bound) == ([], 0, None)


def test_temporary_cells_join_the_widest_layer_unless_another_is_named():
    cells = [cell(name, 9, 0, r, layer=name) for name, r in (("a1", 1), ("a2", 2), ("b", 3))]
    network = service_of([*cells, cell("dead", 0, 0, 1, "fault", layer="a1")], patterns="a*")
    for asked, joined in ((None, "a2"), ("a1", "a1"), ("a-trucks", "a-trucks")):
        (event,) = planned(network, new_radius=2, layer=asked).events
        assert (event.cell, event.layer) == (f"temp-{joined}-1", joined)
    for outsider in ("b", "c"):
        with pytest.raises(InputError, match="choose from a1, a2"):
            planned(network, new_radius=2, layer=outsider)


def test_a_service_s_hole_is_closed_for_the_people_in_it():
    ring = [cell(f"{x},{y}", x, y, 1.1, layer=f"band{x}") for x in (0, 2) for y in (0, 2)]
    network = service_of(ring, [(1, 1, 8), (9, 9, 50)])
    (hole,) = network.service_holes("s")
    plan = planned(network, holes=(hole.id,), new_radius=1, max_new=1)
    assert (plan.cut_off.before.people, plan.cut_off.after.people) == (8, 0)
    network.apply(plan.events)
    assert not network.service_holes("s")


@pytest.mark.parametrize("people", [True, False])
def test_the_best_candidates_are_chosen(people):
    network = blackout(seed=1, people=people)
    spots = [(x, y) for x in (2.1, 3.1, 4.1, 5.1) for y in (2.2, 3.2, 4.2)]
    names = [f"lot {x} {y}" for x, y in spots]
    plan = planned(network, new_radius=0.9, max_new=2, candidates=Points.of(spots, names=names))
    assert all(each.candidate == "lot {} {}".format(*each.position) for each in plan.temporary)
    left, state = [], network.freeze()
    for pair in combinations(spots, 2):
        network.apply(trucks(pair, 0.9))
        left.append(network.service("s").lost_people if people else network.service("s").lost_area)
        network.apply([{"type": "remove", "cell": event["cell"]} for event in trucks(pair, 0.9)])
    assert network.freeze().cells == state.cells
    if people:
        assert (plan.cut_off.after.people, plan.bound.gap) == (min(left), 0)
    else:
        assert plan.cut_off.after.area == pytest.approx(min(left), rel=0.002)


@pytest.mark.parametrize("service", ["s", None])
@pytest.mark.parametrize("most", [None, 5])
def test_the_fewest_candidates_cover_all_that_they_can(service, most):
    network = service_of([cell(f"dead{x}", x, 0, 1, "fault") for x in (0, 9)])
    spots = Points.of([(-1.5, 0), (0.5, 0), (1.5, 0), (50, 50)])
    plan = planned(network, service, new_radius=2, max_new=most, candidates=spots)
    assert [(event.x, event.y) for event in plan.events] == [(0.5, 0)]
    assert plan.layers[service or "default"].dark.cells == ["dead9"]
    far = planned(network, service, new_radius=2, max_new=most, candidates=Points.of([(50, 50)]))
    assert far.events == []


def test_a_shortlist_of_many_candidates_covers_all_that_they_can(monkeypatch):
    monkeypatch.setattr(candidates, "_SHORTLIST", 5)
    network = blackout(seed=3)
    spots = np.random.default_rng(0).uniform(0, (4, 7), (200, 2)).round(3).tolist()
    plan = planned(network, new_radius=0.6, candidates=Points.of(spots), time_limit=0)
    network.apply(trucks(spots, 0.6))
    assert 0 < plan.cut_off.after.area == pytest.approx(network.service("s").lost_area, rel=1e-9)
    assert len(plan.events) < 60


def test_candidates_of_the_other_kind_are_refused():
    network = service_of([cell("dead", 0, 0, 1, "fault")])
    with pytest.raises(InputError, match=r"--candidates.*same kind"):
        planned(network, new_radius=1, candidates=Points.of([(0, 0)], geographic=True))


def test_trucks_on_the_earth_far_from_the_projection_s_centre_reach_their_bound():
    network = Network(max_dim=0)
    town = geographic_town(25, 62, 120, seed=3)
    far = [{"type": "on", "cell": f"f{n}", "lon": 0, "lat": 40, "radius": 9} for n in range(99)]
    network.apply([*far, *town[:30], *({"type": "off", "cell": e["cell"]} for e in town[:30])])
    network.set_service("s", (), [(event["lon"], event["lat"], 10) for event in town])
    plan = planned(network, new_radius=700, max_new=2)
    before = network.service("s").lost_people
    network.apply(plan.events)
    assert before - network.service("s").lost_people == plan.bound.most > 100


def test_a_sector_grows_about_its_mast_and_only_where_it_points():
    facing = cell("facing", 0, 0, 1, azimuth=90, max_radius=9)
    away = cell("away", 3, 0, 1, azimuth=270, max_radius=2)
    network = service_of([facing, away, cell("dead", 4, 0, 0.5, "fault")])
    (event,) = planned(network, None).events
    assert (event.cell, event.radius) == ("facing", pytest.approx(4.5, abs=0.01))


@pytest.mark.parametrize("service", ["s", None])
def test_raised_sectors_restore_all_that_they_can(service):
    network = blackout(seed=2, max_radius=3.5)
    plan = planned(network, service, layer="low", time_limit=1)
    raised = network.preview(plan.events)
    widest = [{"type": "radius", "cell": c.id, "radius": 3.5} for c in in_state(network, "on")]
    left = []
    for events in (plan.events, widest):
        network.apply(events)
        lit, dead = (
            shape(c for c in in_state(network, state) if service or c.layer == "low")
            for state in ("on", "fault")
        )
        left.append(dead.difference(lit).area)
    assert raised.gained_area > 0 == raised.lost_area
    assert left[0] == pytest.approx(left[1], abs=1e-3)


def test_a_truck_replaces_a_sector_at_the_centre_of_its_disk():
    network = service_of([cell("dead", 0, 0, 2, "fault", azimuth=90)])
    (event,) = planned(network, None, new_radius=1.02).events
    assert (event.x, event.y, event.azimuth) == (pytest.approx(0.98), pytest.approx(0), None)


def test_failures_are_ranked_by_places_and_people_and_other_bands_cover():
    sizes = {"field": 3, "village": 1, "clinic": 0.5, "city": 0.5, "covered": 1}
    cells = [cell(name, 9 * n, 0, r, layer="a") for n, (name, r) in enumerate(sizes.items())]
    homes = [(9, 0, 500), (27, 0, 20_000), (36, 0, 90_000)]
    network = service_of([*cells, cell("twin", 36, 0, 1, layer="b")], homes, [("Clinic", 18, 0)])

    def ranked(**options):
        return [risk.cells[0] for risk in rank_failures(network, service="s", **options).risks]

    assert ranked() == ["city", "clinic", "village", "field"]
    assert ranked(place_weight=0) == ["city", "village", "clinic", "field"]
    assert ranked(place_weight=1e6)[0] == "clinic"
    assert ranked(layer="b") == []
    mast = rank_failures(network, "site", service="s").risks[0]
    assert (mast.cells, mast.lost_people, mast.severity) == (
        ["covered", "twin"],
        90_000,
        "critical",
    )


def test_one_sector_s_failure_is_seen_and_a_site_is_its_mast():
    network = service_of([cell(f"s{a}", 1, 2, azimuth=a) for a in (0, 120, 240)], [(1, 2.8, 6)])
    first, *others = rank_failures(network, service="s").risks
    assert (first.cells, first.lost_people, len(others)) == (["s0"], 6, 2)
    (mast,) = rank_failures(network, "site").risks
    assert (mast.position, len(mast.cells)) == ((1, 2), 3)
    assert mast.lost_area == pytest.approx(shape(network.cells.values()).area, rel=1e-3)

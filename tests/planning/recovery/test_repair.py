from itertools import combinations

import pytest

from cechd.errors import InputError
from cechd.model.events import On
from cechd.planning.options import RepairOptions
from cechd.planning.recovery.repair import plan_repairs
from tests.planning.recovery.towns import blackout, cell, in_state, service_of, shape


def planned(network, service="s", **options):
    return plan_repairs(network.freeze(), RepairOptions(service=service, **options))


def every_choice(network, count):
    """What each choice of sites would do."""
    failed = in_state(network, "fault")
    for sites in combinations({each.site for each in failed}, count):
        yield network.preview([On(each.id) for each in failed if each.site in sites])


def visited(plan):
    return [site.site or site.cells[0] for site in plan.sites]


@pytest.mark.parametrize("seed", range(4))
def test_the_best_sites_together_are_found_and_proven(seed):
    network = blackout(seed)
    plan = planned(network, count=3)
    best = max(change.services["s"].gained_people for change in every_choice(network, 3))
    assert sum(site.people for site in plan.sites) == best == plan.bound.most
    assert (len(plan.sites), plan.bound.gap, plan.whole_after) == (3, 0, None)
    network.apply(plan.events)
    assert plan.cut_off.after.people == network.service("s").lost_people


@pytest.mark.parametrize("service", ["s", None])
@pytest.mark.parametrize("seed", range(3))
def test_with_no_population_the_most_area_is_restored(seed, service):
    network = blackout(seed, people=False)
    plan = planned(network, service, count=3)
    changes = every_choice(network, 3)
    best = max((each.services["s"] if service else each).gained_area for each in changes)
    areas = [site.area for site in plan.sites]
    assert areas == sorted(areas, reverse=True)
    assert 0.998 * best <= sum(areas) == pytest.approx(plan.bound.restored)
    assert best <= plan.bound.most * (1 + 1e-9)
    assert {site.people for site in plan.sites} == {None}


def test_every_site_is_ordered_with_what_it_adds_and_when_the_service_is_whole():
    network = blackout(seed=5)
    plan = planned(network)
    assert len(plan.sites) == plan.failed_sites == 9
    assert [event.cell for event in plan.events] == [c for site in plan.sites for c in site.cells]
    people = [site.people for site in plan.sites]
    assert people == sorted(people, reverse=True)
    for number, site in enumerate(plan.sites, 1):
        adds = shape(map(network.cell, site.cells)).difference(shape(in_state(network, "on")))
        assert site.area == pytest.approx(adds.area, abs=1e-3)
        assert site.people == network.apply(list(map(On, site.cells))).services["s"].gained_people
        assert (not network.outages("s")) == (number >= plan.whole_after)


def test_two_sites_together_beat_the_greedy_first_choice():
    cells = [cell(name, x, 0, 1, "fault") for name, x in (("w", -1.2), ("mid", 0), ("e", 1.2))]
    network = service_of(cells, [(-2, 0, 5), (-0.6, 0, 6), (0.6, 0, 6), (2, 0, 4)])
    assert visited(planned(network, count=1)) == ["mid"]
    assert visited(planned(network, count=2)) == ["w", "e"]


@pytest.mark.parametrize(
    ("weight", "order"),
    [(0, ["town", "clinic", "large", "small"]), (2, ["clinic", "town", "large", "small"])],
)
def test_people_come_first_then_places_then_area(weight, order):
    sizes = {"small": 1, "large": 2, "clinic": 0.5, "town": 0.5}
    cells = [cell(name, 9 * n, 0, r, "fault") for n, (name, r) in enumerate(sizes.items())]
    homes = [(0, 0, 10), (9, 0, 10), (18, 0, 10), (27, 0, 11)]
    network = service_of(cells, homes, [("Clinic", 18, 0)])
    for count in (1, 2, 3, 9, None):
        assert visited(planned(network, count=count, place_weight=weight)) == order[:count]
    assert planned(network, count=1).cut_off.after.places == ["Clinic"]


def test_sites_that_others_cover_for_come_last_and_sleepers_are_named():
    cells = [cell("spare", 0, 0, 1, "fault"), cell("wide", 0, 0, 3), cell("lost", 9, 0, 1, "fault")]
    plan = planned(service_of(cells, [(0, 0, 50)]))
    assert (visited(plan), plan.whole_after) == (["lost", "spare"], 1)
    plan = planned(service_of([*cells, cell("dozing", 20, 0, 1, "sleep")], [(20, 0, 7)]))
    assert (plan.whole_after, plan.wake, plan.cut_off.after.people) == (None, ["dozing"], 7)


@pytest.mark.parametrize("service", ["s", None])
@pytest.mark.parametrize("count", [None, 0, 2])
def test_with_no_fault_there_is_nothing_to_repair(service, count):
    for cells in ([cell("a", 0, 0)], [cell("a", 0, 0), cell("b", 5, 0, 1, "sleep")]):
        plan = planned(service_of(cells, [(5, 0, 1)]), service, count=count)
        assert (plan.sites, plan.events) == ([], [])


def test_only_the_cells_of_the_service_or_the_layer_are_repaired():
    cells = [cell(name, 0, 0, 1, "fault", layer=name) for name in ("a1", "a2", "b")]
    network = service_of(cells, patterns="a*")
    assert planned(network).sites[0].cells == ["a1", "a2"]
    assert planned(network, layer="a2").sites[0].cells == ["a2"]
    assert planned(network, None).sites[0].cells == ["a1", "a2", "b"]
    with pytest.raises(InputError, match="not in service 's'"):
        planned(network, layer="b")

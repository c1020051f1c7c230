"""Plans for a service on a small lattice, where rims touch and people stand on them."""

from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cechd.model.events import On
from cechd.model.points import Points
from cechd.planning.options import RecoveryOptions, RepairOptions
from cechd.planning.recovery.recover import plan_recovery
from cechd.planning.recovery.repair import plan_repairs
from tests.planning.networks import lattices, network_of

spots = st.tuples(st.integers(-1, 4), st.integers(-1, 4))


@st.composite
def services(draw):
    states, layers = st.sampled_from(["on", "sleep", "fault", "fault"]), st.sampled_from("ab")
    network = network_of(draw(lattices(7, state=states, layer=layers)))
    homes = draw(st.lists(st.tuples(spots, st.sampled_from([0, 0.25, 1, 7])), max_size=12))
    places = [(f"p{n}", *spot) for n, spot in enumerate(draw(st.lists(spots, max_size=2)))]
    network.set_service(
        "s", (), [(*spot, people) for spot, people in homes] or None, places or None
    )
    return network


def assert_cut_off(loss, network):
    service = network.service("s")
    assert (loss.people, len(loss.places)) == (service.lost_people, service.lost_places)
    assert loss.area == pytest.approx(service.lost_area)


@settings(max_examples=30)
@given(services(), st.integers(1, 3))
def test_no_other_repairs_restore_more_people_or_as_many_and_more_places(network, count):
    def worth(events):
        impact = network.preview(events).services["s"]
        return impact.gained_people or 0, len(impact.gained_places)

    plan = plan_repairs(network.freeze(), RepairOptions(service="s", count=count))
    failed = [cell for cell in network.cells.values() if cell.state == "fault"]
    sites = {cell.site_key for cell in failed}
    assert worth(plan.events) == max(
        worth([On(cell.id) for cell in failed if cell.site_key in chosen])
        for chosen in combinations(sites, min(count, len(sites)))
    )
    assert_cut_off(plan.cut_off.before, network)
    network.apply(plan.events)
    assert_cut_off(plan.cut_off.after, network)


@settings(max_examples=30)
@given(services(), st.sampled_from([None, 1, 2]), st.none() | st.lists(spots, min_size=1))
def test_a_recovery_says_truly_who_is_still_cut_off(network, most, candidates):
    options = RecoveryOptions(
        service="s",
        new_radius=1,
        max_new=most,
        candidates=candidates and Points.of(candidates),
        time_limit=0.1,
    )
    plan = plan_recovery(network.freeze(), options)
    assert_cut_off(plan.cut_off.before, network)
    network.apply(plan.events)
    assert_cut_off(plan.cut_off.after, network)
    assert len(plan.temporary) <= (most or 99)
    assert not candidates or {each.position for each in plan.temporary} <= set(candidates)
    assert most or candidates or not network.outages("s")

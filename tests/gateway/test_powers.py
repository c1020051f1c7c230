import pytest

from tests.gateway import senders as say
from tests.gateway.network import CARRIER, cells_of

HALF = 0.820335
"""The reach at half the power: 0.5 ** (1 / 3.5)."""


def reach(rig, *messages):
    rig.send(*messages)
    return cells_of(rig.daemon)["north-1"]["radius"]


def test_reach_follows_power_from_the_first_that_is_reported(rig, daemon):
    assert reach(rig, say.power(CARRIER, 40_000)) == 1
    halved = say.power(CARRIER, "20000", 1)
    assert reach(rig, halved) == HALF
    step = daemon.status()["step"]
    assert reach(rig, halved, say.power(CARRIER, 20_000, 2), say.power(CARRIER, 5, 0.5)) == HALF
    assert daemon.status()["step"] == step
    assert reach(rig, say.power(CARRIER, 40_000, 3)) == 1


def test_an_old_value_in_the_first_message_is_the_reference_across_restarts(make_rig):
    halved = say.power(CARRIER, 20_000, before=40_000)
    assert reach(make_rig(), halved, halved) == HALF
    assert reach(make_rig(), halved) == HALF
    assert reach(make_rig(path_loss_exponent=2), say.power(CARRIER, 10_000, 1, 20_000)) == 0.5


def test_several_powers_in_one_batch_share_the_reference(rig):
    powers = [say.power(CARRIER, each, at) for at, each in enumerate([8, 1, 64, 4])]
    assert reach(rig, say.batch(*map(say.wrapped, powers))) == HALF


def test_a_reach_that_someone_else_set_holds_for_the_power_at_that_time(rig, daemon):
    rig.send(say.power(CARRIER, 20, before=40))
    daemon.submit({"type": "radius", "cell": "north-1", "radius": 10})
    assert reach(rig, say.power(CARRIER, 10, 1)) == pytest.approx(10 * HALF, abs=1e-5)


def test_reloading_the_inventory_does_not_move_the_reference(rig, daemon):
    rig.send(say.power(CARRIER, 20, before=40))
    daemon.submit({"type": "radius", "cell": "north-1", "radius": 1})
    assert reach(rig, say.power(CARRIER, 40, 1)) == 1


def test_a_change_of_power_wakes_no_cell(rig, daemon):
    daemon.submit({"type": "off", "cell": "north-1", "reason": "sleep"})
    assert rig.send(say.power(CARRIER, 20, before=40)) == {"north-1": "sleep"}


@pytest.mark.parametrize("value", [-1, "NaN", "high", None, True, [2], 10**400])
def test_a_power_that_is_no_number_is_passed_over(rig, value):
    assert reach(rig, say.power(CARRIER, value, before=40)) == 1


def test_reach_stays_within_what_the_daemon_takes(rig):
    assert reach(rig, say.power(CARRIER, 1e300, before=1e-300)) == 1e9
    assert reach(rig, say.power(CARRIER, 5e-324, 1)) == 1e-6

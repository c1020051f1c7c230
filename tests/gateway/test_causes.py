"""What each kind of message does to a cell, and in which order."""

import json
import random
from pathlib import Path

import pytest

from cechd.errors import InputError
from cechd.gateway.causes import KEPT_DAYS, Causes
from cechd.store import times
from tests.gateway import senders as say
from tests.gateway.network import CU, DU, NORTH, reset

FAILED, ASLEEP = {"north-1": "fault"}, {"north-1": "sleep"}
SAVING = f"{CU},CESManagementFunction=1"
SAMPLES = Path(__file__).parents[3] / "shared" / "ves"


def release_16(value, at):
    return say.changes("href1", {"path": DU, "operation": "REPLACE", "value": value}, at=at)


def release_18(path, value, at):
    return say.changes(
        "https://oss/ProvMnS/v18/ManagedElement=1",
        {"path": f"/GNBDUFunction=1/NRCellDU=1{path}", "op": "replace", "value": value},
        at=at,
    )


PAIRS = {
    "fault": (say.fault("north-1"), say.cleared_fault("north-1", "cell_down", at=1), FAILED),
    "cell up": (say.fault("north-1"), say.fault("north-1", "CELL UP", "MINOR", at=1), FAILED),
    "out of service": (
        say.state_change("north-1", "outOfService"),
        say.state_change("north-1", "inService", 1),
        FAILED,
    ),
    "maintenance": (
        say.state_change("north", "maintenance"),
        say.state_change("north", "inService", 1),
        NORTH,
    ),
    "alarm": (say.new_alarm(DU, 17), say.cleared_alarm(DU, "17", 1), FAILED),
    "alarm cleared by its id alone": (
        say.new_alarm(DU, "17"),
        say.cleared_alarm("href1", "17", 1),
        FAILED,
    ),
    "alarm cleared by severity": (
        say.wrapped(say.new_alarm(DU, "17")),
        say.wrapped(say.new_alarm(DU, "17", severity="CLEARED", at=1)),
        FAILED,
    ),
    "alarm, then another that says up": (
        say.new_alarm(DU, "17"),
        say.new_alarm(DU, "18", "CELL UP", at=1),
        FAILED,
    ),
    "disabled": (
        say.attributes(DU, old={"operationalState": "ENABLED"}, operationalState="DISABLED"),
        say.attributes(DU, 1, {"operationalState": "DISABLED"}, operationalState="ENABLED"),
        FAILED,
    ),
    "locked, in a pair set": (
        say.attributes(DU, attributeNameValuePairSet={"administrativeState": "LOCKED"}),
        say.attributes(DU, 1, attributeNameValuePairSet={"administrativeState": "UNLOCKED"}),
        FAILED,
    ),
    "energy saving": (
        say.attributes(SAVING, energySavingState="isEnergySaving"),
        say.attributes(SAVING, 1, energySavingState="IS_NOT_ENERGY_SAVING"),
        ASLEEP,
    ),
    "release 16": (
        release_16({"administrativeState": "LOCKED"}, 0),
        release_16([{"administrativeState": "UNLOCKED"}, {"administrativeState": "LOCKED"}], 1),
        FAILED,
    ),
    "release 18": (
        release_18("#/attributes/operationalState", "DISABLED", 0),
        release_18("", {"attributes": {"operationalState": "ENABLED"}}, 1),
        FAILED,
    ),
    "no power": (say.power(DU, 0), say.power(DU, 100, 1), FAILED),
}


@pytest.mark.parametrize(("begin", "end", "off"), PAIRS.values(), ids=PAIRS)
def test_a_cause_begins_and_ends_and_repeats_take_no_step(rig, daemon, begin, end, off):
    first = daemon.status()["step"]
    assert rig.send(begin, begin) == off
    assert rig.send(end, end, begin) == {}
    assert daemon.status()["step"] == first + 2


@pytest.mark.parametrize(("begin", "end", "_"), PAIRS.values(), ids=PAIRS)
def test_a_cause_that_arrives_after_its_end_is_passed_over(rig, begin, end, _):
    assert rig.send(end, begin) == {}
    assert rig.relay.counts["late"] >= 1


def test_on_a_tie_the_later_arrival_wins(rig):
    assert rig.send(say.cleared_fault("lone"), say.fault("lone")) == {"lone": "fault"}
    assert rig.send(say.fault("lone", "CELL UP")) == {}
    assert rig.send(say.fault("lone")) == {"lone": "fault"}
    assert rig.send(say.fault("lone", "CELL UP")) == {}


def test_a_fault_outranks_sleep_until_the_last_fault_ends(rig):
    assert rig.send(say.attributes(SAVING, energySavingState="IS_ENERGY_SAVING")) == ASLEEP
    disabled = say.attributes(DU, operationalState="DISABLED")
    assert rig.send(say.new_alarm(DU, "1"), say.new_alarm(DU, "2"), disabled) == FAILED
    assert rig.send(say.cleared_alarm(DU, "1", 1)) == FAILED
    assert rig.send(say.fault(DU, "CELL UP", at=2)) == FAILED
    assert rig.send(say.attributes(DU, 3, operationalState="ENABLED")) == ASLEEP


def test_a_message_about_a_site_is_one_about_each_of_its_cells(rig):
    assert rig.send(say.fault("gnb-north")) == NORTH
    assert rig.send(say.cleared_fault("north-2", at=1), say.fault("north-3", at=9)).keys() == {
        "north-1",
        "north-3",
    }
    assert rig.send(say.cleared_fault("north", at=5)) == {"north-3": "fault"}


def test_a_locked_cell_may_count_as_asleep_but_maintenance_never_does(make_rig):
    rig = make_rig(locked="sleep")
    locked = say.attributes(DU, administrativeState="LOCKED")
    assert rig.send(locked, say.state_change("lone", "maintenance")) == ASLEEP | {"lone": "fault"}
    assert make_rig(locked="fault").send(say.heartbeat("x", 60)) == FAILED | {"lone": "fault"}


@pytest.mark.parametrize(
    "name", ["cellDown", "Cell-Down", "CELL_DOWN_ALARM", "NR Cell Unavailable"]
)
def test_the_usual_spellings_take_a_cell_down(rig, name):
    assert rig.send(say.fault("lone", name, "WARNING")) == {"lone": "fault"}


@pytest.mark.parametrize("name", ["cellDownlinkLoadHigh", "neighbour cell down", "fan failure", ""])
def test_other_alarms_neither_fail_a_cell_nor_bring_one_back(rig, daemon, name):
    daemon.submit({"type": "off", "cell": "lone", "reason": "sleep"})
    alarm = say.new_alarm("north-1", "5", name)
    alarm["stateChangeDefinition"] = [{"operational-state": "DISABLED"}]
    clearings = [say.cleared_alarm("lone", "6"), say.cleared_fault("lone", name)]
    assert rig.send(say.fault("north-1", name), alarm, *clearings) == {"lone": "sleep"}


def test_the_list_of_alarms_can_be_replaced(make_rig):
    rig = make_rig(down_alarms=("RRU * failure",))
    assert rig.send(say.fault("7"), say.fault("lone", "rru_link_failure")) == {"lone": "fault"}


def test_a_message_corrects_a_state_that_someone_else_set(rig, daemon):
    daemon.submit({"type": "off", "cell": "lone"})
    assert rig.send(say.fault("lone", "CELL UP"), say.fault("7")) == {"7": "fault"}
    daemon.submit({"type": "on", "cell": "7"})
    assert rig.send(say.fault("7")) == {}
    assert rig.send(say.fault("7", at=1)) == {"7": "fault"}


def test_an_alarm_id_clears_only_its_own_senders_alarm_on_its_own_cell(rig):
    raised = [say.wrapped(say.new_alarm(cell, "1"), f"du-{cell}") for cell in ("lone", "north-1")]
    rig.send(*raised)
    assert rig.send(say.wrapped(say.cleared_alarm("href1", "1", 1), "du-lone")) == FAILED
    for other in ("ManagedElement=1,NRCellDU=9", "stranger", "north-2"):
        assert rig.send(say.wrapped(say.cleared_alarm(other, "1", 1), "du-north-1")) == FAILED


def test_any_order_of_arrival_gives_the_same_state(make_rig, daemon):
    chance = random.Random(1)
    messages = [
        chance.choice([
            say.fault(name, at=at),
            say.cleared_fault(name, at=at),
            say.fault(name, "CELL UP", at=at),
            say.new_alarm(name, str(at % 3), at=at),
            say.cleared_alarm(name, str(at % 3), at),
            say.attributes(name, at, energySavingState="isEnergySaving"),
            say.attributes(name, at, energySavingState="isNotEnergySaving"),
        ])
        for at in range(60)
        for name in [chance.choice(["north", "north-1", "north-2", "south", "south-3", "lone"])]
    ]  # fmt: skip
    in_order = make_rig().send(*messages)
    assert set(in_order.values()) == {"fault", "sleep"}
    for attempt in range(5):
        reset(daemon)
        rig, shuffled = make_rig(f"{attempt}.db"), chance.sample(messages * 2, 120)
        for start in range(0, 120, 8):
            rig.relay.carry([r for each in shuffled[start : start + 8] for r in rig.reports(each)])
        assert rig.send() == in_order


def test_only_the_ends_of_alarms_are_forgotten(rig):
    unlocked = say.attributes("7", 1, administrativeState="UNLOCKED")
    rig.send(say.cleared_alarm("lone", "1", 1), say.fault("north-1"), unlocked)
    with rig.database.transaction():
        Causes(rig.database).prune(times.now() + (KEPT_DAYS + 1) * times.DAY)
        left = rig.database.execute("SELECT cell FROM causes").fetchall()
    assert sorted(left) == [("7",), ("north-1",)]


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the sample messages are not beside this checkout")
def test_the_samples_of_real_senders_are_accepted_and_take_no_cell_down(rig):
    files = [file for file in SAMPLES.glob("*.json") if not file.name.startswith("schema")]
    messages = {file.stem: json.loads(file.read_text()) for file in files}
    with pytest.raises(InputError, match="version"):
        rig.send(messages.pop("invalid"))
    sources = ["gnb1", "scfx0001vm002cap001", "samsung-O-DU-1122"]
    cell = "ManagedElement=gnb1,GNBDUFunction=1,NRCellDU=0"
    rig.relay.set_names([(cell, "lone"), *((source, "north") for source in sources)])
    assert len(messages) > 10
    assert rig.send(*messages.values()) == {}
    assert not rig.relay.counts["unknown"]
    renamed = json.dumps(messages["load-warning"]).replace(
        "loadDownlinkExceededWarning", "cellDown"
    )
    assert rig.send(json.loads(renamed)) == {"lone": "fault"}

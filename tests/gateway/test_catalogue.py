"""Which cells a message is about, and what becomes of names that are unknown."""

import pytest

from cechd.errors import InputError
from cechd.gateway import unplaced
from cechd.gateway.names_file import read_names_file
from cechd.gateway.unplaced import Unplaced
from tests.gateway import senders as say
from tests.gateway.network import DU, NAMES, NORTH

STRANGER = "ManagedElement=1,GNBDUFunction=1,NRCellDU=9"


def alarm(href="href1", alarm_id="1", source="oss", **header):
    return say.wrapped(say.new_alarm(href, alarm_id), source, **header)


def unknown(rig):
    with rig.database.transaction():
        return {each.name: each.messages for each in Unplaced(rig.database).unknown()}


@pytest.mark.parametrize(
    "message",
    [
        alarm("https://oss:8443/ProvMnS/v1/SubNetwork=A/" + DU.replace(",", "/") + "/"),
        alarm("/v1/" + DU.replace("=", "%3D") + "?fields=all"),
        alarm(alarm_id=f"{DU}-ALARM"),
        alarm(alarm_id=f"{DU}-CELL-DOWN", source="gnb-north"),
        alarm(alarm_id=f"{DU}-RadioFault", source="gnb-north"),
        alarm("ManagedElement=1", f"{DU}-cellDown"),
        alarm(alarm_id="north-1-ALARM", source="north"),
        alarm(eventId=f"{DU}_CELL_DOWN"),
        alarm(source="north-1", alarm_id="lone", eventId="7"),
        alarm(STRANGER, source="north-1"),
        say.fault(DU),
        say.fault("gnb-north", eventId=DU),
        say.notification("notifyNewAlarm", "href1", alarmId=f"{DU}-CELL_DOWN"),
        say.changes(DU, {"path": "#/attributes/operationalState", "value": "DISABLED"}),
        say.changes("ManagedElement=1", {"path": DU, "value": {"operationalState": "DISABLED"}}),
    ],
)
def test_a_name_is_found_wherever_a_sender_puts_it(rig, message):
    assert rig.send(message) == {"north-1": "fault"}


@pytest.mark.parametrize(
    "message",
    [alarm("ManagedElement=1"), alarm("ManagedElement=2", source="north"), alarm("", "7", "north")],
)
def test_a_message_about_a_whole_base_station_fails_its_site(rig, message):
    assert rig.send(message) == NORTH


@pytest.mark.parametrize(
    ("message", "name"),
    [
        (alarm(f"https://oss/v1/{STRANGER}", source="gnb-north"), STRANGER),
        (alarm("ManagedElement=1", f"{STRANGER}-ALARM"), STRANGER),
        (alarm("Other" + DU), "Other" + DU),
        (alarm(alarm_id="north-9", source="du-9"), "du-9"),
        (say.attributes("ManagedElement=1,Fan=2", operationalState="DISABLED"), None),
        (say.state_change("du-9", "outOfService"), "du-9"),
        (say.fault("du-9", "load warning"), "du-9"),
    ],
)
def test_an_unknown_name_fails_nothing_and_is_listed(rig, message, name):
    assert rig.send(message, message) == {}
    assert unknown(rig) == {name or message["href"]: 2}
    assert rig.relay.counts["unknown"] == 2


def test_what_was_said_of_an_unknown_name_counts_once_it_is_known(rig, daemon):
    rig.send(say.fault("du-8"), say.fault("du-9"), say.fault("du-9", "CELL UP", at=1))
    rig.send(say.fault("new"), say.new_alarm("du-7", "4"), say.cleared_alarm("href1", "4"))
    rig.relay.set_names([*NAMES, ("du-7", "7"), ("du-8", "lone"), ("du-9", "south")])
    assert rig.send(say.heartbeat("oss", 60)) == {"lone": "fault"}
    daemon.submit({"type": "on", "cell": "new", "x": 9, "y": 9, "radius": 1})
    assert rig.send(say.heartbeat("oss", 60)) == {"lone": "fault", "new": "fault"}
    assert unknown(rig) == {}


def test_the_host_in_a_row_tells_two_senders_with_like_paths_apart(rig):
    rig.relay.set_names([("https://du-a/v1/NRCellDU=1", "7"), ("du-b/v1/NRCellDU=1", "lone")])
    assert rig.send(alarm("https://du-a/v1/NRCellDU=1")) == {"7": "fault"}
    assert rig.send(alarm("https://du-b/v1/NRCellDU=1")) == {"7": "fault", "lone": "fault"}


def test_a_name_may_have_several_targets(rig):
    rig.relay.set_names([("du", "lone"), ("du", "north")])
    assert rig.send(say.fault("du")) == NORTH | {"lone": "fault"}


def test_a_cell_that_joins_a_site_is_part_of_it_at_once(rig, daemon):
    rig.send(say.fault("7"))
    daemon.submit({"type": "on", "cell": "lone", "site": "north"})
    assert rig.send(say.fault("north")) == NORTH | {"lone": "fault", "7": "fault"}


def test_the_oldest_unknown_names_and_held_reports_are_dropped(rig, monkeypatch):
    rig.send(*(say.fault(f"du-{n}") for n in range(5)))
    monkeypatch.setattr(unplaced, "MAX_UNKNOWN", 2)
    monkeypatch.setattr(unplaced, "MAX_HELD", 1)
    with rig.database.transaction():
        Unplaced(rig.database).prune()
    assert unknown(rig).keys() == {"du-3", "du-4"}
    rig.relay.set_names([("du-3", "7"), ("du-4", "lone")])
    assert rig.send(say.heartbeat("oss", 60)) == {"lone": "fault"}


@pytest.mark.parametrize(
    "text",
    [
        f'name,target\n"{DU}",a\ndu 2,007\nlater,\n',
        f"name,target\n{DU},a\ndu 2,007\n",
        f"{DU},a\r\n\r\n# spare\r\ndu 2, 007",
        f"\ufeffTarget;Name;Note\na;{DU};\n007;du 2;on the roof\n",
        f"{DU}\ta\ndu 2\t007\n",
        f'[{{"name": "{DU}", "target": "a"}}, {{"name": "du 2", "target": "007"}}]',
    ],
)
def test_the_names_file_is_read_as_people_write_it(tmp_path, text):
    (tmp_path / "names").write_text(text)
    assert read_names_file(tmp_path / "names") == [(DU, "a"), ("du 2", "007")]


@pytest.mark.parametrize("row", ["du", "du,a,b"])
def test_a_row_that_is_not_a_pair_is_refused(tmp_path, row):
    (tmp_path / "names.csv").write_text(f"name,target\n{row}\n")
    with pytest.raises(InputError, match=f"names.csv: the row '{row}' is not a name and a target"):
        read_names_file(tmp_path / "names.csv")

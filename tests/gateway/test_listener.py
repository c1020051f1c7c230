"""Routes, errors, limits, metrics and commands, against one real gateway."""

import gzip
import json
import random
import socket

import pytest

from cechd.errors import InputError
from cechd.gateway.http.listener import MAX_BODY_BYTES
from tests.gateway import senders as say
from tests.gateway.network import DU, off_cells
from tests.gateway.running import Gateway
from tests.support.daemon import PATIENCE, encoded, wait_until

VES = "/eventListener/v7"


@pytest.fixture(scope="module")
def process(gateway_daemon, tmp_path_factory):
    folder = tmp_path_factory.mktemp("gateway")
    (folder / "names.csv").write_text("name,target\n")
    settings = 'body_seconds = 0.5\nidle_seconds = 1\nnames = "names.csv"'
    with Gateway(folder, gateway_daemon.control, settings=settings) as running:
        yield running
        assert running.stop() == 0
        assert "Traceback" not in running.log


@pytest.fixture
def gateway(process, daemon):
    return process


def exchange(gateway, data):
    """Sends bytes, and returns all that comes until the first answer's body or the close."""
    with socket.create_connection(("127.0.0.1", gateway.port), PATIENCE) as connection:
        connection.sendall(data)
        received = b""
        while not received.endswith(b"}}}") and (more := connection.recv(4096)):
            received += more
        return received


def test_the_daemon_has_the_step_when_the_answer_comes(gateway, daemon):
    gateway.send(say.batch(say.fault("south-1"), say.fault("south-2")))
    assert off_cells(daemon).keys() == {"south-1", "south-2"}
    gateway.send(say.fault("south-1", "CELL UP", at=1), say.new_alarm("south-2", "1", "CELL UP"))
    assert off_cells(daemon) == {}


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "words"),
    [
        ("POST", VES, b"{", 400, "not JSON"),
        ("POST", VES, b"", 400, "not JSON"),
        ("POST", VES, b'{"event": "\xff"}', 400, "not JSON"),
        ("POST", VES, b"[" * 100_000, 400, "not JSON"),
        ("POST", VES, b"[]", 400, "no event"),
        ("POST", VES, b'{"event": {}}', 400, "commonEventHeader"),
        ("POST", VES, encoded(say.fault("7", vesEventListenerVersion="5.4")), 400, "version 7"),
        ("POST", "/3gpp", encoded(say.fault("7")), 400, "notificationType"),
        ("POST", "/eventListener/v5", b"{}", 404, VES),
        ("GET", VES, None, 405, "POST"),
        ("POST", VES, b" " * (MAX_BODY_BYTES + 1), 413, "smaller"),
        ("POST", VES, [b" " * 2**16] * 33, 413, "smaller"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_request_gets_the_standards_error(gateway, daemon, method, path, body, status, words):
    answer = gateway.request(method, path, body)
    assert answer.status == status
    assert words in answer.error["text"]
    assert answer.error["messageId"][:3] in ("SVC", "POL")
    assert off_cells(daemon) == {}


def test_the_limit_on_size_holds_after_decompression(gateway):
    def status(body):
        return gateway.request("POST", VES, body, {"Content-Encoding": "gzip"}).status

    largest = encoded(say.batch()).ljust(MAX_BODY_BYTES)
    assert status(gzip.compress(largest)) == 202
    assert status(gzip.compress(largest + b" ")) == 413
    assert status(b"not gzip") == 400


def test_slow_and_broken_senders_are_let_go(gateway):
    head = f"POST {VES} HTTP/1.1\r\nHost: x\r\nContent-Length: 50\r\n".encode()
    slow = exchange(gateway, head + b"\r\n{")
    assert slow.startswith(b"HTTP/1.1 400") and b"did not arrive within 0.5 s" in slow
    assert exchange(gateway, head) == b""
    assert b" 400 " in exchange(gateway, head + b"no colon\r\n\r\n")
    gateway.send(say.batch())


def test_a_web_page_may_not_post(gateway):
    assert gateway.post(say.fault("7"), headers={"Origin": "https://example.org"}).status == 400


def test_an_invalid_event_does_not_hide_the_others_in_its_batch(gateway, daemon):
    before = gateway.metric('events_total{kind="invalid"}')
    gateway.send({"eventList": [5, say.fault("south-3")["event"]]})
    assert off_cells(daemon) == {"south-3": "fault"}
    assert gateway.metric('events_total{kind="invalid"}') == before + 1
    gateway.send(say.cleared_fault("south-3"))


def test_no_value_in_any_field_breaks_the_reader(rig):
    chance = random.Random(1)
    odd = [None, True, -1, 1e308, 10**30, "", "=", "/", ",=,", "#/attributes/", "\0", "x" * 5000]
    odd += [[], [[]], [None, 1], {}, {"attributes": 1}, "0001-01-01T00:00:00+23:59", "%ff/"]

    def spoilt(value):
        if chance.random() < 0.12:
            return chance.choice(odd)
        if isinstance(value, dict):
            return {name: spoilt(inner) for name, inner in value.items()}
        return list(map(spoilt, value)) if isinstance(value, list) else value

    bare = [say.new_alarm(DU, "1"), say.cleared_alarm(DU, "1"), say.power(DU, 1, before=2)]
    bare.append(
        say.changes(DU, {"path": f"{DU}#/attributes/operationalState", "value": "DISABLED"})
    )
    messages = [say.fault(DU), say.state_change(DU, "maintenance"), say.heartbeat("du", 600)]
    reports, refused = [], 0
    for message in (messages + bare + list(map(say.wrapped, bare))) * 200:
        try:
            reports += rig.reports({name: spoilt(value) for name, value in message.items()})
        except InputError:
            refused += 1
    rig.relay.carry(reports)
    assert refused > 100 and len(reports) > 1000


def test_a_sender_that_misses_three_heartbeats_is_silent_until_the_next(gateway, daemon):
    alerts = daemon.subscriber()
    gateway.send(say.heartbeat("du-slow", 600), say.heartbeat("du-fast", 0.2))
    while alerts.until("feed.silent")["source"] != "du-fast":
        pass
    sources = {source["name"]: source for source in daemon.status()["sources"]}
    assert sources["du-fast"]["silent"] and not sources["du-slow"]["silent"]
    gateway.send(say.notification("notifyHeartbeat", "", systemDN="du-fast", heartbeatNtfPeriod=90))
    assert alerts.until("feed.restored")["source"] == "du-fast"


def test_the_rows_that_unknown_prints_complete_the_names_file(gateway, daemon, cli):
    before = gateway.metric("unknown_name_messages_total")
    gateway.send(say.new_alarm(f"https://oss/v1/{DU}", "9"))
    assert gateway.metric("unknown_name_messages_total") == before + 1
    assert [
        each["name"] for each in cli.json("gateway", "unknown", "--db", gateway.db)["unknown"]
    ] == [DU]
    printed = cli("gateway", "--db", gateway.db, "unknown").out
    assert printed == f'name,target\n"{DU}",\n'

    names = gateway.folder / "names.csv"
    names.write_text("name,target\nbroken\n")
    wait_until(lambda: "Keeping the names as they were" in gateway.log)
    names.write_text(printed.rstrip() + "north-1\n")
    wait_until(lambda: off_cells(daemon) == {"north-1": "fault"})
    assert cli("gateway", "unknown", "--db", gateway.db).out == ""
    gateway.send(say.cleared_alarm(DU, "9"))


def test_an_operator_lists_causes_and_clears_one(gateway, daemon, cli):
    db = ("--db", gateway.db)
    alarm = say.fault("lone")
    gateway.send(alarm, say.attributes("lone", energySavingState="isEnergySaving"))
    listed = cli.json("gateway", "causes", *db)["causes"]
    assert [each["cause"] for each in listed] == ["alarm:celldown", "energy-saving"]
    assert listed[0]["time"] == "2026-03-01T14:30:00Z"
    assert cli.rows("gateway", "causes", "lone", *db)[1][:4] == [
        *("lone", "alarm:celldown", "CELL", "DOWN")
    ]
    wait_until(lambda: gateway.metric("standing_causes") == 2)
    assert "choose from alarm:celldown" in cli.refusal("gateway", "clear", "lone", "locked", *db)

    cleared = cli.json("gateway", "clear", "lone", "CELL DOWN", *db)
    assert cleared["delivered"] and cleared["left"] == ["energy-saving"]
    gateway.send(alarm)
    assert off_cells(daemon) == {"lone": "sleep"}
    assert "Cleared 1 cause of lone." in cli("gateway", "clear", "lone", *db).out
    assert off_cells(daemon) == {}
    assert "no cause stands" in cli.refusal("gateway", "clear", "lone", *db)


def test_clearing_undoes_a_time_from_a_wrong_clock(gateway, daemon, cli):
    undated = say.fault("7", lastEpochMicrosec=None)
    gateway.send(say.cleared_fault("7", at=10**10), undated)
    assert off_cells(daemon) == {}
    cli("gateway", "clear", "7", "--db", gateway.db)
    gateway.send(undated)
    assert off_cells(daemon) == {"7": "fault"}
    assert json.loads(cli("gateway", "clear", "7", "--db", gateway.db, "--json").out)["delivered"]

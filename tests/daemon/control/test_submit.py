"""The rules of `submit`, as a plain pyzmq peer meets them."""

import json
from datetime import UTC, datetime

import pytest
import zmq

from cechd.model.requests import MAX_MESSAGE_BYTES, MAX_STEP_EVENTS


def refusal(daemon, events, **fields):
    reply = daemon.request({"op": "submit", "events": events, **fields})
    assert reply["ok"] is False
    return reply["error"]


def test_alerts_are_published_as_they_are_stored(daemon, patch):
    subscriber, before = daemon.subscriber(), datetime.now(UTC)
    reply = daemon.submit(patch.event("off", 16))
    stored = patch.alerts()

    assert {alert["kind"] for alert in stored} == {"betti.changed", "hole.opened"}
    assert [subscriber.next(), subscriber.next()] == stored
    assert [alert["seq"] for alert in stored] == [reply["last_alert"] - 1, reply["last_alert"]]
    for alert in stored:
        assert (alert["step"], alert["layer"]) == (reply["step"], patch.name)
        assert alert["cause"] == [patch.event("off", 16)]
        assert before <= datetime.fromisoformat(alert["time"]) <= datetime.now(UTC)


def test_steps_that_share_a_commit_keep_their_own_alerts_and_replies(daemon, patch):
    first = daemon.status()["step"]
    with daemon.socket(zmq.DEALER) as dealer:
        dealer.connect(daemon.control)
        for kind in ["off", "on"] * 100:
            dealer.send_json({"op": "submit", "events": [patch.event(kind, 16)]})
        dealer.send_json({"op": "submit", "events": [patch.event("off", 99)]})
        dealer.send_json({"op": "status"})
        replies = [dealer.recv_json() for _ in range(202)]

    assert [reply["step"] - first for reply in replies[:200]] == list(range(1, 201))
    assert (replies[200]["ok"], replies[201]["step"]) == (False, first + 200)
    assert [alert["step"] - first for alert in patch.alerts("hole.opened")] == [*range(1, 200, 2)]
    assert len(patch.alerts("hole.closed")) == 100


@pytest.mark.parametrize("envelope", [[], [b""], [b"request-7", b""]])
def test_the_frames_before_a_request_come_back_with_its_reply(daemon, envelope):
    with daemon.socket(zmq.DEALER) as dealer:
        dealer.connect(daemon.control)
        dealer.send_multipart([*envelope, b'{"op": "status"}'])
        *returned, body = dealer.recv_multipart()
    assert (returned, json.loads(body)["ok"]) == (envelope, True)


@pytest.mark.parametrize(
    ("event", "field"),
    [
        ({"type": "radius", "radius": 0}, "radius"),
        ({"type": "radius", "radius": -1}, "radius"),
        ({"type": "radius", "radius": 1e-7}, "radius"),
        ({"type": "radius", "radius": 1e10}, "radius"),
        ({"type": "radius", "radius": float("nan")}, "radius"),
        ({"type": "radius"}, "radius"),
        ({"type": "on", "x": float("inf"), "y": 0}, "x"),
        ({"type": "on", "lon": 24.9, "lat": 60.1}, "lon"),
        ({"type": "off", "cell": "nobody"}, "cell"),
        ({"type": "off", "cell": "x" * 257}, "cell"),
        ({"type": "off", "raeson": "sleep"}, "raeson"),
        ({"type": "explode"}, "type"),
    ],
)
def test_a_bad_event_refuses_its_whole_step_and_names_the_field(daemon, patch, event, field):
    before = daemon.status()
    error = refusal(daemon, [patch.event("off", 16), {"cell": patch.cell(0)} | event])
    after = daemon.status()

    assert error["code"] == "bad_event"
    assert field in error["message"]
    assert all(before[key] == after[key] for key in ("step", "layers", "last_alert"))


@pytest.mark.parametrize(
    "message",
    [
        b"",
        b"status",
        b"\xff\xfe",
        b"[]",
        b"{}",
        b'{"op": "reboot"}',
        b'{"op": "submit"}',
        b'{"op": "submit", "events": [], "ifstep": 1}',
        b'{"op": "alerts", "since": -1}',
        b'{"op": "status", "at": "2026-01-01T00:00:00"}',
        pytest.param(b'{"events": ' + b"[" * 100_000, id="deep"),
    ],
)
def test_a_malformed_request_is_refused(daemon, message):
    reply = daemon.request(message)
    assert (reply["ok"], reply["error"]["code"]) == (False, "bad_request")


def test_input_past_a_limit_is_refused(daemon):
    assert refusal(daemon, [{"type": "heartbeat"}] * (MAX_STEP_EVENTS + 1))["code"] == "too_large"
    padded = b'{"op": "status"}' + b" " * MAX_MESSAGE_BYTES
    assert daemon.request(padded)["error"]["code"] == "too_large"
    with daemon.socket(zmq.DEALER) as dealer:
        dealer.connect(daemon.control)
        dealer.send_multipart([b"x" * 2**20] * 40 + [b'{"op": "status"}'])
        assert dealer.recv_json()["error"]["code"] == "too_large"


def test_a_repeat_is_acknowledged_and_not_applied(daemon, patch):
    step = [patch.event("off", 16, seq=1), patch.event("off", 18, seq=2)]
    assert daemon.submit(step)["duplicate"] is False
    latest = daemon.submit(patch.event("on", 16, seq=3))["step"]

    for repeat in (step, step[:1], [*step, patch.heartbeat(3)]):
        reply = daemon.submit(repeat)
        assert (reply["duplicate"], reply["step"]) == (True, latest)
    assert patch.state(16) == "on"
    assert patch.alerts("feed.gap") == []


def test_a_step_that_repeats_only_some_events_is_refused(daemon, patch):
    first = patch.event("off", 16, seq=1)
    daemon.submit(first)
    for other in (patch.event("off", 18, seq=2), patch.event("off", 18)):
        assert refusal(daemon, [first, other])["code"] == "partial_duplicate"
    assert "seq" in refusal(daemon, [patch.event("off", 18, seq=2)] * 2)["message"]
    assert patch.state(18) == "on"


def test_a_refused_step_uses_up_no_seq(daemon, patch):
    refusal(daemon, [patch.event("off", 16, seq=1), patch.event("off", 99, seq=2)])
    refusal(daemon, [patch.event("off", 16, seq=1)], if_step=0)

    assert daemon.submit(patch.event("off", 18, seq=1))["duplicate"] is False
    assert (patch.state(16), patch.state(18)) == ("on", "fault")
    assert patch.alerts("feed.gap") == []


def test_heartbeats_are_never_repeats_and_are_no_step(daemon, patch):
    step = daemon.submit(patch.event("off", 16, seq=1))["step"]
    for events in ([patch.heartbeat(1)], [patch.heartbeat(1)], []):
        reply = daemon.submit(events)
        assert (reply["duplicate"], reply["step"]) == (False, step)
    assert daemon.submit([patch.heartbeat(1), patch.event("on", 16, seq=2)])["step"] == step + 1
    assert patch.alerts("feed.gap") == []


def test_a_skipped_seq_is_a_gap_and_is_not_taken_for_stored(daemon, patch):
    daemon.submit(patch.event("off", 8, seq=1))
    daemon.submit(patch.event("off", 12, seq=3))
    assert daemon.submit(patch.event("off", 24, seq=2))["duplicate"] is False
    daemon.submit(patch.event("on", 8, seq=4))

    assert patch.state(24) == "fault"
    assert [alert["source"] for alert in patch.alerts("feed.gap")] == [patch.source]


def test_each_run_has_its_own_numbers(daemon, patch):
    daemon.submit(patch.event("off", 16, seq=1))
    reply = daemon.submit(patch.event("on", 16, seq=1, source=f"{patch.name}/2"))

    assert (reply["duplicate"], patch.state(16)) == (False, "on")
    assert f"{patch.name}/2" in daemon.status()["stale_reason"]
    assert daemon.submit(patch.event("off", 16, seq=1))["duplicate"] is True


def test_if_step_holds_only_until_the_network_moves(daemon, patch):
    step = daemon.status()["step"]
    daemon.submit(patch.heartbeat(0))
    conditional = patch.event("off", 16, seq=1)
    assert daemon.submit(conditional, if_step=step)["step"] == step + 1

    assert refusal(daemon, [patch.event("on", 16)], if_step=step)["code"] == "conflict"
    assert patch.state(16) == "fault"
    assert daemon.submit(conditional, if_step=step)["duplicate"] is True

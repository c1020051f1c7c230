"""The SUB feed, with a plain pyzmq publisher as the controller."""

import json

import psutil
import pytest
import zmq

from cechd.daemon.ingest.feed_link import QUEUED_MESSAGES
from cechd.model.requests import MAX_FRAME_BYTES, MAX_MESSAGE_BYTES
from tests.support.daemon import Daemon, encoded, free_port, grid, wait_until


def burst(count, padding=0):
    for seq in range(1, count + 1):
        event = {"type": "off" if seq % 2 else "on", "cell": "c0", "source": "ctl/1", "seq": seq}
        yield json.dumps(event).encode() + b" " * padding
    yield json.dumps({"type": "heartbeat", "source": "ctl/1", "seq": count}).encode()


def heard(daemon):
    return [source["seq"] for source in daemon.status()["sources"]]


def test_messages_come_with_or_without_a_topic(daemon, patch):
    subscriber = daemon.subscriber()
    daemon.publisher().send_multipart([b"cells", encoded(patch.event("off", 16))])
    opened = subscriber.until("hole.opened")
    daemon.publish([patch.event("on", 16)])
    assert subscriber.until("hole.closed")["hole"]["id"] == opened["hole"]["id"]


def test_rejected_messages_are_counted_and_listed_with_their_reasons(daemon, patch):
    before = daemon.status()["rejected"]
    daemon.publish(b"\xffnot json")
    daemon.publish(patch.event("radius", 1, radius=float("nan")))
    daemon.publish([patch.event("off", 1), patch.event("off", 99)])
    daemon.publisher().send_multipart([b"a", b"b", encoded(patch.event("off", 1))])
    daemon.publisher().send_multipart([b" " * MAX_MESSAGE_BYTES, encoded(patch.event("off", 1))])
    daemon.publish(patch.event("off", 16))
    wait_until(lambda: patch.state(16) == "fault")

    listed = daemon.ask("rejected", limit=5)
    assert listed["total"] == daemon.status()["rejected"] == before + 5
    wanted = ["not JSON", "`radius`", patch.cell(99), "3 frames", "limit"]
    for words, message in zip(wanted, listed["messages"], strict=True):
        assert words in message["reason"]
    assert listed["messages"][0]["excerpt"] == "\ufffdnot json"
    assert patch.state(1) == "on"


@pytest.mark.parametrize(
    ("numbers", "gaps"),
    [([1, 2, 3], 0), ([1, 2, 5, 6], 1), ([4, 5], 1), ([1, 2, 1, 2, 3], 1), ([1, 2, 2, 3], 1)],
)
def test_a_seq_that_jumps_or_falls_back_is_a_gap_and_is_applied(daemon, patch, numbers, gaps):
    for cell, seq in enumerate(numbers):
        daemon.publish(patch.event("off", cell, seq=seq))
    wait_until(lambda: patch.summary()["active"] == 35 - len(numbers))
    assert [alert["source"] for alert in patch.alerts("feed.gap")] == [patch.source] * gaps


def test_a_heartbeat_shows_a_missed_last_event_once(daemon, patch):
    for message in (patch.event("off", 0, seq=1), *map(patch.heartbeat, [1, 3, 3])):
        daemon.publish(message)
    daemon.publish(patch.event("on", 0, seq=4))
    wait_until(lambda: patch.heard() == 4)

    (gap,) = patch.alerts("feed.gap")
    assert "2 to 3" in gap["summary"]
    assert daemon.status()["stale_reason"] == gap["summary"]


def test_a_rejected_event_was_not_missed_and_is_not_stored(daemon, patch):
    daemon.publish(patch.event("off", 99, seq=1))
    daemon.publish(patch.event("radius", 0, seq=2, radius=-1))
    daemon.publish(patch.event("off", 16, seq=3))
    wait_until(lambda: patch.heard() == 3)

    assert patch.alerts("feed.gap") == []
    assert "rejected" in daemon.status()["stale_reason"]
    assert daemon.submit(patch.event("off", 16, seq=3))["duplicate"] is True
    assert daemon.submit(patch.event("off", 18, seq=2))["duplicate"] is False


def test_the_feed_outlives_a_late_restarted_or_oversize_controller(tmp_path):
    with Daemon(tmp_path, events=f"tcp://127.0.0.1:{free_port()}") as daemon:
        assert daemon.status()["feeds"] == [
            {"endpoint": daemon.events, "connected": False, "lost": False}
        ]
        daemon.publish(grid(7, 5))
        wait_until(lambda: (now := daemon.status())["step"] == 1 and now["feeds"][0]["connected"])

        daemon.close_publisher()
        daemon.publish({"type": "off", "cell": "c0"})
        wait_until(lambda: daemon.status()["step"] == 2)
        assert (daemon.status()["rejected"], daemon.status()["stale"]) == (0, False)

        daemon.publish({"type": "off", "cell": "c1"})
        daemon.publish(bytes(MAX_FRAME_BYTES + 1))
        assert [daemon.publisher().recv() for _ in "01"] == [b"\x00", b"\x01"]
        daemon.publish({"type": "off", "cell": "c2"})
        wait_until(lambda: daemon.status()["step"] == 4)
        assert daemon.status()["stale"]
        assert "was cut" in daemon.ask("rejected")["messages"][0]["reason"]
        gaps = [alert for alert in daemon.stored_alerts() if alert["kind"] == "feed.gap"]
        assert [gap["source"] for gap in gaps] == [f"{daemon.events}/"]


def test_silence_is_tracked_by_name_across_runs_restarts_and_endpoints(tmp_path):
    second = f"tcp://127.0.0.1:{free_port()}"
    with Daemon(tmp_path, "--events", second, config="feed.silence = 0.3") as daemon:
        subscriber = daemon.subscriber()
        daemon.publish({"type": "heartbeat", "source": "ctl/1", "seq": 0})
        assert subscriber.until("feed.silent")["source"] == "ctl"

        daemon.restart()
        assert [each["silent"] for each in daemon.status()["sources"]] == [True]
        assert not daemon.status()["stale"]
        subscriber, other = daemon.subscriber(), daemon.socket(zmq.XPUB)
        other.bind(second)
        other.recv()
        other.send_json({"type": "heartbeat", "source": "ctl/2", "seq": 0})
        assert subscriber.until("feed.restored")["source"] == "ctl"
        assert daemon.status()["stale"]

        subscriber.until("feed.silent")
        daemon.ask("forget", source="ctl")
        assert daemon.status()["sources"] == []
        kinds = [alert["kind"] for alert in daemon.stored_alerts()]
        assert kinds == ["feed.silent", "feed.restored"] * 2


def test_a_burst_of_100_000_is_applied_whole(tmp_path):
    with Daemon(tmp_path, config="feed.silence = 0") as daemon:
        daemon.submit([*grid(1, 1), {"type": "on", "cell": "over", "x": 0, "y": 0, "radius": 2}])
        for message in burst(100_000):
            daemon.publish(message)
        wait_until(lambda: heard(daemon) == [100_000])

        status = daemon.status()
        assert (status["step"], status["stale"], status["last_alert"]) == (100_001, False, 1)


def test_a_burst_past_the_backlog_is_a_gap_and_takes_no_more_memory(tmp_path):
    with Daemon(tmp_path, config="feed = { silence = 0, backlog_mib = 4 }") as daemon:
        daemon.submit(grid(7, 5))
        process, count, size = psutil.Process(daemon.process.pid), 100_000, 5_000
        before = most = process.memory_info().rss
        publisher = daemon.publisher(sndhwm=1_000)
        publisher.xpub_nodrop = True
        for number, message in enumerate(burst(count, size)):
            publisher.send(message)
            if number % 1_000 == 0:
                most = max(most, process.memory_info().rss)
        wait_until(lambda: heard(daemon) == [count])

        status = daemon.status()
        assert status["step"] < count
        assert status["stale"]
        assert status["sources"][0]["gaps"] > 0
        assert "backlog was full" in daemon.ask("rejected")["messages"][0]["reason"]
        assert most - before < 2 * QUEUED_MESSAGES * size + 8 * 2**20 < count * size / 4

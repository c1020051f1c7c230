"""Starting, stopping and restarting, and what a bad disk or database does to them."""

import math
import shutil
import signal
import sqlite3
import sys
from contextlib import closing
from textwrap import dedent

import psutil
import pytest
import zmq

from tests.support.daemon import Daemon, grid, wait_until


def off(number, **fields):
    return {"type": "off", "cell": f"c{number}"} | fields


def run_sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def reasons(daemon):
    return [snapshot["reason"] for snapshot in daemon.ask("snapshots")["snapshots"]]


def outlines(daemon):
    return {hole["id"]: hole["cells"] for hole in daemon.ask("holes", limit=100_000)["holes"]}


def test_a_restart_goes_on_where_it_stopped_and_does_not_seed_again(tmp_path):
    seed = tmp_path / "cells.csv"
    seed.write_text("id,x,y,radius\n" + "".join(f"c{n},{n % 7},{n // 7},0.75\n" for n in range(35)))
    with Daemon(tmp_path, "--cells", seed) as daemon:
        for step in (off(8), {"type": "on", "cell": "c8"}, off(16, source="ctl/1", seq=1)):
            daemon.submit(step)
        before, holes = daemon.status(), daemon.ask("holes")
        assert daemon.stop(signal.SIGINT) == 0
        assert not daemon.db.with_name("cechd.db-wal").exists()

        after = daemon.start().status()
        assert all(
            before[key] == after[key] for key in ("step", "layers", "last_alert", "database")
        )
        assert daemon.ask("holes") == holes
        assert reasons(daemon) == ["shutdown"]
        assert daemon.submit(off(16, source="ctl/1", seq=1))["duplicate"]
        daemon.submit(off(12))
        assert sorted(outlines(daemon)) == [2, 3]


def test_a_town_goes_dark_in_finland(tmp_path, real_data):
    with Daemon(tmp_path, "--cells", real_data / "finland.csv.gz") as daemon:

        def reaches_jyvaskyla(cell):
            north, east = cell["lat"] - 62.2415, (cell["lon"] - 25.7209) * math.cos(1.0863)
            return math.hypot(north, east) * 111_400 < cell["radius"] + 500

        cells = daemon.ask("cells", layer="244-12-LTE", limit=100_000)["cells"]
        subscriber = daemon.subscriber()
        daemon.publish([{"type": "off", "cell": c["id"]} for c in filter(reaches_jyvaskyla, cells)])
        wait_until(lambda: daemon.status()["step"] == 2)
        count = sum(alert["step"] == 2 for alert in daemon.stored_alerts())
        assert {"betti.changed", "hole.opened"} <= {subscriber.next()["kind"] for _ in range(count)}

        holes = outlines(daemon)
        assert outlines(daemon.restart()) == holes


def test_snapshots_come_by_count_and_by_time_and_history_is_bounded(tmp_path):
    config = """
    snapshot = { every_steps = 10, every_seconds = 1.5 }
    retention = { snapshots = 3, journal_steps = 30, alerts = 25 }
    """
    with Daemon(tmp_path, config=config) as daemon:
        daemon.submit(grid(7, 5))
        wait_until(lambda: reasons(daemon) == ["time"])
        early = daemon.status()["time"]
        for kind in ["off", "on"] * 50:
            last = daemon.submit({"type": kind, "cell": "c16"})["last_alert"]

        wait_until(lambda: daemon.ask("alerts")["first_alert"] == last - 24)
        assert [alert["seq"] for alert in daemon.stored_alerts()] == [*range(last - 24, last + 1)]
        wait_until(lambda: run_sql(daemon.db, "SELECT count(*) FROM journal")[0][0] <= 30)
        wait_until(lambda: len(reasons(daemon)) <= 3)
        assert "steps" in reasons(daemon)
        refused = daemon.request({"op": "holes", "at": early})["error"]
        assert (refused["code"], "history starts" in refused["message"]) == ("not_found", True)

        daemon.kill()
        assert daemon.start().submit(off(16))["last_alert"] == last + 2


def test_a_damaged_snapshot_is_passed_over_and_replaced(tmp_path):
    with Daemon(tmp_path, config="retention.journal_steps = 1") as daemon:
        daemon.submit(grid(7, 5))
        daemon.submit(off(8))
        daemon.ask("snapshot")
        daemon.submit(off(12))
        daemon.ask("snapshot")
        holes = outlines(daemon)
        wait_until(lambda: run_sql(daemon.db, "SELECT step FROM journal") == [(3,)])
        daemon.stop()
        run_sql(daemon.db, "UPDATE snapshot_pages SET body = zeroblob(99) WHERE snapshot = 2")

        assert outlines(daemon.start()) == holes
        assert "snapshot 2 is damaged" in daemon.log
        wait_until(lambda: reasons(daemon) == ["request", "repair"])


def test_a_second_daemon_on_the_database_is_refused(daemon, tmp_path):
    with closing(Daemon(tmp_path)) as second:
        second.db.symlink_to(daemon.db)
        status, words = second.refusal()
    assert (status, "another daemon is using" in words) == (1, True)
    assert daemon.status()["ok"]


def test_a_backup_made_under_load_is_a_database_to_start_from(tmp_path):
    copy = tmp_path / "copy.db"
    with Daemon(tmp_path / "first") as daemon:
        daemon.submit([*grid(7, 5), off(16)])
        for kind in ["off", "on"] * 2_000:
            daemon.publish({"type": kind, "cell": "c0"})
        made = daemon.ask("backup", path=str(copy))
        holes = outlines(daemon)
        for path in (copy, daemon.db, "relative.db", tmp_path / "no" / "folder.db"):
            assert not daemon.request({"op": "backup", "path": str(path)})["ok"]
        assert daemon.status()["storage_error"] is None

    assert sorted(path.name for path in tmp_path.iterdir()) == ["copy.db", "first"]
    assert (copy.stat().st_size, copy.stat().st_mode & 0o077) == (made["bytes"], 0)
    restored = Daemon(tmp_path / "second")
    shutil.copy(copy, restored.db)
    with restored:
        assert (restored.status()["step"], outlines(restored)) == (made["step"], holes)


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
def test_a_full_disk_acknowledges_nothing_and_serves_only_what_is_stored(tmp_path):
    with Daemon(tmp_path) as daemon:
        daemon.submit(grid(7, 5))
        subscriber, process = daemon.subscriber(), psutil.Process(daemon.process.pid)
        stored = daemon.status()
        room = process.rlimit(psutil.RLIMIT_FSIZE)
        # No file may grow from here on, which is how a full disk looks from inside.
        full = (daemon.db.with_name("cechd.db-wal").stat().st_size, room[1])
        process.rlimit(psutil.RLIMIT_FSIZE, full)

        step = {"op": "submit", "events": [off(16, source="ctl/1", seq=1)]}
        for request in (step, step, {"op": "snapshot"}):
            assert daemon.request(request)["error"]["code"] == "storage"
        status = daemon.status()
        assert "cannot write" in status["storage_error"]
        assert "Refusing steps" in daemon.log
        assert all(
            status[key] == stored[key] for key in ("step", "layers", "last_alert", "sources")
        )
        assert not subscriber.socket.poll(0)

        process.rlimit(psutil.RLIMIT_FSIZE, room)
        wait_until(lambda: daemon.status()["storage_error"] is None)
        assert daemon.request(step)["duplicate"] is False
        assert subscriber.until("hole.opened")["hole"]["id"] == 1

        process.rlimit(psutil.RLIMIT_FSIZE, full)
        daemon.publish(off(12, source="ctl/1", seq=2))
        wait_until(lambda: daemon.status()["storage_error"])
        daemon.publish(off(22, source="ctl/1", seq=3))
        assert list(outlines(daemon)) == [1]
        process.rlimit(psutil.RLIMIT_FSIZE, room)
        wait_until(lambda: daemon.status()["step"] == 4)

        alerts = daemon.stored_alerts()
        assert [alert["seq"] for alert in alerts] == [*range(1, len(alerts) + 1)]
        assert not daemon.status()["stale"]
        daemon.kill()
        assert daemon.start().stored_alerts() == alerts


def test_a_bug_in_the_engine_costs_only_the_step_that_met_it(tmp_path):
    program = """
        from cechd.cli.app import main
        from cechd.network.core import Network

        def apply_then_fail(network, events, apply=Network.apply_events):
            change = apply(network, events)
            assert events[0].cell != "c12"
            return change

        Network.apply_events = apply_then_fail
        main()
    """
    daemon = Daemon(tmp_path)
    daemon.program = [sys.executable, "-c", dedent(program)]
    with daemon, daemon.socket(zmq.DEALER) as dealer:
        dealer.connect(daemon.control)
        for events in (grid(7, 5), off(8), off(12), off(22)):
            dealer.send_json({"op": "submit", "events": events})
        replies = [dealer.recv_json() for _ in range(4)]
        outcomes = [reply.get("step") or reply["error"]["code"] for reply in replies]
        assert outcomes == [1, 2, "internal", 3]
        daemon.publish(off(12))
        daemon.publish(off(26))
        wait_until(lambda: daemon.status()["step"] == 4)

        failed = daemon.ask("cells", state="fault")["cells"]
        assert [cell["id"] for cell in failed] == ["c8", "c22", "c26"]
        assert daemon.status()["stale"]


def test_sigterm_ends_long_requests_and_takes_a_snapshot(tmp_path):
    with Daemon(tmp_path) as daemon, daemon.socket(zmq.DEALER) as dealer:
        daemon.submit(grid(7, 5))
        moment = daemon.status()["time"]
        daemon.submit(off(16))
        dealer.connect(daemon.control)
        dealer.send_json({"op": "holes", "at": moment})
        (replica,) = wait_until(psutil.Process(daemon.process.pid).children)
        wait_until(lambda: "cechd.daemon.control.query_worker" in replica.cmdline())
        replica.suspend()
        daemon.publish([off(0)])
        wait_until(lambda: daemon.status()["step"] == 3)

        assert daemon.stop() == 0
        assert dealer.recv_json()["error"]["code"] == "busy"
        assert not replica.is_running()
        assert run_sql(daemon.db, "SELECT step, reason FROM snapshots") == [(3, "shutdown")]

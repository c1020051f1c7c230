"""The state is right after either process dies, or either database is replaced."""

import http.client
import random
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from cechd.errors import NoReplyError, StorageError
from cechd.model.events import Heartbeat
from tests.gateway import senders as say
from tests.gateway.network import CELLS, cells_of, off_cells
from tests.gateway.running import Gateway
from tests.support.daemon import Daemon, grid, wait_until


@pytest.fixture
def own_daemon(tmp_path):
    with Daemon(tmp_path / "daemon") as running:
        yield running


def assert_nothing_was_missed(daemon):
    assert not daemon.status()["stale"]
    assert "feed.gap" not in {alert["kind"] for alert in daemon.stored_alerts()}


def test_senders_that_retry_get_the_right_state_through_kills_of_both(own_daemon, tmp_path):
    daemon, senders, rounds = own_daemon, 4, 10**6
    daemon.submit(grid(8, senders))
    expected, accepted, stopping = {}, [], []

    def send_for_ever(sender):
        chance = random.Random(sender)
        for at in range(rounds):
            cell, down = f"c{8 * sender + chance.randrange(8)}", chance.random() < 0.5
            message = say.fault(cell, "CELL DOWN" if down else "CELL UP", at=at)
            while not is_accepted(message):
                time.sleep(0.05)
            expected[cell] = down
            accepted.append(cell)
            if stopping:
                return

    def is_accepted(message):
        with suppress(OSError, http.client.HTTPException):
            return gateway.post(message).status == 202
        return len(stopping) > 1

    with Gateway(tmp_path, daemon.control) as gateway, ThreadPoolExecutor(senders) as pool:
        sending = [pool.submit(send_for_ever, sender) for sender in range(senders)]
        try:
            for victim in (gateway, daemon, gateway, gateway, None):
                accepted.clear()
                wait_until(lambda: len(accepted) >= 40)
                if victim:
                    victim.kill()
                    victim.start()
            stopping.append("after the next answer")
            for each in sending:
                each.result()
        finally:
            stopping += ["at", "once"]
        assert off_cells(daemon) == {cell: "fault" for cell, down in expected.items() if down}
        assert_nothing_was_missed(daemon)


def test_while_the_daemon_is_away_it_answers_503_and_keeps_the_message(own_daemon, tmp_path):
    daemon = own_daemon
    daemon.submit(CELLS)
    daemon.kill()
    with Gateway(tmp_path, daemon.control) as gateway:
        answer = gateway.post(
            say.batch(say.fault("lone"), say.fault("7"), say.fault("7", "CELL UP"))
        )
        assert (answer.status, answer.error["messageId"]) == (503, "SVC1000")
        assert "No daemon" in answer.error["text"] and answer.headers["Retry-After"]
        checks = [gateway.request("GET", path).status for path in ("/healthz", "/readyz")]
        assert checks == [200, 503] and gateway.metric("ready") == 0
        gateway.kill()
        gateway.start()
        daemon.start()
        wait_until(lambda: gateway.request("GET", "/readyz").status == 200)
        assert off_cells(daemon) == {"lone": "fault"}
        assert_nothing_was_missed(daemon)


def test_a_daemon_with_an_older_or_a_new_database_is_told_again(own_daemon, tmp_path):
    daemon, backup = own_daemon, tmp_path / "backup.db"
    daemon.submit(CELLS)

    def restart_with(source):
        daemon.kill()
        for file in daemon.folder.glob("cechd.db*"):
            file.unlink()
        if source:
            shutil.copy(source, daemon.db)
        daemon.start()

    def is_right():
        radius = cells_of(daemon)["north-1"]["radius"]
        return off_cells(daemon) == {"7": "fault"} and radius == 0.820335

    with Gateway(tmp_path, daemon.control) as gateway:
        gateway.send(say.fault("lone"))
        daemon.ask("backup", path=str(backup))
        gateway.send(say.cleared_fault("lone"), say.fault("7"), say.power("north-1", 1, before=2))
        restart_with(backup)
        wait_until(is_right)
        assert_nothing_was_missed(daemon)
        restart_with(None)
        wait_until(lambda: daemon.status()["sources"])
        daemon.submit(CELLS)
        wait_until(is_right)
        assert_nothing_was_missed(daemon)


@pytest.mark.parametrize("arrives", [False, True])
def test_a_step_with_no_reply_is_applied_once_after_a_restart(make_rig, daemon, arrives):
    rig = make_rig()
    submit = rig.client.submit

    def lose_the_reply(events):
        if isinstance(events[0], Heartbeat):
            return submit(events)
        if arrives:
            submit(events)
        raise NoReplyError("lost")

    rig.client.submit = lose_the_reply
    step = daemon.status()["step"]
    with pytest.raises(NoReplyError):
        rig.send(say.fault("lone"))
    assert make_rig().send(say.heartbeat("du", 600)) == {"lone": "fault"}
    assert daemon.status()["step"] == step + 1


def test_a_gateway_restored_from_a_backup_is_not_taken_for_a_repeat(make_rig, tmp_path):
    rig = make_rig()
    rig.database.execute("VACUUM INTO ?", str(tmp_path / "backup.db"))
    rig.send(say.fault("lone"), say.cleared_fault("lone"))
    assert make_rig("backup.db").send(say.fault("7")) == {"7": "fault"}


def test_a_cell_that_was_just_removed_does_not_hold_up_the_others(rig, daemon, monkeypatch):
    rig.send(say.heartbeat("du", 600))
    monkeypatch.setattr(rig.relay, "_may_fetch", lambda _: False)
    daemon.submit({"type": "remove", "cell": "lone"})
    assert rig.send(say.batch(say.fault("lone"), say.fault("7"))) == {"7": "fault"}
    [source] = [each for each in daemon.status()["sources"] if each["name"] == "gateway"]
    assert source["seq"] == 1


def test_nothing_is_sent_that_could_not_be_stored(rig, daemon):
    rig.send(say.heartbeat("du", 600))
    rig.database.execute("PRAGMA max_page_count = 1")
    alarms = [say.wrapped(say.new_alarm("lone", f"{n:0500}")) for n in range(100)]
    with pytest.raises(StorageError, match="free space"):
        rig.send(say.batch(*alarms))
    assert off_cells(daemon) == {}
    rig.database.execute("PRAGMA max_page_count = 100000")
    assert rig.send(say.fault("7")) == {"7": "fault"}

import os
import socket

import pytest

from cechd.daemon.systemd import Notifier
from tests.support.daemon import PATIENCE, Daemon


@pytest.fixture
def manager(short_folder):
    """Stands where systemd would listen."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(str(short_folder / "notify"))
        listener.settimeout(PATIENCE)
        yield listener


def test_an_idle_daemon_reports_ready_then_keeps_the_watchdog_fed_then_stops(tmp_path, manager):
    environment = {"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "1000000"}
    daemon = Daemon(tmp_path, env=environment)
    try:
        daemon.spawn()
        assert manager.recv(1000).startswith(b"READY=1\n")
        assert daemon.status()["step"] == 0
        assert [manager.recv(1000) for _ in range(3)] == [b"WATCHDOG=1"] * 3
        daemon.process.terminate()
        while (message := manager.recv(1000)) == b"WATCHDOG=1":
            pass
        assert message == b"STOPPING=1"
        assert daemon.process.wait(PATIENCE) == 0
    finally:
        daemon.close()


@pytest.mark.parametrize(("pid", "pings"), [(os.getpid, 1), (os.getppid, 0)])
def test_pings_are_sparing_and_only_from_the_watched_process(manager, pid, pings):
    watchdog = {"WATCHDOG_USEC": "3600000000", "WATCHDOG_PID": str(pid())}
    notifier = Notifier({"NOTIFY_SOCKET": manager.getsockname(), **watchdog})
    for _ in range(5):
        notifier.alive()
    notifier.stopping()
    assert [manager.recv(1000) for _ in range(pings + 1)][-1] == b"STOPPING=1"


def test_an_abstract_address_is_reached():
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("")
        listener.settimeout(PATIENCE)
        Notifier({"NOTIFY_SOCKET": "@" + listener.getsockname()[1:].decode()}).ready("a\nMAINPID=1")
        assert listener.recv(1000) == b"READY=1\nSTATUS=a MAINPID=1"


def test_a_missing_manager_is_only_logged(short_folder, caplog):
    Notifier({"NOTIFY_SOCKET": str(short_folder / "gone")}).ready()
    assert caplog.messages == ["cannot notify systemd"]

"""What only a whole process shows: imports, signals, pipes and terminals."""

import fcntl
import json
import os
import pty
import re
import signal
import socket
import struct
import termios
from contextlib import ExitStack, suppress
from importlib.metadata import version

import psutil
import pytest
from rich.cells import cell_len

from tests.support.daemon import PATIENCE, grid, wait_until

HEAVY = {"numba", "llvmlite", "numpy", "sqlalchemy", "scipy", "matplotlib", "pyproj", "shapely"}


def in_terminal(spawn, columns, *arguments):
    """The lines that a terminal of this width is sent, less their colours."""
    screen, port = pty.openpty()
    fcntl.ioctl(port, termios.TIOCSWINSZ, struct.pack("4H", 40, columns, 0, 0))
    env = {"TERM": "xterm", "COLUMNS": "", "LINES": ""}
    process = spawn(*arguments, stdin=port, stdout=port, stderr=port, env=env)
    os.close(port)
    shown = b""
    with suppress(OSError):
        while chunk := os.read(screen, 65536):
            shown += chunk
    os.close(screen)
    assert process.wait(PATIENCE) == 0, shown
    return re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", shown.decode()).splitlines()


@pytest.mark.parametrize("arguments", [["status"], ["status", "--json"], ["--help"], ["holes"]])
def test_light_commands_import_nothing_heavy(daemon, spawn, arguments):
    process = spawn(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"})
    _, log = process.communicate(timeout=PATIENCE)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert process.returncode == 0
    assert "typer" in imported
    assert not imported & HEAVY


def test_version(cli):
    assert cli("--version").out == f"cechd {version('cechd')}\n"


def test_no_daemon_is_status_1_with_the_remedy(cli):
    assert "cechd run" in cli.refusal("status", "--json", status=1)


def test_a_frozen_daemon_is_not_said_to_be_absent(daemon, cli, monkeypatch):
    monkeypatch.setenv("CECHD_TIMEOUT", "0.3")
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        wait_until(lambda: psutil.Process(daemon.process.pid).status() == psutil.STATUS_STOPPED)
        assert "frozen" in cli.refusal("status", status=1)
        # As after many health checks, which fill the queue of connections that wait for it.
        with ExitStack() as waiting:
            while True:
                peer = waiting.enter_context(socket.socket(socket.AF_UNIX))
                peer.setblocking(False)
                if peer.connect_ex(daemon.control.removeprefix("ipc://")):
                    break
            assert "frozen" in cli.refusal("status", status=1)
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def test_a_misspelt_command_is_status_2_with_a_suggestion(cli):
    assert "'status'" in cli.refusal("stauts")


@pytest.mark.parametrize("arguments", [["cells"], ["cells", "--json"], ["status"], ["alerts"]])
def test_a_closed_pipe_ends_the_command_quietly(daemon, spawn, arguments):
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn(*arguments, stdout=writer)
    os.close(writer)
    assert process.stderr.read() == ""
    assert process.wait(PATIENCE) == 1


def test_a_full_disk_under_stdout_is_reported(daemon, spawn):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        process = spawn("cells", stdout=full)
    assert process.stderr.read() == "error: No space left on device\n"
    assert process.wait(PATIENCE) == 1


def test_ctrl_c_is_status_1_with_no_traceback(spawn, tmp_path):
    os.mkfifo(tmp_path / "events")
    process = spawn("send", tmp_path / "events")
    with (tmp_path / "events").open("w"):  # Opens once the command is reading.
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=PATIENCE) == ("", "Interrupted.\n")
    assert process.returncode == 1


def test_watch_joins_replay_to_live_alerts_across_a_restart(daemon, spawn):
    since = daemon.status()["last_alert"]
    daemon.submit({"type": "off", "cell": "c16"})
    process = spawn("watch", "--since", since, "--kind", "hole", "--json")
    seen = [json.loads(process.stdout.readline())]
    daemon.restart()
    daemon.submit({"type": "on", "cell": "c16"})
    seen.append(json.loads(process.stdout.readline()))
    process.send_signal(signal.SIGINT)
    rest, notes = process.communicate(timeout=PATIENCE)

    assert [alert["kind"] for alert in seen] == ["hole.opened", "hole.closed"]
    assert seen == [a for a in daemon.stored_alerts(since) if a["kind"] != "betti.changed"]
    assert (rest, process.returncode) == ("", 0)
    assert "Traceback" not in notes


def test_an_ascii_locale_gets_escapes_for_what_it_cannot_show(daemon, spawn):
    process = spawn("status", env={"PYTHONIOENCODING": "ascii"})
    assert "\\u03b21" in process.communicate(timeout=PATIENCE)[0]
    assert process.returncode == 0


@pytest.mark.parametrize("command", ["status", "cells", "holes", "alerts"])
def test_output_fits_a_narrow_terminal(daemon, spawn, command):
    layer = "a-layer-with-a-remarkably-long-name-" * 2
    long = [cell | {"cell": "基地局-" * 8 + cell["cell"]} for cell in grid(3, 3, layer=layer)]
    daemon.submit([*long, {"type": "off", "cell": long[4]["cell"]}])
    assert 60 < max(map(cell_len, in_terminal(spawn, 80, command))) <= 80


def test_a_terminal_gets_a_screenful_and_is_told_so(daemon, spawn):
    daemon.submit(grid(10, 10))
    lines = in_terminal(spawn, 120, "cells")
    assert len(lines) == 1 + 50 + 1
    assert lines[-1].startswith("Showing 1 to 50 of 100 cells")

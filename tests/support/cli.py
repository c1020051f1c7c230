"""Fixtures that run the `cechd` command."""

import json
import os
import subprocess
import sys

import pytest

from cechd.cli import app
from cechd.cli.render import output
from tests.support.daemon import PATIENCE


class Cli:
    """Runs `cechd` in this process, which spares each call the import of Numba."""

    def __init__(self, monkeypatch, capsys):
        self._monkeypatch, self._capsys = monkeypatch, capsys

    def __call__(self, *arguments, status=0):
        """Returns what was printed, as `.out` and `.err`."""
        self._monkeypatch.setattr(sys, "argv", ["cechd", *map(str, arguments)])
        output.console.cache_clear()
        with pytest.raises(SystemExit) as ending:
            app.main()
        printed = self._capsys.readouterr()
        assert ending.value.code == status, printed
        return printed

    def json(self, *arguments, status=0):
        return json.loads(self(*arguments, "--json", status=status).out)

    def rows(self, *arguments):
        return [line.split() for line in self(*arguments).out.splitlines()]

    def refusal(self, *arguments, status=2):
        printed = self(*arguments, status=status)
        assert printed.out == ""
        return printed.err


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("CECHD_CONTROL", "ipc://nobody")
    monkeypatch.chdir(tmp_path)
    # Where the real command would leave at once, it must not take pytest with it.
    monkeypatch.setattr(os, "_exit", sys.exit)
    yield Cli(monkeypatch, capsys)
    output.console.cache_clear()


@pytest.fixture
def square(tmp_path):
    """Four cells around one hole."""
    path = tmp_path / "cells.csv"
    path.write_text("id,x,y,radius\na,0,0,0.6\nb,1,0,0.6\nc,1,1,0.6\nd,0,1,0.6\n")
    return path


@pytest.fixture
def spawn():
    """Starts `cechd` as a process, in a group of its own as a shell would."""
    started = []

    def start(*arguments, env=None, **streams):
        process = subprocess.Popen(
            [sys.executable, "-m", "cechd", *map(str, arguments)],
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
            env=os.environ | (env or {}),
            text=True,
            process_group=0,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            if process.poll() is None:
                process.terminate()
                process.wait(PATIENCE)

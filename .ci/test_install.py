"""Installs cechd as its users do, and runs it far from the checkout. Too slow for `make test`."""

import os
import subprocess
import sys
import venv
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest

from tests.support.daemon import Daemon, free_port, grid

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def built_wheel(folder):
    """By way of the source archive, so that a file missing from either shows."""
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(_):
    return f"git+{ROOT.as_uri()}"


@pytest.fixture(scope="module", params=[built_wheel, git_url])
def cechd(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    venv.create(folder / "venv", with_pip=True)
    scripts, pins = folder / "venv" / "bin", ROOT / ".ci" / "constraints.txt"
    run(scripts / "pip", "install", "--constraint", pins, request.param(folder), cwd=folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.delenv("PYTHONPATH", raising=False)
        patch.setenv("CECHD_CACHE_DIR", os.fspath(folder / "cache"))
        yield scripts / "cechd"


def test_the_demo_tells_its_story(cechd):
    story = run(cechd, "demo", "--pause", "0")
    for words in ("outage.opened", "outage.closed", "Nobody loses service"):
        assert words in story


def test_the_daemon_migrates_and_serves_the_whole_map(cechd, tmp_path):
    address = f"127.0.0.1:{free_port()}"
    daemon = Daemon(tmp_path, "--http", address)
    daemon.program = [cechd]
    fetch = build_opener(ProxyHandler({})).open
    with daemon:
        daemon.submit([*grid(5, 5), {"type": "off", "cell": "c12"}])
        assert daemon.restart().status()["layers"]["default"]["beta1"] == 1
        for file in (ROOT / "cechd" / "web" / "static").iterdir():
            route = "" if file.name == "index.html" else f"static/{file.name}"
            with fetch(f"http://{address}/{route}") as reply:
                assert reply.read() == file.read_bytes(), file.name

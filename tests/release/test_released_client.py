"""The `Client` of each release, taken from git, against today's daemon."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from tests.support.daemon import PATIENCE, Daemon, grid

RELEASES = ["3638ac8"]
EVERY_CALL = """
import cechd
with cechd.Client() as client:
    alerts = client.subscribe(since=0)
    client.submit({"type": "off", "cell": "c16"})
    print(client.status().layers["default"].beta1, client.holes().total, client.cells().total)
    repair = client.what_if({"type": "on", "cell": "c16"})
    print(len(client.cell("c0").neighbours), len(repair.alerts))
    print([next(alerts).kind for _ in client.alerts().alerts])
"""
WHOLE_STATE = "from cechd.client.admin import AdminClient; AdminClient().capture()"


@pytest.mark.parametrize("release", RELEASES)
def test_it_works_until_sectors_come_and_then_gives_no_wrong_answer(tmp_path, release):
    command = ["git", "-C", Path(__file__).parents[2], "archive", release, "cechd"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        pytest.skip("this checkout lacks the git history of the release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(tmp_path, filter="data")

    with Daemon(tmp_path / "daemon") as daemon:

        def run(program):
            return subprocess.run(
                [sys.executable, "-c", program],
                cwd=tmp_path,
                env=os.environ | {"CECHD_CONTROL": daemon.control},
                capture_output=True,
                text=True,
                timeout=PATIENCE,
            )

        assert run("import cechd; print(cechd.__file__)").stdout.startswith(str(tmp_path))
        daemon.submit([{"type": "heartbeat", "source": "ves/1", "interval": 60}, *grid(7, 5)])
        assert run(EVERY_CALL).stdout.splitlines() == [
            "1 1 35",
            "3 2",
            "['betti.changed', 'betti.changed', 'hole.opened']",
        ]
        assert run(WHOLE_STATE).returncode == 0
        daemon.submit({"type": "on", "cell": "c1", "azimuth": 90})
        assert "upgrade this client" in run(WHOLE_STATE).stderr

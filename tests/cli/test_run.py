"""What `cechd run` puts in an empty database, and where `cechd backup` may write."""

import subprocess
import sys
from threading import Event

import pytest

from cechd.errors import InputError
from cechd.store import backup
from cechd.store.database import Database
from tests.support.daemon import Daemon

CONFIG = """
cells = "cells.csv"
[reading]
radius = 5
where = { band = 700 }
[service.lte]
layers = "def*"
population = "absent.csv"
"""


def test_cells_and_services_are_seeded_together_and_once_with_flags_over_the_config(tmp_path):
    (tmp_path / "cells.csv").write_text("id,x,y,band\na,0,0,700\nb,9,0,700\nc,5,5,900\n")
    (tmp_path / "people.csv").write_text("x,y,people\n0,1,30\n0,4,12\n")
    daemon = Daemon(tmp_path, "--radius", 2, config=CONFIG)
    status, words = daemon.refusal()
    assert status == 2 and "absent.csv" in words

    daemon.flags += ["--population", str(tmp_path / "people.csv")]
    with daemon:
        (name, service), *others = daemon.status()["services"].items()
        assert (name, others) == ("lte", [])
        assert (service["cells"], service["people"], service["served"]) == (2, 42, 30)
        daemon.flags += ["--service", "nr=nr-*"]
        assert list(daemon.restart().status()["services"]) == ["lte"]
        assert "use `cechd service set`" in daemon.log


def test_a_wrong_reading_option_fails_the_config_check(cli, tmp_path):
    (tmp_path / "cechd.toml").write_text("[reading]\npropagation = 'hata'")
    assert "give one of hata-urban" in cli.refusal("config", "check", "cechd.toml")


def test_a_backup_into_systemds_private_tmp_is_refused_before_it_is_made(tmp_path, monkeypatch):
    private = tmp_path / "private"
    private.mkdir()
    monkeypatch.setattr(backup, "MOUNTS", tmp_path / "mountinfo")
    backup.MOUNTS.write_text(
        "25 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
        f"90 25 8:1 /tmp/systemd-private-0a-cechd.service-X/tmp {private} rw - ext4 /dev/sda1 rw\n"
    )
    with Database(tmp_path / "cechd.db") as database:
        with pytest.raises(InputError, match=f"PrivateTmp.*back up into {tmp_path} instead"):
            backup.back_up(database, str(private / "copy.db"), Event())
        assert list(private.iterdir()) == []
        assert backup.back_up(database, str(tmp_path / "copy.db"), Event()).bytes > 0


def test_a_backup_that_only_the_daemon_can_see_fails(tmp_path, short_folder, cli):
    hiding = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    hiding += ['mount -t tmpfs none "$0" && exec "$@"', str(short_folder)]
    if subprocess.run(["env", *hiding, "true"], capture_output=True).returncode:
        pytest.skip("this user cannot make a mount namespace")
    daemon = Daemon(tmp_path)
    daemon.program = [*hiding, sys.executable, "-m", "cechd"]
    with daemon:
        refusal = cli.refusal(
            "backup", short_folder / "a.db", "--control", daemon.control, status=1
        )
        assert "will be lost when the daemon stops" in " ".join(refusal.split())
        assert cli("backup", tmp_path / "b.db", "--control", daemon.control).err == ""

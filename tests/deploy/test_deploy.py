"""What can be checked of deploy/ without a running systemd or a Docker engine."""

import json
import re
import shlex
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from cechd.config import load_config
from cechd.model.alerts import KINDS
from cechd.transport import endpoints, keys
from tests.support.daemon import Daemon, grid, wait_until
from tests.support.ops import cechd, tool

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
UNIT = (DEPLOY / "cechd.service").read_text()
RULES = DEPLOY / "prometheus-rules.yml"


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    # systemd-analyze insists that the program exists.
    unit = tmp_path / "cechd.service"
    unit.write_text(UNIT.replace("/opt/cechd/bin/cechd", f'"{sys.executable}"'))
    assert "cechd.service" not in run(tool("systemd-analyze"), "verify", unit)
    run(tool("systemd-analyze"), "security", "--offline=true", "--threshold=20", unit)


def test_the_unit_suits_a_daemon_that_compiles_its_engine():
    settings = dict(re.findall(r"^(\w+)=(.*)$", UNIT, re.MULTILINE))
    assert "MemoryDenyWriteExecute" not in settings
    assert settings["Environment"] == f"CECHD_CACHE_DIR=/var/cache/{settings['CacheDirectory']}"
    assert (settings["Type"], settings["User"]) == ("notify", "cechd")
    assert settings["WatchdogSec"]
    assert (settings["Restart"], settings["OOMPolicy"]) == ("always", "continue")
    assert settings["ExecReload"].endswith("kill -HUP $MAINPID")


def test_the_example_config_is_valid_and_fits_the_unit():
    config = load_config(DEPLOY / "cechd.toml", environ={})
    assert Path(config.db).parent == Path("/var/lib", re.search(r"StateDirectory=(.*)", UNIT)[1])
    assert endpoints.ipc_path(config.control) == endpoints.SERVICE_FOLDER / "control"
    assert f"RuntimeDirectory={endpoints.SERVICE_FOLDER.name}\n" in UNIT


def test_the_example_config_is_valid_with_every_option_uncommented(tmp_path):
    text = re.sub(r"^#(?=\S)", "", (DEPLOY / "cechd.toml").read_text(), flags=re.MULTILINE)
    (tmp_path / "cechd.toml").write_text(text)
    (tmp_path / "tickets.token").write_text("token")
    for name in re.findall(r'"(keys/\w+)\.key', text):
        keys.generate(tmp_path / name)
    config = load_config(tmp_path / "cechd.toml", environ={})
    assert config.curve.controller and config.webhook and config.alertmanager


@pytest.mark.parametrize(
    ("labels", "receiver"),
    [
        ("alertname=CechdOutage service=lte outage=4", "pager"),
        ("alertname=CechdHole service=lte severity=minor", "pager-without-resolves"),
        ("alertname=CechdHole service=lte severity=critical returned=true", "tickets"),
        ("alertname=CechdCellDark layer=gsm severity=major", "pager-without-resolves"),
        ("alertname=CechdStorageFailing severity=critical", "pager"),
        ("alertname=CechdStateStale severity=major", "pager"),
        ("alertname=CechdSnapshotOverdue severity=warning", "tickets"),
    ],
)
def test_amtool_accepts_the_route_and_it_pages_for_what_is_urgent(labels, receiver):
    route = DEPLOY / "alertmanager.yml"
    run(tool("amtool"), "check-config", route)
    chosen = run(
        tool("amtool"), "config", "routes", "test", "--config.file", route, *labels.split()
    )
    assert chosen.splitlines()[0] == receiver


def test_promtool_accepts_the_rules_and_each_fires_only_on_its_fault():
    run(tool("promtool"), "check", "rules", RULES)
    run(tool("promtool"), "test", "rules", Path(__file__).with_name("rules_test.yml"))


def test_the_rules_use_only_metrics_that_the_daemon_serves(tmp_path, receiver):
    environment = {"CECHD_WEBHOOK": receiver.url}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def served():
        with opener.open(daemon.status()["endpoints"]["http"].rstrip("/") + "/metrics") as reply:
            return set(re.findall(r"^cechd_\w+", reply.read().decode(), re.MULTILINE))

    with Daemon(tmp_path, "--http", "127.0.0.1:0", "--service", "all", env=environment) as daemon:
        daemon.submit(grid(3, 3))
        daemon.ask("snapshot")
        wait_until(lambda: {"cechd_snapshot_timestamp_seconds", "cechd_beta1"} <= served())
        assert set(re.findall(r"cechd_\w+", RULES.read_text())) - served() == set()


def test_the_manual_says_what_to_do_about_every_alert():
    sources = RULES.read_text() + (ROOT / "cechd/daemon/delivery/conditions.py").read_text()
    manual = (ROOT / "docs/monitoring.md").read_text()
    names = [*re.findall(r"Cechd\w+", sources), *KINDS]
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_the_dockerfile_copies_files_that_exist_and_checks_health_with_a_real_command(tmp_path):
    dockerfile = (DEPLOY / "Dockerfile").read_text()
    for line in re.findall(r"^COPY (?!--from)(.*)", dockerfile, re.MULTILINE):
        assert all((ROOT / source).exists() for source in shlex.split(line)[:-1])
    _, *arguments = json.loads(re.search(r"HEALTHCHECK .* CMD (.*)", dockerfile)[1])
    with Daemon(tmp_path) as daemon:
        assert cechd(*arguments, env={"CECHD_CONTROL": daemon.control}).returncode == 0
        daemon.stop()
        assert cechd(*arguments, env={"CECHD_CONTROL": daemon.control}).returncode == 1

"""Keeps docs/gateway.md and the files in deploy/ in step with the gateway."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from cechd.config.gateway import DOWN_ALARMS, UP_ALARMS, GatewaySettings
from cechd.config.loading import read_config
from tests.gateway.network import off_cells
from tests.gateway.running import Gateway
from tests.support.daemon import PATIENCE, Daemon
from tests.support.ops import tool

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/gateway.md").read_text()
UNIT = (ROOT / "deploy/cechd-gateway.service").read_text()


def test_the_walk_from_curl_to_an_outage(tmp_path, monkeypatch):
    tool("curl")
    monkeypatch.chdir(tmp_path)
    files, fail, restore = re.findall(r"```sh\n(.*?)```", MANUAL, re.S)

    def shell(script, **environment):
        script = f'cechd() {{ {shlex.quote(sys.executable)} -m cechd "$@"; }}\n{script}'
        environment = os.environ | {"no_proxy": "*"} | environment
        return subprocess.check_output(
            ["sh", "-ec", script], env=environment, text=True, timeout=PATIENCE
        )

    shell(files)
    flags = re.search(r"\$ cechd run (.*) --http", MANUAL)[1].split()
    with (
        Daemon(tmp_path / "daemon", *flags) as daemon,
        Gateway(tmp_path, daemon.control, "--names", "names.csv") as gateway,
    ):
        printed = shell(fail.replace("8443", str(gateway.port)), CECHD_CONTROL=daemon.control)
        assert printed.startswith("202\n")
        assert all(word in printed for word in ("alarm:celldown", "4,200", "Harbour")), printed
        assert shell(restore.replace("8443", str(gateway.port))) == "204\n"
        assert off_cells(daemon) == {}

        metrics = gateway.request("GET", "/metrics").body.decode()
        served = set(re.findall(r"^# TYPE (cechd_\w+)", metrics, re.M))
        served = {name for name in served if not name.endswith("_created")}
        assert served == set(re.findall(r"cechd_gateway_\w+", MANUAL))


def test_the_manual_lists_every_setting_and_default_alarm():
    listed = re.findall(r"^\| `gateway\.(\w+)` \|", MANUAL, re.M)
    assert listed == list(GatewaySettings.__struct_fields__)
    for alarms in (DOWN_ALARMS, UP_ALARMS):
        assert f"| {', '.join(f'`{name}`' for name in alarms)} |" in MANUAL


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    unit = tmp_path / "cechd-gateway.service"
    unit.write_text(UNIT.replace("/opt/cechd/bin/cechd", f'"{sys.executable}"'))
    for check in (["verify"], ["security", "--offline=true", "--threshold=20"]):
        result = subprocess.run([tool("systemd-analyze"), *check, unit], capture_output=True)
        assert result.returncode == 0 and unit.name.encode() not in result.stderr, result
    assert "\nRestart=always\n" in UNIT and "kill -HUP $MAINPID" in UNIT


def test_the_example_settings_fit_the_units_with_every_option_uncommented(tmp_path):
    example = (ROOT / "deploy/cechd-gateway.toml").read_text()
    (tmp_path / "gateway.toml").write_text(re.sub(r"^#(?=\S)", "", example, flags=re.M))
    settings = read_config(tmp_path / "gateway.toml", environ={}).gateway
    assert Path(settings.db).parent == Path("/var/lib", re.search("StateDirectory=(.*)", UNIT)[1])
    assert settings.control == read_config(ROOT / "deploy/cechd.toml", environ={}).control
    assert settings.users == str(tmp_path / "senders.txt")

"""Follows docs/tutorial.md: its files, its commands, and the lines that it says they print."""

import json
import re
import shlex
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from PIL import Image

from tests.support.daemon import PATIENCE, Daemon, free_port, wait_until

PAGE = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text()
ADDRESS = "127.0.0.1:8080"


def steady(line):
    """Without what depends on the clock: times, durations, and the number of an alert."""
    line = re.sub(r"^ *\d+(?=  [\d-]+ [\d:]+  (critical|info) )", "N", line)
    return " ".join(re.sub(r"\d{4}-[\d-]+ [\d:]+|\b\d+ (s|min)\b", "TIME", line).split())


def test_the_tutorial(cli, tmp_path, monkeypatch):
    for name, content in re.findall(r"`(\w+\.csv)`[^#]*?```csv\n(.*?)```", PAGE, re.S):
        Path(name).write_text(content)
    session = "".join(re.findall(r"```console\n(.*?)```", PAGE, re.S))
    (run, _), *steps = re.findall(r"^\$ cechd (.*)\n((?:[^$].*\n)*)", session, re.M)
    assert len(steps) == session.count("$ ") - 1 >= 10

    address = f"127.0.0.1:{free_port()}"
    command, *flags = run.replace(ADDRESS, address).split()
    assert command == "run"
    flags = [tmp_path / flag if flag.endswith((".csv", ".db")) else flag for flag in flags]
    with Daemon(tmp_path / "daemon", *flags, env={"CECHD_OUTAGE_CLOSE_SECONDS": "1"}) as daemon:
        monkeypatch.setenv("CECHD_CONTROL", daemon.control)
        for command, promised in steps:
            arguments = shlex.split(command)
            if arguments[0] == "alerts":
                wait_until(lambda arguments=arguments: cli.json(*arguments)["alerts"])
            printed = list(map(steady, "".join(cli(*arguments)).splitlines()))
            for line in promised.splitlines():
                assert steady(line) in printed, command
        assert f"http://{ADDRESS}/" in PAGE
        with build_opener(ProxyHandler({})).open(f"http://{address}/", timeout=PATIENCE) as page:
            assert b"<html" in page.read()
    assert Image.open("outage.png").width == 1800
    [feature] = json.loads(Path("outage.geojson").read_text())["features"]
    assert (feature["properties"]["id"], feature["properties"]["people"]) == (1, 5900)

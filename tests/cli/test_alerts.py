"""`cechd alerts` and `cechd watch`, with layers and services."""

import json

from cechd import Client
from tests.support.daemon import Daemon, grid, wait_until


def test_every_line_names_its_layer_or_service_and_filters_keep_them_apart(tmp_path, cli):
    def kinds(*flags):
        return [alert["kind"] for alert in cli.json("alerts", *place, *flags)["alerts"]]

    config = "[outage]\nclose_seconds = 0"
    with Daemon(tmp_path, config=config) as daemon, Client(daemon.control) as client:
        # Both names also occur inside the words "Hole 1".
        client.submit(grid(7, 5, layer="1"))
        client.set_service("le", population=[(2, 2, 1500)])
        place = ["--control", daemon.control, "--since", client.status().last_alert]
        for event, awaited in (("off", "outage.opened"), ("on", "outage.closed")):
            client.submit({"type": event, "cell": "c16"})
            wait_until(lambda: awaited in kinds())  # noqa: B023

        assert kinds("--kind", "hole") == ["hole.opened", "hole.closed"]
        assert {*kinds("--layer", "1")} == {"betti.changed", "hole.opened", "hole.closed"}
        assert sorted(kinds("--layer", "1") + kinds("--service", "le")) == sorted(kinds())
        assert kinds("--layer", "1", "--service", "le") == kinds()
        assert kinds("--kind", "outage", "--severity", "major")[-1] == "outage.closed"

        listed = " ".join(cli("alerts", *place).out.split())
        assert " hole.opened 1: Hole 1 opened" in listed
        assert " service.hole.opened le: Hole 2 opened" in listed
        assert " outage.opened le: 1,500 people without service" in listed
        assert "(outage 1)" in listed
        watched = cli("watch", *place, "--service", "le", "--count", 1, "--json").out
        assert json.loads(watched)["kind"] == "service.betti.changed"

"""Outages in a real Alertmanager, and the pages that the shipped route makes of them."""

import re
import time
from pathlib import Path

import pytest
from pyproj import Geod

from cechd import Client
from tests.support.daemon import Daemon, grid, wait_until
from tests.support.ops import Alertmanager

DEPLOY = Path(__file__).parents[3] / "deploy"
QUICK = "[outage]\nclose_seconds = 1\n"
PEOPLE = [(2, 2, 5), (3, 2, 2_000), (4, 2, 20_000), (8, 2, 40)]


def cell(x, y=2):
    return f"c{12 * y + x}"


def switch(kind, *cells):
    return [{"type": kind, "cell": each} for each in cells]


def mirror(manager, settings=""):
    return f"[[alertmanager]]\nurl = '{manager.url}'\n{settings}\n"


def town(daemon, **service):
    daemon.submit(grid(12, 5, layer="low"))
    with Client(daemon.control) as client:
        client.set_service("lte", **{"population": PEOPLE} | service)


def summaries(manager):
    return [alert["annotations"]["summary"] for alert in manager.named("CechdOutage")]


def shipped_route(receiver):
    """The shipped file, with short waits, and Slack messages to `receiver` in place of mail."""
    text = (DEPLOY / "alertmanager.yml").read_text()
    text = re.sub(r"(group_wait|group_interval): \w+", r"\1: 300ms", text)
    text = re.sub(r"headers: \{Subject: (.*)\}", r"title: \1", text)
    text = re.sub(r"- to: ([\w-]+)@.*", rf"- api_url: {receiver.url}/\1", text)
    text = text.replace("email_configs", "slack_configs").replace('html: ""', "")
    return text.replace("[alertmanager.tmpl]", f"['{DEPLOY / 'alertmanager.tmpl'}']")


def test_an_outage_is_one_page_and_one_all_clear_however_its_severity_moves(tmp_path, receiver):
    def pages():
        return [body["attachments"][0] for body in receiver.accepted("/on-call")]

    with Alertmanager(tmp_path / "manager", shipped_route(receiver)) as manager:
        config = f"http_url = 'https://noc.test/cechd'\n{QUICK}{mirror(manager)}"
        with Daemon(tmp_path, config=config) as daemon:
            town(daemon)
            daemon.submit(switch("off", cell(2)))
            (first,) = wait_until(pages)
            assert first["title"].startswith("MINOR: lte: 5 people without service")
            assert "cechd plan repair --service lte\n" in first["text"]
            assert "Live map: https://noc.test/cechd/#outage=1\n" in first["text"]
            (opened,) = manager.firing()

            for step, words in [
                (switch("off", cell(3), cell(4)), "22,005 people"),
                (switch("on", cell(3), cell(4)), ": 5 people"),
            ]:
                daemon.submit(step)
                wait_until(lambda: words in "".join(summaries(manager)))  # noqa: B023
            daemon.restart()
            daemon.submit(switch("off", cell(3)))
            wait_until(lambda: "2,005 people" in "".join(summaries(manager)))
            (alert,) = manager.firing()
            assert all(alert[key] == opened[key] for key in ("fingerprint", "startsAt"))
            assert alert["generatorURL"] == "https://noc.test/cechd/#outage=1"
            assert len(pages()) == 1

            daemon.submit(switch("on", cell(2), cell(3)))
            _, last = wait_until(lambda: pages()[1:] and pages())
            assert re.match(r"OVER: lte: service is back .* At worst: 22,005 people", last["title"])
            assert manager.firing() == receiver.accepted("/tickets") == []


def test_a_merge_does_not_read_as_an_all_clear(tmp_path, receiver):
    def titles():
        return [body["attachments"][0]["title"] for body in receiver.accepted("/on-call")]

    with (
        Alertmanager(tmp_path / "manager", shipped_route(receiver)) as manager,
        Daemon(tmp_path, config=mirror(manager)) as daemon,
    ):
        town(daemon)
        for count, x in enumerate((2, 8), 1):
            daemon.submit(switch("off", cell(x)))
            wait_until(lambda: len(titles()) == count)  # noqa: B023
        daemon.submit(switch("off", *map(cell, range(3, 8))))
        assert manager.shows("outage 1")
        (merged,) = wait_until(lambda: titles()[2:])
        assert merged.startswith("NOT OVER: outage 2 has merged into outage 1. lte: 22,045 people")


def test_each_receiver_gets_what_it_asks_for_until_the_outage_closes(tmp_path, manager, receiver):
    def reached():
        return sorted(each["labels"]["severity"] for each in asking.named("CechdOutageSeverity"))

    with Alertmanager(tmp_path / "asking") as asking:
        config = QUICK + mirror(manager, "min_severity = 'major'")
        config += mirror(asking, "name = 'all'\nlayer_alerts = true\nseverity_alerts = true")
        config += f"[[webhook]]\nurl = '{receiver.url}'\nkinds = 'outage'\nmin_severity = 'major'\n"
        with Daemon(tmp_path, config=config + "min_area = 0.01") as daemon:
            town(daemon)
            daemon.submit(switch("off", cell(2)))
            wait_until(lambda: reached() == ["minor", "warning"])
            wait_until(lambda: asking.named("CechdCellDark") and asking.named("CechdHole"))
            assert manager.firing() == receiver.alerts() == []

            daemon.submit(switch("off", cell(3)))
            assert manager.shows("outage 1")
            daemon.submit(switch("on", cell(3)))
            wait_until(lambda: ": 5 people" in "".join(summaries(manager)))
            wait_until(lambda: reached() == ["major", "minor", "warning"])

            daemon.submit(switch("on", cell(2)))
            assert manager.shows() and asking.shows()
            wait_until(lambda: receiver.alerts()[-1]["kind"] == "outage.closed")
            assert [each["kind"] for each in receiver.alerts()] == [
                "outage.changed",
                "outage.closed",
            ]


def test_a_service_takes_over_from_its_layers_and_its_other_holes_still_fire(tmp_path, manager):
    def owners():
        labels = [alert["labels"] for alert in manager.firing()]
        return sorted((of["alertname"], of.get("layer"), of.get("service")) for of in labels)

    by_layer = [("CechdCellDark", "low", None), ("CechdHole", "low", None)]
    outage, hole = ("CechdOutage", None, "lte"), ("CechdHole", None, "lte")
    with Daemon(tmp_path, config=mirror(manager)) as daemon, Client(daemon.control) as client:
        daemon.submit([*grid(12, 5, layer="low"), *switch("off", cell(2))])
        wait_until(lambda: owners() == by_layer)
        client.set_service("lte", "lo*")
        wait_until(lambda: owners() == [outage])
        daemon.submit({"type": "radius", "cell": cell(8), "radius": 0.1})
        wait_until(lambda: owners() == [hole, outage])
        daemon.submit({"type": "radius", "cell": cell(8), "radius": 0.75})
        wait_until(lambda: owners() == [outage])
        client.remove_service("lte")
        wait_until(lambda: owners() == by_layer)


def test_a_repair_that_brings_an_old_hole_back_does_not_page_but_a_cut_does(tmp_path, receiver):
    def titles(path="/on-call"):
        return [body["attachments"][0]["title"] for body in receiver.accepted(path)]

    def cut(x, y, radius):
        daemon.submit({"type": "radius", "cell": cell(x, y), "radius": radius})

    with (
        Alertmanager(tmp_path / "manager", shipped_route(receiver)) as manager,
        Daemon(tmp_path, config=QUICK + mirror(manager)) as daemon,
    ):
        town(daemon)
        cut(2, 1, 0.1)
        assert re.match(r"MAJOR: Hole \d+ in lte", wait_until(titles)[0])
        daemon.submit(switch("off", cell(2, 0)))
        assert manager.shows("outage 1")
        wait_until(lambda: titles()[1:])
        daemon.submit(switch("on", cell(2, 0)))
        wait_until(lambda: titles("/tickets") and titles()[2:])
        assert [title.partition(":")[0] for title in titles()] == ["MAJOR", "WARNING", "OVER"]

        (returned,) = manager.firing()
        daemon.restart()
        cut(8, 2, 0.1)
        assert re.fullmatch(r"MAJOR: Hole \d+ in lte .* dark", wait_until(lambda: titles()[3:])[0])
        assert returned["fingerprint"] in [alert["fingerprint"] for alert in manager.firing()]


DISASTERS = {
    "finland.csv.gz": ((25.75, 62.24), 15_000, 2_229, 3),
    "sao-paulo.csv.gz": ((-46.5, -23.55), 5_000, 1_242, 1),
}


@pytest.mark.parametrize("file", DISASTERS)
def test_a_disaster_is_one_alert_for_each_outage_and_none_for_a_cell(
    tmp_path, manager, real_data, file, seconds=3
):
    def replay(kind):
        for number, id in enumerate(struck):
            daemon.publish({"type": kind, "cell": id})
            if number % 50 == 0:
                assert manager.named("CechdCellDark") == []
                time.sleep(seconds * 50 / len(struck))
        failed = len(struck) if kind == "off" else 0
        wait_until(lambda: daemon.ask("cells", state="fault", limit=0)["total"] == failed)

    centre, metres, count, outages = DISASTERS[file]
    flags = ["--propagation", "hata-urban", "--population", real_data / "sao-paulo-people.csv.gz"]
    if file.startswith("finland"):
        flags = [f"--service=net{net}=244-{net}-*" for net in (5, 12, 91)]
    flags += ["--cells", real_data / file, "--max-dim", 0]
    with Daemon(tmp_path, *flags, config=QUICK + mirror(manager)) as daemon:
        cells = daemon.ask("cells", limit=100_000)["cells"]
        geod = Geod(ellps="WGS84")
        struck = [c["id"] for c in cells if geod.inv(*centre, c["lon"], c["lat"])[2] <= metres]
        assert len(struck) == count
        holes = sum(service["beta1"] for service in daemon.status()["services"].values())
        wait_until(lambda: len(manager.firing()) == holes)
        before = {alert["fingerprint"] for alert in manager.firing()}
        replay("off")
        open_now = daemon.ask("outages")["outages"]
        assert len(open_now) == outages
        expected = sorted(str(outage["id"]) for outage in open_now)
        wait_until(
            lambda: sorted(a["labels"]["outage"] for a in manager.named("CechdOutage")) == expected
        )
        replay("on")
        wait_until(lambda: not manager.named("CechdOutage"))
        assert daemon.ask("outages")["outages"] == []
        wait_until(lambda: len(manager.firing()) == len(manager.named("CechdHole")) == holes)
        new = [of["labels"] for of in manager.firing() if of["fingerprint"] not in before]
        assert new and all(labels.get("returned") for labels in new)

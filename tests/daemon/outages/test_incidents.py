"""Outages as a real daemon follows them."""

import csv
import io
import sqlite3
import time
from contextlib import closing
from datetime import datetime

import pytest

from cechd import Client
from tests.support.daemon import Daemon, grid, wait_until

QUICK = "feed.silence = 0\n[outage]\nclose_seconds = 1.5\n"
PEOPLE = [(x, y, 600, f"Street {x}") for x in range(12) for y in range(5)]


def fail(*numbers, reason="fault"):
    return [{"type": "off", "cell": f"c{number}", "reason": reason} for number in numbers]


def repair(*numbers):
    return [{"type": "on", "cell": f"c{number}"} for number in numbers]


def pages(daemon):
    return [alert for alert in daemon.stored_alerts() if alert["kind"].startswith("outage.")]


def story(daemon):
    return [(a["kind"][7:], a["outage"]["id"], a["severity"]) for a in pages(daemon)]


def listed(daemon, **fields):
    return daemon.ask("outages", **fields)["outages"]


@pytest.fixture
def town(request, tmp_path):
    """Cells c0 to c59, twelve to a row. Each alone serves the 600 people at its mast."""
    with Daemon(tmp_path, config=getattr(request, "param", QUICK)) as daemon:
        daemon.submit(grid(12, 5))
        with Client(daemon.control) as client:
            client.set_service("lte", population=PEOPLE, places=[("=Clinic", 9, 2)])
        yield daemon
        assert "Traceback" not in daemon.log


def test_an_outage_opens_grows_and_closes(town, cli):
    town.submit(fail(26))
    (outage,) = listed(town)
    assert (outage["id"], outage["people"], outage["cells"]) == (1, 600, ["c26"])
    assert (outage["point"], outage["near"], outage["closed"]) == ([2, 2], "Street 2", None)
    town.submit(fail(27, 28))
    assert listed(town)[0]["people"] == 1800
    shown = cli("outages", "--control", town.control)
    assert "1,800" in shown.out
    assert "Repair first: c27, for outage 1." in shown.err
    assert "1 open" in cli("status", "--control", town.control).out

    town.submit(repair(27))
    (outage,) = listed(town)
    assert (outage["people"], outage["cells"]) == (1200, ["c26", "c28"])
    town.submit(repair(26, 28))
    assert listed(town, since=0)[0]["cells"] == ["c26", "c27", "c28"]
    wait_until(lambda: not listed(town))

    assert story(town) == [("opened", 1, "minor"), ("changed", 1, "major"), ("closed", 1, "info")]
    first, _, last = (alert["summary"] for alert in pages(town))
    assert first == "lte: 600 people without service near Street 2, area 0.2904, 1 cell down"
    assert last.startswith("lte: service is back near Street 3 after ")
    assert last.endswith("At worst: 1,800 people")
    (ended,) = listed(town, since=0)
    start, end = (datetime.fromisoformat(ended[key]) for key in ("opened", "closed"))
    minutes = (end - start).total_seconds() / 60
    assert 600 * minutes < ended["person_minutes"] < 1800 * minutes
    assert (ended["peak_people"], ended["cells"]) == (1800, ["c26", "c27", "c28"])
    assert listed(town, since=time.time()) == []
    assert cli.rows("outages", "--since", "1h", "--control", town.control)[1][:2] == ["1", "lte"]


@pytest.mark.parametrize("town", ["feed.silence = 0"], indirect=True)
def test_outages_that_meet_keep_the_older_id_through_a_crash(town, cli):
    town.submit(fail(31))
    listed(town)
    town.submit(fail(33))
    assert [each["id"] for each in listed(town)] == [2, 1]
    opened = listed(town)[1]["opened"]
    town.kill()
    town.start()
    town.submit(fail(32))

    (outage,) = listed(town, since=0)
    assert (outage["id"], outage["opened"], outage["places"]) == (1, opened, ["=Clinic"])
    assert story(town) == [
        ("opened", 1, "minor"),
        ("opened", 2, "critical"),
        ("changed", 1, "critical"),
    ]
    assert pages(town)[-1]["merged"] == [2]
    report = cli("outages", "--since", "1h", "--csv", "--control", town.control).out
    (row,) = csv.DictReader(io.StringIO(report))
    assert (row["places"], row["cells"], row["end"]) == ("'=Clinic", "c31; c32; c33", "")
    town.submit(fail(12))
    assert [each["id"] for each in listed(town)] == [1, 3]

    cli("service", "remove", "lte", "--control", town.control)
    assert listed(town) == []
    assert story(town)[-2:] == [("closed", 1, "info"), ("closed", 3, "info")]


def test_a_cell_that_flaps_between_surveys_is_one_outage(town):
    town.submit(fail(26))
    listed(town)
    for _ in range(12):
        town.submit(fail(26))
        town.submit(repair(26))
        time.sleep(0.25)
    wait_until(lambda: not listed(town))

    assert story(town) == [("opened", 1, "minor"), ("closed", 1, "info")]


@pytest.mark.parametrize("town", [QUICK + "update_seconds = 0.5"], indirect=True)
def test_a_change_is_told_in_time_and_a_sleeper_is_named(town):
    town.submit(fail(26, 27))
    listed(town)
    town.submit(fail(28, reason="sleep"))
    wait_until(lambda: len(pages(town)) == 2)
    time.sleep(1.2)

    assert story(town) == [("opened", 1, "major"), ("changed", 1, "major")]
    assert pages(town)[-1]["outage"]["wake"] == ["c28"]


def test_services_are_journalled_and_history_sees_them(town, cli):
    town.submit(fail(26))
    before, moment = town.status()["services"], time.time()
    holes = town.ask("holes", service="lte")["holes"]
    with Client(town.control) as client:
        step = client.set_service("lte", population=PEOPLE, places=[("=Clinic", 9, 2)]).step
        assert step == 3
        many = [(n % 12, 2, 1) for n in range(25_000)]
        assert client.set_service("lte", "def*", many).service.people == 25_000
    after = town.status()["services"]
    town.kill()
    town.start()

    assert town.status()["services"] == after != before
    assert town.ask("status", at=moment)["services"] == before
    town.restart()
    assert town.status()["services"] == after
    assert town.ask("holes", service="lte")["holes"] == holes
    for when in ([], ["--at", moment], ["--snapshot", 1]):
        checks = cli.json("verify", "--control", town.control, *when)["checks"]
        assert {check["outcome"] for check in checks if check.get("service")} == {"passed"}
    many_events = repair(26) * 60 + fail(27)
    assert town.ask("what-if", events=many_events)["services"]["lte"]["lost_people"] == 2084


def test_at_says_who_was_without_service_then(town, cli):
    command = ["outages", "--control", town.control, "--at"]
    calm = time.time()
    town.submit(fail(12, 13, 33))
    storm = time.time()
    town.submit(repair(12, 13, 33))

    then = cli.json(*command, storm)
    assert (then["step"], then["total"], then["stale"]) == (3, 2, False)
    lost = [(each["people"], each["places"], each["cells"]) for each in then["outages"]]
    assert lost == [(600, ["=Clinic"], ["c33"]), (1200, [], ["c12", "c13"])]
    assert cli.rows(*command, storm, "--limit", 1)[1][:3] == ["lte", "critical", "600"]
    assert cli(*command, calm, "--service", "lte").out == "No outages.\n"
    assert "no service 'gsm'" in cli.refusal(*command, storm, "--service", "gsm")
    assert "drop --since" in cli.refusal(*command, storm, "--since", "1h")


def test_keep_cover_goes_by_the_service(town, cli):
    town.submit({"type": "on", "cell": "over", "layer": "high", "x": 2, "y": 2, "radius": 1})
    step = town.submit(fail(26, reason="sleep"), keep_cover=True)["step"]

    refusal = town.request({"op": "submit", "events": fail(33), "keep_cover": True})["error"]
    assert refusal["code"] == "loses_cover"
    assert "600 people and 1 place" in refusal["message"]
    town.ask("set-service", name="lte", layers=["default"])
    command = ["send", "off", "over", "--keep-cover", "--control", town.control]
    assert "layer 'high' would lose ground" in cli.refusal(*command, status=1)
    assert town.status()["step"] == step + 1


SHORT_HISTORY = QUICK + "[retention]\njournal_steps = 1\nalert_days = 0.00005"


@pytest.mark.parametrize("town", [SHORT_HISTORY], indirect=True)
def test_old_outages_and_unused_points_are_pruned(town):
    def rows(table):
        with closing(sqlite3.connect(f"file:{town.db}?mode=ro", uri=True)) as database:
            return database.execute(f"SELECT count(*) FROM {table}").fetchone()[0]

    town.submit(fail(26))
    listed(town)
    town.submit(repair(26))
    town.ask("set-service", name="lte", population=[[2, 2, 7]])
    assert (rows("point_pages"), rows("outages")) == (3, 1)
    for _ in range(3):
        town.submit(repair(26))
        town.ask("snapshot")

    wait_until(lambda: (rows("point_pages"), rows("outages")) == (1, 0))

    town.restart().submit(fail(26))
    assert [(each["id"], each["people"]) for each in listed(town)] == [(2, 7)]
    refusal = town.request({"op": "load", "rows": [], "as_of": 0})["error"]
    assert "no longer reaches back" in refusal["message"]

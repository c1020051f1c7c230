"""`what-if`, `critical`, `plan recover` and `plan repair` for a service, as a user runs them."""

import pytest

from benchmarks.recovery import Judge
from cechd.cli.commands.plan import progress
from cechd.cli.render import output
from cechd.planning.options import RecoveryOptions, RepairOptions
from cechd.planning.recovery.recover import plan_recovery
from cechd.planning.recovery.repair import plan_repairs
from tests.support.daemon import Daemon, wait_until
from tests.support.real_services import blackout

FILES = {
    "cells.csv": """id,layer,site,x,y,radius,state
a-low,lte-low,a,0,0,2,on
a-high,lte-high,a,0,0,1,on
b-low,lte-low,b,10,0,2,fault
b-high,lte-high,b,10,0,1,fault
c-high,lte-high,c,20,0,1,fault
d-high,lte-high,d,0.5,0,1,fault
e-gsm,gsm,e,30,0,3,on
""",
    "people.csv": "x,y,people\n1.5,0,40\n10,0,300\n20,0,1200\n30,0,5\n",
    "places.csv": "name,x,y\n[b]Clinic,10,1\nSchool,0,1.5\n",
    "lots.csv": "name,x,y\nMarket,10,0.5\nField,50,50\n",
}
PEOPLE = "--population", "people.csv", "--places", "places.csv"
TOWN = "--cells", "cells.csv", "--service", "lte=lte-*", *PEOPLE


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, content in FILES.items():
        (tmp_path / name).write_text(content)


def words(printed):
    return " ".join(printed.out.split())


def test_repairs_are_listed_for_the_crews(cli):
    shown = words(cli("plan", "repair", *TOWN))
    assert "1 c 20, 0 1 1,200 300 3.142 2 b 10, 0 2 300 0 12.57 [b]Clinic 3 d" in shown
    assert "Service 'lte' is whole after repair 2, b." in shown
    shown = words(cli("plan", "repair", "--count", 1, *TOWN))
    assert "Still cut off after: 300 people, 1 place ([b]Clinic) and area 12.57." in shown
    assert "It restores 1,200 people. It is proven that no plan" in shown
    plan = cli.json("plan", "repair", "--count", 1, "--place-weight", 1000, *TOWN)
    (site,) = plan["sites"]
    assert (site["site"], site["cells"], site["people"]) == ("b", ["b-low", "b-high"], 300)
    assert plan["events"] == [{"type": "on", "cell": cell} for cell in site["cells"]]


def test_with_a_service_layer_does_not_cut_the_file_short(cli):
    trucks = "--new-radius", 2, "--max-new", 1, "--layer", "lte-high"
    plan = cli.json("plan", "recover", *trucks, *TOWN)
    assert [event["layer"] for event in plan["events"]] == ["lte-high"]
    assert plan["cut_off"]["after"]["people"] == 300
    assert cli.json("critical", "--layer", "lte-high", *TOWN)["risks"] == []


def test_a_truck_stands_at_a_named_candidate(cli):
    shown = words(cli("plan", "recover", "--new-radius", 3, "--candidates", "lots.csv", *TOWN))
    assert "temp-lte-low-1 Market 300 [b]Clinic" in shown
    assert "Still cut off after: 1,200 people" in shown
    assert "add points to --candidates" in shown


def test_what_if_and_critical_name_whom_a_failure_cuts_off(cli):
    both = *TOWN, "--service", "gsm=gsm"
    services = cli.json("what-if", "off", "e-gsm", "a-low", *both)["services"]
    assert [(name, each["lost_people"], each["places"]) for name, each in services.items()] == [
        ("lte", 40, ["School"]),
        ("gsm", 5, []),
    ]
    shown = words(cli("what-if", "off", "a-low", *both))
    assert "Service 'lte' would lose 40 people, 1 place (School) and area 9.425." in shown
    assert "a-low lte-low 40 School 9.425 0 0 critical" in words(cli("critical", *TOWN))


def test_against_a_daemon_and_from_a_stale_state(cli, tmp_path, monkeypatch):
    with Daemon(tmp_path / "daemon", "--cells", tmp_path / "cells.csv") as daemon:
        monkeypatch.setenv("CECHD_CONTROL", daemon.control)
        cli("service", "set", "lte", "lte-*", *PEOPLE)
        assert cli.json("plan", "repair")["service"] == "lte"
        cli("service", "set", "gsm", "gsm")
        for cells in (["a-low"], ["a-low"] * 101):
            assert list(cli.json("what-if", "off", *cells)["services"]) == ["lte", "gsm"]
            one = cli.json("what-if", "off", *cells, "--service", "lte")["services"]
            assert [each["lost_people"] for each in one.values()] == [40]
            assert "'gsm', 'lte'" in cli.refusal("what-if", "off", *cells, "--service", "nr")
        assert "add --service" in cli("plan", "repair").err
        plan = cli.json("plan", "repair", "--service", "lte", "--count", 1)
        daemon.submit(plan["events"], if_step=plan["step"])
        assert daemon.status()["services"]["lte"]["lost_people"] == 300

        commands = ["what-if off a-low", "critical", "plan repair", "plan recover"]
        assert [cli.json(*command.split())["stale"] for command in commands] == [False] * 4
        for seq in (1, 5):
            daemon.publish({"type": "on", "cell": "a-low", "source": "ctl/1", "seq": seq})
        wait_until(lambda: daemon.status()["stale"])
        for command in commands:
            assert cli.json(*command.split(), "--service", "lte")["stale"] is True
            assert "may have missed events" in cli(*command.split()).err


@pytest.mark.parametrize(
    ("arguments", "remedy"),
    [
        ("plan repair --count -1", "0 or more"),
        ("plan repair --place-weight 5", "add --service"),
        ("plan repair --service s --place-weight nan", "--place-weight"),
        ("plan repair --service s=nr", "has no cells"),
        ("plan repair --service a --service b", "takes one"),
        ("critical --place-weight -1", "--place-weight"),
        ("critical --service s=lte-* --layer gsm", "lte-high, lte-low"),
        ("plan recover --candidates lots.csv", "add --new-radius"),
        ("plan recover --new-radius 1 --candidates none.csv", "none.csv"),
        ("plan recover --service s --hole 99", "has no hole 99"),
    ],
)
def test_bad_input_is_explained(cli, arguments, remedy):
    assert remedy in cli.refusal(*arguments.split(), "--cells", "cells.csv")


def test_a_long_search_reports_to_a_log(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0.01)
    output.console.cache_clear()
    with progress.searching("Planning", 120):
        wait_until(lambda: "so far; the search may take 2 min" in capsys.readouterr().err)
    assert capsys.readouterr().out == ""


def test_a_log_gets_no_line_twice(capsys, monkeypatch):
    clock = [0, 10, 60, 70, 110, 120]
    monkeypatch.setattr(progress, "_LINE_SECONDS", 0.01)
    monkeypatch.setattr(progress, "monotonic", lambda: clock.pop(0) if clock else 120)
    output.console.cache_clear()
    with progress.searching("Planning", 180):
        wait_until(lambda: not clock)
    lines = [line for line in capsys.readouterr().err.splitlines() if "so far" in line]
    assert [line.split(" so far")[0][10:] for line in lines] == ["10 s", "1 min", "2 min"]


def test_the_blackout_in_sao_paulo(real_data):
    disaster = blackout(real_data)
    network = disaster.network()
    network.apply([{"type": "off", "cell": cell} for cell in disaster.struck])
    state, judge = network.freeze(), Judge(disaster)
    for count, best in ((5, 415_506), (10, 490_277)):
        plan = plan_repairs(state, RepairOptions(service="lte", count=count, time_limit=120))
        assert sum(site.people for site in plan.sites) == best
        assert judge.optimum(judge.by_site, count)[0] == best
    options = RecoveryOptions(service="lte", new_radius=800, max_new=5, time_limit=120)
    network.apply(plan_recovery(state, options).events)
    assert 493_366 - network.service("lte").lost_people == 184_288

"""`plan sleep --load` and `--service`, as a user runs them."""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from cechd import Client
from cechd.errors import CechdError
from cechd.formats.loads import Loads
from cechd.planning.energy import day
from cechd.planning.energy.schedule import ScheduleOptions
from cechd.planning.energy.scheduler import plan_schedule
from cechd.planning.energy.traffic.search import Choice, TrafficSearch
from tests.planning import oracle
from tests.planning.energy.flows import stranded_share
from tests.planning.networks import events_of, network_of, scattered, state_of
from tests.planning.oracle import Disk
from tests.support.daemon import Daemon

MANUAL = Path(__file__).parents[3] / "docs" / "energy.md"
MACRO = Disk("macro", 0, 0, 3, power=1000)
SMALL = Disk("small", 1, 0, 1, power=400)
BANDS = """id,layer,x,y,radius,power
macro,low,0,0,3,1000
east,high,1,0,1,400
west,high,-1,0,1,400
"""
DAY = "cell,00:00,08:00,16:00\nmacro,10%,50%,30%\neast,20%,30%,30%\nwest,20%,30%,50%\n"


def scheduled(disks, loads, capacities=1.0, **options):
    values = np.array(list(loads.values()), float)
    hours = values.shape[1]
    table = Loads(
        list(loads),
        [f"{hour}:00" for hour in range(hours)],
        [1.0] * hours,
        values,
        np.ones_like(values) * np.reshape(capacities, (-1, 1)),
    )
    return plan_schedule(state_of(disks), table, ScheduleOptions(**options))


def switches(schedule):
    return [[f"{e['type']} {e['cell']}" for e in events_of(period)] for period in schedule.periods]


def test_a_cell_sleeps_only_while_its_traffic_fits():
    loads = {"macro": [0.1, 0.35, 0.36, 0.9], "small": [0.2, 0.35, 0.35, 0]}
    schedule = scheduled([MACRO, SMALL], loads, sleep_share=0.25)
    assert switches(schedule) == [["off small"], [], ["on small"], ["off small"]]
    assert [period.busiest_load for period in schedule.periods] == [0.3, 0.7, 0.36, 0.9]
    assert [period.power for period in schedule.periods] == [1100, 1100, 1400, 1100]
    assert [period.above_max_load for period in schedule.periods] == [0, 0, 0, 1]
    assert (schedule.saved_kwh, schedule.switches) == (pytest.approx(0.9), 3)
    assert schedule.events == schedule.periods[0].events
    assert schedule.layers["default"].after.power == 1100


def test_traffic_is_load_times_capacity():
    loads = {"macro": [0.5], "small": [0.9]}
    assert switches(scheduled([MACRO, SMALL], loads, [10, 2])) == [["off small"]]
    assert switches(scheduled([MACRO, SMALL], loads, [10, 3])) == [[]]


def test_a_cell_with_no_load_is_as_it_is_now_and_takes_nothing():
    loads = {"macro": [0.1, 0.1, np.nan], "small": [0.1, np.nan, 0.1]}
    assert switches(scheduled([MACRO, SMALL], loads)) == [["off small"], ["on small"], []]


def test_sleepers_with_a_load_may_wake_and_failed_cells_never_do():
    disks = [
        MACRO,
        Disk("heavy", 1, 0, 1, "sleep"),
        Disk("unlisted", 20, 0, 1, "sleep"),
        Disk("alone", 9, 0, 1, "sleep"),
        Disk("dead", 0, 0, 5, "fault"),
        Disk("kept", -1, 0, 1, protected=True),
    ]
    loads = {"macro": [0.5, 0.1], "heavy": [0.5, 0.1], "alone": [0, np.nan], "dead": [0.9, 0.9]}
    schedule = scheduled(disks, loads | {"kept": [0, 0]})
    # Put back to sleep for want of a load, `alone` would lose the ground that it gained.
    assert switches(schedule) == [["on heavy", "on alone"], ["off heavy"]]


def test_a_switch_that_saves_a_trifle_is_not_made():
    twins = [Disk("a", 0, 0, 1, power=100), Disk("b", 0, 0, 1, power=101)]
    loads = {"a": [0.6, 0.1], "b": [0.01, 0.01]}
    # In the first period `a` has no room for the traffic of `b`. In the second it would save 1 W.
    assert switches(scheduled(twins, loads, [1, 20])) == [["off a"], []]
    twins[1] = Disk("b", 0, 0, 1, power=200)
    assert switches(scheduled(twins, loads, [1, 20])) == [["off a"], ["on a", "off b"]]


@pytest.mark.parametrize("min_cover", [1, 2])
def test_every_period_keeps_the_cover_and_carries_the_traffic(min_cover):
    disks = scattered(30, 2, seed=4)
    loads = np.random.default_rng(1).uniform(0.05, 0.45, (30, 3)) * [0.3, 1.4, 0.8]
    by_cell = {disk.id: row for disk, row in zip(disks, loads, strict=True)}
    schedule = scheduled(disks, by_cell, min_cover=min_cover, time_limit=0.3)
    network, now = network_of(disks), disks
    for period, load in zip(schedule.periods, loads.T, strict=True):
        assert not any(network.apply(event).lost_area for event in events_of(period))
        now = oracle.carry_out(now, events_of(period))
        assert oracle.keeps_cover(disks, now, min_cover)
        awake = np.array([disk.state == "on" for disk in now])
        assert stranded_share(np.array([[d.x, d.y, d.radius] for d in now]), load, awake) < 0.01
        assert load.sum() / 0.7 <= period.lower_bound <= period.active == awake.sum() < 30
    assert schedule.saved_kwh is None


def test_the_checks_overrule_a_faulty_search(monkeypatch):
    monkeypatch.setattr("cechd.planning.energy.scheduler.warm_up", lambda: None)
    monkeypatch.setattr(TrafficSearch, "choose", lambda *_: Choice(np.array([True, False]), 0))
    assert switches(scheduled([MACRO, SMALL], {"macro": [0.6], "small": [0.2]})) == [[]]
    monkeypatch.setattr(day, "MAX_STRANDED", 1)
    schedule = scheduled([MACRO, SMALL], {"macro": [0.6], "small": [0.2]})
    assert schedule.periods[0].stranded == pytest.approx(0.5)
    with pytest.raises(CechdError, match="withheld"):
        scheduled([MACRO, Disk("small", 2.001, 0, 1)], {"macro": [0.1], "small": [0.1]})


@pytest.fixture
def bands(cli):
    Path("cells.csv").write_text(BANDS)
    Path("day.csv").write_text(DAY)
    return "plan", "sleep", "--cells", "cells.csv"


def sleepers(plan):
    return sorted(event["cell"] for event in plan["events"] if event["type"] == "off")


def test_one_band_sleeps_under_another_only_in_a_service(cli, bands):
    assert sleepers(cli.json(*bands)) == []
    plan = cli.json(*bands, "--service", "all", "--sleep-share", 0.5)
    assert (sleepers(plan), plan["service"], plan["stale"]) == (["east", "west"], "all", False)
    assert plan["layers"]["all"]["after"]["power"] == 1400
    assert plan["layers"]["all"]["optimality"] == {"power": 1400, "lower_bound": 1400, "gap": 0}
    assert sleepers(cli.json(*bands, "--service", "all", "--layer", "high")) == ["east", "west"]
    assert sleepers(cli.json(*bands, "--service", "all", "--layer", "low")) == []
    assert sleepers(cli.json(*bands, "--service", "all", "--covered-by", "high")) == []


def test_traffic_moves_between_layers_only_in_a_service(cli, bands):
    day = *bands, "--load", "day.csv"
    assert [p["active"] for p in cli.json(*day)["periods"]] == [3, 3, 3]
    assert [p["active"] for p in cli.json(*day, "--covered-by", "low")["periods"]] == [2, 2, 2]
    plan = cli.json(*day, "--service", "all")
    periods = [(p["time"], p["active"], p["power"]) for p in plan["periods"]]
    assert periods == [("00:00", 1, 1000), ("08:00", 3, 1800), ("16:00", 2, 1400)]
    assert plan["saved_kwh"] == pytest.approx(8 * (0.8 + 0.4))
    assert "Saves 9.6 kWh (22.2%) in 24 h" in cli(*day, "--service", "all").out
    evening = cli.json(*day, "--service", "all", "--period", 16, "--max-load", 0.5)
    assert [(p["time"], p["hours"], p["active"]) for p in evening["periods"]] == [("16:00", 8, 3)]


def test_unknown_cells_and_missing_loads_are_reported(cli, bands):
    Path("day.csv").write_text("cell,time,load\nmacro,1,0.1\neast,1,0.1\nghost,1,0.1\n")
    printed = cli(*bands, "--load", "day.csv").err
    assert "left out 1 cell ('ghost')" in printed
    assert "loads are missing for 1 cell ('west')" in printed
    Path("day.csv").write_text("cell,time,load\nghost,1,0.1\n")
    assert "names none of the cells" in cli.refusal(*bands, "--load", "day.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--load day.csv --shrink", "drop --shrink"),
        ("--load day.csv --keep topology", "--load forbids"),
        ("--load day.csv --max-load 70", "--max-load is out of range"),
        ("--load day.csv --period 9", "choose from '00:00', '08:00', '16:00'"),
        ("--load day.csv --sleep-share 30", "--sleep-share is out of range"),
        ("--period 8", "add --load FILE"),
        ("--service a=low --layer high", "is not in service 'a'"),
    ],
)
def test_refusals(cli, bands, options, message):
    assert message in cli.refusal(*bands, *options.split())


def test_the_manuals_loop_plans_again_when_it_is_refused(cli, bands, tmp_path, monkeypatch):
    [example] = re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.S)
    manual, plans = {}, []
    exec(example, manual)
    with Daemon(tmp_path) as daemon, Client(daemon.control) as client:

        def plan_and_then_fail(command):
            plans.append(cli(*command[1:], "--control", daemon.control).out)
            if len(plans) == 1:
                client.submit({"type": "off", "cell": "macro"})
            return plans[-1]

        cli("load", "cells.csv", "--control", daemon.control)
        client.set_service("lte", ["*"])
        monkeypatch.setitem(manual, "subprocess", SimpleNamespace(check_output=plan_and_then_fail))
        assert (manual["enter_period"](client, "0"), len(plans)) == ([], 2)
        client.submit({"type": "on", "cell": "macro"})
        manual["enter_period"](client, "0")
        assert [cell.id for cell in client.cells(state="sleep").cells] == ["east", "west"]
        manual["enter_period"](client, "8")
        assert not client.cells(state="sleep").cells

import json
import os
import re
import signal
import socket
import urllib.request
from pathlib import Path

import psutil
import pytest
import zmq

from cechd import Network
from cechd.formats.inventory import read_inventory
from cechd.formats.options import ReadOptions
from cechd.model.inventory import Row, load_step
from cechd.simulation.controller import Controller
from cechd.simulation.scenario import Scenario, fail
from cechd.simulation.town import LOW_BAND, SERVICE, generate_town
from tests.support.daemon import PATIENCE, Daemon, free_port, wait_until


def read_until(process, pattern):
    seen = []
    for line in process.stdout:
        seen.append(line)
        if found := re.search(pattern, line):
            return found
    raise AssertionError("".join(seen) + process.stderr.read())


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_day_in_the_town_has_everything_and_ends_as_it_began(seed):
    assert generate_town(seed) == generate_town(seed)
    rows = generate_town(seed).cells
    network = Network(max_dim=0)
    network.apply(load_step(rows, {}))
    dawn = dict(network.cells), network.betti(LOW_BAND)

    actions = list(Scenario(rows, seed).days(1))
    alerts = {alert.kind for action in actions for alert in network.apply(action.events).alerts}
    kinds = {action.kind for action in actions}
    assert kinds == {"fault", "repair", "radius", "turn", "sleep", "wake", "disaster"}
    assert alerts >= {"hole.opened", "hole.closed"}
    assert (dict(network.cells), network.betti(LOW_BAND)) == dawn


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_towns_storm_is_one_outage_that_takes_in_the_hospital(seed):
    town = generate_town(seed)
    network = Network(max_dim=0)
    network.apply(load_step(town.cells, {}))
    network.set_service(SERVICE, [], town.population, town.places)
    assert all(cell.is_sector for cell in network.cells.values())
    assert network.service(SERVICE).served_places == len(town.places)
    for site in town.storm:
        network.apply(fail(site).events)
        [outage] = network.outages(SERVICE)
    assert outage.places == ["General Hospital"] and outage.people > 5000


def test_the_saved_town_is_the_generated_one(cli, tmp_path):
    cli("simulate", "--save", "town")
    town = generate_town()
    assert read_inventory(tmp_path / "town/cells.csv", ReadOptions()).rows == town.cells
    points = "--population", "town/people.csv", "--places", "town/places.csv"
    service = cli.json("analyze", "town/storm.csv", *points)["services"]["all"]
    assert service["people"] == sum(block[2] for block in town.population)
    [outage] = service["outages"]
    assert outage["cells"] == sorted(cell.id for site in town.storm for cell in site)
    assert outage["places"] == ["General Hospital"] and outage["near"] == "Southbank"
    (tmp_path / "town/people.csv").write_text("mine")
    assert "already" in cli.refusal("simulate", "--save", "town")
    assert (tmp_path / "town/people.csv").read_text() == "mine"


def test_the_scenario_respects_the_inventory():
    rows = [
        Row("kept", 1.0, x=0.0, y=0.0, protected=True, max_radius=1.0),
        Row("broken", 1.0, x=1.0, y=0.0, state="fault"),
    ]
    actions = list(Scenario(rows).days(3))
    events = [event for action in actions for event in action.events]
    assert {event.cell for event in events} == {"kept"}
    assert "sleep" not in {action.kind for action in actions}
    assert max(getattr(event, "radius", None) or 0 for event in events) == 1


def test_an_idle_controller_repeats_its_last_number():
    with (
        Controller("tcp://127.0.0.1:*", heartbeat=0.01) as controller,
        zmq.Context() as context,
        context.socket(zmq.SUB) as feed,
    ):
        feed.linger, feed.rcvtimeo = 0, PATIENCE * 1000
        feed.subscribe(b"")
        feed.connect(controller.endpoint)
        assert controller.await_listener(PATIENCE)
        controller.publish(load_step(generate_town().cells[:3], {}))
        while not isinstance(step := json.loads(feed.recv_multipart()[-1]), list):
            assert step["seq"] == 0
        assert [event["seq"] for event in step] == [1, 2, 3]
        beat = json.loads(feed.recv_multipart()[-1])
    assert beat == {"type": "heartbeat", "source": controller.source, "seq": 3}


def test_simulate_feeds_a_daemon_with_no_gap(cli, tmp_path):
    with Daemon(tmp_path) as daemon:
        printed = cli("simulate", "--events", daemon.events, "--rate", 1000, "--days", 1)
        sent = int(re.search(r"Published ([\d,]+) events", printed.err)[1].replace(",", ""))
        wait_until(lambda: [source["seq"] for source in daemon.status()["sources"]] == [sent])
        status = daemon.status()
        kinds = {alert["kind"] for alert in daemon.stored_alerts()}
    assert (status["stale"], status["rejected"]) == (False, 0)
    assert kinds >= {"hole.opened", "hole.closed"}
    assert "feed.gap" not in kinds
    assert "disaster" in printed.out


def test_simulate_does_not_take_a_controllers_endpoint(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        endpoint = f"tcp://127.0.0.1:{busy.getsockname()[1]}"
        assert endpoint in cli.refusal("simulate", "--events", endpoint, status=1)
    with Controller("ipc://events"):
        assert "serving" in cli.refusal("simulate", "--events", "ipc://events", status=1)
    (tmp_path / "notes").write_text("mine")
    assert "notes" in cli.refusal("simulate", "--events", "ipc://notes")
    assert (tmp_path / "notes").read_text() == "mine"


def test_the_demo_tells_its_story_and_leaves_nothing(cli, spawn, tmp_path):
    # A user's own settings, each of which would break the demo or be broken by it.
    own = {"CECHD_CONFIG": "missing.toml", "CECHD_CLIENT_KEY": "missing", "CECHD_DB": "mine.db"}
    process = spawn("demo", "--pause", 0, env={"TMPDIR": str(tmp_path), **own})
    story, notes = process.communicate(timeout=3 * PATIENCE)
    assert process.returncode == 0, notes
    scenes = ["Live map: http://127", "storm", "outage.opened", "8,493 people and 1 place"]
    scenes += ["plan repair", "General Hospital", "plan recover", "still outage 1", "outage.closed"]
    scenes += ["hole.opened", "no outage", "hole.closed"]
    scenes += ["plan sleep", "Refused", "plan sleep", "Nobody loses service"]
    assert (story.count("outage.opened"), story.count("outage.closed")) == (1, 1)
    assert re.search(".*".join(scenes), story, re.DOTALL), story
    assert list(tmp_path.iterdir()) == []


def test_the_demo_can_keep_running_until_ctrl_c(cli, spawn):
    port = free_port()
    process = spawn("demo", "--pause", 0, "--keep-running", "--http", f"127.0.0.1:{port}")
    read_until(process, "Every cell is on again")
    assert read_until(process, "outage.opened|Live map")[0] == "Live map"
    control = read_until(process, r"--control (ipc://(\S+)/control)")
    (daemon,) = [c for c in psutil.Process(process.pid).children() if "run" in c.cmdline()]
    assert cli.json("status", "--control", control[1])["layers"][LOW_BAND]["cells"] > 200
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}/", timeout=PATIENCE) as page:
        assert b"<html" in page.read()
    read_until(process, "outage.opened")

    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=PATIENCE)[1] == ""
    assert process.returncode == 0
    assert not daemon.is_running()
    assert not Path(control[2]).exists()


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_demo_that_is_cut_short_cleans_up(spawn, ending):
    process = spawn("demo", "--pause", 600)
    read_until(process, "Live map")
    (daemon,) = psutil.Process(process.pid).children()
    folder = Path(daemon.cmdline()[-1].removeprefix("ipc://")).parent
    assert folder.is_dir()

    process.send_signal(ending)
    assert process.communicate(timeout=PATIENCE)[1].splitlines()[-1] == "Interrupted."
    assert process.returncode == 1
    assert not daemon.is_running()
    assert not folder.exists()


def test_a_demo_whose_daemon_cannot_start_says_why(spawn, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        address = f"127.0.0.1:{busy.getsockname()[1]}"
        process = spawn("demo", "--http", address, env={"TMPDIR": str(tmp_path)})
        _, notes = process.communicate(timeout=PATIENCE)
    assert process.returncode == 1
    assert address in notes
    assert list(tmp_path.iterdir()) == []

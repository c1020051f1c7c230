"""The commands, as whole processes, on files and against a real daemon."""

import json
import subprocess
import sys

import pytest

from cechd.planning.recovery.critical import rank_failures
from tests.planning.networks import network_of, square_grid
from tests.planning.oracle import Disk
from tests.support.daemon import PATIENCE, Daemon, grid

TWO_BANDS = """id,layer,x,y,radius,power,state
wide,low,0,0,3,500,on
[red]inner,high,1,0,1,100,on
outer,high,3,0,1,100,on
dead,high,9,0,1,100,fault
"""


def cechd(*arguments):
    command = [sys.executable, "-m", "cechd", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)


def answer(*arguments):
    done = cechd(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture
def two_bands(tmp_path):
    path = tmp_path / "cells.csv"
    path.write_text(TWO_BANDS)
    return path


def test_ask_sleep_fail_and_recover_against_a_daemon(tmp_path):
    spare = {"type": "on", "cell": "spare", "x": 2.1, "y": 2, "radius": 0.3}
    with Daemon(tmp_path) as daemon:
        control = "--control", daemon.control
        step = daemon.submit([*grid(7, 5), spare])["step"]

        forecast = answer("what-if", "off", "c18", *control)
        assert {alert["kind"] for alert in forecast["alerts"]} == {"betti.changed", "hole.opened"}
        assert forecast["lost_area"] == pytest.approx(0.29038, rel=1e-3)
        assert answer("what-if", "off", *["c18"] * 101, *control)["lost_area"] == pytest.approx(
            forecast["lost_area"]
        )
        ranking = answer("critical", "--limit", 4, *control)
        assert {risk["cells"][0] for risk in ranking["risks"]} == {"c0", "c6", "c28", "c34"}
        assert (ranking["examined"], ranking["critical"]) == (36, 35)
        plan = answer("plan", "sleep", *control)
        assert plan["events"] == [{"type": "off", "cell": "spare", "reason": "sleep"}]
        assert forecast["step"] == ranking["step"] == plan["step"] == step

        daemon.submit(plan["events"], if_step=step)
        daemon.submit([{"type": "off", "cell": cell} for cell in ("c16", "c17")])
        assert daemon.status()["layers"]["default"]["beta1"] == 1
        plan = answer("plan", "recover", "--new-radius", 0.6, *control)
        daemon.submit(plan["events"], if_step=plan["step"])
        after, live = plan["layers"]["default"]["after"], daemon.status()["layers"]["default"]
        assert (after["active"], after["beta1"]) == (live["active"], live["beta1"])
        assert live["beta1"] == 0
        assert after["covered_area"] == pytest.approx(live["covered_area"])


def test_a_band_of_a_file_sleeps_under_another(two_bands):
    done = cechd("plan", "sleep", "--cells", two_bands, "--layer", "high", "--covered-by", "low")
    words = " ".join(done.stdout.split())
    assert "sleep [red]inner" in words
    assert "before 2 1 0 6.283 200 W after 1 1 0 3.142 100 W" in words
    assert "proven optimal" in words


def test_ground_that_stays_dark_is_named_with_the_remedy(two_bands):
    done = cechd("plan", "recover", "--cells", two_bands)
    assert done.returncode == 0
    for words in ("3.142 stays dark", "under dead", "--new-radius"):
        assert words in done.stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("plan sleep --min-cover 0", "--min-cover"),
        ("plan sleep --time-limit nan", "--time-limit"),
        ("plan sleep --fixed-share 2", "--fixed-share"),
        ("plan sleep --keep topology --min-cover 2", "drop one"),
        ("plan sleep --layer low --covered-by low", "itself"),
        ("plan sleep --covered-by none", "'high', 'low'"),
        ("plan recover --new-radius 0", "--new-radius"),
        ("plan recover --max-new 2", "add --new-radius"),
        ("plan recover --hole 7", "no hole 7"),
        ("what-if off nobody", "nobody"),
    ],
)
def test_bad_input_is_explained(two_bands, arguments, words):
    done = cechd(*arguments.split(), "--cells", two_bands, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


def test_sectors_hide_a_risk_that_their_site_shows():
    chain = [Disk("west", -1.5, 0, 1), Disk("east", 1.5, 0, 1)]
    network = network_of([*chain, *(Disk(f"s{n}", 0, 0, 1.4) for n in range(3))])
    assert [risk.cells for risk in rank_failures(network, "cell").risks] == [["west"], ["east"]]
    mast = rank_failures(network, "site").risks[0]
    assert (mast.cells, mast.parts_cut_off, mast.holes_opened) == (["s0", "s1", "s2"], 1, 0)


def test_a_site_fails_in_every_layer():
    network = network_of([*square_grid(3, 3), Disk("other", 1, 1, 1, layer="other")])
    mast = rank_failures(network, "site").risks[0]
    assert (mast.layers, mast.holes_opened) == (["default", "other"], 1)
    assert mast.lost_area == pytest.approx(0.29038 + 3.14159, rel=1e-4)

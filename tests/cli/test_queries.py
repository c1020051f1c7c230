import itertools
import math
import time
from datetime import UTC, datetime, timedelta

import pytest

from cechd.cli.commands.query import simplices
from cechd.cli.options.common import parse_time
from cechd.errors import InputError
from tests.support.daemon import Daemon, grid, wait_until


def off(*cells, reason="fault"):
    return [{"type": "off", "cell": cell, "reason": reason} for cell in cells]


def clique(size):
    """Disks that all share a point, so that every subset is a simplex."""
    return [
        {"type": "on", "cell": f"k{n}", "layer": "clique", "x": n / size, "y": 0, "radius": 1}
        for n in range(size)
    ]


def test_status_gives_the_layers_in_both_forms(cli, daemon):
    daemon.submit(off("c16"))
    layers = cli.json("status")["layers"]
    assert layers == daemon.status()["layers"]
    _, edges, triangles = map(str, layers["default"]["simplices"])
    header, row, *_ = cli.rows("status")
    assert dict(zip(header[:-1], row, strict=False)) == {
        "layer": "default",
        "cells": "35",
        "on": "34",
        "β0": "1",
        "β1": "1",
        "edges": edges,
        "triangles": triangles,
    }


def test_status_and_holes_look_back_in_time(cli, daemon):
    daemon.submit(off("c16"))
    then = datetime.now(UTC)
    wait_until(lambda: datetime.now(UTC) > then + timedelta(milliseconds=5))
    daemon.submit({"type": "on", "cell": "c16"})

    assert cli.json("holes")["holes"] == []
    assert cli.json("status", "--at", then.isoformat())["layers"]["default"]["beta1"] == 1
    assert "As of step" in cli("status", "--at", then.isoformat()).out
    assert len(cli.rows("holes", "--at", then.timestamp())) == 2
    assert "error:" in cli.refusal("status", "--at", "2001-01-01")


def test_status_shows_a_stale_state_an_exceeded_budget_and_rejections(cli, tmp_path, square):
    with Daemon(tmp_path / "daemon", config="budget = 100") as daemon:
        control = ["--control", daemon.control]
        daemon.submit(clique(12))
        assert "STALE" not in cli("status", *control).out
        daemon.publish({"type": "radius", "cell": "k0", "radius": -1})
        for seq in (1, 5):
            daemon.publish({"type": "on", "cell": "k0", "source": "ctl/1", "seq": seq})
        wait_until(lambda: daemon.status()["stale"])

        shown = cli("status", *control).out
        assert shown.splitlines()[1].split()[:7] == ["clique", "12", "12", "1", "0", "66", "over"]
        assert "POSSIBLY STALE" in shown
        assert "ctl/1, seq 5, 1 gap" in shown
        assert "1 feed message; see `cechd rejected`" in shown
        assert cli.json("status", *control)["layers"]["clique"]["simplices"] == [12, 66, None]
        assert len(cli.json("simplices", *control)["simplices"]) == math.comb(12, 3)

        assert "`radius`" in cli.json("rejected", *control)["messages"][0]["reason"]
        assert '"radius": -1' in cli("rejected", *control).out

        cli("load", square, "--sync", "--layer", "clique", *control)
        assert "STALE" in cli("status", *control).out
        cli("load", square, "--sync", "--reconcile", "--layer", "clique", *control)
        assert "STALE" not in cli("status", *control).out
        cli("forget", "ctl/1", *control)
        assert daemon.status()["sources"] == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2026-03-01T14:30:00Z", datetime(2026, 3, 1, 14, 30, tzinfo=UTC)),
        ("2026-03-01t16:30:00+02:00", datetime(2026, 3, 1, 14, 30, tzinfo=UTC)),
        ("1772375400", datetime(2026, 3, 1, 14, 30, tzinfo=UTC)),
        ("2026-03-01 14:30", datetime(2026, 3, 1, 14, 30).astimezone()),
        ("20260301", datetime(2026, 3, 1).astimezone()),
    ],
)
def test_times(text, expected):
    assert parse_time(text) == expected


@pytest.mark.parametrize(("text", "seconds"), [("90s", 90), ("1.5h", 5400), ("2d ago", 172_800)])
def test_ages(text, seconds):
    before = time.time()
    assert before - 0.001 <= parse_time(text).timestamp() + seconds <= time.time() + 0.001


@pytest.mark.parametrize("text", ["yesterday", "", "12", "9" * 30, "9" * 30 + "d", "2026-13-01"])
def test_what_is_no_time_is_refused(text):
    with pytest.raises(InputError, match="such as"):
        parse_time(text)


def test_cells_filters_and_pages(cli, daemon):
    daemon.submit(off("c3", "c9", reason="sleep") + off("c5"))
    assert cli.rows("cells", "--state", "sleep")[1:] == [
        ["c3", "default", "sleep", "3,", "0", "0.75"],
        ["c9", "default", "sleep", "2,", "1", "0.75"],
    ]
    page = cli.json("cells", "--limit", 2, "--offset", 10)
    assert ([cell["id"] for cell in page["cells"]], page["total"]) == (["c10", "c11"], 35)
    assert "Showing 1 to 3 of 35 cells" in cli("cells", "--limit", 3).err
    assert "nowhere" in cli.refusal("cells", "--layer", "nowhere")


def test_listings_longer_than_a_page_are_whole(cli, daemon):
    daemon.submit(grid(50, 50, radius=0.6))
    daemon.submit(off("c0", reason="sleep"))
    cells = cli.json("cells", "--state", "on", "--offset", 1)["cells"]
    assert [cell["id"] for cell in cells] == [f"c{n}" for n in range(2, 2500)]
    assert cli.json("holes")["holes"] == daemon.ask("holes", limit=10_000)["holes"]
    assert len(cli.rows("holes")) == 1 + 49 * 49 - 1


def test_holes_come_largest_first(cli, daemon):
    daemon.submit(off("c15", "c18", "c19"))
    large, small = cli.json("holes")["holes"]
    assert large["area"] > small["area"]
    assert set(small["cells"]) >= {"c8", "c14", "c16", "c22"}
    assert cli.json("holes", "--min-area", small["area"] * 1.5)["holes"] == [large]
    assert [row[0] for row in cli.rows("holes")[1:]] == [str(large["id"]), str(small["id"])]


def test_cell_gives_neighbours_index_and_star(cli, daemon):
    daemon.submit(clique(5))
    found = cli.json("cell", "k2", "--max-dim", 5)
    assert sorted(found["neighbours"]) == ["k0", "k1", "k3", "k4"]
    assert found["index"] == 4
    assert [part["count"] for part in found["star"]] == [4, 6, 4, 1, 0]
    assert sorted(found["star"][3]["simplices"][0]) == [f"k{n}" for n in range(5)]
    assert ["index", "4"] in cli.rows("cell", "k2")


def test_a_cell_that_is_off_or_unknown(cli, daemon):
    daemon.submit(off("c16"))
    found = cli.json("cell", "c16")
    assert (found["cell"]["state"], found["index"], found["star"]) == ("fault", None, [])
    assert ["state", "fault"] in cli.rows("cell", "c16")
    assert "c99" in cli.refusal("cell", "c99")


def test_simplices_pages_through_a_dimension_that_is_not_held(cli, daemon):
    daemon.submit(clique(7))
    asked = ["simplices", "--layer", "clique", "--dim", 3, "--limit", 20]
    first, second = cli.json(*asked), cli.json(*asked, "--offset", 20)
    assert (first["more"], second["more"]) == (True, False)
    listed = sorted(tuple(sorted(each)) for each in first["simplices"] + second["simplices"])
    assert listed == list(itertools.combinations([f"k{n}" for n in range(7)], 4))
    assert cli.rows(*asked) == first["simplices"]
    assert len(cli.rows("simplices", "--cell", "k0", "--dim", 3)) == math.comb(6, 3)
    assert "clique, default" in cli.refusal("simplices")


def test_billions_of_simplices_are_refused_but_can_be_paged(cli, daemon):
    daemon.submit(clique(60))
    asked = ["simplices", "--layer", "clique", "--dim", 9]
    assert "--limit and --offset" in cli.refusal(*asked)
    assert len(cli.rows(*asked, "--limit", 5, "--offset", 1000)) == 5
    assert "--cell" in cli.refusal(*asked, "--limit", 1, "--offset", 10**10)


def test_a_huge_star_is_not_counted_to_its_end(cli, daemon, monkeypatch):
    monkeypatch.setattr(simplices, "MOST_LISTED", 1000)
    daemon.submit(clique(40))
    star = cli.json("cell", "k0", "--max-dim", 12)["star"]
    assert [part["count"] for part in star] == [39, math.comb(39, 2)] + [None] * 10


def test_alerts_filter_and_limit(cli, daemon):
    since = daemon.status()["last_alert"]
    for _ in range(3):
        daemon.submit(off("c16"))
        daemon.submit({"type": "on", "cell": "c16"})
    stored = daemon.stored_alerts(since)
    opened = [alert for alert in stored if alert["kind"] == "hole.opened"]

    def listed(*options):
        return cli.json("alerts", *options)["alerts"]

    assert listed("--since", since) == stored
    assert listed("--since", since, "--limit", 5) == stored[:5]
    assert listed("--limit", 5) == stored[-5:]
    assert listed("--kind", "hole.opened", "--limit", 2) == opened[-2:]
    assert listed("--since", since, "--layer", "other") == []
    assert listed("--since", since, "--kind", "hole", "--severity", opened[0]["severity"]) == opened
    assert opened[0]["summary"] in cli("alerts", "--since", since).out
    assert "hole.opened" in cli.refusal("alerts", "--kind", "hole.open")


def test_alerts_reads_a_log_of_several_pages_in_both_directions(cli, daemon):
    daemon.submit(grid(36, 36))
    since = daemon.status()["last_alert"]
    daemon.submit(grid(36, 36, radius=0.6))
    stored = daemon.stored_alerts()
    assert len(stored) > since + 1000
    assert cli.json("alerts", "--limit", 0)["alerts"] == stored
    assert cli.json("alerts", "--since", 0)["alerts"] == stored


def test_ids_stay_text(cli, daemon):
    name = "[red]x[/] :smile: \x1b[2J\x9b\u202e\nnext"
    shown = "[red]x[/] :smile: \\x1b[2J\\x9b\\u202e\\nnext"
    daemon.submit({"type": "on", "cell": name, "layer": name, "x": 0, "y": 0, "radius": 1})
    for command in (
        ["status"],
        ["cells"],
        ["cell", name],
        ["simplices", "--cell", name, "--dim=0"],
    ):
        assert shown in cli(*command).out
    assert "\x1b" not in cli("alerts").out + cli.refusal("cell", name + "?")
    assert cli.json("cell", name)["cell"]["id"] == name


def test_alerts_and_watch_say_when_the_wanted_alerts_have_been_pruned(cli, tmp_path, monkeypatch):
    with Daemon(tmp_path / "daemon", config="[retention]\nalerts = 2") as daemon:
        monkeypatch.setenv("CECHD_CONTROL", daemon.control)
        for step in (grid(3, 3), off("c4"), {"type": "on", "cell": "c4"}):
            daemon.submit(step)
        daemon.restart()
        wait_until(lambda: daemon.ask("alerts")["first_alert"] == 4)

        assert "1 to 3 have been pruned" in cli("alerts", "--since", 0).err
        watched = cli("watch", "--since", 0, "--count", 2)
        assert "1 to 3 have been pruned" in watched.err
        assert [line.split()[0] for line in watched.out.splitlines()] == ["4", "5"]


def test_the_key_options_reach_a_daemon_under_curve(cli, tmp_path):
    for name in ("server", "reader"):
        cli("keygen", name)
    config = '[curve]\nkey = "server.key_secret"\nreaders = ["reader.key"]'
    with Daemon(tmp_path, config=config) as daemon:
        control = ["--control", daemon.control]
        keys = ["--key", "reader.key_secret", "--server-key", "server.key"]
        assert cli.json("status", *control, *keys)["layers"] == {}
        assert "--key" in cli.refusal("status", *control, status=1)
        assert "read" in cli.refusal("send", "remove", "a", *control, *keys, status=1)

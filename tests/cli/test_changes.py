import io
import json
import sqlite3
import sys
from contextlib import closing

import pytest

from tests.support.daemon import grid

OFF = {"type": "off", "cell": "c16"}
SLEEP = {"type": "off", "cell": "c0", "reason": "sleep"}


def cells_off(daemon):
    return {c["id"]: c["state"] for c in daemon.ask("cells")["cells"] if c["state"] != "on"}


def test_send_takes_words_and_shows_the_alerts_of_its_step(cli, daemon):
    reply = cli.json("send", "off", "c16")
    assert sorted(alert["kind"] for alert in reply["alerts"]) == ["betti.changed", "hole.opened"]
    assert reply["step"] == daemon.status()["step"]
    assert "hole.closed" in cli("send", "on", "c16").out

    cli("send", "sleep", "c0", "c1")
    cli("send", "radius", "c2", "1.25")
    cli("send", "remove", "c3")
    assert cells_off(daemon) == {"c0": "sleep", "c1": "sleep"}
    assert daemon.ask("cell", id="c2")["cell"]["radius"] == 1.25
    assert daemon.ask("cells")["total"] == 34


@pytest.mark.parametrize(
    "content",
    [
        json.dumps([OFF, SLEEP], indent=2).encode(),
        json.dumps([OFF, SLEEP]).encode("utf-16"),
        json.dumps([OFF, SLEEP]).encode("utf-8-sig"),
        f"{json.dumps(OFF)}\r\n\r\n{json.dumps(SLEEP)}\r\n".encode(),
        json.dumps({"events": [OFF, SLEEP], "layers": {}, "step": 0}).encode(),
    ],
    ids=["array", "utf-16", "bom", "lines", "plan"],
)
@pytest.mark.parametrize("way", ["events.json", "-"])
def test_send_reads_one_step_from_a_file_or_stdin(cli, daemon, tmp_path, monkeypatch, content, way):
    (tmp_path / "events.json").write_bytes(content)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    step = daemon.status()["step"]
    assert cli.json("send", way)["step"] == step + 1
    assert cells_off(daemon) == {"c16": "fault", "c0": "sleep"}


def test_a_plan_with_nothing_to_do_can_be_sent(cli, daemon):
    assert cli.json("send", '{"events": [], "layers": {}}')["alerts"] == []


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["off", "c16", "c99"], "c99"),
        (["off"], "off CELL"),
        (["radius", "c1"], "radius CELL R"),
        (["radius", "c1", "wide"], "radius CELL R"),
        (["radius", "c1", "nan"], "`radius`"),
        (['{"type": "radius", "cell": "c1", "radius": 0}'], "`radius`"),
        (['{"type": "off", "cell": '], "not JSON"),
        (["[" * 100_000], "not JSON"),
        (['{"cell": "c1"}'], "`type`"),
        (["missing.json"], "missing.json"),
    ],
)
def test_a_bad_step_is_status_2_and_changes_nothing(cli, daemon, arguments, named):
    step = daemon.status()["step"]
    assert named in cli.refusal("send", *arguments)
    assert daemon.status()["step"] == step


def test_send_if_step(cli, daemon):
    step = daemon.status()["step"]
    cli("send", "off", "c0", "--if-step", step)
    assert "step" in cli.refusal("send", "off", "c1", "--if-step", step, status=1)
    assert cells_off(daemon) == {"c0": "fault"}


def test_load_keeps_absent_cells_and_sync_removes_them(cli, daemon, tmp_path):
    daemon.submit([OFF, {"type": "on", "cell": "z", "layer": "other", "x": 0, "y": 0, "radius": 1}])
    (tmp_path / "some.csv").write_text("id,x,y,radius\nc16,2,2,2\nnew,9,9,1\nbroken,1,1,0\n")

    printed = cli("load", "some.csv", "--json")
    counts = [json.loads(printed.out)[key] for key in ("added", "changed", "removed", "skipped")]
    assert counts == [1, 1, 0, 1]
    assert "warning:" in printed.err

    printed = cli("load", "some.csv", "--sync")
    assert "34 removed" in printed.out
    assert "--sync removes it" in printed.err
    assert {cell["id"] for cell in daemon.ask("cells")["cells"]} == {"c16", "new", "z"}
    assert cells_off(daemon) == {"c16": "fault"}


def test_snapshots_are_taken_listed_and_shown(cli, daemon):
    daemon.submit(OFF)
    hole = daemon.ask("holes")["holes"][0]
    taken = cli.json("snapshot", "take")["snapshot"]
    daemon.submit({"type": "on", "cell": "c16"})

    assert cli.json("snapshot", "list")["snapshots"][-1] == taken
    assert cli.rows("snapshot", "list")[-1][3:8] == ["request", str(taken["step"]), "35", "34", "1"]
    shown = cli.json("snapshot", "show", taken["id"])
    assert [each | {"layer": "default"} for each in shown["layers"]["default"]["holes"]] == [hole]
    assert cli.rows("snapshot", "show", taken["id"])[-1][0] == str(hole["id"])
    assert "999" in cli.refusal("snapshot", "show", 999)


def test_diff_tells_cells_simplices_and_holes(cli, daemon):
    old = cli.json("snapshot", "take")["snapshot"]["id"]
    assert "No cell changed" in cli("snapshot", "diff", old).out
    daemon.submit([OFF, {"type": "remove", "cell": "c0"}, *grid(1, 1, cell="n", x=6.5, y=4.5)])
    daemon.submit(
        [{"type": "radius", "cell": "c5", "radius": 1.3}, *grid(1, 1, cell="m", layer="b")]
    )
    new = cli.json("snapshot", "take")["snapshot"]["id"]

    difference = cli.json("snapshot", "diff", old, new)
    assert difference == cli.json("snapshot", "diff", old)
    assert difference["layers"]["b"]["before"] is None
    assert [pair["before"] for pair in difference["holes"]] == [None]
    for dim in (1, 2):
        asked = ["simplices", "--layer", "default", "--dim", dim, "--snapshot"]
        before, after = (set(map(frozenset, cli.rows(*asked, each))) for each in (old, new))
        counts = {"added": len(after - before), "removed": len(before - after)}
        assert all(counts.values())
        assert {"layer": "default", "dim": dim, **counts} in difference["simplices"]

    lines = [" ".join(row) for row in cli.rows("snapshot", "diff", old, new)]
    assert lines[-5:] == [
        "c0 default removed",
        "c5 default radius 0.75 → 1.3",
        "c16 default state on → fault",
        "n default added",
        "m b added",
    ]


def test_backup_lands_in_the_callers_folder_and_overwrites_nothing(cli, daemon, tmp_path):
    assert cli.json("backup", "copy.db")["step"] == daemon.status()["step"]
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("PRAGMA integrity_check").fetchone() == ("ok",)
        assert copy.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] > 0
    assert "copy.db" in cli.refusal("backup", "copy.db")

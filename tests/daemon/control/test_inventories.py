"""A load or a sync never makes a state that may be wrong look right."""

import os
import pty
import time

import pytest

from cechd import Client, InputError
from tests.support.daemon import Daemon, grid, wait_until

ROWS = [{"id": f"c{n}", "x": n % 10, "y": n // 10, "radius": 0.75} for n in range(100)]
WITH_STATES = [row | {"state": "on"} for row in ROWS]


@pytest.fixture
def own(tmp_path):
    with Daemon(tmp_path, config="feed.silence = 0") as daemon:
        daemon.submit(grid(10, 10))
        yield daemon
        assert "Traceback" not in daemon.log


def miss_events(daemon):
    last = max((each["seq"] for each in daemon.status()["sources"]), default=0)
    daemon.submit({"type": "heartbeat", "source": "ctl/1", "seq": last + 5})
    assert daemon.status()["stale"]


def states(daemon):
    return {c["id"]: c["state"] for c in daemon.ask("cells")["cells"] if c["state"] != "on"}


def write(path, rows):
    lines = [rows[0].keys(), *(row.values() for row in rows)]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return path


def test_only_states_or_the_operators_word_clear_the_stale_mark(own, cli, tmp_path):
    plain, at = write(tmp_path / "plain.csv", ROWS), ["--control", own.control]
    before_the_gap = time.time()
    miss_events(own)

    assert "still marked stale" in cli("load", plain, "--sync", *at).err
    assert own.ask("sync", rows=[ROWS[0], *WITH_STATES[1:]])["stale"]
    assert own.ask("sync", rows=WITH_STATES, as_of=before_the_gap)["stale"]
    assert not own.ask("sync", rows=WITH_STATES, dry_run=True)["stale"]
    assert "add `--sync`" in cli.refusal("load", plain, "--reconcile", *at)
    for command in (["holes"], ["cells"], ["outages"], ["service", "list"]):
        assert "may be wrong" in cli(*command, *at).err
        assert cli.json(*command, *at)["stale"]
    assert own.ask("what-if", events=[])["stale"]

    new = own.ask("load", rows=[ROWS[0] | {"id": "n", "layer": "new"}])
    assert new["unreconciled"] == ["default"]
    assert not own.ask("sync", rows=WITH_STATES)["stale"]
    miss_events(own)
    own.ask("down", names=[], layer="new", reconcile=True)
    assert cli("load", plain, "--sync", "--reconcile", *at).err == ""
    assert not own.status()["stale"]


def test_a_file_that_was_cut_off_removes_nothing(own, cli, spawn, tmp_path):
    rows = [*ROWS[:9], ROWS[9] | {"radius": 2}, ROWS[0] | {"id": "new"}]
    command = ["load", write(tmp_path / "cut.csv", rows), "--sync", "--control", own.control]

    assert "would remove 90 cells" in cli.refusal(*command, "--max-removed", 89)
    refusal = own.request({"op": "sync", "rows": rows, "max_removed": 0})["error"]
    assert refusal["code"] == "bad_input"
    tried = cli.json(*command, "--dry-run")
    ours, theirs = pty.openpty()
    asking = spawn(*command, stdin=theirs, stderr=theirs)
    os.write(ours, b"n\n")
    assert asking.wait(120) == 2
    assert b"Remove them?" in os.read(ours, 2**16)
    os.close(ours), os.close(theirs)
    assert own.status()["step"] == 1

    done = cli.json(*command, "--max-removed", 90)
    assert (done["added"], done["changed"], done["removed"]) == (1, 1, 90)
    assert tried == done | {"step": 1, "dry_run": True}


def test_an_older_export_leaves_newer_changes_alone(own):
    own.submit({"type": "off", "cell": "c1"})
    exported = time.time()
    own.submit({"type": "off", "cell": "c2"})
    own.submit([{"type": "remove", "cell": "c3"}, {"type": "radius", "cell": "c4", "radius": 1}])
    own.submit({"type": "on", "cell": "truck", "x": 0, "y": 0, "radius": 1})

    reply = own.ask("sync", rows=WITH_STATES, as_of=exported)

    assert [reply[key] for key in ("added", "changed", "removed", "kept")] == [0, 1, 0, 4]
    assert states(own) == {"c2": "fault"}
    assert own.ask("cell", id="c4")["cell"]["radius"] == 1


def test_a_cell_that_changes_during_an_upload_is_still_synced(own):
    upload = own.ask("sync", rows=WITH_STATES[:50], more=True)["upload"]
    own.submit([{"type": "off", "cell": "c1"}, {"type": "remove", "cell": "c2"}])
    own.submit({"type": "on", "cell": "unlisted", "x": 0, "y": 0, "radius": 1})

    reply = own.ask("sync", rows=WITH_STATES[50:], upload=upload)

    assert (reply["added"], reply["changed"], reply["removed"], states(own)) == (1, 1, 1, {})


def test_a_row_that_differs_only_before_rounding_takes_no_step(own):
    rows = [{"id": "s", "x": 0.12345678, "y": 0, "radius": 1, "azimuth": 360}]
    assert [own.ask("load", rows=rows)["step"] for _ in range(2)] == [2, 2]


def test_ids_from_row_numbers_never_move_a_fault(own, cli, tmp_path):
    masts = [{"gateway_id": f"g{n}", "x": n, "y": 0, "radius": 1, "layer": "l"} for n in range(4)]
    at = ["--control", own.control]
    cli("load", write(tmp_path / "1.csv", masts), *at)
    cli("load", write(tmp_path / "2.csv", masts[:3]), "--sync", *at)

    refusal = cli.refusal("load", write(tmp_path / "3.csv", masts[1:]), *at)

    assert "3 cells would move" in refusal and "--column id=gateway_id" in refusal


def test_a_list_of_what_is_down_is_one_step(own):
    own.submit([{"type": "on", "cell": name, "site": "Hill"} for name in ("c1", "c2")])
    own.submit([{"type": "off", "cell": "c3"}, {"type": "off", "cell": "c4", "reason": "sleep"}])
    with Client(own.control) as client:
        tried = client.down(["Hill", "c5", "typo"], dry_run=True)
        done, again = (client.down(["Hill", "c5", "typo"]) for _ in range(2))
        with pytest.raises(InputError, match="no name in the list"):
            client.down(["typo"])

    assert (tried.failed, tried.restored, tried.step) == (3, 1, 3)
    assert (done.failed, done.restored, done.unknown, again.step) == (3, 1, ["typo"], 4)
    assert states(own) == {"c1": "fault", "c2": "fault", "c4": "sleep", "c5": "fault"}


def test_a_source_is_timed_by_the_interval_that_it_states(own, cli):
    beat = {"type": "heartbeat", "source": "site/a/1", "interval": 0.2}
    own.submit([beat, {"type": "off", "cell": "c55"}])
    assert all("interval" not in event for a in own.stored_alerts() for event in a["cause"])
    own.restart()

    wait_until(lambda: own.status()["sources"][0]["silent"])

    assert own.stored_alerts()[-1]["summary"] == "Nothing heard from site/a for 0.6 s"
    cli("forget", "site/a", "--control", own.control)
    assert own.status()["sources"] == []


def test_a_client_that_knows_no_sectors_gets_no_disks(own):
    own.submit({"type": "on", "cell": "c1", "azimuth": 90})

    assert own.request({"op": "state"})["error"]["code"] == "upgrade_needed"
    assert "centre" not in own.ask("cell", id="c2")
    assert own.ask("state", sectors=True)["pages"]
    with Client(own.control) as client:
        assert client.cell("c1").cell.beamwidth == 65

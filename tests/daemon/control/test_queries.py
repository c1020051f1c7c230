"""Queries, inventories and paging over the control socket."""

import time

import msgspec
import pytest
import zmq

from cechd.config import Config
from cechd.daemon.control.inventories import InventoryUpload
from cechd.daemon.state.state_store import StateStore
from cechd.errors import InputError, TooLargeError
from cechd.model.inventory import Row
from cechd.model.pages import join_pages
from cechd.model.replies import PageRead, StateOpened
from cechd.model.requests import MAX_INVENTORY_ROWS, Sync
from cechd.network.audit import audit
from cechd.network.core import Network
from cechd.store.database import Database
from tests.support.daemon import Daemon, grid


def fetch(daemon, **fields):
    opened = msgspec.convert(daemon.ask("state", **fields), StateOpened)
    replies = [daemon.ask("page", view=opened.view, page=n) for n in range(opened.pages)]
    return join_pages(opened.header, [msgspec.convert(each, PageRead).page for each in replies])


def code(daemon, op, **fields):
    return daemon.request({"op": op, **fields})["error"]["code"]


def rows(cells, **fields):
    return [
        {"id": cell["cell"], "x": cell["x"], "y": cell["y"], "radius": cell["radius"]} | fields
        for cell in cells
    ]


def test_cells_and_holes_are_filtered_and_paged(daemon, patch):
    daemon.submit(
        [patch.event("off", 8, reason="sleep"), *(patch.event("off", n) for n in (18, 19))]
    )

    page = daemon.ask("cells", layer=patch.name, offset=33, limit=5)
    assert (page["total"], [c["id"] for c in page["cells"]]) == (35, [*map(patch.cell, (33, 34))])
    assert daemon.ask("cells", layer=patch.name, state="fault")["total"] == 2
    large, small = daemon.ask("holes", layer=patch.name)["holes"]
    assert [large["area"], small["area"]] == pytest.approx([0.91042, 0.29038], rel=1e-3)
    assert daemon.ask("holes", layer=patch.name, offset=1)["holes"] == [small]
    assert daemon.ask("holes", layer=patch.name, min_area=0.5)["holes"] == [large]
    assert large["layer"] == patch.name
    assert code(daemon, "holes", layer="none") == code(daemon, "cells", layer="none") == "not_found"


def test_a_cell_comes_with_its_neighbours(daemon, patch):
    detail = daemon.ask("cell", id=patch.cell(0))
    assert {cell["id"] for cell in detail["neighbours"]} == set(map(patch.cell, (1, 7, 8)))
    assert code(daemon, "cell", id="nobody") == "not_found"


def test_the_alert_log_is_read_from_any_point(daemon, patch):
    since = daemon.status()["last_alert"]
    with daemon.socket(zmq.DEALER) as dealer:
        dealer.connect(daemon.control)
        for kind in ["off", "on"] * 300:
            dealer.send_json({"op": "submit", "events": patch.event(kind, 16)})
        last = [dealer.recv_json() for _ in range(600)][-1]["last_alert"]

    assert last == since + 1200
    for limit, expected in ((0, 0), (7, 7), (10**9, 1200)):
        alerts = daemon.ask("alerts", since=since, limit=limit)["alerts"]
        assert [alert["seq"] for alert in alerts] == [*range(since + 1, since + 1 + expected)]
    assert daemon.ask("alerts", since=last + 5)["alerts"] == []


@pytest.mark.parametrize("repeats", [1, 60], ids=["by the writer", "by a replica"])
def test_what_if_foretells_and_changes_nothing(daemon, patch, repeats):
    events, step = [patch.event("off", 16)] * repeats, daemon.status()["step"]
    preview = daemon.ask("what-if", events=events)

    assert (daemon.status()["step"], preview["step"], patch.state(16)) == (step, step, "on")
    assert preview["lost_area"] == pytest.approx(0.29038, rel=1e-3)
    daemon.submit(events)
    assert [a["summary"] for a in preview["alerts"]] == [a["summary"] for a in patch.alerts()]


def test_an_opened_state_holds_still_while_the_network_moves(daemon, patch):
    opened = daemon.ask("state")
    daemon.submit(patch.event("off", 16))
    pages = [
        daemon.ask("page", view=opened["view"], page=n)["page"] for n in range(opened["pages"])
    ]

    cells = {cell["id"]: cell for page in pages for cell in page.get("cells", [])}
    assert cells[patch.cell(16)]["state"] == "on"
    assert code(daemon, "page", view=opened["view"], page=0) == "not_found"


def test_the_past_and_its_snapshots_can_be_asked_for(tmp_path):
    with Daemon(tmp_path) as daemon:
        cells = grid(60, 60)
        daemon.submit(cells)
        daemon.submit({"type": "off", "cell": "c61"})
        snapshot = daemon.ask("snapshot")["snapshot"]
        daemon.submit({"type": "off", "cell": "c70"})
        holes, layers = daemon.ask("holes")["holes"], daemon.status()["layers"]
        moment = daemon.stored_alerts()[-1]["time"]
        daemon.submit([{"type": "on", "cell": "c61"}, {"type": "on", "cell": "c70"}])

        with daemon.socket(zmq.DEALER) as dealer:
            dealer.connect(daemon.control)
            dealer.send_json({"op": "status", "at": moment})
            dealer.send_json({"op": "submit", "events": {"type": "off", "cell": "c0"}})
            overtaking, past = dealer.recv_json(), dealer.recv_json()
        assert overtaking["step"] == 5
        assert (past["step"], past["layers"], past["time"]) == (3, layers, moment)
        assert daemon.ask("holes", at=moment)["holes"] == holes
        assert daemon.ask("status", at=time.time())["step"] == 5
        assert code(daemon, "status", at=0) == "not_found"

        assert daemon.ask("snapshots")["snapshots"] == [snapshot]
        stored = fetch(daemon, snapshot=snapshot["id"], complex=True)
        twin = Network()
        twin.apply(cells)
        twin.apply({"type": "off", "cell": "c61"})
        assert (stored.step, stored.state) == (2, twin.freeze())
        assert len(stored.complexes["default"].simplices(2)) == len(list(twin.simplices(2)))
        live = fetch(daemon, complex=True)
        outcomes = {check.outcome for check in audit(live.state, live.complexes)}
        assert "passed" in outcomes
        assert "failed" not in outcomes
        assert code(daemon, "state", snapshot=99) == "not_found"


def test_a_sync_in_chunks_is_one_step_that_keeps_states_and_other_layers(tmp_path):
    with Daemon(tmp_path) as daemon:
        cells = grid(7, 5)
        other = {"type": "on", "cell": "far", "layer": "lte", "x": 0, "y": 0, "radius": 1}
        daemon.submit([*cells, other, {"type": "off", "cell": "c16", "reason": "sleep"}])
        daemon.submit({"type": "heartbeat", "source": "ctl/1", "seq": 9})
        inventory = [*rows(cells[1:]), {"id": "new", "x": 9, "y": 9, "radius": 1, "state": "fault"}]
        inventory[0]["radius"] = 0.8

        upload = daemon.ask("sync", rows=inventory[:20], more=True)["upload"]
        assert daemon.status()["step"] == 1
        done = daemon.ask("sync", rows=inventory[20:], upload=upload)
        assert [done[key] for key in ("step", "added", "changed", "removed")] == [2, 1, 1, 1]
        states = {cell["id"]: cell["state"] for cell in daemon.ask("cells")["cells"]}
        assert [states.get(n) for n in ("c0", "c16", "new", "far")] == [
            None,
            "sleep",
            "fault",
            "on",
        ]
        assert code(daemon, "sync", rows=inventory[20:], upload=upload) == "not_found"

        assert daemon.restart().status()["stale"]
        daemon.ask("load", rows=rows([other], layer="lte"))
        assert daemon.status()["stale"]
        daemon.ask("sync", rows=rows([other], layer="lte"), reconcile=True)
        assert daemon.status()["stale"]
        daemon.ask("sync", rows=inventory, reconcile=True)
        assert not daemon.status()["stale"]


def test_a_refused_chunk_ends_its_upload(daemon, patch):
    first = [{"id": patch.cell(0), "layer": patch.name, "x": 0, "y": 0, "radius": 1}]
    upload = daemon.ask("sync", rows=first, more=True)["upload"]
    assert code(daemon, "sync", rows=first, upload=upload, more=True) == "bad_input"
    assert code(daemon, "sync", rows=[], upload=upload) == "not_found"
    assert code(daemon, "sync", rows=first, if_step=0) == "conflict"
    assert patch.summary()["cells"] == 35


def test_a_chunk_that_could_not_be_read_is_not_passed_over(daemon, patch):
    first = [{"id": patch.cell(0), "layer": patch.name, "x": 0, "y": 0, "radius": 1}]
    upload = daemon.ask("sync", rows=first, more=True)["upload"]
    assert code(daemon, "sync", rows=[{"id": "bad"}], upload=upload, more=True) == "bad_input"
    assert code(daemon, "sync", rows=[], upload=upload) == "not_found"
    assert patch.summary()["cells"] == 35


def test_an_inventory_may_have_a_million_rows_and_no_more(tmp_path):
    rows = Sync([Row(str(n), 1.0) for n in range(MAX_INVENTORY_ROWS)])
    with Database(tmp_path / "cechd.db") as database:
        upload = InventoryUpload(StateStore(database, Config()), rows)
        upload.extend(rows, 1)
        assert len(upload.rows) == 1_000_000
        with pytest.raises(InputError) as refused:
            upload.extend(Sync([Row("one more", 1.0)]), 1)
    assert refused.type is TooLargeError

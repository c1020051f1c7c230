"""Alerts from a newer daemon, and the choice among alerts."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import zmq

import cechd
from cechd.client.alert_decoding import decode_alert
from cechd.client.selection import Selection
from cechd.errors import InputError
from cechd.model.alerts import KINDS, Alert
from cechd.model.events import Off, On
from tests.support.daemon import PATIENCE

FUTURE = {
    "kind": "hole.flooded",
    "severity": "major",
    "summary": "Hole 1 is under water",
    "seq": 7,
    "depth": 2,
    "change": "flooded",
    "hole": {"id": 1, "area": 2.0, "point": [0, 0], "cells": ["a"], "shape": "round"},
    "cause": [
        {"type": "on", "cell": "a", "tilt": 4},
        {"type": "tilt", "cell": "a", "degrees": 4},
        {"type": "off", "cell": "b", "reason": "theft"},
        {"type": "off", "cell": "c", "reason": "sleep"},
    ],
}


def test_a_client_returns_an_unknown_kind_less_what_it_does_not_know():
    with zmq.Context() as context, context.socket(zmq.REP) as daemon, ThreadPoolExecutor() as pool:
        daemon.linger, daemon.rcvtimeo = 0, PATIENCE * 1000
        port = daemon.bind_to_random_port("tcp://127.0.0.1")
        with cechd.Client(f"tcp://127.0.0.1:{port}") as client:
            page = pool.submit(client.alerts)
            daemon.recv()
            daemon.send_json({"ok": True, "alerts": [FUTURE], "first_alert": 7, "last_alert": 7})
            (alert,) = page.result().alerts
    assert (alert.kind, alert.seq, alert.hole.cells) == ("hole.flooded", 7, ["a"])
    assert (alert.cause, alert.change) == ([On("a"), Off("c", "sleep")], None)
    assert decode_alert(json.dumps(FUTURE).encode()) == alert
    assert Selection()(alert) and Selection("hole")(alert) and not Selection("hole.opened")(alert)


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("betti.changed", ["betti.changed"]),
        ("hole.", ["hole.opened", "hole.closed", "hole.changed"]),
        ("service.coverage", ["service.coverage.lost", "service.coverage.gained"]),
        ("outage.*", ["outage.opened", "outage.changed", "outage.closed"]),
    ],
)
def test_a_family_of_the_layers_holds_no_alert_of_a_service(name, kinds):
    selected = Selection(name)
    assert [kind for kind in KINDS if selected(Alert(kind, "info", ""))] == kinds


@pytest.mark.parametrize("name", ["out", "", "hole.opened.twice"])
def test_a_name_that_means_no_kind_is_refused(name):
    with pytest.raises(InputError, match="not a kind of alert"):
        Selection([name])

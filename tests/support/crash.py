"""Kills a daemon under load, again and again, and checks each time that nothing was lost."""

import json
import math
import random
import signal
import sys
import time
from pathlib import Path

import msgspec
import zmq

from cechd.network.core import Network
from tests.support.daemon import PATIENCE, Daemon

CONFIG = """
feed.silence = 0
snapshot.every_steps = 150
retention = { snapshots = 4, journal_steps = 1500, alerts = 100_000_000 }
outage = { close_seconds = 5, update_seconds = 5 }
"""

STATEMENTS = {
    "commit": "UPDATE head",
    "snapshot": "INTO snapshot_pages",
    "snapshot's last write": "INTO snapshots",
    "pruning": "DELETE FROM snapshot_pages",
    "write of an outage": "INTO outages",
    "write of people": "INTO point_pages",
    "migration": "CREATE TABLE outages",
}
"""The statement after which the daemon dies, for each moment of death."""

_CELLS = 2_000
_SIDE = (_CELLS / 2.5) ** 0.5
_IN_FLIGHT = 64
_STEPS_TO_A_DEFINITION = 700
_LAYERS = ["lte-low", "lte-high"]


def doom(daemon, moment, count=1):
    """Has the next process started kill itself at that moment."""
    doomed = str(Path(__file__).with_name("doomed.py"))
    daemon.program = [sys.executable, "-P", doomed, STATEMENTS[moment], str(count)]


def reprieve(daemon):
    daemon.program = [sys.executable, "-m", "cechd"]


def plain(value):
    return json.loads(msgspec.json.encode(value))


def _of_steps(alerts):
    return [
        (each["step"], each["kind"], each.get("hole", {}).get("id"))
        for each in alerts
        if "outage" not in each
    ]


class Trial:
    """One database, and a library `Network` that takes the same steps and is never restarted.

    It has sectors in two layers, and a service with people that is defined again now and then.
    """

    def __init__(self, folder, seed):
        self.daemon = Daemon(folder, config=CONFIG)
        self.random = random.Random(seed)
        self.acknowledged = 0
        self._steps = []
        self._seq = 0
        self._twin = Network()
        self._twin_step = 0
        self._twin_alerts = []
        self._checked_alerts = self._checked_twin_alerts = 0
        self._open_outages, self.outages = set(), 0
        self._published = {}

    def load_until_death(self, seconds=None):
        """Submits steps until the daemon dies, and kills it after `seconds` if they are given."""
        daemon, sent = self.daemon, self._twin_step
        deadline = time.monotonic() + (PATIENCE if seconds is None else seconds)
        with daemon.socket(zmq.DEALER) as dealer, daemon.socket(zmq.SUB) as alerts:
            alerts.rcvhwm = 0
            alerts.subscribe(b"")
            alerts.connect(daemon.alerts)
            dealer.connect(daemon.control)
            answered = sent
            while daemon.process.poll() is None and time.monotonic() < deadline:
                while sent - answered < _IN_FLIGHT:
                    dealer.send_json(self._request(sent))
                    sent += 1
                while dealer.poll(1):
                    answered = self._acknowledge(dealer.recv_json(), answered)
                    if self.random.random() < 0.1:
                        break
            assert seconds is not None or daemon.process.poll() is not None, "it did not die"
            assert daemon.stop(signal.SIGKILL) == -signal.SIGKILL, daemon.log
            while dealer.poll(50):
                answered = self._acknowledge(dealer.recv_json(), answered)
            while alerts.poll(0):
                alert = json.loads(alerts.recv_multipart()[1])
                self._published[alert["seq"]] = alert

    def check(self):
        """Compares the running daemon with what was acknowledged, published and applied."""
        daemon = self.daemon
        status = daemon.status()
        assert status["step"] >= self.acknowledged, "an acknowledged step is gone"
        twin = self._twin
        for step in self._steps[self._twin_step : status["step"]]:
            self._twin_step += 1
            if step["op"] == "submit":
                change = twin.apply(step["events"])
            else:
                change = twin.set_service("lte", step["layers"], step["population"], step["places"])
            self._twin_alerts += [
                (self._twin_step, alert.kind, alert.hole and alert.hole.id)
                for alert in change.alerts
            ]
        assert self._twin_step == status["step"], "a step that was never sent is stored"
        assert daemon.ask("cells", limit=_CELLS)["cells"] == plain(self._twin.freeze().cells)
        holes = daemon.ask("holes", limit=_CELLS)["holes"]
        expected = [hole for layer in twin.layers() for hole in twin.holes(layer)]
        assert {hole["id"]: hole["cells"] for hole in holes} == {h.id: h.cells for h in expected}
        assert status["services"] == plain(twin.services())
        outages = self._check_service() if twin.services() else []
        self._check_new_alerts({outage["id"] for outage in outages})
        if self._twin_step and (last := self._steps[self._twin_step - 1])["op"] == "submit":
            again = daemon.request(last)
            assert (again["duplicate"], again["step"]) == (True, self._twin_step)

    def check_all_alerts(self):
        last, found = 0, []
        while page := self.daemon.ask("alerts", since=last, limit=10_000)["alerts"]:
            assert [alert["seq"] for alert in page] == [*range(last + 1, last + 1 + len(page))]
            last += len(page)
            found += _of_steps(page)
        assert found == self._twin_alerts

    def _check_service(self):
        holes = self.daemon.ask("holes", service="lte", limit=_CELLS)["holes"]
        expected = self._twin.service_holes("lte")
        assert {hole["id"]: hole["cells"] for hole in holes} == {h.id: h.cells for h in expected}
        outages, service = self.daemon.ask("outages")["outages"], self._twin.service("lte")
        assert math.isclose(sum(each["area"] for each in outages), service.lost_area, abs_tol=1e-9)
        assert sum(each["people"] for each in outages) == service.lost_people
        assert sum(len(each["places"]) for each in outages) == service.lost_places
        return outages

    def _check_new_alerts(self, open_before):
        """Outages may close at any moment, but only a step opens or merges them."""
        since = self._checked_alerts
        stored = self.daemon.stored_alerts(since)
        self._checked_alerts += len(stored)
        assert [alert["seq"] for alert in stored] == [*range(since + 1, self._checked_alerts + 1)]
        assert _of_steps(stored) == self._twin_alerts[self._checked_twin_alerts :]
        self._checked_twin_alerts = len(self._twin_alerts)
        while self._published:
            seq, alert = self._published.popitem()
            assert since < seq <= self._checked_alerts, "a published alert is gone or repeated"
            assert stored[seq - since - 1] == alert
        closed = set()
        for alert in (each for each in stored if "outage" in each):
            outage = alert["outage"]["id"]
            if alert["kind"] == "outage.opened":
                self.outages += 1
                assert outage == self.outages, "an outage's id is skipped or used twice"
                self._open_outages.add(outage)
            assert {outage, *alert.get("merged", ())} <= self._open_outages
            self._open_outages -= set(alert.get("merged", ()))
            if alert["kind"] == "outage.closed":
                self._open_outages.remove(outage)
                closed.add(outage)
        assert open_before - closed == self._open_outages

    def _acknowledge(self, reply, answered):
        assert (reply["ok"], reply["step"]) == (True, answered + 1), reply
        assert not reply.get("duplicate")
        self.acknowledged = reply["step"]
        return reply["step"]

    def _request(self, index):
        if index == len(self._steps) and index % _STEPS_TO_A_DEFINITION == 1:
            self._steps.append(self._define())
        elif index == len(self._steps):
            events = self._declare() if index == 0 else self._disturb()
            for event in events:
                self._seq += 1
                event.update(source="trial/1", seq=self._seq)
            self._steps.append({"op": "submit", "events": events})
        return self._steps[index]

    def _define(self):
        people = [[*self._position(), self.random.randrange(900)] for _ in range(500)]
        places = [[f"p{number}", *self._position()] for number in range(9)]
        service = {"name": "lte", "layers": ["lte-*"], "population": people, "places": places}
        return {"op": "set-service", **service}

    def _declare(self):
        return [self._place(f"c{number}") for number in range(_CELLS)]

    def _position(self):
        return [round(self.random.uniform(0, _SIDE), 3) for _ in "xy"]

    def _place(self, cell):
        (x, y), layer = self._position(), self.random.choice(_LAYERS)
        event = {"type": "on", "cell": cell, "layer": layer, "x": x, "y": y}
        if self.random.random() < 0.5:
            return event | {"radius": self._radius(), "beamwidth": 360}
        beam = {"azimuth": self.random.randrange(360), "beamwidth": self.random.choice([65, 120])}
        return event | {"radius": 2 * self._radius(), **beam}

    def _radius(self):
        return round(self.random.uniform(0.5, 1), 3)

    def _disturb(self):
        cells = self.random.sample(range(_CELLS), self.random.choice([1, 1, 1, 3]))
        return [self._event(f"c{number}") for number in cells]

    def _event(self, cell):
        kind = self.random.choice(["off", "on", "on", "radius", "move"])
        if kind == "move":
            return self._place(cell)
        if kind == "off":
            return {"type": kind, "cell": cell, "reason": self.random.choice(["fault", "sleep"])}
        return {"type": kind, "cell": cell} | (
            {"radius": self._radius()} if kind == "radius" else {}
        )

"""Kills a daemon under load, again and again, and checks each time that nothing was lost."""

import json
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
snapshot.every_steps = 400
retention = { snapshots = 4, journal_steps = 3000 }
"""

STATEMENTS = {
    "commit": "UPDATE head",
    "snapshot": "INTO snapshot_pages",
    "snapshot's last write": "INTO snapshots",
    "pruning": "DELETE FROM snapshot_pages",
    "migration": "CREATE TABLE snapshots",
}
"""The statement after which the daemon dies, for each moment of death."""

_CELLS = 2_000
_SIDE = (_CELLS / 1.5) ** 0.5
_IN_FLIGHT = 64


def doom(daemon, moment, count=1):
    """Has the next process started kill itself at that moment."""
    doomed = str(Path(__file__).with_name("doomed.py"))
    daemon.program = [sys.executable, "-P", doomed, STATEMENTS[moment], str(count)]


def reprieve(daemon):
    daemon.program = [sys.executable, "-m", "cechd"]


def plain(value):
    return json.loads(msgspec.json.encode(value))


class Trial:
    """One database, and a library `Network` that takes the same steps and is never restarted."""

    def __init__(self, folder, seed):
        self.daemon = Daemon(folder, config=CONFIG)
        self.random = random.Random(seed)
        self.acknowledged = 0
        self._steps = []
        self._seq = 0
        self._twin = Network()
        self._twin_step = 0
        self._twin_alerts = []
        self._checked_alerts = 0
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
                    dealer.send_json({"op": "submit", "events": self._step(sent)})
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
        for step in self._steps[self._twin_step : status["step"]]:
            self._twin_step += 1
            self._twin_alerts += [
                (self._twin_step, alert.kind, alert.hole and alert.hole.id)
                for alert in self._twin.apply(step).alerts
            ]
        assert self._twin_step == status["step"], "a step that was never sent is stored"
        assert daemon.ask("cells", limit=_CELLS)["cells"] == plain(self._twin.freeze().cells)
        holes = daemon.ask("holes", limit=_CELLS)["holes"]
        expected = self._twin.holes() if self._twin_step else []
        assert {hole["id"]: hole["cells"] for hole in holes} == {h.id: h.cells for h in expected}
        self.check_alerts(self._checked_alerts)
        if self._twin_step:
            again = daemon.submit(self._steps[self._twin_step - 1])
            assert (again["duplicate"], again["step"]) == (True, self._twin_step)

    def check_alerts(self, since=0):
        stored = self.daemon.stored_alerts(since)
        self._checked_alerts = len(self._twin_alerts)
        assert [alert["seq"] for alert in stored] == [*range(since + 1, self._checked_alerts + 1)]
        found = [(each["step"], each["kind"], each.get("hole", {}).get("id")) for each in stored]
        assert found == self._twin_alerts[since:]
        while self._published:
            seq, alert = self._published.popitem()
            assert since < seq <= self._checked_alerts, "a published alert is gone or repeated"
            assert stored[seq - since - 1] == alert

    def _acknowledge(self, reply, answered):
        assert (reply["ok"], reply["step"], reply["duplicate"]) == (True, answered + 1, False), (
            reply
        )
        self.acknowledged = reply["step"]
        return reply["step"]

    def _step(self, index):
        if index == len(self._steps):
            events = self._declare() if index == 0 else self._disturb()
            for event in events:
                self._seq += 1
                event.update(source="trial/1", seq=self._seq)
            self._steps.append(events)
        return self._steps[index]

    def _declare(self):
        return [self._place(f"c{number}") for number in range(_CELLS)]

    def _place(self, cell):
        x, y = (round(self.random.uniform(0, _SIDE), 3) for _ in "xy")
        return {"type": "on", "cell": cell, "x": x, "y": y, "radius": self._radius()}

    def _radius(self):
        return round(self.random.uniform(0.5, 1), 3)

    def _disturb(self):
        cells = self.random.sample(range(_CELLS), self.random.choice([1, 1, 1, 3]))
        return [self._event(f"c{number}") for number in cells]

    def _event(self, cell):
        kind = self.random.choice(["off", "on", "on", "radius", "move"])
        if kind == "move":
            return self._place(cell)
        return {"type": kind, "cell": cell} | (
            {"radius": self._radius()} if kind == "radius" else {}
        )

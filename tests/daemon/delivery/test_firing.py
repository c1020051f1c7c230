"""The order in which news reaches a mirror, with the test standing in for the writer."""

from concurrent.futures import Future
from queue import Queue
from types import SimpleNamespace

import cechd
from cechd.config import Receiver
from cechd.daemon.delivery.conditions import Condition
from cechd.daemon.delivery.failed_cells import FailedCells
from cechd.daemon.delivery.firing import Firing
from cechd.daemon.observers import Commit, OutageReport
from tests.support.daemon import PATIENCE, grid


class Stage:
    """Both the daemon's handle and the mirror, so that one queue shows their order."""

    receiver = Receiver("http://127.0.0.1:1")

    def __init__(self, network):
        self._network = network
        self.happenings = Queue()

    def status(self):
        return SimpleNamespace(
            sources=[], feeds=[], storage_error=None, stale=False, stale_reason=None
        )

    def outages(self):
        return OutageReport(0, [], {})

    def call(self, work):
        done = Future()
        done.set_result(work(self._network))
        if isinstance(done.result(), float):
            self.happenings.put("cells examined")
        return done

    def update(self, news, complete):
        if news:
            self.happenings.put({key: isinstance(each, Condition) for key, each in news.items()})

    def start(self, handle):
        pass

    def close(self):
        pass


def test_new_holes_are_told_before_cells_are_examined_and_a_breach_only_after():
    network = cechd.Network(max_dim=0)
    network.apply([*grid(7, 5), {"type": "off", "cell": "c9", "reason": "sleep"}])
    stage = Stage(network)
    present = Firing([stage])
    present.start(stage, network.freeze())
    try:
        assert stage.happenings.get(timeout=PATIENCE) == {("hole", "1"): True}
        change = network.apply(
            [{"type": "off", "cell": "c2"}, {"type": "off", "cell": "c19", "reason": "sleep"}]
        )
        present.committed(Commit(2, [change], []))
        assert stage.happenings.get(timeout=PATIENCE) == {("hole", "2"): True}
        assert stage.happenings.get(timeout=PATIENCE) == "cells examined"
        last = stage.happenings.get(timeout=PATIENCE)
        assert last == {("hole", "1"): False, ("cell", "c2"): True}
    finally:
        present.close()


def test_only_a_change_that_touches_a_failed_sectors_own_disk_brings_it_up_again():
    network, failed = cechd.Network(max_dim=0), FailedCells()

    def unsure_after(*events):
        return failed.follow(network.apply(events).cells)

    sector = {"type": "on", "cell": "beam", "x": 0, "y": 0, "radius": 10, "azimuth": 0}
    assert unsure_after(sector, {"type": "off", "cell": "beam"}) == {"beam"}
    assert unsure_after({"type": "on", "cell": "behind", "x": 0, "y": -5, "radius": 1}) == set()
    assert unsure_after({"type": "on", "cell": "ahead", "x": 0, "y": 10.5, "radius": 1}) == {"beam"}

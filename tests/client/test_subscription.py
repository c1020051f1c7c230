import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest
import zmq

import cechd
from cechd.client import subscription
from tests.support.daemon import PATIENCE, Daemon, grid, wait_until


@pytest.fixture
def daemon(tmp_path):
    with Daemon(tmp_path) as daemon:
        daemon.submit(grid(7, 5))
        yield daemon


@pytest.fixture
def client(daemon):
    with cechd.Client(daemon.control, timeout=PATIENCE) as client:
        yield client


def flap(daemon, times=1, cell="c16"):
    """Returns the number of the last alert."""
    for _ in range(times):
        daemon.submit({"type": "off", "cell": cell})
        reply = daemon.submit({"type": "on", "cell": cell})
    return reply["last_alert"]


def read_to(alerts, last):
    seqs = []
    while alerts.cursor < last:
        seqs.append(alerts.get(PATIENCE).seq)
    return seqs


def wait_for_notice(alerts, notices, kind):
    while kind not in [notice.kind for notice in notices]:
        assert alerts.get(0.05) is None


def test_replay_joins_the_live_stream_and_carries_on_through_restarts(daemon, client):
    flap(daemon, 300)
    notices = []
    alerts = client.subscribe(0, on_notice=notices.append)
    seen = []
    with ThreadPoolExecutor(1) as pool:
        reader = pool.submit(lambda: [seen.append(alert.seq) for alert in alerts])
        try:
            for stop in (daemon.kill, daemon.stop):
                flap(daemon, 20)
                stop()
                wait_until(lambda: notices and notices[-1].kind == "disconnected")
                last = flap(daemon.start(), 20)
                wait_until(lambda: len(seen) >= last)  # noqa: B023
        finally:
            alerts.close()
        reader.result()
    assert seen == list(range(1, last + 1))
    assert [notice.kind for notice in notices] == ["disconnected", "reconnected"] * 2


def test_it_starts_when_made_and_not_when_first_read(daemon, client):
    before = flap(daemon)
    alerts = client.subscribe()
    last = flap(daemon)
    assert read_to(alerts, last) == list(range(before + 1, last + 1))
    assert alerts.get(0.1) is None


def test_filters_apply_alike_to_replay_and_live_alerts(daemon, client):
    daemon.submit([cell | {"cell": f"l{cell['cell']}"} for cell in grid(7, 5, layer="lte")])
    flap(daemon)
    flap(daemon, cell="lc16")
    filters = [
        ({"kinds": "hole"}, lambda alert: alert["kind"].startswith("hole.")),
        ({"layers": ["lte"]}, lambda alert: alert["layer"] == "lte"),
        ({"min_severity": "warning"}, lambda alert: alert["severity"] != "info"),
        (
            {"kinds": ["hole.closed", "feed.*"], "layers": "default"},
            lambda alert: (alert["kind"], alert["layer"]) == ("hole.closed", "default"),
        ),
    ]
    readers = [client.subscribe(0, **options) for options, _ in filters]
    firsts = [alerts.get(PATIENCE).seq for alerts in readers]
    flap(daemon, cell="lc16")
    flap(daemon)
    log = daemon.stored_alerts()
    for alerts, first, (_, wanted) in zip(readers, firsts, filters, strict=True):
        expected = [alert["seq"] for alert in log if wanted(alert)]
        assert 1 < len(expected) < len(log)
        assert [first, *(alerts.get(PATIENCE).seq for _ in expected[1:])] == expected
        assert alerts.get(0.1) is None

    for wrong in ({"kinds": "holes"}, {"min_severity": "high"}, {"since": 999}, {"since": -1}):
        with pytest.raises(cechd.InputError):
            client.subscribe(**wrong)


def test_pruned_alerts_are_announced_and_the_rest_follow(tmp_path):
    with Daemon(tmp_path, config="[retention]\nalerts = 4") as daemon:
        daemon.submit(grid(7, 5))
        last = flap(daemon, 5)
        daemon.ask("snapshot")
        wait_until(lambda: len(daemon.stored_alerts()) == 4)
        with cechd.Client(daemon.control) as client:
            notices = []
            assert len(read_to(client.subscribe(2, on_notice=notices.append), last)) == 4
            assert [(each.kind, each.missed) for each in notices] == [
                ("pruned", range(3, last - 3))
            ]
            with pytest.warns(RuntimeWarning, match=f"Alerts 1 to {last - 4} have been pruned"):
                assert next(client.subscribe(0)).seq == last - 3


def test_a_restored_or_replaced_database_is_announced(daemon, client, tmp_path):
    def swap_database(replacement):
        daemon.stop()
        for file in tmp_path.glob("cechd.db*"):
            file.unlink()
        if replacement:
            shutil.copy(replacement, daemon.db)
        daemon.start()

    daemon.ask("backup", path=str(tmp_path / "backup.db"))
    notices = []
    alerts = client.subscribe(flap(daemon, 2), on_notice=notices.append)
    swap_database(tmp_path / "backup.db")
    wait_for_notice(alerts, notices, "reset")
    assert read_to(alerts, flap(daemon)) == [2, 3, 4, 5]

    swap_database(None)
    daemon.submit(grid(7, 5))
    flap(daemon, 3)
    assert [alert.seq for alert in islice(alerts, 2)] == [1, 2]
    assert "another database" in notices[-1].message


class LossyLink:
    """Passes a daemon's control socket through, and its live alerts only as the test says."""

    def __init__(self, daemon):
        self.daemon = daemon
        self.live, self._router = daemon.socket(zmq.XPUB), daemon.socket(zmq.ROUTER)
        self.control = self._router.bind("tcp://127.0.0.1:*").addr
        self._alerts = self.live.bind("tcp://127.0.0.1:*").addr
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._relay)
        self.replays = 0

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._done.set()
        self._thread.join()

    def join(self, client):
        """A subscription that is connected, and has made its first two visits to the log."""
        alerts = client.subscribe()
        while not (self.live.poll(0) and self.replays >= 2):
            assert alerts.get(0.01) is None
        return alerts

    def publish(self, *seqs):
        for seq in seqs:
            alert = self.daemon.ask("alerts", since=seq - 1, limit=1)["alerts"][0]
            self.live.send_multipart([alert["kind"].encode(), json.dumps(alert).encode()])

    def _relay(self):
        while not self._done.is_set():
            if self._router.poll(20):
                *envelope, request = self._router.recv_multipart()
                reply = self.daemon.request(request)
                if "endpoints" in reply:
                    reply["endpoints"]["alerts"] = self._alerts
                self.replays += "alerts" in reply
                self._router.send_multipart([*envelope, json.dumps(reply).encode()])


def test_live_alerts_need_no_request_and_a_gap_is_filled_at_once(daemon, monkeypatch):
    monkeypatch.setattr(subscription, "_CHECK_INTERVAL", 1e6)
    with LossyLink(daemon) as link, cechd.Client(link.control, timeout=PATIENCE) as client:
        alerts = link.join(client)
        assert flap(daemon, 2) == 9
        link.publish(1, 2, 2, 3)
        assert (read_to(alerts, 3), link.replays) == ([2, 3], 2)
        link.publish(6, 7)
        assert (read_to(alerts, 9), link.replays) == ([4, 5, 6, 7, 8, 9], 3)
        assert alerts.get(0.1) is None


def test_the_last_alert_of_a_burst_arrives_even_if_it_was_dropped(daemon):
    with LossyLink(daemon) as link, cechd.Client(link.control, timeout=PATIENCE) as client:
        alerts = link.join(client)
        assert flap(daemon) == 5
        link.publish(2, 3, 4)
        assert read_to(alerts, 5) == [2, 3, 4, 5]

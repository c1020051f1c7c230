"""A daemon that cannot do its job says so to Alertmanager, to webhooks and to `watch`."""

import sys

import pytest

from tests.support.daemon import Daemon, grid, wait_until
from tests.support.ops import fill_disk

IMPATIENT = """
from cechd.cli.app import main
from cechd.daemon.ingest import feed_link

feed_link.LOST_SECONDS = 0.5
main()
"""
FIELDS = {
    "CechdStorageFailing": ["storage_error"],
    "CechdStateStale": ["stale", "stale_reason"],
    "CechdFeedDisconnected": ["lost_feeds"],
}


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size")
def test_each_fault_is_told_while_the_disk_is_full_and_so_is_its_end(
    tmp_path, manager, receiver, spawn
):
    def told(*names):
        alertnames = sorted(alert["labels"]["alertname"] for alert in manager.firing())
        health = receiver.accepted()[-1]["health"] if receiver.accepted() else None
        fields = [field for name in names for field in FIELDS[name]]
        return alertnames == sorted(names) and health is not None and {*health} == {*fields}

    config = (
        f"[[alertmanager]]\nurl = '{manager.url}'\nmin_severity = 'critical'\n"
        f"[[webhook]]\nurl = '{receiver.url}'\nkinds = ['outage']\n[feed]\nsilence = 0"
    )
    daemon = Daemon(tmp_path, config=config)
    daemon.program = [sys.executable, "-c", IMPATIENT]
    with daemon:
        daemon.submit(grid(7, 5))
        watch = spawn("watch", "--json", "--kind", "outage", "--control", daemon.control)
        assert "Watching" in watch.stderr.readline()
        daemon.publish({"type": "on", "cell": "c0", "source": "ctl/1", "seq": 5})
        wait_until(lambda: told("CechdStateStale"), 25)
        assert "may be stale: Missed 4 events" in watch.stderr.readline()
        last_alert = daemon.status()["last_alert"]

        make_room = fill_disk(daemon)
        assert not daemon.request({"op": "submit", "events": grid(40, 40, radius=0.8)})["ok"]
        daemon.publish(grid(40, 40, radius=0.8))
        assert "cannot store events" in watch.stderr.readline()
        daemon.close_publisher()
        wait_until(lambda: told(*FIELDS), 25)
        assert f"{daemon.events} is lost" in watch.stderr.readline()
        assert receiver.accepted()[-1]["health"]["lost_feeds"] == [daemon.events]
        assert daemon.status()["last_alert"] == last_alert

        make_room()
        assert "can store events again" in watch.stderr.readline()
        wait_until(lambda: told("CechdStateStale", "CechdFeedDisconnected"), 25)
        daemon.restart()
        assert daemon.status()["feeds"][0]["lost"] is True
        daemon.publisher()
        daemon.ask("sync", rows=[{"id": "a", "x": 0, "y": 0, "radius": 1}], reconcile=True)
        wait_until(told, 25)

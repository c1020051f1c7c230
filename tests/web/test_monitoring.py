"""/metrics, /healthz and /readyz of a real daemon."""

import re
import resource
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import zmq
from prometheus_client.parser import text_string_to_metric_families

from cechd import Client
from tests.support.daemon import encoded, free_port, wait_until
from tests.support.ops import tool
from tests.web.served import Served, lattice, off

ROOT = Path(__file__).parents[2]
ODD_LAYER = 'a "b"\\\nc'

# Runs the real daemon, but holds a method of its network for as long as a file exists.
HOLDING = """
import pathlib, sys, time
from cechd.cli.app import main
from cechd.network.core import Network
from cechd.web import health

health.STUCK_SECONDS = 3

def held(method):
    def holding(*args, **options):
        while pathlib.Path({latch!r}).exists():
            time.sleep(0.02)
        return method(*args, **options)
    return holding

Network.freeze, Network.apply_events = held(Network.freeze), held(Network.apply_events)
main()
"""


def scrape(daemon):
    """Values by name and label values."""
    families = text_string_to_metric_families(daemon.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    return {(sample.name, *sample.labels.values()): sample.value for sample in samples}


def probes(daemon):
    try:
        return daemon.get("/healthz").status, daemon.get("/readyz").status
    except ConnectionError:
        return None


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """A daemon that has seen a little of everything, with a webhook that is down."""
    config = f'[feed]\nsilence = 1\n[[webhook]]\nurl = "http://127.0.0.1:{free_port()}/"\n'
    with Served(tmp_path_factory.mktemp("busy"), config=config) as daemon:
        daemon.submit(lattice(ODD_LAYER, 5, 5))
        daemon.submit([off(f"{ODD_LAYER}/2,2"), off(f"{ODD_LAYER}/0,0", "sleep")])
        daemon.publish(b"not json")
        for seq in (1, 5):
            daemon.publish({"type": "on", "cell": f"{ODD_LAYER}/1,1", "source": "c/1", "seq": seq})
        daemon.ask("snapshot")
        wait_until(lambda: scrape(daemon).get(("cechd_feed_silent", "c")))
        last = daemon.status()["last_alert"]
        wait_until(lambda: scrape(daemon)["cechd_last_alert",] == last == raised(scrape(daemon)))
        yield daemon


def raised(metrics):
    return sum(value for key, value in metrics.items() if key[0] == "cechd_alerts_total")


def test_the_metrics_say_what_happened(busy):
    metrics, status, alerts = scrape(busy), busy.status(), busy.stored_alerts()
    layer = status["layers"][ODD_LAYER]
    (opened,) = (alert for alert in alerts if alert["kind"] == "hole.opened")
    expected = {
        ("cechd_ready",): 1,
        ("cechd_storage_ok",): 1,
        ("cechd_stale",): 1,
        ("cechd_step",): status["step"],
        ("cechd_rejected_total",): 1,
        ("cechd_events_total",): 29,
        ("cechd_beta0", ODD_LAYER): 1,
        ("cechd_beta1", ODD_LAYER): 1,
        ("cechd_cells", ODD_LAYER, "on"): 23,
        ("cechd_cells", ODD_LAYER, "sleep"): 1,
        ("cechd_cells", ODD_LAYER, "fault"): 1,
        ("cechd_simplices", "2", ODD_LAYER): layer["simplices"][2],
        ("cechd_covered_area", ODD_LAYER): layer["covered_area"],
        ("cechd_hole_area", ODD_LAYER): opened["hole"]["area"],
        ("cechd_alerts_total", "hole.opened", opened["severity"]): 1,
        ("cechd_alerts_total", "hole.closed", "info"): 0,
        ("cechd_delivery_backlog", "webhook/default"): len(alerts),
        ("cechd_delivery_failing", "webhook/default"): 1,
        ("cechd_feed_connected", busy.events): 1,
        ("cechd_feed_lost", busy.events): 0,
    }
    assert {key: metrics[key] for key in expected} == pytest.approx(expected)


def test_the_metrics_of_services_outages_and_receivers(tmp_path, receiver):
    with Served(tmp_path, env={"CECHD_WEBHOOK": receiver.url}) as daemon:
        daemon.submit(lattice("a", 5, 5))
        with Client(daemon.control) as client:
            client.set_service("lte", population=[(2, 2, 1500), (0, 0, 7), (99, 99, 1)])
        daemon.submit(off("a/2,2"))
        wait_until(lambda: scrape(daemon).get(("cechd_outages", "lte", "major")))
        delivered = ("cechd_delivery_last_success_timestamp_seconds", "webhook/default")
        metrics = wait_until(lambda: delivered in (found := scrape(daemon)) and found)
        expected = {
            ("cechd_outages", "lte", "major"): 1,
            ("cechd_outages", "lte", "critical"): 0,
            ("cechd_service_people", "lte"): 1508,
            ("cechd_service_served", "lte"): 7,
            ("cechd_service_lost_people", "lte"): 1500,
            ("cechd_service_lost_area", "lte"): daemon.status()["services"]["lte"]["lost_area"],
            ("cechd_service_layers", "lte"): 1,
            ("cechd_delivery_failing", "webhook/default"): 0,
        }
        assert {key: metrics[key] for key in expected} == expected


def test_a_health_check_needs_no_host_header_but_nothing_else_does_without(busy):
    def status_of(request):
        with socket.create_connection(("127.0.0.1", busy.port)) as peer:
            peer.sendall(request + b" HTTP/1.0\r\n\r\n")
            return int(peer.recv(100).split()[1])

    assert [status_of(b"GET " + path) for path in (b"/healthz", b"/readyz")] == [200, 200]
    assert status_of(b"GET /metrics") == 403


def test_promtool_finds_no_fault(busy):
    scraped = busy.get("/metrics").body
    linted = subprocess.run(
        [tool("promtool"), "check", "metrics"], input=scraped, capture_output=True
    )
    assert linted.returncode == 0, linted.stderr.decode()


def test_the_manual_lists_every_metric_and_the_rules_use_no_other(busy):
    served = set(re.findall(r"^# TYPE (cechd_\w+)", busy.get("/metrics").text, re.MULTILINE))
    manual = (ROOT / "docs" / "monitoring.md").read_text()
    assert set(re.findall(r"^\| `(cechd_\w+)", manual, re.MULTILINE)) == served
    rules = "".join(path.read_text() for path in (ROOT / "deploy").rglob("*rules*.yml"))
    used = set(re.findall(r"\bcechd_[a-z0-9_]+", rules))
    assert used and used <= served


def test_the_probes_tell_a_start_and_a_stuck_writer(tmp_path):
    latch = tmp_path / "latch"
    latch.touch()
    daemon = Served(tmp_path)
    daemon.program = [sys.executable, "-c", HOLDING.format(latch=str(latch))]
    try:
        daemon.spawn()
        assert wait_until(lambda: probes(daemon)) == (200, 503)
        assert "starting" in daemon.get("/readyz").text
        assert scrape(daemon)["cechd_ready",] == 0
        latch.unlink()
        wait_until(lambda: probes(daemon) == (200, 200))

        latch.touch()
        sender = daemon.socket(zmq.REQ)
        sender.connect(daemon.control)
        sender.send(encoded({"op": "submit", "events": lattice("a", 1, 1)}))
        wait_until(lambda: probes(daemon) == (503, 503))
        assert "stuck" in daemon.get("/healthz").text
        assert scrape(daemon)["cechd_writer_stall_seconds",] > 3
        assert "stuck" in daemon.api("pulse")["problem"]
        latch.unlink()
        wait_until(lambda: probes(daemon) == (200, 200))
    finally:
        daemon.close()


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_failing_disk_makes_the_daemon_unready_and_the_map_shows_nothing_unstored(tmp_path):
    with Served(tmp_path) as daemon:
        daemon.submit(lattice("kept", 2, 2))
        limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4096, limits[1]))
        assert not daemon.request({"op": "submit", "events": lattice("lost", 30, 30)})["ok"]
        wait_until(lambda: probes(daemon) == (200, 503))
        metrics = scrape(daemon)
        assert metrics["cechd_storage_ok",] == 0 and metrics["cechd_storage_errors_total",] > 0

        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
        wait_until(lambda: daemon.request({"op": "submit", "events": [off("kept/0,0")]})["ok"])
        wait_until(lambda: probes(daemon) == (200, 200))
        daemon.layer("kept", fault=1)
        assert daemon.api("layers") == ["kept"]

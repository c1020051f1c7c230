"""What services and outages cost: in the library, in a disaster, and with millions of people."""

import gc
import json
import os
import random
import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import islice

import numpy as np
import psutil
from playwright.sync_api import sync_playwright

from benchmarks import Result, duration, workloads
from benchmarks.daemon import fsync_p99
from cechd.client.admin import AdminClient
from cechd.network.warmup import warm_up
from tests.support.daemon import Daemon, encoded, wait_until
from tests.support.real_services import Disaster, blackout, storm
from tests.web.conftest import QUIET
from tests.web.served import Served

EVENTS = 3_000
ROUNDS = 5
REPLAY_SECONDS = 60


def run() -> Iterator[Result]:
    warm_up()
    if workloads.REAL_DATA.is_dir():
        city = blackout(workloads.REAL_DATA)
        yield mean_event(city)
        yield from replay(city)
        yield from replay(storm(workloads.REAL_DATA))
    yield from many_people()


def mean_event(city: Disaster) -> Result:
    radii = {row.id: row.radius for row in city.rows}
    stream = workloads.event_stream(list(radii), lambda rng, c: radii[c] * rng.uniform(0.8, 1.2))
    networks, seconds = [city.network(2, services) for services in (True, False)], [0.0, 0.0]
    lead_in = list(islice(stream, workloads.lead_in(len(radii))))
    for network in networks:
        network.apply(lead_in)
    for _ in range(ROUNDS):
        events = list(islice(stream, EVENTS))
        for which, network in enumerate(networks):
            started = time.thread_time()
            for event in events:
                network.apply(event)
            seconds[which] += (time.thread_time() - started) / EVENTS / ROUNDS
    ratio = seconds[0] / seconds[1]
    return Result(
        "mean event on São Paulo, with its service and people",
        duration(seconds[0]),
        f"with no service: {duration(seconds[1])}",
        f"{ratio:.2f}×",
        "at most 2.5×",
        ratio <= 2.5,
    )


def replay(disaster: Disaster) -> Iterator[Result]:
    """Fails the cells in a random order over a minute, then repairs them likewise."""
    with (
        tempfile.TemporaryDirectory() as folder,
        Served(folder, config="outage.close_seconds = 20") as daemon,
        AdminClient(daemon.control) as client,
    ):
        client.load(disaster.rows)
        for service in disaster.services:
            client.set_service(*service)
        daemon.ask("snapshot")
        with open_map(daemon.url):
            delays, late = _strike(daemon, disaster, "off")
            opened = len(client.outages().outages)
            first_repair = daemon.status()["last_alert"]
            _strike(daemon, disaster, "on")
        wait_until(lambda: not client.outages().outages)
        pages = [alert for alert in daemon.stored_alerts() if "outage" in alert]
        disk = fsync_p99(daemon)
    assert not any(a["kind"] == "outage.opened" and a["seq"] > first_repair for a in pages)
    assert sum(alert["kind"] == "outage.closed" for alert in pages) == opened
    p99, count = statistics.quantiles(delays, n=100)[-1], len(pages)
    yield Result(
        f"{disaster.name}: outage alerts, from the first fault to the all-clear",
        f"{count} for {opened} outages",
        f"{len(disaster.struck):,} cells fail",
        str(count),
        "at most 30",
        count <= 30,
    )
    yield Result(
        f"{disaster.name}, map open: event to alert",
        f"median {duration(statistics.median(delays))}, worst {duration(max(delays))}",
        f"a bare write and fsync: p99 {duration(disk)}",
        f"p99 {duration(p99)}",
        "under 25 ms",
        p99 < 0.025,
    )
    worst = duration(max(late))
    measure = f"{disaster.name}, map open: first loss to `outage.opened`"
    yield Result(measure, f"worst {worst}", "", worst, "under 2 s", max(late) < 2)


def _strike(daemon: Daemon, disaster: Disaster, kind: str) -> tuple[list[float], list[float]]:
    """The delay of each step's first alert, and of each outage's."""
    cells = random.Random(kind).sample(disaster.struck, len(disaster.struck))
    publisher, alerts = daemon.publisher(), daemon.subscriber().socket
    first_step, pause = daemon.status()["step"] + 1, REPLAY_SECONDS / len(cells)
    delays, late, sent = {}, [], []
    # A full collection in this process would be counted as the daemon's delay.
    gc.freeze()
    started = time.perf_counter()
    for number, cell in enumerate([*cells, None]):
        due = started + number * pause + 2 * (cell is None)
        while (left := due - time.perf_counter()) > 0:
            if alerts.poll(max(1, int(left * 1000))):
                alert = json.loads(alerts.recv_multipart()[1])
                if alert["kind"] == "outage.opened":
                    opened = datetime.fromisoformat(alert["outage"]["opened"])
                    late.append(time.time() - opened.timestamp())
                elif "outage" not in alert:
                    step = alert["step"] - first_step
                    delays.setdefault(step, time.perf_counter() - sent[step])
        if cell:
            sent.append(time.perf_counter())
            publisher.send(encoded({"type": kind, "cell": cell}))
    gc.unfreeze()
    alerts.close()
    return list(delays.values()), late


@contextmanager
def open_map(url: str) -> Iterator[None]:
    """An operator's browser is on another machine, so this one runs at the lowest priority."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        browser.new_page().goto(url)
        for process in psutil.Process().children(recursive=True):
            if "chrom" in process.name():
                for thread in process.threads():
                    with suppress(ProcessLookupError):
                        os.setpriority(os.PRIO_PROCESS, thread.id, 19)
        time.sleep(3)
        yield
        browser.close()


def many_people() -> Iterator[Result]:
    """Sends them to a daemon that has 100,000 cells."""
    cells, earlier = workloads.paper_disks(100_000, 2), None
    for points in (500_000, 5_000_000):
        people = np.random.default_rng(1).uniform(0, cells[:, 0].max(), (points, 3))
        with (
            tempfile.TemporaryDirectory() as folder,
            Daemon(folder) as daemon,
            AdminClient(daemon.control) as client,
        ):
            daemon.submit(workloads.declare(cells))
            client.set_service("all")
            daemon.ask("snapshot")
            process = psutil.Process(daemon.process.pid)
            before, started = process.memory_info().rss, time.perf_counter()
            client.set_service("all", population=people)
            seconds = time.perf_counter() - started
            memory = process.memory_info().rss - before
        growth = earlier and seconds / earlier
        yield Result(
            f"defining a service of {points:,} points in the daemon",
            f"{duration(seconds)}, {memory / 1e6:,.0f} MB more resident",
            f"a tenth of the points: {duration(earlier)}" if earlier else "",
            f"{growth:.1f}×" if growth else duration(seconds),
            "linear" if growth else "",
            growth <= 12 if growth else None,
        )
        earlier = seconds

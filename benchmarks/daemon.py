"""The daemon as a real process with a real database, on 100,000 cells at paper density 2."""

import gc
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import psutil
import zmq
from numpy.typing import NDArray

from benchmarks import Result, duration, workloads
from benchmarks.workloads import Message
from cechd import Client
from cechd.config import Config
from cechd.model.requests import INVENTORY_CHUNK_ROWS, MAX_INVENTORY_ROWS
from cechd.network.core import Network
from cechd.network.warmup import warm_up
from tests.support.daemon import Daemon, encoded, wait_until

CELLS = 100_000
ROUNDS = 3
BURST = 30_000
IN_FLIGHT = 500
PACED_RATE = 500
PACED_SECONDS = 20


class Bench:
    """The daemon and the library take the same stream, so both do the same work."""

    def __init__(self, daemon: Daemon) -> None:
        cells = workloads.declare(workloads.paper_disks(CELLS, 2))
        self.daemon = daemon
        self._stream = workloads.event_stream([cell["cell"] for cell in cells])
        self._library = Network()
        self._seq = 0
        for step in (cells, list(islice(self._stream, workloads.lead_in(CELLS)))):
            self._library.apply(step)
            daemon.submit(step)
        daemon.ask("snapshot")

    def draw(self, count: int) -> tuple[list[Message], float]:
        """The next events, numbered, and the seconds that the library took over them."""
        events = list(islice(self._stream, count))
        started = time.perf_counter()
        for event in events:
            self._library.apply(event)
        seconds = time.perf_counter() - started
        first, self._seq = self._seq + 1, self._seq + count
        stamped = [e | {"source": "bench/1", "seq": seq} for seq, e in enumerate(events, first)]
        return stamped, seconds

    def publish(self, events: list[Message]) -> float:
        messages, publisher = list(map(encoded, events)), self.daemon.publisher()
        last = self.daemon.status()["step"] + len(events)
        started = time.perf_counter()
        for message in messages:
            publisher.send(message)
        wait_until(lambda: self.daemon.status()["step"] == last)
        return time.perf_counter() - started

    def submit(self, events: list[Message]) -> float:
        requests = [encoded({"op": "submit", "events": [event]}) for event in events]
        with self.daemon.socket(zmq.DEALER) as dealer:
            dealer.connect(self.daemon.control)
            started = time.perf_counter()
            for request in requests[:IN_FLIGHT]:
                dealer.send(request)
            for number in range(IN_FLIGHT, len(requests) + IN_FLIGHT):
                assert dealer.recv().startswith(b'{"ok":true')
                if number < len(requests):
                    dealer.send(requests[number])
            return time.perf_counter() - started

    def check(self) -> None:
        layer = self.daemon.status()["layers"]["default"]
        assert (layer["beta0"], layer["beta1"]) == self._library.betti()
        assert layer["simplices"] == self._library.layers()["default"].simplices


def run() -> Iterator[Result]:
    warm_up()
    with tempfile.TemporaryDirectory() as folder, Daemon(folder) as daemon:
        bench = Bench(daemon)
        yield from throughput(bench)
        yield latency(bench)
        yield status_command(daemon)
        yield from restarts(bench)
    with tempfile.TemporaryDirectory() as folder, Daemon(folder) as daemon:
        yield largest_sync(daemon)
        yield nightly_sync(daemon)


def throughput(bench: Bench) -> Iterator[Result]:
    ways = {"published": bench.publish, f"submitted, {IN_FLIGHT} in flight": bench.submit}
    for way, send in ways.items():
        ours = library = 0.0
        for _ in range(ROUNDS):
            events, seconds = bench.draw(BURST)
            library += seconds
            ours += send(events)
        bench.check()
        yield Result(
            f"daemon throughput, durable, one event a message, {way}",
            f"{ROUNDS * BURST / ours:,.0f} events/s",
            f"library: {ROUNDS * BURST / library:,.0f} events/s",
            f"{library / ours:.2f} of it",
            "at least 0.5",
            library / ours >= 0.5,
        )


def latency(bench: Bench) -> Result:
    """From the instant when each event was due, so a stall counts against all that it delays."""
    daemon = bench.daemon
    events, _ = bench.draw(PACED_RATE * PACED_SECONDS)
    daemon.ask("snapshot")
    # A full collection in this process would be counted as the daemon's delay.
    gc.freeze()
    publisher, alerts = daemon.publisher(), daemon.subscriber().socket
    first_step, delays = daemon.status()["step"] + 1, {}
    with daemon.socket(zmq.REQ) as control:
        control.connect(daemon.control)
        started = time.perf_counter()

        def listen(until: float) -> None:
            while (left := until - time.perf_counter()) > 0:
                if alerts.poll(max(1, int(left * 1000))):
                    number = json.loads(alerts.recv_multipart()[1])["step"] - first_step
                    delays.setdefault(number, time.perf_counter() - started - number / PACED_RATE)

        for number, event in enumerate(events):
            listen(started + number / PACED_RATE)
            publisher.send(encoded(event))
            if number == len(events) // 4:
                control.send_json({"op": "snapshot"})
        assert control.poll(0), "the snapshot did not end within the run"
        assert control.recv_json()["ok"]
        listen(time.perf_counter() + 1)
    gc.unfreeze()
    bench.check()
    p99 = statistics.quantiles(delays.values(), n=100)[-1]
    return Result(
        f"event to alert at {PACED_RATE} events/s for {PACED_SECONDS} s, a snapshot included",
        f"median {duration(statistics.median(delays.values()))}, "
        f"worst {duration(max(delays.values()))}",
        f"a bare write and fsync: p99 {duration(fsync_p99(daemon))}",
        f"p99 {duration(p99)}",
        "under 25 ms",
        p99 < 0.025,
    )


def fsync_p99(daemon: Daemon) -> float:
    """The disk's share. An alert can wait for two of these: the commit under way, and its own."""
    seconds = []
    with tempfile.TemporaryFile(dir=daemon.folder) as file:
        for _ in range(1_000):
            time.sleep(1 / PACED_RATE)
            started = time.perf_counter()
            os.pwrite(file.fileno(), bytes(2**14), 0)
            os.fsync(file.fileno())
            seconds.append(time.perf_counter() - started)
    return statistics.quantiles(seconds, n=100)[-1]


def status_command(daemon: Daemon) -> Result:
    def seconds(*arguments: str) -> float:
        started = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started

    command = ("-m", "cechd", "status", "--control", daemon.control)
    ours = statistics.median(seconds(*command) for _ in range(7))
    bare = statistics.median(seconds("-c", "pass") for _ in range(7))
    return Result(
        "`cechd status` as a whole process",
        duration(ours),
        f"an empty Python program: {duration(bare)}",
        duration(ours),
        "under 0.4 s",
        ours < 0.4,
    )


def restarts(bench: Bench) -> Iterator[Result]:
    def restart(after: str) -> Result:
        started = time.perf_counter()
        bench.daemon.start().status()
        seconds = time.perf_counter() - started
        bench.check()
        shown = duration(seconds)
        return Result(f"restart to ready after {after}", shown, "", shown, "under 5 s", seconds < 5)

    bench.daemon.stop()
    yield restart("SIGTERM")
    longest_replay = Config().snapshot.every_events - 1
    bench.publish(bench.draw(longest_replay)[0])
    bench.daemon.kill()
    yield restart(f"`kill -9`, with {longest_replay:,} steps to replay")


def _upload(daemon: Daemon, disks: NDArray[np.float64]) -> str | None:
    upload = None
    for start in range(0, len(disks), INVENTORY_CHUNK_ROWS):
        chunk = enumerate(disks[start : start + INVENTORY_CHUNK_ROWS].tolist(), start)
        rows = [{"id": f"c{n}", "x": x, "y": y, "radius": radius} for n, (x, y, radius) in chunk]
        upload = daemon.ask("sync", rows=rows, upload=upload, more=True)["upload"]
    return upload


def nightly_sync(daemon: Daemon) -> Result:
    """Meanwhile another client sends one event after another, and notes its longest wait."""
    disks, waits = workloads.paper_disks(MAX_INVENTORY_ROWS, 2), []
    disks[::100, 2] = (disks[::100, 2] + 0.05).round(6)
    with ThreadPoolExecutor(1) as pool, Client(daemon.control) as feed:
        sync = pool.submit(lambda: daemon.ask("sync", rows=[], upload=_upload(daemon, disks)))
        while not sync.done():
            started = time.perf_counter()
            feed.submit({"type": ("off", "on")[len(waits) % 2], "cell": "c1"})
            waits.append(time.perf_counter() - started)
            time.sleep(0.005)
    assert sync.result()["changed"] == len(disks) // 100
    return Result(
        f"the feed's longest wait during a sync of {len(disks):,} rows that changes 1%",
        duration(max(waits)),
        f"its median wait: {duration(statistics.median(waits))}",
        duration(max(waits)),
        "under 1 s",
        max(waits) < 1,
    )


def largest_sync(daemon: Daemon) -> Result:
    upload = _upload(daemon, workloads.paper_disks(MAX_INVENTORY_ROWS, 2))
    started = time.perf_counter()
    reply = daemon.ask("sync", rows=[], upload=upload)
    seconds = time.perf_counter() - started
    assert (reply["step"], reply["added"]) == (1, MAX_INVENTORY_ROWS)
    daemon.ask("snapshot")
    memory = psutil.Process(daemon.process.pid).memory_info().rss
    return Result(
        f"sync of {MAX_INVENTORY_ROWS:,} new cells as one step, from last chunk to reply",
        f"{duration(seconds)}; then {memory / 1e9:.1f} GB resident",
        "",
        duration(seconds),
    )

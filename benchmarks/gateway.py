"""The gateway and the daemon as real processes with real databases, on 100,000 cells.

Every event changes a cell's state. The peer is `Client.submit` with the same changes, in steps of
the same size and from as many senders, which is the least that any gateway could cost.
"""

import http.client
import random
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil

from benchmarks import Result, duration, workloads
from cechd.client import Client
from tests.gateway import senders
from tests.gateway.running import Gateway
from tests.support.daemon import PATIENCE, Daemon, encoded

CELLS = 100_000
SENDERS = 16
BATCH = 200
CHANGED_IN_BATCHES = 10_000
CHANGED_SINGLY = 2_400
"""Each of these cells fails and comes back, so there are twice as many events."""

Step = tuple[Sequence[str], bool]
"""Some cells, and whether they fail."""


def run() -> Iterator[Result]:
    cells = workloads.declare(workloads.paper_disks(CELLS, 2))
    ids = [str(cell["cell"]) for cell in cells]
    random.Random(1).shuffle(ids)
    with tempfile.TemporaryDirectory() as folder, Daemon(folder) as daemon:
        daemon.submit(cells)
        daemon.ask("snapshot")
        names = daemon.folder / "names.csv"
        names.write_text("".join(f"{name_of(cell)},{cell}\n" for cell in ids))
        batches = shares(ids[:CHANGED_IN_BATCHES], 1, BATCH)
        singles = shares(ids[-CHANGED_SINGLY:], SENDERS, 1)
        loads = [
            (f"batches of {BATCH} from one sender", 2000, batches),
            (f"single requests from {SENDERS} senders", 300, singles),
        ]
        direct = [timed(lambda steps: submit(daemon, steps), load) for _, _, load in loads]
        with Gateway(folder, daemon.control, "--names", names) as gateway:
            gateway.send(senders.heartbeat("bench", 3600))
            for (way, target, load), peer in zip(loads, direct, strict=True):
                yield measure(daemon, gateway, way, target, load, peer)


def measure(
    daemon: Daemon, gateway: Gateway, way: str, target: int, load: list[list[Step]], peer: float
) -> Result:
    events = sum(len(cells) for steps in load for cells, _ in steps)
    requests = [list(map(request_for, steps)) for steps in load]
    process, before = psutil.Process(gateway.process.pid), gateway.metric("submitted_events_total")
    cpu = sum(process.cpu_times()[:2])
    seconds = timed(lambda each: post(gateway, each), requests)
    cpu = sum(process.cpu_times()[:2]) - cpu
    assert gateway.metric("submitted_events_total") - before == events
    assert daemon.status()["layers"]["default"]["active"] == CELLS
    return Result(
        f"gateway, durable, {way}",
        f"{events / seconds:,.0f} events/s, {duration(cpu / events)} of its CPU each",
        f"`Client.submit`, {events / peer:,.0f} events/s",
        f"{events / seconds:,.0f} events/s",
        f"≥ {target:,}",
        events / seconds >= target,
    )


def shares(cells: list[str], count: int, size: int) -> list[list[Step]]:
    """The steps of each sender. Each group of cells fails and then comes back."""
    groups = [cells[start : start + size] for start in range(0, len(cells), size)]
    return [
        [(group, fails) for group in groups[sender::count] for fails in (True, False)]
        for sender in range(count)
    ]


def name_of(cell: str) -> str:
    return f"ManagedElement={cell},GNBDUFunction=1,NRCellDU=1"


def request_for(step: Step) -> tuple[str, bytes]:
    cells, fails = step
    make = senders.new_alarm if fails else senders.cleared_alarm
    events = [
        senders.wrapped(make("href1", f"{name_of(cell)}-CELL_DOWN"), f"gnb-{cell}")
        for cell in cells
    ]
    message = senders.batch(*events) if len(events) > 1 else events[0]
    return senders.route_of(message), encoded(message)


def post(gateway: Gateway, requests: list[tuple[str, bytes]]) -> None:
    with closing(http.client.HTTPConnection("127.0.0.1", gateway.port, PATIENCE)) as connection:
        for route, body in requests:
            connection.request("POST", route, body)
            reply = connection.getresponse()
            assert (reply.status, reply.read()) == (202, b"")


def submit(daemon: Daemon, steps: list[Step]) -> None:
    with Client(daemon.control) as client:
        for cells, fails in steps:
            client.submit([{"type": "off" if fails else "on", "cell": cell} for cell in cells])


def timed(send: Callable[[list], None], load: list[list]) -> float:
    with ThreadPoolExecutor(len(load)) as pool:
        started = time.perf_counter()
        list(pool.map(send, load))
        return time.perf_counter() - started

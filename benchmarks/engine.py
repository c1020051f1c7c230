"""The library beside GUDHI, on the paper's random networks."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from statistics import median

import numpy as np
import psutil

from benchmarks import Result, duration
from benchmarks.trial import ROUNDS, Trial, children_seconds, in_turns
from benchmarks.workloads import declare, paper_disks
from cechd.network.warmup import warm_up

EVENTS = 15_000
"""In a round."""


def run() -> Iterator[Result]:
    yield from start_up()
    warm_up()
    yield against_rebuild("100,000 cells, density 2", Trial.at_density(100_000, 2), 35_000)
    yield growth(1_000_000, density=2, limit=2)
    yield growth(100_000, density=0.65, limit=3)
    yield from load_and_disaster()
    yield from long_run()


def start_up() -> Iterator[Result]:
    program = "from cechd.network.warmup import warm_up; warm_up()"
    with tempfile.TemporaryDirectory() as cache:

        def seconds() -> float:
            started = children_seconds()
            environment = os.environ | {"CECHD_CACHE_DIR": cache}
            subprocess.run([sys.executable, "-c", program], env=environment, check=True)
            return children_seconds() - started

        first, later = seconds(), seconds()
    shown = duration(first)
    yield Result(
        "imports and compiling, on the first run", shown, "", shown, "under 40 s", first < 40
    )
    yield Result("imports and loading compiled code, later", duration(later), "", duration(later))


def against_rebuild(subject: str, trial: Trial, target: int) -> Result:
    ours, theirs = in_turns(lambda: trial.mean_event(EVENTS), trial.rebuild)
    return Result(
        f"mean event, {subject}",
        duration(ours),
        f"GUDHI: {duration(theirs)}",
        f"{theirs / ours:,.0f}×",
        f"at least {target:,}×",
        theirs / ours >= target,
    )


def growth(cells: int, density: float, limit: float) -> Result:
    small, large = Trial.at_density(10_000, density), Trial.at_density(cells, density)
    few, many = in_turns(lambda: small.mean_event(EVENTS), lambda: large.mean_event(EVENTS))
    small.rebuild()
    large.rebuild()
    return Result(
        f"mean event, {cells:,} cells, density {density}",
        duration(many),
        f"10,000 cells: {duration(few)}",
        f"{many / few:.2f}× the time",
        f"at most {limit}×",
        many / few <= limit,
    )


def load_and_disaster() -> Iterator[Result]:
    disks = paper_disks(100_000, 2)
    nearest = np.argsort(np.hypot(*(disks[:, :2] - disks[:, :2].mean(axis=0)).T))[:5_000]
    disaster = [{"type": "off", "cell": f"c{number}"} for number in nearest]
    cells, rounds = declare(disks), []
    for _ in range(ROUNDS):
        trial = Trial(cells)
        rounds.append((trial.load_seconds, trial.rebuild(), trial.time(disaster), trial.rebuild()))
    load, whole, failure, rest = map(median, zip(*rounds, strict=True))
    for measure, ours, theirs, target in (
        ("load of 100,000 cells, with triangles and holes", load, whole, 2.5),
        ("one step that fails 5,000 neighbours of 100,000", failure, rest, 1),
    ):
        peer, ratio = f"GUDHI: {duration(theirs)}", theirs / ours
        yield Result(
            measure, duration(ours), peer, f"{ratio:.1f}×", f"at least {target}×", ratio >= target
        )


def long_run() -> Iterator[Result]:
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        sizes, pauses = zip(*fresh.submit(sizes_and_pauses).result(), strict=True)
    half = len(sizes) // 2
    early, late = max(sizes[:half]), max(sizes[half:])
    yield Result(
        "memory at 1,000,000 cells with triangles, over 1,200,000 events",
        f"at most {late / 1e9:.2f} GB in the second half",
        f"{early / 1e9:.2f} GB in the first",
        f"{max(sizes) / 1e9:.2f} GB",
        "under 3 GB, and level",
        max(sizes) < 3e9 and late < 1.05 * early,
    )
    worst = duration(max(pauses))
    yield Result("the slowest of those events", worst, "", worst, "25 ms", max(pauses) <= 0.025)


def sizes_and_pauses() -> list[tuple[int, float]]:
    """For every 10,000 events, the resident size of the whole process and the slowest event."""
    trial, readings = Trial.at_density(1_000_000, 2), []
    for _ in range(120):
        pause = max(trial.mean_event(1) for _ in range(10_000))
        readings.append((psutil.Process().memory_info().rss, pause))
    assert trial.network.layers()[trial.layer].held_dim == 2
    return readings

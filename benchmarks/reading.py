"""Reading large files: CPU time beside `csv.DictReader` on the same file, and peak memory."""

import csv
import gzip
import resource
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import Result, duration
from benchmarks.workloads import REAL_DATA
from cechd.formats.inventory import read_inventory
from cechd.formats.points import read_population

SIZES = (500_000, 5_000_000)


def run() -> Iterator[Result]:
    if REAL_DATA.is_dir():
        yield compare("read Peru's 181,876 cells", read_inventory, REAL_DATA / "peru.csv.gz")
    with TemporaryDirectory() as folder:
        for size in SIZES:
            path = Path(folder, "people.csv")
            in_new_process(write_people, path, size)
            yield compare(f"read {size:,} points of people from CSV", read_population, path)


def compare(measure: str, read: Callable[[Path], object], path: Path) -> Result:
    seconds, peak = in_new_process(cost, read, path)
    peer, _ = in_new_process(cost, split_rows, path)
    ours = f"{duration(seconds)}, {peak / 2**20:,.0f} MiB"
    return Result(measure, ours, f"DictReader alone, {duration(peer)}", f"{seconds / peer:.2f}×")


def in_new_process(work: Callable, *arguments: object):
    """So that each peak of memory is that of one piece of work."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def cost(read: Callable[[Path], object], path: Path) -> tuple[float, int]:
    started = time.process_time()
    read(path)
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def split_rows(path: Path) -> None:
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", newline="") as file:
        for _ in csv.DictReader(file):
            pass


def write_people(path: Path, size: int) -> None:
    rows = np.random.default_rng(1).uniform((20, 60, 1), (30, 70, 500), (size, 3))
    np.savetxt(path, rows, "%.6f,%.6f,%.0f", header="lon,lat,people", comments="")

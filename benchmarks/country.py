"""Real inventories, up to a whole country. Skipped without the files."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from random import Random
from statistics import fmean

import msgspec

from benchmarks import Result, duration
from benchmarks.engine import against_rebuild
from benchmarks.trial import Trial, children_seconds
from benchmarks.workloads import PERU_LAYER, REAL_DATA
from cechd.formats.inventory import ReadOptions, read_inventory
from cechd.model.inventory import load_step
from cechd.network.warmup import warm_up

PERU = REAL_DATA / "peru.csv.gz"
INVENTORIES: dict[str, dict[str, str]] = {
    "munich.csv": {},
    "usa.csv": {},
    "sao-paulo.csv.gz": {"propagation": "hata-urban"},
    "finland.csv.gz": {},
    PERU.name: {},
}

_FROM_FILE = """
import json, random, sys, time, warnings
from cechd import Network
from cechd.network.warmup import warm_up

warnings.simplefilter("ignore")
warm_up()
started = time.process_time()
network = Network.from_file(**json.loads(sys.argv[1]))
seconds, layers = time.process_time() - started, network.layers().values()
# `getrusage` would count the memory of the process that started this one.
peak = next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM"))
cells = random.Random(1).sample(list(network.cells), 2000)
groups = [cells[start : start + 20] for start in range(0, len(cells), 20)]
events = [{"type": t, "cell": cell} for group in groups for t in ("off", "on") for cell in group]
started = time.process_time()
for event in events:
    network.apply(event)
mean = (time.process_time() - started) / len(events)
held = sum(count or 0 for layer in layers for count in layer.simplices)
print(seconds, 1024 * int(peak), mean, len(network.cells), len(layers), held)
"""


def run() -> Iterator[Result]:
    if not PERU.is_file():
        return
    warm_up()
    trial = one_layer()
    yield against_rebuild(f"Peru's layer {PERU_LAYER}", trial, 600)
    yield index(trial)
    del trial
    yield from map(from_file, INVENTORIES)
    yield analyze()


def one_layer() -> Trial:
    """A radius event gives a cell from 50% to 150% of the range that it has in the file."""
    rows = read_inventory(PERU, ReadOptions(layer=PERU_LAYER)).rows
    cells = msgspec.to_builtins(load_step(rows, {}))
    ranges = {cell["cell"]: cell["radius"] for cell in cells}
    return Trial(cells, lambda rng, cell: ranges[cell] * rng.uniform(0.5, 1.5))


def index(trial: Trial) -> Result:
    network, times = trial.network, []
    for cell in Random(1).sample(sorted(network.cells), 100):
        started = time.process_time()
        network.index(cell)
        times.append(time.process_time() - started)
    mean = duration(fmean(times))
    slowest = f"the slowest: {duration(max(times))}"
    return Result("`index` of 100 random cells of that layer", mean, slowest, mean)


def from_file(name: str) -> Result:
    """In new processes, so that the peak memory is their own."""

    def measure(max_dim: int) -> list[float]:
        arguments = {"path": str(REAL_DATA / name), "max_dim": max_dim, **INVENTORIES[name]}
        command = [sys.executable, "-c", _FROM_FILE, json.dumps(arguments)]
        return [float(word) for word in subprocess.check_output(command).split()]

    seconds, peak, mean, cells, layers, held = measure(2)
    plain, plain_peak, plain_mean, *_ = measure(1)
    has_target = name == PERU.name
    return Result(
        f"`from_file` of {name}: {cells:,.0f} cells, {layers:.0f} layers, {held:,.0f} simplices",
        f"{duration(seconds)}, {peak / 1e9:.2f} GB, {duration(mean)} an event",
        f"`max_dim=1`: {duration(plain)}, {plain_peak / 1e9:.2f} GB, {duration(plain_mean)}",
        f"{seconds / plain:.2f}× the time to load",
        "at most 1.5×, and 1.6 GB" if has_target else "",
        seconds <= 1.5 * plain and peak <= 1.6e9 if has_target else None,
    )


def analyze() -> Result:
    started = children_seconds()
    command = [sys.executable, "-m", "cechd", "analyze", str(PERU)]
    subprocess.run(command, check=True, capture_output=True)
    seconds = children_seconds() - started
    shown = duration(seconds)
    return Result("`cechd analyze` of Peru, as a process", shown, "", shown, "8 s", seconds <= 8)

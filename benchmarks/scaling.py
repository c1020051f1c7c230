"""How the engine scales. Neither command is part of `make bench`.

`python -m benchmarks.scaling FILE.png` draws the cost of an event against the number of cells.
`python -m benchmarks.scaling CELLS` measures one large layer at `max_dim=1`, without GUDHI.
"""

import resource
import sys
from itertools import islice, pairwise
from time import process_time

import psutil
from matplotlib.figure import Figure

from benchmarks import duration
from benchmarks.trial import Trial
from benchmarks.workloads import event_stream, lead_in, paper_disks
from cechd.model.events import Event, On
from cechd.network.core import Network
from cechd.network.warmup import warm_up

SIZES = [1_000, 3_000, 10_000, 30_000, 100_000, 300_000, 1_000_000]
EVENTS = 30_000


def draw(path: str) -> None:
    warm_up()
    dense, rebuilds, sparse = [], [], []
    for size in SIZES:
        trial = Trial.at_density(size, 2)
        dense.append(trial.mean_event(EVENTS))
        rebuilds.append(trial.rebuild())
        sparse.append(Trial.at_density(size, 0.65).mean_event(EVENTS))
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    for label, seconds, colour in (
        ("GUDHI's rebuild, density 2", rebuilds, "#6b7280"),
        ("cechd, density 0.65", sparse, "#d97706"),
        ("cechd, density 2", dense, "#2563eb"),
    ):
        axes.loglog(SIZES, seconds, "o-", color=colour, label=label)
    axes.set(title="The cost of one event", xlabel="cells in the layer", ylabel="mean time")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.yaxis.set_major_formatter(lambda seconds, _: duration(seconds))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e5e7eb")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=120)


def measure(cells: int) -> None:
    warm_up()
    network = Network(max_dim=1, budget=10 * cells)
    x, y, radius = paper_disks(cells, 2).T.tolist()
    load: list[Event] = [On(f"c{n}", x=x[n], y=y[n], radius=radius[n]) for n in range(cells)]
    started = process_time()
    network.apply_events(load)
    print(f"load: {duration(process_time() - started)}; {network.layers()['default']}", flush=True)
    del load, x, y, radius
    stream = event_stream(list(network.cells))
    network.apply(list(islice(stream, lead_in(cells))))
    events = list(islice(stream, 10 * EVENTS))
    times = [process_time()]
    for event in events:
        network.apply(event)
        times.append(process_time())
    mean, slowest = (times[-1] - times[0]) / len(events), max(b - a for a, b in pairwise(times))
    print(f"{len(events):,} events: mean {duration(mean)}, slowest {duration(slowest)}")
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"memory: {psutil.Process().memory_info().rss / 1e9:.1f} GB, at most {peak / 1e9:.1f} GB")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if sys.argv[1].isdecimal():
        measure(int(sys.argv[1]))
    else:
        draw(sys.argv[1])

"""The six settings of the paper's Table I, beside its algorithms written plainly in Python."""

from collections.abc import Iterator
from time import process_time

from benchmarks.peers import paper_complex
from benchmarks.report import Result, duration
from benchmarks.workloads import declare, paper_disks
from cechd.network.core import Network
from cechd.network.warmup import warm_up

AREA = 6 * 6
SEEDS = range(3)


def run() -> Iterator[Result]:
    warm_up()
    for density in (1, 1.5, 2):
        for max_dim in (2, 10):
            yield build(density, max_dim)


def build(density: float, max_dim: int) -> Result:
    """Our time covers the holes and the alerts as well as the complex."""
    ours = plain = 0.0
    for seed in SEEDS:
        disks = paper_disks(round(AREA * density), density, seed)
        events, rows = declare(disks), [(x, y, radius) for x, y, radius in disks.tolist()]
        started = process_time()
        network = Network(max_dim)
        network.apply(events)
        middle = process_time()
        expected = paper_complex(rows, max_dim)
        ours, plain = ours + middle - started, plain + process_time() - middle
        for dim, simplices in enumerate(expected):
            named = {tuple(sorted(f"c{number}" for number in simplex)) for simplex in simplices}
            assert set(network.simplices(dim)) == named, f"dimension {dim} differs"
    has_target = (density, max_dim) == (2, 10)
    return Result(
        f"Table I: density {density}, dimension {max_dim}",
        duration(ours / len(SEEDS)),
        f"plain Python: {duration(plain / len(SEEDS))}",
        f"{plain / ours:,.1f}×",
        "at least 100×" if has_target else "",
        plain / ours >= 100 if has_target else None,
    )

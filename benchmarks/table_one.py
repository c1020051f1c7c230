"""The six settings of the paper's Table I, beside its algorithms written plainly in Python."""

import math
from collections.abc import Iterator
from itertools import combinations
from time import process_time

from benchmarks import Result, duration
from benchmarks.workloads import declare, paper_disks
from cechd.network.core import Network
from cechd.network.warmup import warm_up

Disk = tuple[float, float, float]
Simplex = tuple[int, ...]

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


def paper_complex(disks: list[Disk], max_dim: int) -> list[list[Simplex]]:
    """The simplices of each dimension by the paper's Algorithms 1 and 3.

    A candidate is a cell with some of its later neighbours, so that each is verified only once.
    """
    later: list[list[int]] = [[] for _ in disks]
    for (i, a), (j, b) in combinations(enumerate(disks), 2):
        if math.dist(a[:2], b[:2]) <= a[2] + b[2]:
            later[i].append(j)
    simplices: list[list[Simplex]] = [
        [(i,) for i in range(len(disks))],
        [(i, j) for i, others in enumerate(later) for j in others],
    ]
    while len(simplices) <= max_dim and simplices[-1]:
        candidates = (
            (i, *chosen)
            for i, others in enumerate(later)
            for chosen in combinations(others, len(simplices))
        )
        simplices.append([each for each in candidates if _verify([disks[i] for i in each])])
    return simplices + [[] for _ in range(max_dim + 1 - len(simplices))]


def _verify(disks: list[Disk]) -> bool:
    """Algorithm 2: the smallest disk lies in all the others, or a crossing of two circles does."""
    x, y, radius = min(disks, key=lambda disk: disk[2])
    if all(math.hypot(x - cx, y - cy) + radius <= r for cx, cy, r in disks):
        return True
    for a, b in combinations(disks, 2):
        others = [disk for disk in disks if disk is not a and disk is not b]
        for x, y in _crossings(a, b):
            if all(math.hypot(x - cx, y - cy) <= r for cx, cy, r in others):
                return True
    return False


def _crossings(a: Disk, b: Disk) -> list[tuple[float, float]]:
    dx, dy = b[0] - a[0], b[1] - a[1]
    distance = math.hypot(dx, dy)
    if not abs(a[2] - b[2]) < distance <= a[2] + b[2]:
        return []
    along = (distance**2 + a[2] ** 2 - b[2] ** 2) / (2 * distance**2)
    aside = math.sqrt(max(a[2] ** 2 / distance**2 - along**2, 0))
    x, y = a[0] + along * dx, a[1] + along * dy
    return [(x - aside * dy, y + aside * dx), (x + aside * dy, y - aside * dx)]

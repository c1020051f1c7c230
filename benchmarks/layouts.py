"""Layouts on which a careless engine would be far slower than on its mean event."""

import math
from collections.abc import Callable, Iterator
from itertools import cycle, islice, product
from random import Random
from time import process_time

import numpy as np

from benchmarks import Result, duration
from benchmarks.trial import Trial, in_turns
from benchmarks.workloads import Message, declare, event_stream, paper_disks
from cechd.model.limits import MAX_LAYERS
from cechd.network.core import Network
from cechd.network.warmup import warm_up


def run() -> Iterator[Result]:
    warm_up()
    uniform = Trial.at_density(100_000, 2)
    yield from island("hexagonal", uniform)
    yield from island("square", uniform)
    yield growth("a lone cell beside a straight road of cells", road, 1_000, 10_000)
    yield growth("a cell of a ring", ring, 1_000, 10_000)
    yield growth("the cell in the middle of a ring", ring_with_centre, 1_000, 10_000)
    yield growth("the cell in the middle of an exactly cocircular ring", exact_ring, 972, 8_748)
    yield many_layers()


def timed(action: Callable[[Message], object], events: Iterator[Message], count: int) -> float:
    """The mean seconds of an action on the next events."""
    batch = list(islice(events, count))
    started = process_time()
    for event in batch:
        action(event)
    return (process_time() - started) / count


def off_and_on(cells: list[str]) -> Iterator[Message]:
    return ({"type": kind, "cell": cell} for cell in cycle(cells) for kind in ("off", "on"))


def loaded(cells: list[Message]) -> Network:
    network = Network()
    network.apply(cells)
    return network


def island(lattice: str, uniform: Trial) -> Iterator[Result]:
    """A lattice of 100,000 cells at pitch 1. Those within 95 of the centre touch no other."""
    shear, height = (0.5, math.sqrt(3) / 2) if lattice == "hexagonal" else (0, 1)
    column, row = np.indices((316, 316)).reshape(2, -1) - 158
    x, y = column + shear * (row % 2), height * row
    inner = np.hypot(x, y) <= 95
    network = loaded(declare(np.column_stack([x, y, np.where(inner, 0.45, 0.6)]).round(6)))
    islands = [f"c{number}" for number in Random(1).sample(np.flatnonzero(inner).tolist(), 500)]
    assert max(len(hole.cells) for hole in network.holes()) > inner.sum()
    events = off_and_on(islands)
    previews = ({"type": "off", "cell": cell} for cell in cycle(islands))
    event, preview, mean = in_turns(
        lambda: timed(network.apply, events, 200),
        lambda: timed(network.preview, previews, 100),
        lambda: uniform.mean_event(5_000),
    )
    for measure, ours, limit in (("an event", event, 10), ("`preview` of an event", preview, 20)):
        yield Result(
            f"{measure} on one of {inner.sum():,} islands in a hole, {lattice} lattice",
            duration(ours),
            f"the mean event: {duration(mean)}",
            f"{ours / mean:.1f}× the time",
            f"at most {limit}×",
            ours / mean <= limit,
        )


Layout = tuple[list[tuple[float, float, float]], list[int]]
"""Disks, and the numbers of those that go off and on."""


def road(count: int) -> Layout:
    """The lone cell is a neighbour, in the triangulation, of every cell of the road."""
    return [*((x, 0, 0.6) for x in range(count)), (count / 2, count / 2, 0.6)], [count]


def ring(count: int) -> Layout:
    """Cocircular to six decimals, so that most decisions are close."""
    radius, angles = count / math.tau, (math.tau * step / count for step in range(count))
    disks = [(radius * math.cos(angle), radius * math.sin(angle), 0.6) for angle in angles]
    return disks, Random(1).sample(range(count), 20)


def ring_with_centre(count: int) -> Layout:
    return [*ring(count)[0], (0, 0, 0.6)], [count]


def exact_ring(count: int) -> Layout:
    """Whole millionths on one circle, so that every decision is a tie.

    The radius is a product of primes a² + b², each of which triples the number of such points.
    """
    primes = [(2, 1), (3, 2), (4, 1), (5, 2), (6, 1), (5, 4), (7, 2)][
        : round(math.log(count / 4, 3))
    ]
    choices = [(complex(a, b) ** 2, complex(a, -b) ** 2, complex(a * a + b * b)) for a, b in primes]
    points = [math.prod(factors) / 1e6 for factors in product([1, 1j, -1, -1j], *choices)]
    assert len(points) == count
    radius = abs(points[0]) / count
    return [*((point.real, point.imag, radius) for point in points), (0, 0, radius)], [count]


def growth(subject: str, layout: Callable[[int], Layout], few: int, many: int) -> Result:
    """For ten times the cells, n log n is 13 times the work and n² is 100 times."""

    def rival(count: int) -> Callable[[], float]:
        disks, chosen = layout(count)
        network = loaded(declare(np.array(disks).round(6)))
        events = off_and_on([f"c{number}" for number in chosen])
        return lambda: timed(network.apply, events, 40)

    small, large = in_turns(rival(few), rival(many))
    return Result(
        f"an event on {subject}, {many:,} cells",
        duration(large),
        f"{few:,} cells: {duration(small)}",
        f"{large / small:.1f}× the time",
        "at most 20×",
        large / small <= 20,
    )


def many_layers() -> Result:
    """The same events on one layer, alone and beside as many others as are allowed."""
    cells = declare(paper_disks(10_000, 2))
    others = [
        {"type": "on", "cell": f"o{number}", "layer": f"l{number}", "x": 0, "y": 0, "radius": 1}
        for number in range(MAX_LAYERS - 1)
    ]

    def rival(network: Network) -> Callable[[], float]:
        events = event_stream([cell["cell"] for cell in cells])
        return lambda: timed(network.apply, events, 5_000)

    one, many = in_turns(rival(loaded(cells)), rival(loaded(cells + others)))
    return Result(
        f"mean event with {MAX_LAYERS:,} layers",
        duration(many),
        f"one layer: {duration(one)}",
        f"{many / one:.2f}× the time",
        "at most 2×",
        many / one <= 2,
    )

"""Seeded networks and event streams."""

import random
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Message = dict[str, Any]

REAL_DATA = Path(__file__).parents[2] / "shared" / "data"
"""Real inventories, which are not part of the repository. Rows that need them are skipped."""
PERU_LAYER = "716-10-UMTS"


def paper_disks(count: int, density: float, seed: int = 1) -> NDArray[np.float64]:
    """Rows of x, y, radius: uniform centres on a square, radii uniform from 0.5 to 1."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0, (count / density) ** 0.5, (count, 2))
    return np.column_stack([centres, rng.uniform(0.5, 1, count)]).round(6)


def declare(disks: NDArray[np.float64]) -> list[Message]:
    return [
        {"type": "on", "cell": f"c{number}", "x": x, "y": y, "radius": radius}
        for number, (x, y, radius) in enumerate(disks.tolist())
    ]


def paper_radius(rng: random.Random, cell: str) -> float:
    return round(rng.uniform(0.5, 1), 6)


def event_stream(
    cells: list[str],
    new_radius: Callable[[random.Random, str], float] = paper_radius,
    seed: int = 2,
) -> Iterator[Message]:
    """An endless, even mix of off, on and radius events, each of which changes something.

    The first 2% of the cells' worth of events are all `off`. They fill the pool of sleepers from
    which `on` draws, so that a cell is not woken while its data are still in the processor's cache.
    """
    rng = random.Random(seed)
    awake: list[str] = list(cells)
    asleep: list[str] = []

    def move(origin: list[str], destination: list[str]) -> str:
        position = rng.randrange(len(origin))
        origin[position], origin[-1] = origin[-1], origin[position]
        destination.append(origin.pop())
        return destination[-1]

    for _ in range(lead_in(len(cells))):
        yield {"type": "off", "cell": move(awake, asleep)}
    while True:
        yield {"type": "off", "cell": move(awake, asleep)}
        yield {"type": "on", "cell": move(asleep, awake)}
        cell = rng.choice(awake)
        yield {"type": "radius", "cell": cell, "radius": new_radius(rng, cell)}


def lead_in(cells: int) -> int:
    """How many events of `event_stream` come before the even mix."""
    return cells // 50

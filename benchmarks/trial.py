"""A network under events, beside GUDHI's rebuild of the same disks. All in CPU time."""

import os
from collections.abc import Callable
from itertools import islice
from random import Random
from statistics import fmean
from time import process_time
from typing import Self

import numpy as np

from benchmarks import workloads
from benchmarks.workloads import Message
from cechd.model.cells import DEFAULT_LAYER
from cechd.network.core import Network
from tests.support.alpha import gudhi_betti

ROUNDS = 5


def children_seconds() -> float:
    """The CPU time of the child processes that have ended."""
    times = os.times()
    return times.children_user + times.children_system


def in_turns(*rivals: Callable[[], float]) -> list[float]:
    """The mean of what each one returns. They take turns, so a slow spell slows them all."""
    rounds = [[rival() for rival in rivals] for _ in range(ROUNDS)]
    return [fmean(column) for column in zip(*rounds, strict=True)]


class Trial:
    def __init__(
        self,
        cells: list[Message],
        new_radius: Callable[[Random, str], float] = workloads.paper_radius,
    ) -> None:
        self.layer = cells[0].get("layer", DEFAULT_LAYER)
        self.network = Network(max_dim=2)
        self.load_seconds = self.time(cells)
        self._stream = workloads.event_stream([cell["cell"] for cell in cells], new_radius)
        self.network.apply(list(islice(self._stream, workloads.lead_in(len(cells)))))

    @classmethod
    def at_density(cls, cells: int, density: float) -> Self:
        return cls(workloads.declare(workloads.paper_disks(cells, density)))

    def time(self, step: list[Message]) -> float:
        started = process_time()
        self.network.apply(step)
        return process_time() - started

    def mean_event(self, count: int) -> float:
        """Seconds, over the next events of the stream."""
        events, apply = list(islice(self._stream, count)), self.network.apply
        started = process_time()
        for event in events:
            apply(event)
        return (process_time() - started) / count

    def rebuild(self) -> float:
        """The seconds that GUDHI takes over the cells that are on. Its answer must be ours."""
        projection = self.network.projection(self.layer)
        awake = (cell for cell in self.network.cells.values() if cell.state == "on")
        disks = projection.disks(awake).astype(np.float64) / projection.scale
        started = process_time()
        betti = gudhi_betti(disks, "fast")
        seconds = process_time() - started
        assert betti == self.network.betti(self.layer), f"GUDHI finds {betti}"
        return seconds

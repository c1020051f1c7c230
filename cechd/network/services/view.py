"""A service as it stood at one step, for threads other than the one that applies steps."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.disks import Disks, Mask
from cechd.geometry.projection import Projection
from cechd.model.alerts import Hole
from cechd.model.cells import State
from cechd.model.services import ServiceSummary
from cechd.network.services.point_cover import PlacedPoints

EMPTY, ON, SLEEP, FAULT = range(4)
STATE_CODES: dict[State, int] = {"on": ON, "sleep": SLEEP, "fault": FAULT}


class PointsView(NamedTuple):
    """People or places. The masks are in the order of `points.index`."""

    points: PlacedPoints
    covered: Mask
    reachable: Mask
    """Covered if every cell were on. A point that is reachable and not covered is lost."""


@dataclass(frozen=True)
class ServiceView:
    """The arrays have a row for each slot. A cell keeps its slot while `origin` stays the same."""

    name: str
    origin: object
    """Stands for one definition of the service."""
    summary: ServiceSummary
    projection: Projection
    cells: NDArray[np.object_]
    """A `Cell`, or None in an empty slot."""
    disks: Disks
    states: NDArray[np.int8]
    population: PointsView | None
    places: PointsView | None
    holes: list[Hole]
    potential_holes: list[Hole]
    """The holes that there would be if every cell were on."""

    def unexplained_holes(self) -> list[Hole]:
        """The holes that hold no lost ground: those that waking every cell would leave alone."""
        by_cell = defaultdict(list)
        for hole in self.potential_holes:
            for cell in hole.cells:
                by_cell[cell].append(hole)
        return [
            hole
            for hole in self.holes
            if any(
                math.isclose(hole.area, other.area, rel_tol=1e-9)
                and set(hole.cells) <= set(other.cells)
                for other in by_cell[hole.cells[0]]
            )
        ]

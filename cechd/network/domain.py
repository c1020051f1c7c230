"""What a layer and a service have in common: cells in one projection, and their coverage."""

import math
from collections.abc import Callable
from itertools import count

import numpy as np

from cechd.geometry.ordering import insertion_order
from cechd.geometry.projection import Projection
from cechd.model.alerts import Hole
from cechd.model.cells import Cell
from cechd.network.slots import Slots, roomy
from cechd.topology.edit_rows import OLD_VERTEX, Edits, R, X
from cechd.topology.holes.coverage import Coverage
from cechd.topology.holes.outcome import Outcome

NO_DISK = (0, 0, 0)
STEPS_TO_AN_OCTAVE = 256
MANY_CELLS = 64
"""From this many, a step's cells are handled as arrays and put in a good order."""


class Domain:
    """Owns a projection, a slot for each of its cells, and the coverage of those that are on."""

    def __init__(self, name: str, projection: Projection, cells: int) -> None:
        self.name = name
        self.projection = projection
        self.geographic = projection.centre is not None
        self.slots = Slots(roomy(cells))
        self.coverage = Coverage(projection, roomy(cells))
        # Whole numbers, so that the sum does not depend on the order of the steps.
        self._log_radii = 0

    def __len__(self) -> int:
        return len(self.slots.keys)

    @property
    def typical_area(self) -> float:
        """By the geometric mean of the radii, which one very large cell hardly changes."""
        return math.pi * 4 ** (self._log_radii / STEPS_TO_AN_OCTAVE / (len(self.slots.keys) or 1))

    def adopt_hole_ids(self, earlier: list[Hole], new_id: Callable[[], int]) -> None:
        """Gives each hole the id of the earlier hole with the same rim, or else a new one."""
        self.coverage.rename([hole.id for hole in self.coverage.holes()], earlier, new_id)

    def _preview(
        self, edits: Edits, undo: Edits, new_id: Callable[[], int]
    ) -> tuple[Outcome | None, tuple[int, int]]:
        """Changes the coverage and takes it back. Returns the Betti numbers in between too."""
        outcome = self.coverage.update(edits, self.slots.names, new_id)
        betti = self.coverage.betti
        spare_id = provisional_ids()
        reversal = self.coverage.update(undo, self.slots.names, spare_id)
        originals: list[Hole] = []
        redrawn: set[int] = set()
        for each in filter(None, (outcome, reversal)):
            originals += (hole for hole in each.old.values() if hole.id not in redrawn)
            redrawn -= {hole.id for hole in each.old.values()}
            redrawn |= {hole.id for hole in each.new.values()}
        self.coverage.rename(redrawn, originals, spare_id)
        return outcome, betti


def log_radius(cell: Cell) -> int:
    """The cell's term in the sum from which the typical area is found."""
    return int(math.log2(cell.radius) * STEPS_TO_AN_OCTAVE)


def provisional_ids() -> Callable[[], int]:
    """Hole ids that no real hole has."""
    return count(-1, -1).__next__


def edits_of(keys: list[int], disks: list[int]) -> Edits:
    """`disks` holds x, y and r for each key in turn. A radius of 0 takes a disk away."""
    if len(keys) == 1:
        return np.array([[keys[0], *disks, 0]], np.int64)
    edits = np.empty((len(keys), OLD_VERTEX + 1), np.int64)
    edits[:, 0] = keys
    edits[:, X : R + 1] = np.array(disks, np.int64).reshape(-1, 3)
    return edits[insertion_order(edits[:, X : R + 1])] if len(edits) >= MANY_CELLS else edits

"""Measures what some disks would add to the ground that others cover."""

import numpy as np

from cechd.geometry.exact.disks import Disks, Floats, Mask
from cechd.geometry.ordering import insertion_order
from cechd.geometry.projection import Projection
from cechd.model.packed import CELL_BITS
from cechd.network.domain import provisional_ids
from cechd.topology.edit_rows import KEY, OLD_VERTEX, R, X
from cechd.topology.holes.coverage import Coverage
from cechd.topology.holes.outcome import Outcome

_TILE = 16
_EDITS_AT_ONCE = 128
"""The kernels hold the GIL, and the daemon's writer must not wait long for it."""


class Probe:
    """A private coverage of the disks `on`, with room for `spare` more."""

    def __init__(self, projection: Projection, on: Disks, spare: int) -> None:
        self._projection = projection
        self._coverage = Coverage(projection, len(on) + spare + 1)
        self._names = np.arange(len(on) + spare + 1).astype(object)
        self._new_id = provisional_ids()
        self._used = 0
        self.add(on)

    def hole_points(self) -> Floats:
        positions = [hole.point for hole in self._coverage.holes()]
        return self._projection.points(np.array(positions).reshape(-1, 2)).astype(float)

    def add(self, disks: Disks) -> float:
        """Adds disks for good, and returns the area that they add. It is 0 only if exactly so."""
        gained = 0.0
        disks = disks[insertion_order(disks)] if len(disks) > _EDITS_AT_ONCE else disks
        for start in range(0, len(disks), _EDITS_AT_ONCE):
            some = disks[start : start + _EDITS_AT_ONCE]
            outcome = self._draw(some)
            self._used += len(some)
            gained += outcome.gained if outcome else 0.0
        return gained

    def add_ground(self, disks: Disks) -> Mask:
        """Whether each disk by itself would add ground. The coverage stays as it is."""
        adds = np.zeros(len(disks), bool)
        order = insertion_order(disks) if len(disks) else np.arange(0)
        for start in range(0, len(order), _TILE):
            tile = order[start : start + _TILE]
            # Most sleeping cells are covered by others, so they are tried a tile at a time.
            if self.would_add(disks[tile]):
                adds[tile] = [self.would_add(disks[row : row + 1]) > 0 for row in tile]
        return adds

    def would_add(self, disks: Disks) -> float:
        """The area that `add` would give. The coverage stays as it is."""
        outcome = self._draw(disks)
        self._draw(np.zeros_like(disks))
        return outcome.gained if outcome else 0.0

    def _draw(self, disks: Disks) -> Outcome | None:
        """Puts disks in the first unused slots."""
        edits = np.empty((len(disks), OLD_VERTEX + 1), np.int64)
        slots = np.arange(self._used, self._used + len(disks))
        edits[:, KEY], edits[:, X : R + 1] = (slots + 1) << CELL_BITS | slots, disks
        return self._coverage.update(edits, self._names, self._new_id)

"""One layer: its complex and its coverage, kept in step with its cells."""

import math
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np

from cechd.errors import EventError
from cechd.geometry.ordering import insertion_order
from cechd.geometry.projection import Projection
from cechd.geometry.sectors import same_footprint
from cechd.model.alerts import Hole
from cechd.model.cells import CellChange
from cechd.model.limits import MAX_LAYER_CELLS
from cechd.model.state import LayerSummary
from cechd.network.slots import Slots, roomy
from cechd.topology.complex.cech import CechComplex, Delta
from cechd.topology.holes.coverage import Coverage
from cechd.topology.holes.edits import OLD_VERTEX, Edits, R, X
from cechd.topology.holes.lineage import Outcome
from cechd.topology.holes.rims import Names

_NO_DISK = (0, 0, 0)
_SORT_FROM = 64
_STEPS_TO_AN_OCTAVE = 256


class Draft(NamedTuple):
    """A step's changes to one layer, checked and projected but not yet made."""

    added: list[str]
    removed: list[str]
    redrawn: list[str]
    disks: list[int]
    """x, y and r of each redrawn cell in turn. The radius is 0 for a cell that is not on."""
    log_radii: int


class Layer:
    def __init__(
        self, name: str, projection: Projection, cells: int, max_dim: int, budget: int
    ) -> None:
        self.name = name
        self.projection = projection
        self.geographic = projection.centre is not None
        self.slots = Slots(roomy(cells))
        self.complex = CechComplex(max_dim, budget, roomy(cells))
        self.coverage = Coverage(projection, roomy(cells))
        self._max_dim = max_dim
        # Whole numbers, so that the sum does not depend on the history of the layer.
        self._log_radii = 0

    def __len__(self) -> int:
        return len(self.slots.keys)

    @property
    def typical_area(self) -> float:
        """By the geometric mean of the radii, which one vast cell cannot sway."""
        return math.pi * 4 ** (self._log_radii / _STEPS_TO_AN_OCTAVE / (len(self) or 1))

    def summary(self) -> LayerSummary:
        held = self.complex.counts
        simplices = [*held, *[None] * (self._max_dim + 1 - len(held))]
        area = self.coverage.area if held[0] else 0.0
        beta0, beta1 = self.coverage.betti
        return LayerSummary(
            cells=len(self),
            active=held[0],
            beta0=beta0,
            beta1=beta1,
            simplices=simplices,
            covered_area=area,
            geographic=self.geographic,
            held_dim=self.complex.held_dim,
            typical_area=self.typical_area,
        )

    def draft(self, changes: list[CellChange]) -> Draft:
        added, removed, redrawn = [], [], []
        disks: list[int] = []
        log_radii, project, log2 = 0, self.projection.cell_disk, math.log2
        for before, after in changes:
            was_on = before is not None and before.state == "on"
            disk = _NO_DISK
            if before is not None:
                name = before.id
                log_radii -= int(log2(before.radius) * _STEPS_TO_AN_OCTAVE)
            if after is None:
                removed.append(name)
            else:
                name = after.id
                log_radii += int(log2(after.radius) * _STEPS_TO_AN_OCTAVE)
                try:
                    # A cell that is off must fit the projection too, or it could never be woken.
                    projected = project(after)
                except EventError as error:
                    raise EventError(f"cell {name!r}: {error}") from None
                if before is None:
                    added.append(name)
                if after.state == "on":
                    if was_on and before and same_footprint(before, after):
                        continue
                    disk = projected
            if was_on or disk is not _NO_DISK:
                redrawn.append(name)
                disks += disk
        if len(self) + len(added) > MAX_LAYER_CELLS:
            raise EventError(
                f"`layer` {self.name!r} would pass {MAX_LAYER_CELLS:,} cells; split it by region"
            )
        return Draft(added, removed, redrawn, disks, log_radii)

    def commit(
        self, draft: Draft, new_id: Callable[[], int]
    ) -> tuple[Outcome | None, Delta | None, Names]:
        outcome = delta = None
        if draft.added:
            self._add(draft.added)
        if draft.redrawn:
            edits = self._edits(draft)
            outcome = self.coverage.update(edits, self.slots.names, new_id)
            delta = self.complex.update(edits)
        for name in draft.removed:
            self.slots.remove(name)
        self._log_radii += draft.log_radii
        return outcome, delta, self.slots.names

    def preview(
        self, draft: Draft, undo: Draft, new_id: Callable[[], int]
    ) -> tuple[Outcome | None, tuple[int, int]]:
        """Changes the coverage and takes it back. Returns the Betti numbers in between too."""
        self._add(draft.added)
        outcome = self.coverage.update(self._edits(draft), self.slots.names, new_id)
        betti = self.coverage.betti
        spare_id = count(-1, -1).__next__
        reversal = self.coverage.update(self._edits(undo), self.slots.names, spare_id)
        originals: list[Hole] = []
        redrawn: set[int] = set()
        for each in filter(None, (outcome, reversal)):
            originals += (hole for hole in each.old.values() if hole.id not in redrawn)
            redrawn -= {hole.id for hole in each.old.values()}
            redrawn |= {hole.id for hole in each.new.values()}
        self.coverage.rename(redrawn, originals, spare_id)
        for name in draft.added:
            self.slots.remove(name)
        return outcome, betti

    def _add(self, names: list[str]) -> None:
        if self.slots.make_room(len(names)):
            self.complex.reserve(len(self.slots.names))
            self.coverage.reserve(len(self.slots.names))
        for name in names:
            self.slots.add(name)

    def _edits(self, draft: Draft) -> Edits:
        keys = self.slots.keys
        if len(draft.redrawn) == 1:
            return np.array([[keys[draft.redrawn[0]], *draft.disks, 0]], np.int64)
        edits = np.empty((len(draft.redrawn), OLD_VERTEX + 1), np.int64)
        edits[:, 0] = [keys[name] for name in draft.redrawn]
        edits[:, X : R + 1] = np.array(draft.disks, np.int64).reshape(-1, 3)
        return edits[insertion_order(edits[:, X : R + 1])] if len(edits) >= _SORT_FROM else edits

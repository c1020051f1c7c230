"""One layer: its complex and its coverage, kept in step with its cells."""

import math
from collections.abc import Callable
from typing import NamedTuple

from cechd.errors import EventError
from cechd.geometry.projection import Projection
from cechd.geometry.sectors import same_footprint
from cechd.model.cells import CellChange
from cechd.model.limits import MAX_LAYER_CELLS
from cechd.model.state import LayerSummary
from cechd.network.domain import NO_DISK, STEPS_TO_AN_OCTAVE, Domain, edits_of
from cechd.network.slots import roomy
from cechd.topology.complex.cech import CechComplex, Delta
from cechd.topology.edit_rows import Edits
from cechd.topology.holes.lineage import Outcome
from cechd.topology.holes.rims import Names


class Draft(NamedTuple):
    """A step's changes to one layer, checked and projected but not yet made."""

    added: list[str]
    removed: list[str]
    redrawn: list[str]
    disks: list[int]
    """x, y and r of each redrawn cell in turn. The radius is 0 for a cell that is not on."""
    log_radii: int


class Layer(Domain):
    """A domain with a Čech complex. Only `draft` can refuse a step, and it changes nothing."""

    def __init__(
        self, name: str, projection: Projection, cells: int, max_dim: int, budget: int
    ) -> None:
        super().__init__(name, projection, cells)
        self.complex = CechComplex(max_dim, budget, roomy(cells))
        self._max_dim = max_dim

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
            disk = NO_DISK
            if before is not None:
                name = before.id
                log_radii -= int(log2(before.radius) * STEPS_TO_AN_OCTAVE)
            if after is None:
                removed.append(name)
            else:
                name = after.id
                log_radii += int(log2(after.radius) * STEPS_TO_AN_OCTAVE)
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
            if was_on or disk is not NO_DISK:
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
        """What `commit` would do to the coverage, and the Betti numbers that it would leave."""
        self._add(draft.added)
        outcome, betti = self._preview(self._edits(draft), self._edits(undo), new_id)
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
        return edits_of([keys[name] for name in draft.redrawn], draft.disks)

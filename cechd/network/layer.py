"""One layer: its complex and its coverage, kept in step with its cells."""

import math
from collections.abc import Callable
from operator import attrgetter
from struct import Struct as Packer

import numpy as np
from msgspec import Struct

from cechd.errors import EventError
from cechd.geometry.ordering import insertion_order
from cechd.geometry.projection import IntegerDisk, Projection
from cechd.geometry.sectors import same_footprint
from cechd.model.cells import Cell, CellChange
from cechd.model.limits import MAX_LAYER_CELLS
from cechd.model.state import LayerSummary
from cechd.network.domain import (
    MANY_CELLS,
    NO_DISK,
    STEPS_TO_AN_OCTAVE,
    Domain,
    edits_of,
    log_radius,
)
from cechd.network.slots import roomy
from cechd.topology.complex.cech import CechComplex, Delta
from cechd.topology.edit_rows import KEY, OLD_VERTEX, Edits, R, X
from cechd.topology.holes.outcome import Outcome
from cechd.topology.holes.rims import Names

_RADIUS = attrgetter("radius")
_WRITE_ROW = Packer("4q").pack_into


class Draft(Struct, gc=False):
    """A step's changes to one layer, checked and projected but not yet made."""

    added: list[str]
    removed: list[str]
    redrawn: list[str]
    disks: list[int]
    """x, y and r of each redrawn cell in turn. The radius is 0 for a cell that is not on."""
    log_radii: int
    rows: Edits | None = None
    """For a step that only declares many cells, a row for each in place of the two lists."""


class Layer(Domain):
    """A domain with a Čech complex. It refuses a step, if at all, before anything changes."""

    def __init__(
        self, name: str, projection: Projection, cells: int, max_dim: int, budget: int
    ) -> None:
        super().__init__(name, projection, cells)
        self.complex = CechComplex(max_dim, budget, roomy(cells))
        self._max_dim = max_dim
        self._one_row = np.zeros((1, OLD_VERTEX + 1), np.int64)
        self._one_row_bytes = self._one_row.data.cast("B")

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
        draft = self._draft_load(changes) if len(changes) >= MANY_CELLS else None
        if draft is None:
            draft = self._draft_each(changes)
        if draft.added and len(self) + len(draft.added) > MAX_LAYER_CELLS:
            raise EventError(
                f"`layer` {self.name!r} would pass {MAX_LAYER_CELLS:,} cells; split it by region"
            )
        return draft

    def commit(
        self, draft: Draft, new_id: Callable[[], int]
    ) -> tuple[Outcome | None, Delta | None, Names]:
        outcome = delta = None
        slots, edits = self.slots, self._add_cells(draft)
        if len(edits):
            outcome = self.coverage.update(edits, slots.names, new_id)
            delta = self.complex.update(edits)
        for name in draft.removed:
            slots.remove(name)
        self._log_radii += draft.log_radii
        return outcome, delta, slots.names

    def change_cell(
        self, before: Cell, after: Cell, new_id: Callable[[], int]
    ) -> tuple[Outcome | None, Delta | None]:
        """`draft` and `commit` in one, for the usual step: one cell changes within the layer."""
        was_on, is_on = before.state == "on", after.state == "on"
        moved = not same_footprint(before, after)
        x, y, radius = self._project(after) if is_on or moved else NO_DISK
        if moved:
            self._log_radii += log_radius(after) - log_radius(before)
        if was_on == is_on and not (moved and is_on):
            return None, None
        slots, edits = self.slots, self._one_row
        _WRITE_ROW(self._one_row_bytes, 0, slots.keys[after.id], x, y, radius if is_on else 0)
        return self.coverage.update(edits, slots.names, new_id), self.complex.update(edits)

    def preview(
        self, draft: Draft, changes: list[CellChange], new_id: Callable[[], int]
    ) -> tuple[Outcome | None, tuple[int, int]]:
        """What `commit` would do to the coverage, and the Betti numbers that it would leave."""
        undo = self._draft_each([(after, before) for before, after in changes])
        outcome, betti = self._preview(self._add_cells(draft), self._edits(undo), new_id)
        for name in draft.added:
            self.slots.remove(name)
        return outcome, betti

    def _draft_each(self, changes: list[CellChange]) -> Draft:
        draft = Draft([], [], [], [], 0)
        for before, after in changes:
            was_on, disk = before is not None and before.state == "on", NO_DISK
            if before is not None:
                name = before.id
                draft.log_radii -= log_radius(before)
            if after is None:
                draft.removed.append(name)
            else:
                name, is_on = after.id, after.state == "on"
                draft.log_radii += log_radius(after)
                if before is None:
                    draft.added.append(name)
                moved = before is None or not same_footprint(before, after)
                if was_on == is_on and not moved:
                    continue
                if is_on or moved:
                    projected = self._project(after)
                    disk = projected if is_on else NO_DISK
            if was_on or disk is not NO_DISK:
                draft.redrawn.append(name)
                draft.disks += disk
        return draft

    def _project(self, cell: Cell) -> IntegerDisk:
        """A cell that is off must fit the projection too, or it could never be woken."""
        try:
            return self.projection.cell_disk(cell)
        except EventError as error:
            raise EventError(f"cell {cell.id!r}: {error}") from None

    def _draft_load(self, changes: list[CellChange]) -> Draft | None:
        """The quick way for a step that only declares cells. None if it is not such a step."""
        cells = [after for before, after in changes if before is None and after is not None]
        if len(cells) < len(changes):
            return None
        rows = np.empty((len(cells), OLD_VERTEX + 1), np.int64)
        try:
            rows[:, X : R + 1] = self.projection.disks(cells)
        except EventError:
            return None  # The slow way names the cell.
        rows[[row for row, cell in enumerate(cells) if cell.state != "on"], R] = 0
        octaves = np.fromiter(map(math.log2, map(_RADIUS, cells)), float, len(cells))
        log_radii = int((octaves * STEPS_TO_AN_OCTAVE).astype(np.int64).sum())
        return Draft([cell.id for cell in cells], [], [], [], log_radii, rows)

    def _add_cells(self, draft: Draft) -> Edits:
        """Gives the new cells their slots, and returns the step's edits."""
        if self.slots.make_room(len(draft.added)):
            self.complex.reserve(len(self.slots.names))
            self.coverage.reserve(len(self.slots.names))
        rows = draft.rows
        if rows is None:
            for name in draft.added:
                self.slots.add(name)
            return self._edits(draft)
        # Cells that are near each other get slots that are too, which spares cache misses.
        order = insertion_order(rows[:, X : R + 1])
        rows[:, KEY] = self.slots.add_all(draft.added, order)
        edits: Edits = rows.take(order[rows[order, R] > 0], axis=0)
        return edits

    def _edits(self, draft: Draft) -> Edits:
        keys = self.slots.keys
        return edits_of([keys[name] for name in draft.redrawn], draft.disks)

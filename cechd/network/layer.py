"""One layer: its complex and its coverage, kept in step with its cells."""

import math
from collections.abc import Callable
from struct import Struct as Packer

import numpy as np
from msgspec import Struct

from cechd.errors import EventError
from cechd.geometry.ordering import insertion_order
from cechd.geometry.projection import Projection
from cechd.geometry.sectors import same_footprint
from cechd.model.cells import CellChange
from cechd.model.limits import MAX_LAYER_CELLS
from cechd.model.state import LayerSummary
from cechd.network.domain import MANY_CELLS, NO_DISK, STEPS_TO_AN_OCTAVE, Domain, edits_of
from cechd.network.slots import roomy
from cechd.topology.complex.cech import CechComplex, Delta
from cechd.topology.edit_rows import KEY, OLD_VERTEX, Edits, R, X
from cechd.topology.holes.outcome import Outcome
from cechd.topology.holes.rims import Names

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
    """For a step that only declares many cells, a row for each in place of `disks`."""


class Layer(Domain):
    """A domain with a Čech complex. Only `draft` can refuse a step, and it changes nothing."""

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
        slots = self.slots
        if not draft.added and len(draft.redrawn) == 1:
            # The usual event. Making an array for it would take longer than filling one.
            edits, (x, y, radius) = self._one_row, draft.disks
            _WRITE_ROW(self._one_row_bytes, 0, slots.keys[draft.redrawn[0]], x, y, radius)
        else:
            edits = self._add_cells(draft)
        if draft.redrawn:
            outcome = self.coverage.update(edits, slots.names, new_id)
            delta = self.complex.update(edits)
        for name in draft.removed:
            slots.remove(name)
        self._log_radii += draft.log_radii
        return outcome, delta, slots.names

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
            disk = NO_DISK
            if before is None or after is None or before.radius != after.radius:
                if before is not None:
                    draft.log_radii -= int(math.log2(before.radius) * STEPS_TO_AN_OCTAVE)
                if after is not None:
                    draft.log_radii += int(math.log2(after.radius) * STEPS_TO_AN_OCTAVE)
                unmoved = False
            else:
                unmoved = same_footprint(before, after)
            was_on = before is not None and before.state == "on"
            if after is None:
                name = before.id  # type: ignore[union-attr]
                draft.removed.append(name)
            else:
                name, is_on = after.id, after.state == "on"
                if before is None:
                    draft.added.append(name)
                if unmoved and is_on == was_on:
                    continue
                # A cell that is off must fit the projection too, or it could never be woken.
                if is_on or not unmoved:
                    try:
                        projected = self.projection.cell_disk(after)
                    except EventError as error:
                        raise EventError(f"cell {name!r}: {error}") from None
                    disk = projected if is_on else NO_DISK
            if was_on or disk is not NO_DISK:
                draft.redrawn.append(name)
                draft.disks += disk
        return draft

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
        names, awake = (
            [cell.id for cell in cells],
            [cell.id for cell in cells if cell.state == "on"],
        )
        if len(awake) < len(cells):
            rows[[cell.state != "on" for cell in cells], R] = 0
        octaves = np.fromiter(map(math.log2, [cell.radius for cell in cells]), float, len(cells))
        log_radii = int((octaves * STEPS_TO_AN_OCTAVE).astype(np.int64).sum())
        return Draft(names, [], awake, [], log_radii, rows)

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

"""The union of a layer's disks: its Betti numbers, its area and its holes."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np
from msgspec.structs import replace

from cechd.geometry.projection import Projection
from cechd.model.alerts import Hole
from cechd.model.cells import Point
from cechd.topology.holes import outline
from cechd.topology.holes.edits import ADD, FINISH_LOAD, LOAD, REMOVE, Edits, edit
from cechd.topology.holes.hole_report import PIECE, conclude, describe
from cechd.topology.holes.lineage import SLIVER, Outcome, Piece, Shape, trace
from cechd.topology.holes.rims import Names, Rims
from cechd.topology.triangulation.mesh import NONE, OUTSIDE, enlarged, new_mesh

_BATCH = 4096
"""Edits to a call of a kernel, so that other threads get the GIL now and then."""


class Coverage:
    betti = (0, 0)
    area = 0.0

    def __init__(self, projection: Projection, capacity: int) -> None:
        self._projection = projection
        self._mesh = new_mesh(capacity, projection.surface)
        self._make_buffers(capacity)
        self._rims = Rims()
        self._by_label: dict[int, Hole] = {}
        self._labels: dict[int, int] = {}
        self._loaded = False

    def reserve(self, capacity: int) -> None:
        self._mesh = enlarged(self._mesh, capacity)
        self._make_buffers(capacity)

    def holes(self) -> list[Hole]:
        return [self._by_label[self._labels[hole_id]] for hole_id in sorted(self._labels)]

    def hole(self, hole_id: int) -> Hole | None:
        return self._by_label.get(self._labels.get(hole_id, NONE))

    def outline(self, hole_id: int | None) -> list[list[Point]]:
        """The rings of one hole, or of all the covered ground."""
        label = None if hole_id is None else self._labels[hole_id]
        return outline.rings(self._mesh, self._projection, label)

    def update(self, edits: Edits, names: Names, new_id: Callable[[], int]) -> Outcome | None:
        """Replaces some cells' disks. Returns None if no uncovered ground was even redrawn."""
        if self._loaded:
            covered, uncovered = self._run(ADD, edits), -self._run(REMOVE, edits)
        else:
            self._run(LOAD, edits)
            covered, uncovered = self._run(FINISH_LOAD, edits[:0]), 0.0
        count, redrawn, euler = conclude(self._mesh, self._projection.area_scale, self._pieces)
        outcome = None
        if count:
            pieces: list[Piece] = self._pieces[:count].tolist()
            shapes = self._survey(pieces, redrawn, names)
            outcome = trace(self._by_label, pieces, shapes, covered, uncovered, new_id)
            for label, hole in outcome.old.items():
                del self._by_label[label], self._labels[hole.id]
            for label, hole in outcome.new.items():
                self._keep(label, hole)
            if not self._loaded:
                # Before a first load there were no holes to lose ground to, only the outside.
                outcome = Outcome([], {}, outcome.new, gained=covered, gained_outside=covered)
        self._loaded = True
        self.betti = euler + len(self._labels), len(self._labels)
        return outcome

    def rename(self, ids: Iterable[int], earlier: list[Hole], new_id: Callable[[], int]) -> None:
        """Gives some holes the ids that they had when the same disks were last in place."""
        labels = [self._labels.pop(hole_id) for hole_id in ids]
        # A hole's point depends on the disks alone, but its last digits may vary between machines.
        by_rim = defaultdict(list)
        for hole in earlier:
            by_rim[frozenset(hole.cells)].append(hole)
        for label in labels:
            hole = self._by_label[label]
            if namesakes := by_rim.get(frozenset(hole.cells)):
                match = min(namesakes, key=lambda other: math.dist(other.point, hole.point))
                namesakes.remove(match)
                self._keep(label, replace(hole, id=match.id))
            else:
                self._keep(label, replace(hole, id=new_id()))

    def _keep(self, label: int, hole: Hole) -> None:
        self._by_label[label] = hole
        self._labels[hole.id] = label

    def _make_buffers(self, capacity: int) -> None:
        self._keys = np.empty(capacity, np.int64)
        self._pieces = np.empty(len(self._mesh.regions), PIECE)

    def _run(self, phase: int, edits: Edits) -> float:
        """Returns the change in the covered area."""
        if len(edits) > _BATCH:
            starts = range(0, len(edits), _BATCH)
            return sum(self._run(phase, edits[start : start + _BATCH]) for start in starts)
        change, area = edit(self._mesh, edits, phase)
        self.area = area / self._projection.area_scale
        return change / self._projection.area_scale

    def _survey(self, pieces: list[Piece], redrawn: int, names: Names) -> dict[int, Shape]:
        """The holes that the pieces are now part of."""
        mesh, projection, rims, keys, shapes = (
            self._mesh,
            self._projection,
            self._rims,
            self._keys,
            {},
        )
        for label, _, destination, _, _, _ in pieces:
            if destination != label:
                rims.forget(label)
            elif label != OUTSIDE:
                if rims.is_worth_mending(label, redrawn):
                    count, area, x, y = describe(mesh, label, redrawn, keys)
                    old = self._by_label[label].cells
                    cells = rims.mended(label, old, keys[:count].tolist(), names)
                else:
                    count, area, x, y = describe(mesh, label, 0, keys)
                    cells = rims.listed(label, keys[:count], names)
                shapes[label] = (
                    max(area / projection.area_scale, SLIVER),
                    projection.position(x, y),
                    cells,
                )
        return shapes

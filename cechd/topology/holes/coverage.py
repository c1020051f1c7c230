"""The union of a layer's disks: its Betti numbers, its area and its holes."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np
from msgspec.structs import replace

from cechd.geometry.projection import Projection
from cechd.jit import CHECKS
from cechd.model.alerts import Hole
from cechd.model.cells import Point
from cechd.topology.edit_rows import Edits
from cechd.topology.holes import far_side, outline
from cechd.topology.holes.edits import ADD, CONCLUDE, FINISH_LOAD, LOAD, REMOVE, edit
from cechd.topology.holes.hole_report import PIECE
from cechd.topology.holes.lineage import RegionPiece, Shape, first_holes, trace
from cechd.topology.holes.outcome import SLIVER, Outcome
from cechd.topology.holes.rims import Names, Rims
from cechd.topology.holes.validation import validate_mesh
from cechd.topology.triangulation.mesh import NONE, OUTSIDE, enlarged, new_mesh

_BATCH = 4096
"""Edits to a call of a kernel, so that other threads get the GIL now and then."""
_WHOLE_STEP = ADD | REMOVE | CONCLUDE


class Coverage:
    """Owns the regular triangulation of some disks, and the holes that are read from it.

    After each `update`, `betti` and the set of holes are exact. Each hole's area, point and rim
    depend on the disks alone, and only its id on their history.
    """

    betti = (0, 0)
    area = 0.0

    def __init__(self, projection: Projection, capacity: int) -> None:
        self._projection = projection
        self._mesh = new_mesh(capacity, projection.surface)
        self._pieces = np.empty(len(self._mesh.regions), PIECE)
        self._rims = Rims(capacity)
        self._by_label: dict[int, Hole] = {}
        self._labels: dict[int, int] = {}
        self._loaded = False
        self._outside = OUTSIDE
        self._largest_hole = math.inf if projection.centre is None else far_side.LARGEST_HOLE

    def reserve(self, capacity: int) -> None:
        self._mesh = enlarged(self._mesh, capacity)
        self._pieces = np.empty(len(self._mesh.regions), PIECE)
        self._rims.reserve(capacity)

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
        if self._loaded and len(edits) <= _BATCH:
            report = edit(self._mesh, edits, _WHOLE_STEP, self._projection.area_scale, self._pieces)
        else:
            report = self._edit_in_batches(edits)
        covered, uncovered, self.area, euler, count, redrawn = report
        outcome = None
        by_label, labels = self._by_label, self._labels
        if count:
            pieces: list[RegionPiece] = self._pieces[:count].tolist()
            before = self._outside
            shapes = self._survey(pieces, redrawn, names)
            if self._loaded:
                outside = before, self._outside
                outcome = trace(by_label, pieces, shapes, outside, covered, uncovered, new_id)
            else:
                outcome = first_holes(shapes, covered, new_id)
            for label, hole in outcome.old.items():
                del by_label[label], labels[hole.id]
            for label, hole in outcome.new.items():
                by_label[label], labels[hole.id] = hole, label
        self._loaded = True
        self.betti = euler + len(labels), len(labels)
        if CHECKS:
            self.validate()
        return outcome

    def validate(self) -> None:
        """Raises `AssertionError` if the triangulation, its regions or the holes are wrong."""
        validate_mesh(self._mesh)
        sizes = self._mesh.regions["size"][: self._mesh.totals["regions"][0]]
        if set(np.flatnonzero(sizes > 0).tolist()) - {self._outside} != self._by_label.keys():
            raise AssertionError("the holes do not match the regions")

    def rename(self, ids: Iterable[int], earlier: list[Hole], new_id: Callable[[], int]) -> None:
        """Gives some holes the ids that they had when the same disks were last in place."""
        by_point = defaultdict(list)
        for hole in earlier:
            by_point[hole.point].append(hole)
        unmatched = []
        for label in [self._labels.pop(hole_id) for hole_id in ids]:
            hole = self._by_label[label]
            namesakes = by_point[hole.point]
            if len(namesakes) == 1 and namesakes[0].cells == hole.cells:
                self._give_id(label, namesakes.pop().id)
            else:
                unmatched.append(label)
        if unmatched:
            self._rename_by_rim(unmatched, [h for rest in by_point.values() for h in rest], new_id)

    def _rename_by_rim(
        self, labels: list[int], earlier: list[Hole], new_id: Callable[[], int]
    ) -> None:
        """A hole's point depends on the disks alone, but its last digits vary between machines."""
        by_rim = defaultdict(list)
        for hole in earlier:
            by_rim[frozenset(hole.cells)].append(hole)
        # Format 1 snapshots have the rest of the Earth in place of the hole around the antipode.
        vast = [hole for hole in earlier if hole.area > self._largest_hole]
        for label in labels:
            hole = self._by_label[label]
            if namesakes := vast if label == OUTSIDE and vast else by_rim[frozenset(hole.cells)]:
                match = min(namesakes, key=lambda other: math.dist(other.point, hole.point))
                namesakes.remove(match)
                self._give_id(label, match.id)
            else:
                self._give_id(label, new_id())

    def _give_id(self, label: int, hole_id: int) -> None:
        self._by_label[label] = replace(self._by_label[label], id=hole_id)
        self._labels[hole_id] = label

    def _edit_in_batches(self, edits: Edits) -> tuple[float, float, float, int, int, int]:
        mesh, scale, covered, uncovered = self._mesh, self._projection.area_scale, 0.0, 0.0
        for phase in (ADD, REMOVE) if self._loaded else (LOAD,):
            for start in range(0, len(edits), _BATCH):
                report = edit(mesh, edits[start : start + _BATCH], phase, scale, self._pieces)
                covered, uncovered = covered + report[0], uncovered + report[1]
        last = CONCLUDE if self._loaded else FINISH_LOAD | CONCLUDE
        report = edit(mesh, edits[:0], last, scale, self._pieces)
        return covered + report[0], uncovered, *report[2:]

    def _survey(self, pieces: list[RegionPiece], redrawn: int, names: Names) -> dict[int, Shape]:
        """The holes that the pieces are now part of."""
        projection, rims, shapes = self._projection, self._rims, {}
        inside_out = self._outside != OUTSIDE
        for label, _, destination, _, _, _ in pieces:
            if destination != label:
                rims.forget(label)
            elif label != OUTSIDE:
                area, x, y, cells = rims.describe(self._mesh, label, redrawn, names)
                area /= projection.area_scale
                shapes[label] = area if area > SLIVER else SLIVER, projection.position(x, y), cells
                inside_out = inside_out or area > self._largest_hole
        if inside_out:
            self._turn_inside_out(pieces, shapes, names)
        return shapes

    def _turn_inside_out(
        self, pieces: list[RegionPiece], shapes: dict[int, Shape], names: Names
    ) -> None:
        """Corrects a survey where cells surround the antipode, or did so before the step."""
        before, self._outside = self._outside, far_side.outside_after(self._outside, pieces, shapes)
        shapes.pop(self._outside, None)
        touched = any(piece[0] == OUTSIDE for piece in pieces)
        if touched or before != self._outside:
            area, _, _, cells = self._rims.describe(self._mesh, OUTSIDE, 0, names)
            if not touched:
                pieces.append((OUTSIDE, OUTSIDE, OUTSIDE, False, False, area))
            if self._outside != OUTSIDE and self._projection.centre is not None:
                point = far_side.antipode(self._projection.centre)
                shapes[OUTSIDE] = max(area + far_side.EARTH_AREA, SLIVER), point, cells
        pieces[:] = far_side.with_true_areas(pieces)

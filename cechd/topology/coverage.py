"""The union of a layer's disks: its Betti numbers, its area and its holes."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from cechd.geometry.chart import Chart
from cechd.model.alerts import Hole
from cechd.model.cells import Point
from cechd.model.packed import CELL_MASK
from cechd.topology import outline
from cechd.topology.edits import ADD, FINISH_LOAD, LOAD, REMOVE, Edits, edit
from cechd.topology.lineage import SLIVER, Outcome, Phase, Region, trace
from cechd.topology.mesh import NONE, REPORT, enlarged, new_mesh
from cechd.topology.survey import next_hole

Names = NDArray[np.object_]
"""The id of the cell in each slot."""

_BATCH = 4096
"""Edits to a call of a kernel, so that other threads get the GIL now and then."""

_UNTOUCHED = Phase([], {}, set(), 0.0)


class Coverage:
    def __init__(self, chart: Chart, capacity: int) -> None:
        self._chart = chart
        self._mesh = new_mesh(capacity, chart.surface)
        self._rim = np.empty(2 * capacity, np.int64)
        self._by_label: dict[int, Hole] = {}
        self._labels: dict[int, int] = {}
        self._loaded = False

    def reserve(self, capacity: int) -> None:
        self._mesh = enlarged(self._mesh, capacity)
        self._rim = np.empty(2 * capacity, np.int64)

    @property
    def betti(self) -> tuple[int, int]:
        holes = len(self._labels)
        return int(self._mesh.totals["euler"][0]) // 2 + holes, holes

    @property
    def area(self) -> float:
        totals = self._mesh.totals[0]
        return float(totals["area"] + totals["area_error"]) / self._chart.area_scale

    def holes(self) -> list[Hole]:
        return [self._by_label[self._labels[hole_id]] for hole_id in sorted(self._labels)]

    def hole(self, hole_id: int) -> Hole | None:
        return self._by_label.get(self._labels.get(hole_id, NONE))

    def outline(self, hole_id: int | None) -> list[list[Point]]:
        """The rings of one hole, or of all the covered ground."""
        label = None if hole_id is None else self._labels[hole_id]
        return outline.rings(self._mesh, self._chart, label)

    def update(self, edits: Edits, names: Names, new_id: Callable[[], int]) -> Outcome | None:
        """Replaces some cells' disks. Returns None if no uncovered ground was even redrawn."""
        if not self._loaded:
            return self._load(edits, names, new_id)
        adding = self._run(ADD, edits, names)
        removing = self._run(REMOVE, edits, names)
        if adding is removing:
            return None
        outcome = trace(self._by_label, adding, removing, new_id)
        for label, hole in outcome.old.items():
            del self._by_label[label], self._labels[hole.id]
        for label, hole in outcome.new.items():
            self._keep(label, hole)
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

    def _load(self, edits: Edits, names: Names, new_id: Callable[[], int]) -> Outcome:
        self._loaded = True
        self._run(LOAD, edits, names)
        outcome = Outcome()
        found = self._run(FINISH_LOAD, edits[:0], names).regions
        for region in sorted(found, key=lambda region: region.point):
            hole = Hole(new_id(), region.area, region.point, region.cells)
            self._keep(region.label, hole)
            outcome.new[region.label] = hole
        outcome.gained = outcome.gained_outside = self.area
        return outcome

    def _run(self, phase: int, edits: Edits, names: Names) -> Phase:
        if len(edits) <= _BATCH:
            touched, area = edit(self._mesh, edits, phase)
        else:
            area = 0.0
            for start in range(0, len(edits), _BATCH):
                touched, part = edit(self._mesh, edits[start : start + _BATCH], phase)
                area += part
        return self._survey(abs(area), names) if touched else _UNTOUCHED

    def _survey(self, changed_area: float, names: Names) -> Phase:
        chart, regions = self._chart, []
        while True:
            label, former, length, area, x, y = next_hole(self._mesh, self._rim)
            if label == NONE:
                break
            keys = self._rim[:length]
            keys.sort()
            cells = names[keys & CELL_MASK].tolist()
            area = max(area / chart.area_scale, SLIVER)
            regions.append(Region(label, former, area, chart.position(x, y), cells))
        report = iter(self._mesh.lists[REPORT, 1 : length + 1].tolist())
        phase = Phase(regions, {}, set(), changed_area / chart.area_scale)
        for label, merged_into, changed in zip(report, report, report, strict=True):
            phase.merged_into[label] = merged_into
            if changed:
                phase.changed.add(label)
        return phase

"""Works out, from which regions overlap, what a step did to each hole and which id it keeps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from msgspec import Struct

from cechd.model.alerts import Hole, HoleChange
from cechd.model.cells import Point
from cechd.topology.mesh import FIRST_HOLE, OUTSIDE, UNNAMED

SLIVER = 1e-300
"""Stands for an area that is known to be positive but is too small to measure."""


class Region(Struct, gc=False):
    """A hole as surveyed after one phase of a step."""

    label: int
    former: int
    area: float
    point: Point
    cells: list[str]


class Phase(Struct, gc=False):
    regions: list[Region]
    merged_into: dict[int, int]
    """For each label that the phase touched, the `former` of the region that it is part of."""
    changed: set[int]
    """The labels whose ground changed. The others were only redrawn."""
    area: float
    """The ground that the phase covered or uncovered."""


class Finding(Struct, gc=False):
    what: HoleChange | Literal["opened", "closed"]
    hole: Hole
    before_ids: list[int]
    after_ids: list[int]
    lost: float
    gained: float


@dataclass(slots=True)
class Outcome:
    """All that a step did to a layer's uncovered ground. An area is 0 only if it is exactly 0."""

    findings: list[Finding] = field(default_factory=list)
    old: dict[int, Hole] = field(default_factory=dict)
    """The holes that were redrawn or are gone, by their labels before the step."""
    new: dict[int, Hole] = field(default_factory=dict)
    """What takes their place, by label."""
    lost: float = 0.0
    gained: float = 0.0
    lost_outside: float = 0.0
    gained_outside: float = 0.0


class _Earlier(Struct):
    hole: Hole
    gained: float
    heirs: list["_Later"]
    breached: bool = False


class _Later(Struct):
    region: Region
    sources: list[_Earlier]
    kept: float = 0.0
    """Its area that was uncovered before the step as well."""
    grew: bool = False
    has_bay: bool = False
    id: int = 0

    @property
    def lost(self) -> float:
        if self.grew or not (self.sources or self.has_bay):
            return max(self.region.area - self.kept, SLIVER)
        return 0.0


def trace(
    holes: Mapping[int, Hole], adding: Phase, removing: Phase, new_id: Callable[[], int]
) -> Outcome:
    """Compares the holes before a step, given by label, with what its two phases found."""
    earlier, later = _link(holes, adding, removing)
    _name(earlier, later, new_id)
    outcome = Outcome()
    for label, before in earlier.items():
        outcome.old[label] = before.hole
        outcome.gained += before.gained
    for after in later:
        region = after.region
        outcome.new[region.label] = Hole(after.id, region.area, region.point, region.cells)
        outcome.lost += after.lost
    if OUTSIDE in adding.changed:
        outcome.gained_outside = max(adding.area - outcome.gained, SLIVER)
        outcome.gained += outcome.gained_outside
    if any(removing.merged_into[label] == OUTSIDE for label in removing.changed):
        outcome.lost_outside = max(removing.area - outcome.lost, SLIVER)
        outcome.lost += outcome.lost_outside
    for before in earlier.values():
        _report_earlier(before, outcome)
    for after in later:
        _report_later(after, outcome)
    outcome.findings.sort(key=lambda finding: (finding.hole.id, finding.before_ids, finding.what))
    return outcome


def _link(
    holes: Mapping[int, Hole], adding: Phase, removing: Phase
) -> tuple[dict[int, _Earlier], list[_Later]]:
    """Joins holes before the step to holes after it, through the regions in between."""
    earlier = {
        label: _Earlier(holes[label], holes[label].area, [])
        for label in adding.merged_into
        if label >= FIRST_HOLE
    }
    later = [_Later(region, []) for region in removing.regions]
    by_former = {after.region.former: after for after in later}
    between = {region.label: region for region in adding.regions}
    for label in removing.merged_into:
        if label >= FIRST_HOLE and label not in between:
            hole = holes[label]
            earlier[label] = _Earlier(hole, hole.area, [])
            between[label] = Region(label, label, hole.area, hole.point, hole.cells)
    survivors, links = set(), set()
    for label, piece in between.items():
        before = earlier.get(piece.former)
        if before:
            before.gained -= piece.area
            survivors.add(piece.former)
        destination = removing.merged_into.get(label)
        if destination == OUTSIDE:
            if before:
                before.breached = True
            continue
        if destination is None:
            later.append(after := _Later(piece, []))
        else:
            after = by_former[destination]
        after.kept += piece.area
        after.grew |= label in removing.changed
        after.has_bay |= piece.former == UNNAMED
        if before and (piece.former, after.region.label) not in links:
            links.add((piece.former, after.region.label))
            before.heirs.append(after)
            after.sources.append(before)
    for label, before in earlier.items():
        changed = label in adding.changed or label not in survivors
        before.gained = max(before.gained, SLIVER) if changed else 0.0
    return earlier, later


def _name(earlier: dict[int, _Earlier], later: list[_Later], new_id: Callable[[], int]) -> None:
    """Each hole offers its id to its largest heir, and an heir takes the oldest on offer.

    Points settle ties and order the new ids, since labels depend on the order of past steps.
    """
    for before in earlier.values():
        if before.heirs:
            heir = max(before.heirs, key=_size)
            heir.id = min(heir.id or before.hole.id, before.hole.id)
    for after in sorted((each for each in later if not each.id), key=lambda a: a.region.point):
        after.id = new_id()


def _size(after: _Later) -> tuple[float, Point]:
    return after.region.area, after.region.point


def _report_earlier(before: _Earlier, outcome: Outcome) -> None:
    if len(before.heirs) == 1 and not before.breached:
        return
    hole, heirs = before.hole, sorted(after.id for after in before.heirs)
    if before.breached:
        finding = Finding("breached", hole, [hole.id], heirs, outcome.lost_outside, before.gained)
    elif not heirs:
        finding = Finding("closed", hole, [hole.id], [], 0.0, before.gained)
    else:
        largest = outcome.new[max(before.heirs, key=_size).region.label]
        lost = sum(after.lost for after in before.heirs)
        finding = Finding("split", largest, [hole.id], heirs, lost, before.gained)
    outcome.findings.append(finding)


def _report_later(after: _Later, outcome: Outcome) -> None:
    hole, lost = outcome.new[after.region.label], after.lost
    gained = sum(before.gained for before in after.sources)
    what: HoleChange | Literal["opened"]
    if not after.sources:
        what = "opened"
    elif len(after.sources) > 1:
        what = "merged"
    else:
        before = after.sources[0]
        if before.breached or len(before.heirs) > 1 or not (lost or gained):
            return
        what = "grew" if not gained or (lost and hole.area >= before.hole.area) else "shrank"
    sources = sorted(before.hole.id for before in after.sources)
    outcome.findings.append(Finding(what, hole, sources, [hole.id], lost, gained))

"""Works out, from which regions overlap, what a step did to each hole and which id it keeps."""

from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import Literal

from msgspec import Struct

from cechd.model.alerts import Hole, HoleChange
from cechd.model.cells import Point
from cechd.topology.holes.outcome import SLIVER, Finding, Outcome
from cechd.topology.triangulation.mesh import NONE

_POINT, _SIZE = attrgetter("point"), attrgetter("area", "point")
_ORDER = attrgetter("hole.id", "before_ids", "what")


RegionPiece = tuple[int, int, int, bool, bool, float]
"""A region that a step touched, as it was between the two phases:

- its label;
- its origin: the region that it was part of before the step, or NONE if it was covered;
- its destination: the region that it is part of after the step, or NONE if it is covered;
- whether the first phase took ground from the region that had this label;
- whether the second phase gave it ground;
- its area, which is ground that is uncovered both before and after the step.
"""

Shape = tuple[float, Point, list[str]]
"""A hole's area, point and rim."""


class _Earlier(Struct, gc=False):
    """A hole before the step. Its heirs are the later holes that share ground with it."""

    hole: Hole
    shrank: bool
    heirs: list["_Later"]
    gained: float = 0.0
    kept: float = 0.0
    breached: bool = False


class _Later(Struct, gc=False):
    """A hole after the step. It has a bay if some of its ground was outside before."""

    label: int
    area: float
    point: Point
    cells: list[str]
    sources: list[_Earlier]
    kept: float = 0.0
    grew: bool = False
    has_bay: bool = False
    lost: float = 0.0
    id: int = 0


def first_holes(shapes: Mapping[int, Shape], covered: float, new_id: Callable[[], int]) -> Outcome:
    """The outcome of a first load. Before it there were no holes, only the outside."""
    ids = {label: new_id() for label in sorted(shapes, key=lambda label: shapes[label][1])}
    holes = {label: Hole(ids[label], *shape) for label, shape in shapes.items()}
    return Outcome([], {}, holes, gained=covered, gained_outside=covered)


def trace(
    holes: Mapping[int, Hole],
    pieces: list[RegionPiece],
    shapes: Mapping[int, Shape],
    outside: tuple[int, int],
    covered: float,
    uncovered: float,
    new_id: Callable[[], int],
) -> Outcome:
    """Compares the holes before a step with the shapes of those that it touched, both by label.

    `outside` is the label of the outside before and after. `covered` and `uncovered` are the areas
    by which the step's two phases changed the ground.
    """
    for label, origin, destination, _, _, _ in pieces:
        if origin not in (label, NONE) or destination not in (label, NONE) or label in outside:
            return _trace_linked(holes, pieces, shapes, outside, covered, uncovered, new_id)
    return _trace_apart(holes, pieces, shapes, new_id)


def _trace_apart(
    holes: Mapping[int, Hole],
    pieces: list[RegionPiece],
    shapes: Mapping[int, Shape],
    new_id: Callable[[], int],
) -> Outcome:
    """What `_trace_linked` gives, but sooner, for the usual step: no split, merge or breach."""
    outcome, opened = Outcome([], {}, {}), []
    findings = outcome.findings
    for label, origin, destination, shrank, grew, kept in pieces:
        if origin == NONE:
            area, point, _ = shapes[label]
            outcome.lost += area
            opened.append((point, label))
            continue
        old = outcome.old[label] = holes[label]
        if destination == NONE:
            outcome.gained += old.area
            findings.append(Finding("closed", old, [old.id], [], 0.0, old.area))
            continue
        area, point, cells = shapes[label]
        new = outcome.new[label] = Hole(old.id, area, point, cells)
        lost = max(area - kept, SLIVER) if grew else 0.0
        gained = max(old.area - kept, SLIVER) if shrank else 0.0
        if grew or shrank:
            outcome.lost += lost
            outcome.gained += gained
            what: HoleChange = "grew" if not shrank or (grew and area >= old.area) else "shrank"
            findings.append(Finding(what, new, [old.id], [old.id], lost, gained))
    opened.sort()
    for _, label in opened:
        new = outcome.new[label] = Hole(new_id(), *shapes[label])
        findings.append(Finding("opened", new, [], [new.id], new.area, 0.0))
    if len(findings) > 1:
        findings.sort(key=_ORDER)
    return outcome


def _trace_linked(
    holes: Mapping[int, Hole],
    pieces: list[RegionPiece],
    shapes: Mapping[int, Shape],
    outside: tuple[int, int],
    covered: float,
    uncovered: float,
    new_id: Callable[[], int],
) -> Outcome:
    earlier = {
        label: _Earlier(holes[label], shrank, [])
        for label, origin, _, shrank, _, _ in pieces
        if origin == label != outside[0]
    }
    later = {label: _Later(label, *shape, []) for label, shape in shapes.items()}
    outside_shrank, outside_grew = _link(pieces, outside, earlier, later)
    _name(earlier, later, new_id)
    outcome = Outcome([], {}, {})
    for label, before in earlier.items():
        if before.shrank or not (before.heirs or before.breached):
            before.gained = max(before.hole.area - before.kept, SLIVER)
            outcome.gained += before.gained
        outcome.old[label] = before.hole
    for label, after in later.items():
        if after.grew or not (after.sources or after.has_bay):
            after.lost = max(after.area - after.kept, SLIVER)
            outcome.lost += after.lost
        outcome.new[label] = Hole(after.id, after.area, after.point, after.cells)
    if outside_shrank:
        outcome.gained_outside = max(covered - outcome.gained, SLIVER)
        outcome.gained += outcome.gained_outside
    if outside_grew:
        outcome.lost_outside = max(uncovered - outcome.lost, SLIVER)
        outcome.lost += outcome.lost_outside
    for before in earlier.values():
        _report_earlier(before, outcome)
    for after in later.values():
        _report_later(after, outcome)
    # Heirs and sources form cycles, and the garbage collector is not told of these objects.
    for after in later.values():
        after.sources.clear()
    outcome.findings.sort(key=_ORDER)
    return outcome


def _link(
    pieces: list[RegionPiece],
    outside: tuple[int, int],
    earlier: dict[int, _Earlier],
    later: dict[int, _Later],
) -> tuple[bool, bool]:
    """Joins earlier holes to later ones. Returns whether the outside shrank, and grew."""
    outside_shrank = outside_grew = False
    links = set()
    for label, origin, destination, shrank, grew, kept in pieces:
        if label == outside[0]:
            outside_shrank = shrank
        if origin == NONE or destination == NONE:
            continue
        before = earlier.get(origin)
        if before is not None:
            before.kept += kept
        if destination == outside[1]:
            outside_grew |= grew
            if before is not None:
                before.breached = True
            continue
        after = later[destination]
        after.kept += kept
        after.grew |= grew
        if before is None:
            after.has_bay = True
        elif (origin, destination) not in links:
            links.add((origin, destination))
            before.heirs.append(after)
            after.sources.append(before)
    return outside_shrank, outside_grew


def _name(
    earlier: dict[int, _Earlier], later: dict[int, _Later], new_id: Callable[[], int]
) -> None:
    """On a split the largest piece keeps the id. On a merge the oldest id stays.

    Points settle ties and order the new ids, since labels depend on the order of past steps.
    """
    for before in earlier.values():
        if before.heirs:
            heir = max(before.heirs, key=_SIZE)
            heir.id = min(heir.id or before.hole.id, before.hole.id)
    for after in sorted(later.values(), key=_POINT):
        after.id = after.id or new_id()


def _report_earlier(before: _Earlier, outcome: Outcome) -> None:
    if len(before.heirs) == 1 and not before.breached:
        return
    hole, heirs = before.hole, sorted(after.id for after in before.heirs)
    if before.breached:
        finding = Finding("breached", hole, [hole.id], heirs, outcome.lost_outside, before.gained)
    elif not heirs:
        finding = Finding("closed", hole, [hole.id], [], 0.0, before.gained)
    else:
        largest = outcome.new[max(before.heirs, key=_SIZE).label]
        lost = sum(after.lost for after in before.heirs)
        finding = Finding("split", largest, [hole.id], heirs, lost, before.gained)
    outcome.findings.append(finding)


def _report_later(after: _Later, outcome: Outcome) -> None:
    hole, lost = outcome.new[after.label], after.lost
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

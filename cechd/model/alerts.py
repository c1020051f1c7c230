"""Alerts, and the holes that they describe."""

from datetime import datetime
from typing import Literal, get_args

from msgspec import Struct

from cechd.model.cells import Point
from cechd.model.events import Event

Kind = Literal[
    "betti.changed",
    "hole.opened",
    "hole.closed",
    "hole.changed",
    "coverage.lost",
    "coverage.gained",
    "feed.gap",
    "feed.silent",
    "feed.restored",
]
Severity = Literal["info", "warning", "minor", "major", "critical"]
HoleChange = Literal["grew", "shrank", "split", "merged", "breached"]

KINDS: tuple[Kind, ...] = get_args(Kind)
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
"""From the mildest to the gravest."""

_THRESHOLDS: tuple[tuple[float, Severity], ...] = ((3, "critical"), (0.1, "major"), (0.01, "minor"))


def severity_of(lost_area: float, typical_area: float) -> Severity:
    """Grades a loss of ground by how many of the layer's typical cells it amounts to."""
    if not lost_area:
        return "info"
    for cells, severity in _THRESHOLDS:
        if lost_area >= cells * typical_area:
            return severity
    return "warning"


class Hole(Struct, frozen=True, gc=False):
    """A bounded gap in a layer's coverage."""

    id: int
    area: float
    """Less any islands; in m² on a geographic layer."""
    point: Point
    """Inside the hole: `(x, y)` or `(lon, lat)`."""
    cells: list[str]
    """The cells on its rim, islands included, in the order they were declared."""


class Transition(Struct, frozen=True, gc=False):
    before: int
    after: int


class Alert(Struct, omit_defaults=True, gc=False):
    """One finding about a step or a feed. The daemon sets `seq`, `time` and `step`."""

    kind: Kind
    severity: Severity
    summary: str
    seq: int = 0
    time: datetime | None = None
    step: int | None = None
    layer: str | None = None
    cause: list[Event] | None = None
    beta0: Transition | None = None
    beta1: Transition | None = None
    hole: Hole | None = None
    change: HoleChange | None = None
    before_ids: list[int] | None = None
    after_ids: list[int] | None = None
    area: float | None = None
    source: str | None = None

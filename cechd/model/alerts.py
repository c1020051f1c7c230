"""Alerts, and the holes that they describe."""

from datetime import datetime
from typing import Literal, get_args

from msgspec import Struct

from cechd.model.cells import Point
from cechd.model.events import Event
from cechd.model.outages import Outage
from cechd.model.severity import Severity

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
    "service.betti.changed",
    "service.hole.opened",
    "service.hole.closed",
    "service.hole.changed",
    "service.coverage.lost",
    "service.coverage.gained",
    "outage.opened",
    "outage.changed",
    "outage.closed",
]
HoleChange = Literal["grew", "shrank", "split", "merged", "breached"]

KINDS: tuple[Kind, ...] = get_args(Kind)


class Hole(Struct, frozen=True, gc=False):
    """A bounded gap in the coverage of a layer or a service."""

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
    """One finding about a step, an outage or a feed. The daemon sets `seq`, `time` and `step`."""

    kind: str
    """One of `KINDS`, or one that a later daemon has added."""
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
    service: str | None = None
    outage: Outage | None = None
    merged: list[int] | None = None
    """The ids of the outages that this one has absorbed."""

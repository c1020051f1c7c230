"""What the database holds besides snapshots, as plain data."""

from bisect import bisect_right

from msgspec import Struct, field

from cechd.model.points import Points
from cechd.model.services import ServiceDefinition

MAX_STORED_RANGES = 1_000


class Head(Struct):
    """Where the database stands."""

    database: str
    created: int
    step: int
    step_time: int
    last_alert: int
    rejected: int
    stale_reason: str | None
    synced_layers: list[str]
    """Those reconciled with an inventory since the state last became stale."""
    last_outage: int
    first_missed: int
    last_missed: int
    """While the state is stale: when it became so, and when events last went missing."""


class Source(Struct, gc=False):
    """A sender, by the name that its runs share."""

    name: str
    source: str
    heard: int
    silent: bool = False
    gaps: int = 0
    interval: float | None = None
    """The seconds between its heartbeats, if it states them."""


class Run(Struct, gc=False):
    """One numbering of events."""

    source: str
    heard: int
    seq: int = 0
    """The last one heard."""
    forgotten: int = 0
    """Up to here, it is no longer known which were stored."""
    stored: list[int] = field(default_factory=list)
    """The numbers of the stored events, as the rising bounds of half-open ranges."""

    def has(self, seq: int) -> bool:
        return bisect_right(self.stored, seq) % 2 == 1

    def add(self, seq: int) -> None:
        bounds = self.stored
        if bounds and bounds[-1] == seq:
            bounds[-1] = seq + 1
            return
        place = bisect_right(bounds, seq)
        if place % 2 == 1 or seq <= self.forgotten:
            return
        joins_lower = place > 0 and bounds[place - 1] == seq
        joins_upper = place < len(bounds) and bounds[place] == seq + 1
        new_bounds = [seq] * (not joins_lower) + [seq + 1] * (not joins_upper)
        bounds[place - joins_lower : place + joins_upper] = new_bounds
        if len(bounds) > 2 * MAX_STORED_RANGES:
            self.forgotten = bounds[1] - 1
            del bounds[:2]


Entry = tuple[int, int, bytes]
"""A step or an alert: its number, its time and its JSON."""


class ServiceStep(Struct, omit_defaults=True):
    """A step that defines or removes a service. In the journal it is an object, not an array."""

    defined: ServiceDefinition | None = None
    removed: str | None = None


OutageRow = tuple[int, str, int | None, int | None, bytes]
"""An outage's id, its service, when it closed, the outage that absorbed it, and its JSON."""


class Batch(Struct):
    """All that one transaction adds."""

    steps: list[Entry] = field(default_factory=list)
    alerts: list[Entry] = field(default_factory=list)
    rejections: list[tuple[int, int, str, str, str]] = field(default_factory=list)
    sources: dict[str, Source | None] = field(default_factory=dict)
    """None deletes one; likewise in `runs`."""
    runs: dict[str, Run | None] = field(default_factory=dict)
    points: dict[str, Points] = field(default_factory=dict)
    """Those of the services that the steps define."""
    points_in_use: set[str] | None = None
    """Set if the services have changed."""
    outages: dict[int, OutageRow] = field(default_factory=dict)
    head_changed: bool = False

    def __bool__(self) -> bool:
        parts = (self.steps, self.alerts, self.rejections, self.sources, self.runs, self.outages)
        return self.head_changed or any(parts)

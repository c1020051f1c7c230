"""Every reply of the control socket, and the errors that a refusal stands for."""

from datetime import datetime
from typing import Literal, TypeVar

import msgspec
from msgspec import Struct

from cechd.errors import REFUSALS, CechdError
from cechd.model.alerts import Alert, Hole
from cechd.model.cells import Cell, Point
from cechd.model.outages import Outage
from cechd.model.pages import Page, StateHeader
from cechd.model.services import ServiceImpact, ServiceSummary
from cechd.model.state import LayerSummary


class Problem(Struct):
    code: str
    message: str

    def exception(self) -> CechdError:
        return REFUSALS.get(self.code, CechdError)(self.message)


class Refusal(Struct):
    ok: bool = False
    error: Problem | None = None


class Reply(Struct, gc=False):
    ok: bool = True


class Submitted(Reply, kw_only=True):
    step: int
    last_alert: int
    duplicate: bool = False


class Loaded(Reply, kw_only=True):
    step: int
    rows: int
    """Received so far."""
    upload: str | None = None
    """Set while more chunks are awaited."""
    added: int = 0
    changed: int = 0
    removed: int = 0
    dry_run: bool = False
    removed_by_layer: dict[str, int] = {}
    kept: int = 0
    """Cells left alone because they changed after `as_of`."""
    stale: bool = False
    """Whether the state is still marked stale afterwards."""
    unreconciled: list[str] = []
    """The layers that keep it stale."""


class Downed(Reply, kw_only=True):
    step: int
    failed: int
    restored: int
    down: int
    """The cells that the list names, whether or not they had failed already."""
    unknown: list[str]
    """The first of the names that match no cell and no site."""
    unknown_count: int
    dry_run: bool = False
    stale: bool = False
    unreconciled: list[str] = []


class ServiceSet(Reply, kw_only=True):
    step: int
    upload: str | None = None
    """Set while more chunks are awaited."""
    service: ServiceSummary | None = None


class SourceStatus(Struct, frozen=True):
    name: str
    source: str
    """`name/run`, for the run heard last."""
    seq: int
    last_heard: datetime
    silent: bool
    gaps: int
    interval: float | None = None
    """The seconds between its heartbeats, if it states them."""


class FeedStatus(Struct, frozen=True):
    endpoint: str
    connected: bool
    lost: bool = False
    """It was connected, and has been down for some seconds."""


class ReceiverStatus(Struct, frozen=True):
    kind: Literal["webhook", "alertmanager"]
    name: str
    backlog: int
    """Alerts that it has not yet accepted."""
    last_success: datetime | None
    last_error: str | None
    last_error_time: datetime | None
    failing: bool
    """Whether the last attempt failed."""


class Endpoints(Struct, frozen=True):
    """As bound, with any wildcard port filled in."""

    control: str
    alerts: str
    http: str | None = None


class Status(Reply, kw_only=True):
    """`at` applies to `step`, `time`, `layers` and `services`. The rest is of the present."""

    step: int
    time: datetime
    layers: dict[str, LayerSummary]
    last_alert: int
    stale: bool
    """Events may have been missed, and no full inventory has been synced since."""
    stale_reason: str | None
    storage_error: str | None
    """Set while the database cannot be written."""
    sources: list[SourceStatus]
    feeds: list[FeedStatus]
    rejected: int
    history_start: datetime
    """The earliest moment that `at` can name."""
    endpoints: Endpoints
    database: str
    """A random id that the database got when it was made. Steps and alerts count within it."""
    started: datetime
    version: str
    protocol: int = 1
    services: dict[str, ServiceSummary] = {}
    outages: int = 0
    """How many are open."""
    receivers: list[ReceiverStatus] = []


class Alerts(Reply, kw_only=True):
    alerts: list[Alert]
    first_alert: int
    """The lowest `seq` not yet pruned. Above `since + 1`, some wanted alerts are gone."""
    last_alert: int


class Rejection(Struct, frozen=True):
    number: int
    time: datetime
    endpoint: str
    reason: str
    excerpt: str


class Rejected(Reply, kw_only=True):
    total: int
    messages: list[Rejection]


class Cells(Reply, kw_only=True):
    step: int
    total: int
    cells: list[Cell]
    stale: bool = False


class CellDetail(Reply, kw_only=True):
    step: int
    cell: Cell
    neighbours: list[Cell]
    centre: Point | None
    """Of the layer's projection, with which its index and star can be worked out exactly."""
    stale: bool = False


class LayerHole(Hole, frozen=True, omit_defaults=True):
    layer: str | None = None
    service: str | None = None


class Holes(Reply, kw_only=True):
    step: int
    total: int
    holes: list[LayerHole]
    stale: bool = False


class Outages(Reply, kw_only=True):
    step: int
    total: int
    outages: list[Outage]
    stale: bool = False


class Forecast(Reply, kw_only=True):
    step: int
    alerts: list[Alert]
    lost_area: float
    gained_area: float
    services: dict[str, ServiceImpact] = {}
    stale: bool = False


SnapshotReason = Literal["steps", "time", "request", "shutdown", "repair"]


class SnapshotInfo(Struct, frozen=True):
    id: int
    step: int
    time: datetime
    reason: SnapshotReason
    bytes: int
    layers: dict[str, LayerSummary]


class SnapshotTaken(Reply, kw_only=True):
    snapshot: SnapshotInfo


class Snapshots(Reply, kw_only=True):
    snapshots: list[SnapshotInfo]
    """Oldest first."""


class BackedUp(Reply, kw_only=True):
    path: str
    step: int
    bytes: int


class StateOpened(Reply, kw_only=True):
    view: str
    pages: int
    header: StateHeader


class PageRead(Reply, kw_only=True):
    page: Page


R = TypeVar("R", bound=Reply)


def decode_reply(message: bytes, expected: type[R]) -> R:
    """Reads a reply, or raises the error that the daemon refused with."""
    problem = msgspec.json.decode(message, type=Refusal).error
    if problem:
        raise problem.exception()
    return msgspec.json.decode(message, type=expected)

"""Every reply of the control socket, and the errors that a refusal stands for."""

from datetime import datetime
from typing import Literal, TypeVar

import msgspec
from msgspec import Struct

from cechd.errors import REFUSALS, CechdError
from cechd.model.alerts import Alert, Hole
from cechd.model.cells import Cell, Point
from cechd.model.pages import Page, StateHeader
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


class SourceStatus(Struct, frozen=True):
    name: str
    source: str
    """`name/run`, for the run heard last."""
    seq: int
    last_heard: datetime
    silent: bool
    gaps: int


class FeedStatus(Struct, frozen=True):
    endpoint: str
    connected: bool


class Endpoints(Struct, frozen=True):
    """As bound, with any wildcard port filled in."""

    control: str
    alerts: str
    http: str | None = None


class Status(Reply, kw_only=True):
    """With `at`, `step`, `time` and `layers` are of that moment, and the rest of the present."""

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


class CellDetail(Reply, kw_only=True):
    step: int
    cell: Cell
    neighbours: list[Cell]
    centre: Point | None
    """Of the layer's projection, with which its index and star can be worked out exactly."""


class LayerHole(Hole, frozen=True):
    layer: str


class Holes(Reply, kw_only=True):
    step: int
    total: int
    holes: list[LayerHole]


class Forecast(Reply, kw_only=True):
    step: int
    alerts: list[Alert]
    lost_area: float
    gained_area: float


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

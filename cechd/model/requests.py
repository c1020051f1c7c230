"""Every request that the control socket answers. Each names its reply in `model/replies.py`."""

from datetime import datetime
from typing import Annotated

from msgspec import Meta, Struct

from cechd.model.cells import State
from cechd.model.events import Event, Name, UnixTime
from cechd.model.inventory import Row
from cechd.model.limits import MAX_SEQ

MAX_MESSAGE_BYTES = 32 * 2**20
"""All frames of one request or feed message."""

MAX_FRAME_BYTES = 4 * MAX_MESSAGE_BYTES
"""Past this ZeroMQ cuts the link unread, so the sender cannot be told why."""

MAX_REPLY_BYTES = 64 * 2**20
MAX_STEP_EVENTS = 250_000
MAX_PAGE_ITEMS = 100_000
"""Alerts, cells or holes in one reply. A larger `limit` is lowered to this."""

MAX_INVENTORY_ROWS = 1_000_000
MAX_INVENTORY_BYTES = 512 * 2**20
INVENTORY_CHUNK_ROWS = 5_000
"""Rows that always fit one request, and are decoded without a pause in the feed."""

Count = Annotated[int, Meta(ge=0, le=MAX_SEQ)]
Moment = Annotated[datetime, Meta(tz=True)] | UnixTime


class _Request(Struct, tag_field="op", omit_defaults=True, forbid_unknown_fields=True, gc=False):
    pass


class Submit(_Request, tag="submit"):
    """Applies one step. Reply: `Submitted`."""

    events: list[Event] | Event
    if_step: Count | None = None


class Load(_Request, tag="load"):
    """Declares or updates the cells of an inventory, as one step. Reply: `Loaded`.

    A large inventory comes in chunks. All but the last set `more`, and all but the first repeat
    the `upload` of the reply before.
    """

    rows: list[Row]
    upload: Name | None = None
    more: bool = False
    if_step: Count | None = None


class Sync(Load, tag="sync"):
    """As `Load`, and also removes absent cells from the layers that the rows name."""


class Forget(_Request, tag="forget"):
    """Stops expecting a retired source, given by name. Reply: `Reply`."""

    source: Name


class TakeSnapshot(_Request, tag="snapshot"):
    """Reply: `SnapshotTaken`, once it is on disk."""


class Backup(_Request, tag="backup"):
    """Copies the database to a new file on the daemon's machine. Reply: `BackedUp`."""

    path: Annotated[str, Meta(min_length=1, max_length=4096)]


class GetStatus(_Request, tag="status"):
    """Reply: `Status`."""

    at: Moment | None = None


class GetAlerts(_Request, tag="alerts"):
    """The stored alerts with a `seq` above `since`, in order. Reply: `Alerts`."""

    since: Count = 0
    limit: Count = 1000


class GetRejected(_Request, tag="rejected"):
    """The latest feed messages that were refused, oldest first. Reply: `Rejected`."""

    limit: Count = 100


class GetCells(_Request, tag="cells"):
    """Cells in the order they were declared. Reply: `Cells`."""

    layer: Name | None = None
    state: State | None = None
    offset: Count = 0
    limit: Count = 1000


class GetCell(_Request, tag="cell"):
    """Reply: `CellDetail`."""

    id: Name


class GetHoles(_Request, tag="holes"):
    """Holes, the largest first. Reply: `Holes`."""

    layer: Name | None = None
    at: Moment | None = None
    min_area: Annotated[float, Meta(ge=0)] = 0.0
    offset: Count = 0
    limit: Count = 1000


class WhatIf(_Request, tag="what-if"):
    """The alerts that a step would raise. Changes nothing. Reply: `Forecast`."""

    events: list[Event] | Event


class GetSnapshots(_Request, tag="snapshots"):
    """Reply: `Snapshots`."""


class OpenState(_Request, tag="state"):
    """Holds the whole state still, to be read in pages. Reply: `StateOpened`.

    It is the present state, unless `snapshot` or `at` names another. With `complex`, the
    simplices held come too. `model.pages.join_pages` puts the pages together.
    """

    snapshot: Count | None = None
    at: Moment | None = None
    complex: bool = False


class GetPage(_Request, tag="page"):
    """One page of an opened state, counting from 0; the last one closes it. Reply: `PageRead`."""

    view: Name
    page: Count


Write = Submit | Load | Sync | Forget | TakeSnapshot | Backup
"""The requests that a read-only key may not make."""

Query = (
    GetStatus
    | GetAlerts
    | GetRejected
    | GetCells
    | GetCell
    | GetHoles
    | WhatIf
    | GetSnapshots
    | OpenState
    | GetPage
)
Request = Write | Query

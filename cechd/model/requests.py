"""Every request that the control socket answers. Each names its reply in `model/replies.py`."""

from datetime import datetime
from typing import Annotated

from msgspec import Meta, Struct

from cechd.model.cells import State
from cechd.model.events import Event, Name, UnixTime
from cechd.model.inventory import Row
from cechd.model.limits import MAX_SEQ
from cechd.model.services import Patterns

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
POINT_CHUNK_ROWS = 10_000
"""Likewise for people and places."""
MAX_POINT_BYTES = 2 * 2**30

Count = Annotated[int, Meta(ge=0, le=MAX_SEQ)]
Moment = Annotated[datetime, Meta(tz=True)] | UnixTime


class _Request(Struct, tag_field="op", omit_defaults=True, forbid_unknown_fields=True, gc=False):
    pass


class Submit(_Request, tag="submit"):
    """Applies one step. Reply: `Submitted`."""

    events: list[Event] | Event
    if_step: Count | None = None
    keep_cover: bool = False
    """Refuses the step if it loses ground in a service, or in a layer that is in none."""


class Load(_Request, tag="load"):
    """Declares or updates the cells of an inventory, as one step. Reply: `Loaded`.

    A large inventory comes in chunks. All but the last set `more`, and all but the first repeat
    the `upload` of the reply before.
    """

    rows: list[Row]
    upload: Name | None = None
    more: bool = False
    if_step: Count | None = None
    dry_run: bool = False
    max_removed: Count | None = None
    as_of: Moment | None = None
    """When the inventory was made. Cells that have changed since then keep their state."""
    reconcile: bool = False
    """Clears the stale mark although the rows give no states. For a sync only."""
    numbered: bool = False
    """The ids are made from row numbers, so a known cell that would move is refused."""


class Sync(Load, tag="sync"):
    """As `Load`, and also removes absent cells from the layers that the rows name."""


class Down(_Request, tag="down"):
    """Fails the cells and sites named, and brings back all other failed cells. Reply: `Downed`."""

    names: list[Name]
    layer: Name | None = None
    dry_run: bool = False
    reconcile: bool = False
    if_step: Count | None = None


class Person(Struct, array_like=True, omit_defaults=True, gc=False):
    """A point of a population: `[x, y, people]`, or `[x, y, people, name]`."""

    x: float
    y: float
    people: float
    name: str | None = None


class SetService(_Request, tag="set-service"):
    """Defines a service or replaces it, as one step. Reply: `ServiceSet`.

    Many points come in chunks, as the rows of a `Load` do.
    """

    name: Name
    layers: Patterns = ()
    population: list[Person] | None = None
    places: list[tuple[Name, float, float]] | None = None
    geographic: bool | None = None
    """Whether the points are longitude and latitude. By default they are as the cells are."""
    upload: Name | None = None
    more: bool = False


class RemoveService(_Request, tag="remove-service"):
    """Reply: `Submitted`."""

    name: Name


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
    sectors: bool = False
    """The client knows that a sector's disk is not centred on its mast."""


class GetHoles(_Request, tag="holes"):
    """Holes, the largest first. Reply: `Holes`."""

    layer: Name | None = None
    at: Moment | None = None
    min_area: Annotated[float, Meta(ge=0)] = 0.0
    offset: Count = 0
    limit: Count = 1000
    service: Name | None = None
    """Lists this service's holes in place of the layers'."""


class GetOutages(_Request, tag="outages"):
    """The open outages, the worst first, then those that ended after `since`. Reply: `Outages`."""

    since: Moment | None = None
    service: Name | None = None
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
    sectors: bool = False
    """As for `GetCell`. Without it, a state that has sectors is refused."""
    points: bool = False
    """Also gives the services' people and places."""


class GetPage(_Request, tag="page"):
    """One page of an opened state, counting from 0; the last one closes it. Reply: `PageRead`."""

    view: Name
    page: Count


Write = Submit | Load | Sync | Down | SetService | RemoveService | Forget | TakeSnapshot | Backup
"""The requests that a read-only key may not make."""

Query = (
    GetStatus
    | GetAlerts
    | GetRejected
    | GetCells
    | GetCell
    | GetHoles
    | GetOutages
    | WhatIf
    | GetSnapshots
    | OpenState
    | GetPage
)
Request = Write | Query

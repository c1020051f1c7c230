"""How side services, such as delivery and the map, plug into the daemon."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Protocol, TypeVar

from msgspec import Struct, field

from cechd.model.alerts import Alert, Hole
from cechd.model.outages import Outage
from cechd.model.replies import Status
from cechd.model.state import NetworkState

if TYPE_CHECKING:
    from cechd.network.change import Change
    from cechd.network.core import Network

T = TypeVar("T")


class Commit(Struct, frozen=True):
    """What one transaction put on disk. Observers share it, so none may alter it."""

    step: int
    """The network's step after it."""
    changes: "list[Change]"
    """One for each step, in order. Off the writer thread, `added` and `removed` are not safe."""
    alerts: list[Alert]
    """Stamped and in order, feed alerts included."""
    services_changed: bool = False
    """Whether a step defined or removed a service."""


class OutageReport(Struct, frozen=True):
    """The outages as last worked out, which is about a second behind the steps at most."""

    step: int
    outages: list[Outage]
    """The open ones, the worst first. One whose area is 0 is waiting to be closed."""
    unexplained_holes: dict[str, list[Hole]]
    """Each service's holes that hold no lost ground."""


class Counters(Struct):
    """Totals since the daemon started, and a few present readings."""

    steps: int = 0
    events: int = 0
    alerts: dict[str, int] = field(default_factory=dict)
    """By kind."""
    commits: int = 0
    commit_seconds: float = 0.0
    feed_messages: int = 0
    rejected: int = 0
    requests: int = 0
    refused: int = 0
    write_failures: int = 0
    snapshots: int = 0
    last_snapshot: float | None = None
    """Unix time of the newest snapshot."""
    backlog: int = 0
    """Feed messages received and not yet applied."""
    database_bytes: int = 0
    last_turn: float = 0.0
    """`time.monotonic()` when the writer loop last turned, which it does several times a second."""


class Handle(Protocol):
    """An observer's way into the daemon. Safe to use from any thread."""

    @property
    def step(self) -> int:
        """The last committed step. Inside `call`, it is the step of the network given."""

    def call(self, work: "Callable[[Network], T]") -> Future[T]:
        """Runs short, read-only work on the writer thread, between commits.

        If it raises anything but an `InputError`, the network is rebuilt from the disk.
        Never wait for it on that thread. Once the daemon is stopping, it fails with `BusyError`.
        """

    def alerts(self, since: int, limit: int = 1000) -> list[Alert]:
        """Stored alerts above `since`, in order. Pruned ones are skipped. Raises `StorageError`."""

    def cursor(self, name: str) -> int | None:
        """The value last given to `set_cursor`, in this run or an earlier one."""

    def set_cursor(self, name: str, seq: int) -> None:
        """Returns at once. The value reaches the disk within a second, and at shutdown."""

    def status(self) -> Status:
        """Returns at once, with a status that is renewed several times a second, if it is small."""

    def outages(self) -> OutageReport:
        """Returns at once. Each change to it comes with a commit, which may have no step."""

    def outage(self, outage_id: int) -> tuple[Outage, int | None] | None:
        """Any outage, and the id of the one that absorbed it, if any. Raises `StorageError`."""

    def counters(self) -> Counters:
        """Returns a copy at once."""


class Observer(Protocol):
    """All three methods are called on the writer thread.

    One that delivers alerts also has a method `receivers`, which gives its rows for `status`.
    """

    def start(self, handle: Handle, state: NetworkState) -> None:
        """Called before the first commit. A `CechdError` from here stops the daemon."""

    def committed(self, commit: Commit) -> None:
        """Must return in microseconds: hand the commit to a thread of your own."""

    def close(self) -> None:
        """Called at shutdown, if `start` returned. Cursors set by its end are stored."""

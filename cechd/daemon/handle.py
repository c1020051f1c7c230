"""What other threads may see of the daemon: the `Handle` that observers are given."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from threading import Lock
from typing import TypeVar

from msgspec import json
from msgspec.structs import replace

from cechd.daemon.jobs import Mailbox
from cechd.daemon.observers import Counters, OutageReport
from cechd.daemon.outages.tracker import OutageTracker
from cechd.daemon.state.state_store import StateStore
from cechd.errors import StorageError
from cechd.model.alerts import Alert
from cechd.model.limits import MAX_SEQ
from cechd.model.outages import Outage
from cechd.model.replies import Status
from cechd.network.core import Network
from cechd.store import journal, outages

T = TypeVar("T")

_ALERT = json.Decoder(Alert)
_SECONDS_BETWEEN_CURSOR_WRITES = 0.5


class WriterHandle:
    """See `observers.Handle`."""

    def __init__(
        self, store: StateStore, mailbox: Mailbox, status: Status, tracker: OutageTracker
    ) -> None:
        self._tracker = tracker
        self.latest_status = status
        self._store = store
        self._mailbox = mailbox
        self._lock = Lock()
        self._cursors = journal.read_cursors(store.database)
        self._stored_cursors = dict(self._cursors)
        self._next_write = 0.0

    @property
    def step(self) -> int:
        return self._store.committed_step

    def call(self, work: Callable[[Network], T]) -> Future[T]:
        def guarded() -> T:
            try:
                return self._store.guard(work)
            finally:
                self._store.reload_if_corrupt()

        return self._mailbox.post(guarded)

    def alerts(self, since: int, limit: int = 1000) -> list[Alert]:
        page = journal.read_alerts(self._store.database, since, limit)
        return [_ALERT.decode(body) for body in page.bodies]

    def cursor(self, name: str) -> int | None:
        return self._cursors.get(name)

    def set_cursor(self, name: str, seq: int) -> None:
        with self._lock:
            self._cursors[name] = seq

    def status(self) -> Status:
        return self.latest_status

    def outages(self) -> OutageReport:
        return self._tracker.report

    def outage(self, outage_id: int) -> tuple[Outage, int | None] | None:
        if not 0 < outage_id <= MAX_SEQ:
            return None
        still_open = [each for each in self.outages().outages if each.id == outage_id]
        if ended := outages.read_one_ended(self._store.database, outage_id):
            return json.decode(ended[0], type=Outage), ended[1]
        return (still_open[0], None) if still_open else None

    def counters(self) -> Counters:
        counters = self._store.counters
        return replace(counters, alerts=counters.alerts.copy())

    def store_cursors(self, *, at_once: bool = False) -> None:
        """For the writer thread. If it fails, the cost is a repeated delivery, never a lost one."""
        with self._lock:
            cursors = dict(self._cursors)
        if cursors != self._stored_cursors and (at_once or time.monotonic() >= self._next_write):
            self._next_write = time.monotonic() + _SECONDS_BETWEEN_CURSOR_WRITES
            with suppress(StorageError):
                journal.store_cursors(self._store.database, cursors)
                self._stored_cursors = cursors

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
from cechd.daemon.ledger import Ledger
from cechd.daemon.observers import Counters
from cechd.model.alerts import Alert
from cechd.model.replies import Status, StorageError
from cechd.network.core import Network
from cechd.store import journal

T = TypeVar("T")

_ALERT = json.Decoder(Alert)
_SECONDS_BETWEEN_CURSOR_WRITES = 0.5


class Desk:
    def __init__(self, ledger: Ledger, mailbox: Mailbox, status: Status) -> None:
        self.latest_status = status
        self._ledger = ledger
        self._mailbox = mailbox
        self._lock = Lock()
        self._cursors = journal.read_cursors(ledger.database)
        self._stored_cursors = dict(self._cursors)
        self._next_write = 0.0

    @property
    def step(self) -> int:
        return self._ledger.committed_step

    def call(self, work: Callable[[Network], T]) -> Future[T]:
        return self._mailbox.post(lambda: work(self._ledger.network))

    def alerts(self, since: int, limit: int = 1000) -> list[Alert]:
        page = journal.read_alerts(self._ledger.database, since, limit)
        return [_ALERT.decode(body) for body in page.bodies]

    def cursor(self, name: str) -> int | None:
        return self._cursors.get(name)

    def set_cursor(self, name: str, seq: int) -> None:
        with self._lock:
            self._cursors[name] = seq

    def status(self) -> Status:
        return self.latest_status

    def counters(self) -> Counters:
        counters = self._ledger.counters
        return replace(counters, alerts=counters.alerts.copy())

    def store_cursors(self, *, at_once: bool = False) -> None:
        """For the writer thread. If it fails, the cost is a repeated delivery, never a lost one."""
        with self._lock:
            cursors = dict(self._cursors)
        if cursors != self._stored_cursors and (at_once or time.monotonic() >= self._next_write):
            self._next_write = time.monotonic() + _SECONDS_BETWEEN_CURSOR_WRITES
            with suppress(StorageError):
                journal.store_cursors(self._ledger.database, cursors)
                self._stored_cursors = cursors

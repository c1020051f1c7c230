"""The stored alert log joined to the live stream.

The log is the truth, and the PUB socket only a fast way to hear of its next entry. A live alert is
taken when it is the very next one. Anything else sends the reader back to the log, and so does the
passing of a second, since nothing reveals the loss of the last alert of a burst.
"""

import math
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable
from typing import Literal, NamedTuple, Self

import zmq

from cechd.client.alert_decoding import decode_alert
from cechd.client.connection import Connection
from cechd.client.faults import Faults
from cechd.client.link import Link
from cechd.errors import BusyError, InputError, NoReplyError, StorageError, UnreachableError
from cechd.model.alerts import Alert
from cechd.model.replies import Alerts, Status
from cechd.model.requests import GetAlerts, GetStatus
from cechd.transport import endpoints

_CHECK_INTERVAL = 1.0
_RETRY_INTERVAL = 0.25
# A subscription reaches the publisher a moment after the handshake.
_JOIN_DELAY = 0.05
_CLEARED = {
    "storage": "The daemon can store events again.",
    "stale": "The state is no longer stale.",
    "feed": "The link to the controller at {} is back.",
}
_PASSING_TROUBLE = (UnreachableError, NoReplyError, BusyError, StorageError)


class Notice(NamedTuple):
    """News that is not an alert: about the subscription itself, or the daemon's health.

    A `fault` is a storage failure, a stale state or a lost feed link.
    """

    kind: Literal["pruned", "reset", "disconnected", "reconnected", "fault", "fault_cleared"]
    message: str
    missed: range = range(0)
    """For `pruned`, the `seq` of each alert that is gone."""


def warn_of_loss(notice: Notice) -> None:
    if notice.kind in ("pruned", "reset"):
        warnings.warn(notice.message, RuntimeWarning, stacklevel=1)


class Subscription:
    """An iterator of alerts that ends only when closed. Read it from one thread at a time."""

    def __init__(
        self,
        link: Link,
        since: int | None,
        wanted: Callable[[Alert], bool],
        notify: Callable[[Notice], object],
    ) -> None:
        status = link.call(GetStatus(), Status)
        if since is not None and not 0 <= since <= status.last_alert:
            raise InputError(
                f"there is no alert {since}, as the last is {status.last_alert}; "
                "if the database was replaced, start again from 0"
            )
        self._cursor = status.last_alert if since is None else since
        self._database = status.database
        self._link = Link(link.endpoint, link.credentials, link.timeout, patience=0)
        self._wanted = wanted
        self._notify = notify
        self._unread: deque[Alert] = deque()
        self._live: Connection | None = None
        self._next_check = 0.0
        self._connected = True
        self._faults: dict[tuple[str, str], str] = {}
        self._closed = threading.Event()
        # Reentrant, so that a signal handler or `on_notice` can close the subscription.
        self._reading = threading.RLock()
        self._inside_get = False

    @property
    def cursor(self) -> int:
        """The `seq` of the last alert returned or filtered out. Give it as `since` to resume."""
        return self._cursor

    def get(self, timeout: float | None = None) -> Alert | None:
        """The next alert; None after `timeout` seconds without one, or once closed."""
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        with self._reading:
            self._inside_get = True
            try:
                return self._next_before(deadline)
            finally:
                self._inside_get = False
                if self._closed.is_set():
                    self._hang_up()

    def close(self) -> None:
        """Safe from any thread. A reader that is waiting stops within a second."""
        self._closed.set()
        with self._reading:
            if not self._inside_get:
                self._hang_up()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Alert:
        if (alert := self.get()) is None:
            raise StopIteration
        return alert

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _next_before(self, deadline: float) -> Alert | None:
        while not self._closed.is_set():
            if not self._unread and time.monotonic() >= self._next_check:
                self._check_log()
            if not self._unread:
                self._listen(min(deadline, self._next_check))
            while self._unread:
                alert = self._unread.popleft()
                self._cursor = alert.seq
                if self._wanted(alert):
                    return alert
            if time.monotonic() >= deadline:
                break
        return None

    def _listen(self, until: float) -> None:
        if self._live is None:
            self._closed.wait(max(until - time.monotonic(), 0))
            return
        while not self._unread and self._live.wait(until):
            if not self._live.socket.poll(0):
                self._follow_connection(self._live.event())
                return
            alert = decode_alert(self._live.socket.recv_multipart()[-1])
            if alert.seq == self._cursor + 1:
                self._unread.append(alert)
            elif alert.seq > self._cursor:
                self._next_check = 0.0
                return

    def _follow_connection(self, event: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._next_check = min(self._next_check, time.monotonic() + _JOIN_DELAY)
        elif event != zmq.EVENT_CONNECTED:
            self._leave_live()

    def _check_log(self) -> None:
        try:
            status = self._link.call(GetStatus(), Status)
            self._tell_faults(status)
            page = self._link.call(GetAlerts(self._cursor), Alerts)
        except _PASSING_TROUBLE as error:
            self._leave_live()
            self._next_check = time.monotonic() + _RETRY_INTERVAL
            if self._connected:
                self._connected = False
                self._notify(Notice("disconnected", f"Waiting for the daemon. {error}"))
            return
        if not self._connected:
            self._connected = True
            self._notify(Notice("reconnected", "The daemon is back."))
        if status.database != self._database:
            self._database = status.database
            self._reset(0, "The daemon has another database now, and its alerts follow from 1.")
        elif page.last_alert < self._cursor:
            self._reset(
                page.last_alert,
                f"The alert log fell back from {self._cursor} to {page.last_alert}, "
                "as when a backup is restored. Those numbers will be used again.",
            )
        else:
            self._join_live(status.endpoints.alerts)
            self._take(page)

    def _tell_faults(self, status: Status) -> None:
        before, self._faults = self._faults, Faults.of(status).sentences()
        for fault, sentence in self._faults.items():
            if fault not in before:
                self._notify(Notice("fault", sentence))
        for kind, endpoint in before.keys() - self._faults.keys():
            self._notify(Notice("fault_cleared", _CLEARED[kind].format(endpoint)))

    def _take(self, page: Alerts) -> None:
        first = page.alerts[0].seq if page.alerts else page.first_alert
        if missed := range(self._cursor + 1, first):
            message = (
                f"Alerts {missed[0]} to {missed[-1]} have been pruned and cannot be replayed. "
                "To keep more, raise `retention.alerts` and `retention.alert_days`."
            )
            self._cursor = missed[-1]
            self._notify(Notice("pruned", message, missed))
        self._unread.extend(page.alerts)
        behind = page.alerts and page.alerts[-1].seq < page.last_alert
        self._next_check = 0.0 if behind else time.monotonic() + _CHECK_INTERVAL

    def _reset(self, cursor: int, message: str) -> None:
        self._leave_live()
        self._cursor = cursor
        self._notify(Notice("reset", message))

    def _join_live(self, bound: str) -> None:
        if self._live or not (endpoint := endpoints.as_seen_from(self._link.address, bound)):
            return
        # It does not reconnect: after a restart, the database must first be checked by a request.
        self._live = Connection(zmq.SUB, endpoint, self._link.credentials)
        # Filtering here would hide the gaps in `seq`.
        self._live.socket.subscribe(b"")

    def _leave_live(self) -> None:
        if self._live:
            self._live.close()
            self._live = None

    def _hang_up(self) -> None:
        self._leave_live()
        self._link.close()

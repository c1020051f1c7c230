"""Posts the alert log to a URL: in order, at least once, from a cursor that survives restarts."""

import logging
from http import HTTPStatus

from msgspec import Struct

from cechd.client.selection import Selection
from cechd.config import Receiver
from cechd.daemon.delivery.http import DeliveryError, Destination
from cechd.daemon.delivery.worker import Worker
from cechd.daemon.observers import Commit, Handle
from cechd.model.alerts import Alert
from cechd.model.state import NetworkState

log = logging.getLogger(__name__)

MAX_BATCH = 100
_READ_AT_ONCE = 500
# Lets a busy feed's alerts gather, so that the log is not read once for every commit.
_SECONDS_BETWEEN_READS = 0.05


class Pruned(Struct):
    first: int
    last: int


class Message(Struct, omit_defaults=True):
    daemon: str
    database: str
    alerts: list[Alert]
    pruned: Pruned | None = None
    """Alerts that left the log before they could be delivered."""


class Webhook:
    """An observer. It holds no queue, so an outage of any length costs no memory."""

    def __init__(self, receiver: Receiver, daemon_name: str) -> None:
        self._name = f"webhook/{receiver.name}"
        self._daemon_name = daemon_name
        self._destination = Destination(receiver, receiver.url)
        self._grave_enough = Selection(min_severity=receiver.min_severity)
        self._min_area = receiver.min_area
        self._batch_size = MAX_BATCH
        self._worker = Worker(self._name, self._deliver)

    def start(self, handle: Handle, state: NetworkState) -> None:
        status = handle.status()
        stored = handle.cursor(self._name)
        self._handle = handle
        self._database = status.database
        self._last_alert = status.last_alert
        # A new receiver starts at the present: months of old alerts would page for nothing.
        self._advance(status.last_alert if stored is None else stored)
        self._worker.start()

    def committed(self, commit: Commit) -> None:
        if commit.alerts:
            self._last_alert = commit.alerts[-1].seq
            self._worker.wake()

    def close(self) -> None:
        self._worker.stop()

    def _deliver(self) -> None:
        while (last := self._last_alert) > self._cursor and not self._worker.stopping.is_set():
            page = self._handle.alerts(self._cursor, _READ_AT_ONCE)
            gone_up_to = page[0].seq - 1 if page else last
            if gone_up_to > self._cursor:
                self._report_pruned(Pruned(self._cursor + 1, gone_up_to))
            if page:
                self._post_page(page)
        self._worker.stopping.wait(_SECONDS_BETWEEN_READS)

    def _report_pruned(self, pruned: Pruned) -> None:
        self._destination.post(Message(self._daemon_name, self._database, [], pruned))
        log.error(
            "alerts were pruned before they could be delivered",
            extra={"receiver": self._name, "first": pruned.first, "last": pruned.last},
        )
        self._advance(pruned.last)

    def _post_page(self, page: list[Alert]) -> None:
        due = [alert for alert in page if self._wanted(alert)]
        while due:
            if self._worker.stopping.is_set():
                return
            batch = due[: self._batch_size]
            try:
                self._destination.post(Message(self._daemon_name, self._database, batch))
            except DeliveryError as error:
                if error.status != HTTPStatus.REQUEST_ENTITY_TOO_LARGE or len(batch) == 1:
                    raise
                self._batch_size = len(batch) // 2
            else:
                self._advance(batch[-1].seq)
                del due[: len(batch)]
        self._advance(page[-1].seq)

    def _wanted(self, alert: Alert) -> bool:
        areas = [] if alert.area is None else [alert.area]
        areas += [alert.hole.area] if alert.hole else []
        return self._grave_enough(alert) and (not areas or max(areas) >= self._min_area)

    def _advance(self, seq: int) -> None:
        self._cursor = seq
        self._handle.set_cursor(self._name, seq)

"""Posts the alert log to a URL: in order, at least once, from a cursor that survives restarts."""

import logging
from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from cechd.client.faults import Faults
from cechd.client.selection import Selection
from cechd.config import Receiver
from cechd.daemon.delivery.batches import Batches
from cechd.daemon.delivery.http import DeliveryError, Destination
from cechd.daemon.delivery.worker import HEALTH_SECONDS, Worker
from cechd.daemon.observers import Commit, Handle
from cechd.model.alerts import Alert
from cechd.model.replies import ReceiverStatus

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
    alerts: Sequence[Alert]
    health: Faults
    pruned: Pruned | None = None
    """Alerts that left the log before they could be delivered."""
    shortened: bool = False
    """The one alert was too large for the receiver, and comes without its lists."""


class Webhook:
    """Runs from the moment it is made. It holds no queue, so a dead receiver costs no memory."""

    def __init__(self, receiver: Receiver, daemon_name: str, handle: Handle) -> None:
        self._receiver = receiver
        self._name = f"webhook/{receiver.name}"
        self._daemon_name = daemon_name
        self._handle = handle
        self._destination = Destination(receiver, receiver.url)
        self._selected = Selection(receiver.kinds, min_severity=receiver.min_severity)
        self._batches = Batches(MAX_BATCH)
        self._worker = Worker(self._name, self._deliver, self._destination.close)

        status, stored = handle.status(), handle.cursor(self._name)
        self._database, self._last_alert = status.database, status.last_alert
        # A new receiver starts at the present: months of old alerts would page for nothing.
        self._advance(status.last_alert if stored is None else stored)
        self._fault_mark = f"{self._name}/fault"
        self._told = None if handle.cursor(self._fault_mark) else Faults()
        """The health that the receiver last heard of. None if that is not known."""
        self._worker.start()

    def committed(self, commit: Commit) -> None:
        if commit.alerts:
            self._last_alert = commit.alerts[-1].seq
            self._worker.wake()

    def report(self) -> ReceiverStatus:
        backlog = max(self._last_alert - self._cursor, 0)
        last_success = self._destination.last_success
        return self._worker.report("webhook", self._receiver.name, backlog, last_success)

    def close(self) -> None:
        self._worker.stop()

    def _deliver(self) -> float:
        # First, since a failing disk may also keep the log from being read.
        if Faults.of(self._handle.status()) != self._told:
            self._post([])
        while (last := self._last_alert) > self._cursor and not self._worker.stopping.is_set():
            page = self._handle.alerts(self._cursor, _READ_AT_ONCE)
            gone_up_to = page[0].seq - 1 if page else last
            if gone_up_to > self._cursor:
                self._report_pruned(Pruned(self._cursor + 1, gone_up_to))
            if page:
                self._batches.send([*filter(self._wanted, page)], self._post_batch)
                self._advance(page[-1].seq)
        self._worker.stopping.wait(_SECONDS_BETWEEN_READS)
        return HEALTH_SECONDS

    def _report_pruned(self, pruned: Pruned) -> None:
        self._post([], pruned)
        log.error(
            "alerts were pruned before they could be delivered",
            extra={"receiver": self._name, "first": pruned.first, "last": pruned.last},
        )
        self._advance(pruned.last)

    def _post_batch(self, batch: Sequence[Alert]) -> None:
        if self._worker.stopping.is_set():
            raise DeliveryError("stopped")
        try:
            self._post(batch)
        except DeliveryError as error:
            if not error.too_large or len(batch) > 1:
                raise
            self._post([_without_lists(batch[0])], shortened=True)
        self._advance(batch[-1].seq)

    def _post(
        self, alerts: Sequence[Alert], pruned: Pruned | None = None, *, shortened: bool = False
    ) -> None:
        health = Faults.of(self._handle.status())
        changed = health != self._told
        if changed:
            # A request that fails may still have been read.
            self._told = None
            self._handle.set_cursor(self._fault_mark, 1)
        message = Message(self._daemon_name, self._database, alerts, health, pruned, shortened)
        self._destination.post(message)
        if changed:
            self._told = health
            self._handle.set_cursor(self._fault_mark, int(health != Faults()))

    def _wanted(self, alert: Alert) -> bool:
        areas = [] if alert.area is None else [alert.area]
        areas += [alert.hole.area] if alert.hole else []
        areas += [alert.outage.peak_area] if alert.outage else []
        return self._selected(alert) and (not areas or max(areas) >= self._receiver.min_area)

    def _advance(self, seq: int) -> None:
        self._cursor = seq
        self._handle.set_cursor(self._name, seq)


def _without_lists(alert: Alert) -> Alert:
    return replace(
        alert,
        cause=alert.cause and [],
        hole=alert.hole and replace(alert.hole, cells=[]),
        outage=alert.outage and replace(alert.outage, cells=[], wake=[], places=[]),
        before_ids=alert.before_ids and [],
        after_ids=alert.after_ids and [],
    )

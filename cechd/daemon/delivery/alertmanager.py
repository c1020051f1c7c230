"""Keeps an Alertmanager's firing alerts equal to the present conditions."""

import threading
import time
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode, urlsplit

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from cechd.config import Receiver
from cechd.daemon.delivery.conditions import Condition
from cechd.daemon.delivery.http import DeliveryError, Destination
from cechd.daemon.delivery.worker import Worker
from cechd.daemon.observers import Handle
from cechd.model.severity import SEVERITIES

RESEND_SECONDS = 60.0
LIFETIME = timedelta(minutes=5)
"""Alertmanager resolves an alert by itself this long after it was last sent."""

_API = "/api/v2/alerts"
_BATCH = 250

Subject = tuple[str, str]
"""What a condition is about, such as `("hole", "7")`."""
Labels = frozenset[tuple[str, str]]


class _Posted(Struct, rename="camel"):
    labels: dict[str, str]
    annotations: dict[str, str]
    starts_at: datetime
    ends_at: datetime


class Alertmanager:
    """Sends states, not history: after an outage the receiver learns what is true by then."""

    def __init__(self, receiver: Receiver, daemon_name: str) -> None:
        self._name = f"alertmanager/{receiver.name}"
        self._daemon_name = daemon_name
        parts = urlsplit(receiver.url)
        path = parts.path.rstrip("/").removesuffix(_API) + _API
        self._destination = Destination(receiver, parts._replace(path=path).geturl())
        self._severities = SEVERITIES[SEVERITIES.index(receiver.min_severity) :]
        self._min_area = receiver.min_area
        self._worker = Worker(self._name, self._reconcile)

        self._lock = threading.Lock()
        self._news: dict[Subject, Condition | None] = {}
        self._news_seq: int | None = None

        self._firing: dict[Subject, _Posted] = {}
        self._maybe_firing: dict[Labels, _Posted] = {}
        """All that the receiver may hold, counting what was sent with no answer."""
        self._surveyed = False
        self._resend_at = 0.0

    def start(self, handle: Handle) -> None:
        self._handle = handle
        status = handle.status()
        # Hole ids count within a database, so two daemons never resolve each other's alerts.
        self._own_labels = {"daemon": self._daemon_name, "database": status.database}
        if handle.cursor(self._name) is None:
            handle.set_cursor(self._name, 0)
        self._worker.start()

    def update(self, news: Mapping[Subject, Condition | None], seq: int) -> None:
        """Takes the conditions that changed up to alert `seq`. None ends one."""
        with self._lock:
            self._news.update(news)
            self._news_seq = seq
        self._worker.wake()

    def close(self) -> None:
        self._worker.stop()

    def _reconcile(self) -> float | None:
        with self._lock:
            news, self._news, seq = self._news, {}, self._news_seq
        if seq is None:
            return None
        fresh, ended = self._absorb(news)
        everything = time.monotonic() >= self._resend_at
        # If this round fails, the receiver may have restarted empty: the next one sends all.
        resend_at, self._resend_at = self._resend_at, 0.0
        if everything:
            self._forget_expired()
            self._survey()
            resend_at = time.monotonic() + RESEND_SECONDS
            fresh, ended = list(self._firing.values()), set(self._maybe_firing)
        ended.difference_update(map(_identity, fresh))
        # In this order, nothing that stays dark is ever without an alert.
        self._fire(fresh)
        self._resolve(ended)
        self._resend_at = resend_at
        self._handle.set_cursor(self._name, seq)
        return max(resend_at - time.monotonic(), 0)

    def _absorb(
        self, news: Mapping[Subject, Condition | None]
    ) -> tuple[list[_Posted], set[Labels]]:
        fresh, ended = [], set()
        for subject, condition in news.items():
            if before := self._firing.pop(subject, None):
                ended.add(_identity(before))
            if condition and self._wanted(condition):
                labels = condition.labels | self._own_labels | {"severity": condition.severity}
                since = before.starts_at if before else condition.since
                self._firing[subject] = _Posted(labels, condition.annotations, since, since)
                fresh.append(self._firing[subject])
        return fresh, ended

    def _wanted(self, condition: Condition) -> bool:
        large = condition.area is None or condition.area >= self._min_area
        return large and condition.severity in self._severities

    def _survey(self) -> None:
        """Learns what an earlier run left firing, so as to resolve what has ended since."""
        if self._surveyed:
            return
        query = urlencode({"filter": f'database="{self._own_labels["database"]}"'})
        try:
            found = msgspec.json.decode(self._destination.get(query), type=list[_Posted])
        except DeliveryError as error:
            if not 400 <= (error.status or 0) < 500:
                raise
            found = []  # A proxy may pass only POST. What is left over then expires by itself.
        except msgspec.DecodeError:
            found = []
        for alert in found:
            if alert.labels.get("database") == self._own_labels["database"]:
                self._maybe_firing.setdefault(_identity(alert), alert)
        self._surveyed = True

    def _forget_expired(self) -> None:
        now = datetime.now(UTC)
        self._maybe_firing = {
            identity: alert for identity, alert in self._maybe_firing.items() if alert.ends_at > now
        }

    def _fire(self, alerts: list[_Posted]) -> None:
        for start in range(0, len(alerts), _BATCH):
            batch = _ending(alerts[start : start + _BATCH], LIFETIME)
            self._maybe_firing.update((_identity(alert), alert) for alert in batch)
            self._destination.post(batch)

    def _resolve(self, identities: Iterable[Labels]) -> None:
        alerts = [self._maybe_firing[each] for each in identities if each in self._maybe_firing]
        for start in range(0, len(alerts), _BATCH):
            batch = _ending(alerts[start : start + _BATCH], timedelta(0))
            self._destination.post(batch)
            for alert in batch:
                del self._maybe_firing[_identity(alert)]


def _ending(alerts: list[_Posted], lifetime: timedelta) -> list[_Posted]:
    now = datetime.now(UTC)
    # After the clock steps back, a start later than the end would be refused.
    return [
        replace(alert, starts_at=min(alert.starts_at, now), ends_at=now + lifetime)
        for alert in alerts
    ]


def _identity(alert: _Posted) -> Labels:
    return frozenset(alert.labels.items())

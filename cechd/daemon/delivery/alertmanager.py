"""Keeps an Alertmanager's firing alerts equal to the present conditions."""

import logging
import threading
import time
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode, urlsplit

import msgspec
from msgspec import Struct, field
from msgspec.structs import replace

from cechd.config import Receiver
from cechd.daemon.delivery.batches import Batches
from cechd.daemon.delivery.conditions import Condition, Ending, News, Subject
from cechd.daemon.delivery.http import DeliveryError, Destination
from cechd.daemon.delivery.worker import Worker
from cechd.daemon.observers import Handle
from cechd.model.replies import ReceiverStatus
from cechd.model.severity import SEVERITIES

log = logging.getLogger(__name__)

RESEND_SECONDS = 30.0
LIFETIME = timedelta(minutes=5)
"""Alertmanager resolves an alert by itself this long after it was last sent."""
SKEW = timedelta(seconds=65)
"""A resolve is dated this far back, or an Alertmanager whose clock is behind would ignore it."""

_API = "/api/v2/alerts"
_MAX_BATCH = 250
_SECONDS_BETWEEN_SURVEYS = 10.0

Labels = frozenset[tuple[str, str]]


class _Posted(Struct, rename="camel", omit_defaults=True):
    labels: dict[str, str]
    annotations: dict[str, str]
    starts_at: datetime
    ends_at: datetime
    generator_url: str | None = field(default=None, name="generatorURL")

    @property
    def identity(self) -> Labels:
        return frozenset(self.labels.items())


class Alertmanager:
    """Sends states, not history: a receiver that was down learns what is true when it is back.

    A change is sent at once. All that fires, and all that ended within the `LIFETIME`, is sent
    again every `RESEND_SECONDS`.
    """

    def __init__(self, receiver: Receiver, daemon_name: str) -> None:
        self.receiver = receiver
        self._name = f"alertmanager/{receiver.name}"
        self._daemon_name = daemon_name
        parts = urlsplit(receiver.url)
        url = parts._replace(path=parts.path.rstrip("/").removesuffix(_API) + _API).geturl()
        self._destination, self._source = Destination(receiver, url), Destination(receiver, url)
        self._severities = SEVERITIES[SEVERITIES.index(receiver.min_severity) :]
        self._batches = Batches(_MAX_BATCH)
        self._worker = Worker(self._name, self._reconcile, self._destination.close)
        # Its own thread, so that a GET that fails or hangs holds up no POST.
        self._surveyor = Worker(self._name, self._survey, self._source.close)
        self._survey_until = time.monotonic() + (LIFETIME + SKEW).total_seconds()
        self._survey_warned = False

        self._lock = threading.Lock()
        self._news: dict[Subject, Condition | Ending] = {}
        self._complete = False
        self._leftovers: list[_Posted] = []

        self._subjects: dict[Subject, _Posted] = {}
        self._firing: dict[Labels, _Posted] = {}
        self._ended: dict[Labels, _Posted] = {}
        self._unsent: set[Labels] = set()
        self._resend_at = 0.0

    def start(self, handle: Handle) -> None:
        # Ids count within a database, so two daemons never resolve each other's alerts.
        self._own_labels = {"daemon": self._daemon_name, "database": handle.status().database}
        self._worker.start()
        self._surveyor.start()

    def update(self, news: News, *, complete: bool) -> None:
        """Takes the conditions that changed. `complete` means that none is still being examined.

        What an earlier run left firing is resolved only once an update has been complete.
        """
        with self._lock:
            self._news.update(news)
            first, self._complete = complete > self._complete, complete or self._complete
        if news or first:
            self._worker.wake()

    def report(self) -> ReceiverStatus:
        backlog = len(self._unsent)
        if self._worker.failing:
            with self._lock:
                backlog += sum(map(self._is_a_change, self._news.items()))
        last_success = self._destination.last_success
        return self._worker.report("alertmanager", self.receiver.name, backlog, last_success)

    def close(self) -> None:
        self._surveyor.stop(0)
        self._worker.stop()

    def _reconcile(self) -> float:
        with self._lock:
            news, self._news = self._news, {}
            leftovers: list[_Posted] = []
            if self._complete:
                leftovers, self._leftovers = self._leftovers, []
        self._absorb(news)
        for alert in leftovers:
            if alert.identity not in self._firing and alert.identity not in self._ended:
                self._end(alert, Ending("Ended or changed while cechd was not reporting"))

        # If this round fails, the receiver may have restarted empty: the next one sends all.
        resend_at, self._resend_at = self._resend_at, 0.0
        if everything := time.monotonic() >= resend_at:
            resend_at = time.monotonic() + RESEND_SECONDS
            self._forget_expired()
        # In this order, nothing that stays dark is ever without an alert.
        due = [
            alerts[identity]
            for alerts in (self._firing, self._ended)
            for identity in (alerts if everything else self._unsent)
            if identity in alerts
        ]
        if everything and not due:
            self._post([])  # So that a broken receiver shows before it is needed.
        self._batches.send(due, self._post)
        self._resend_at = resend_at
        return max(resend_at - time.monotonic(), 0)

    def _absorb(self, news: News) -> None:
        for subject, latest in news.items():
            before = self._subjects.pop(subject, None)
            if isinstance(latest, Ending):
                if before:
                    self._end(before, latest)
                continue
            labels = latest.labels | self._own_labels
            wanted = self._wanted(latest)
            if before and not (wanted and labels == before.labels):
                self._end(before, latest.superseding())
            if wanted:
                since = before.starts_at if before else latest.since
                alert = _Posted(labels, latest.annotations, since, since, latest.link)
                self._subjects[subject] = self._firing[alert.identity] = alert
                self._ended.pop(alert.identity, None)
                if alert != before:
                    self._unsent.add(alert.identity)

    def _end(self, alert: _Posted, ending: Ending) -> None:
        annotations = ending.applied_to(alert.annotations)
        ended = replace(alert, annotations=annotations, ends_at=datetime.now(UTC))
        self._firing.pop(alert.identity, None)
        self._ended[alert.identity] = ended
        self._unsent.add(alert.identity)

    def _wanted(self, condition: Condition) -> bool:
        receiver = self.receiver
        large = condition.area is None or condition.area >= receiver.min_area
        asked = condition.only_with is None or getattr(receiver, condition.only_with)
        return large and asked and condition.severity in self._severities

    def _is_a_change(self, entry: tuple[Subject, Condition | Ending]) -> bool:
        subject, latest = entry
        if before := self._subjects.get(subject):
            return before.identity not in self._unsent
        return isinstance(latest, Condition) and self._wanted(latest)

    def _forget_expired(self) -> None:
        oldest = datetime.now(UTC) - LIFETIME - SKEW
        for identity in [key for key, alert in self._ended.items() if alert.ends_at < oldest]:
            del self._ended[identity]
            self._unsent.discard(identity)

    def _post(self, batch: Sequence[_Posted]) -> None:
        now, dated = datetime.now(UTC), []
        for alert in batch:
            ended = alert.identity in self._ended
            end = min(alert.ends_at, now) - SKEW if ended else now + LIFETIME
            # A start later than the end would be refused.
            dated.append(replace(alert, starts_at=min(alert.starts_at, now, end), ends_at=end))
        self._destination.post(dated)
        self._unsent.difference_update(alert.identity for alert in batch)

    def _survey(self) -> float | None:
        """Learns what an earlier run left firing, so as to resolve what has ended since."""
        database = self._own_labels["database"]
        try:
            reply = self._source.get(urlencode({"filter": f'database="{database}"'}))
            found = msgspec.json.decode(reply, type=list[_Posted])
        except (DeliveryError, msgspec.DecodeError) as error:
            if not (self._survey_warned or self._surveyor.stopping.is_set()):
                self._survey_warned = True
                log.warning(
                    "cannot list the alerts of an earlier run, so they may fire until they expire",
                    extra={"receiver": self._name, "reason": str(error)},
                )
            return _SECONDS_BETWEEN_SURVEYS if time.monotonic() < self._survey_until else None
        with self._lock:
            self._leftovers = [each for each in found if each.labels.get("database") == database]
        self._worker.wake()
        return None

"""The network in memory, kept in step with the database.

Between commits the network runs ahead of the disk by one open batch. Nothing outside may see it
then, and if the commit fails, the network is rebuilt from what the disk does hold.
"""

import gc
import logging
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar
from weakref import ref

from msgspec import json

from cechd.config import Config
from cechd.daemon.observers import Commit, Counters, Observer
from cechd.daemon.state.service_news import ServiceNews, note_step
from cechd.daemon.state.sources import Arrival, Findings, Sources, Stamp
from cechd.errors import EngineError, InputError, StorageError
from cechd.model.alerts import Alert
from cechd.model.events import Event, Heartbeat
from cechd.model.points import Points
from cechd.model.services import ServiceDefinition
from cechd.network.change import Change
from cechd.network.core import Network
from cechd.store import history, journal, times
from cechd.store.database import Database
from cechd.store.records import Batch, Entry, OutageRow, ServiceStep

log = logging.getLogger(__name__)

_BULK_EVENTS = 50_000
_EXCERPT_BYTES = 200


T = TypeVar("T")


class Watch:
    """Collects the ids of the cells that change, for as long as someone holds it."""

    def __init__(self) -> None:
        self.cells: set[str] = set()


class StateStore:
    """Owns the network, the sources and the open batch. For the writer thread alone.

    Every change to the network goes through it, and is in the batch or is not made at all.
    """

    def __init__(self, database: Database, config: Config) -> None:
        self.database = database
        self.counters = Counters()
        self.failure: str | None = None
        """Why nothing can be stored for now."""
        self.observers: list[Observer] = []
        """With none, a commit carries no changes: keeping them until then slows every step."""
        self.service_news: dict[str, ServiceNews] = {}
        self.loads = 0
        """How often the network was built from the disk. What was learnt of an earlier is void."""
        self._watches: list[ref[Watch]] = []
        self._config = config
        self._encode = json.Encoder().encode
        self._trusted = self._collect_soon = True
        rebuilt = self._load()
        self.damaged_snapshots = rebuilt.damaged
        self.replayed_events = rebuilt.replayed_events

    @property
    def is_open(self) -> bool:
        return bool(self._batch)

    @property
    def stale(self) -> bool:
        return self.head.stale_reason is not None

    def guard(self, work: Callable[[Network], T]) -> T:
        """Runs work on the network. If it meets a bug, `reload_if_corrupt` will rebuild that."""
        try:
            return work(self.network)
        except InputError:
            raise
        except Exception as error:
            raise self.mark_corrupt(error) from error

    def watch(self) -> Watch:
        self._watches.append(ref(watch := Watch(), self._watches.remove))
        return watch

    def require_writable(self) -> None:
        if self.failure:
            raise StorageError(f"nothing was stored: {self.failure}")

    def apply(
        self, events: list[Event], arrival: Arrival, unnamed: str | None = None
    ) -> Change | None:
        """Adds a step to the open batch, or raises and adds nothing. Heartbeats are no step."""
        for event in events:
            if type(event) is not Heartbeat:
                break
        else:
            self.track_sequence(events, arrival, unnamed)
            return None
        try:
            change = self.network.apply_events(events)
        except InputError:
            raise
        except Exception as error:
            raise self.mark_corrupt(error) from error
        now = times.now()
        if findings := self.sources.track_sequence(events, arrival, self._batch, now, unnamed):
            self._note(findings, now)
        head = self.head
        head.step += 1
        head.step_time = now
        self._batch.steps.append((head.step, now, self._encode(events)))
        if self.observers:
            self._changes.append(change)
        self._events += len(events)
        for watch in self._watches[:] if self._watches else ():
            if held := watch():
                held.cells.update(cell.id for pair in change.cells for cell in pair if cell)
        if change.services:
            note_step(self.service_news, self.network, change, now)
        if change.alerts:
            for event in change.alerts[0].cause or ():
                # A released client cannot read this field, and it says nothing of the cause.
                if type(event) is Heartbeat:
                    event.interval = None
            self._stamp(change.alerts, now, head.step)
        return change

    def define_service(self, definition: ServiceDefinition, points: dict[str, Points]) -> None:
        """Adds a step to the open batch, unless the service is defined just so already."""
        if definition not in self.network.definitions():
            change = self.guard(lambda network: network.define_service(definition, points))
            self._batch.points |= points
            self._add_service_step(ServiceStep(defined=definition), definition.name, change)

    def remove_service(self, name: str) -> None:
        self.network.remove_service(name)
        self._add_service_step(ServiceStep(removed=name), name, Change([]))

    def record_outages(
        self, rows: dict[int, OutageRow], alerts: list[Alert], last_outage: int
    ) -> None:
        self.head.last_outage = last_outage
        self._batch.outages |= rows
        self._batch.head_changed = True
        self._stamp(alerts, times.now(), self.head.step)

    def track_sequence(
        self, events: Sequence[Event | Stamp], arrival: Arrival, unnamed: str | None = None
    ) -> None:
        """Takes note of the senders of a message that is not applied."""
        now = times.now()
        if findings := self.sources.track_sequence(events, arrival, self._batch, now, unnamed):
            self._note(findings, now)

    def reject(self, endpoint: str, reason: str, message: bytes = b"") -> None:
        self.head.rejected += 1
        excerpt = message[:_EXCERPT_BYTES].decode(errors="replace")
        self._batch.rejections.append((self.head.rejected, times.now(), endpoint, reason, excerpt))

    def report_loss(self, endpoint: str, reason: str) -> None:
        """For messages that the daemon itself saw go missing, numbered or not."""
        alert = Alert("feed.gap", "major", f"Missed events: {reason}", source=f"{endpoint}/")
        self._note(Findings([alert], reason), times.now())

    def check_silence(self, seconds: float) -> None:
        limit = self._config.feed.silence
        self._stamp(self.sources.check_silence(seconds, limit, self._batch), times.now())

    def forget(self, name: str) -> None:
        self._stamp(self.sources.forget(name, self._batch), times.now())

    def mark_stale(self, reason: str) -> None:
        """Marks the state as possibly stale."""
        head = self.head
        head.last_missed = times.now()
        head.first_missed = head.first_missed if self.stale else head.last_missed
        head.stale_reason, head.synced_layers = reason, []
        self._batch.head_changed = True

    def synced(self, layers: Iterable[str]) -> None:
        """The state is fresh again once every layer has been reconciled with an inventory."""
        if self.head.stale_reason is None:
            return
        synced = {*self.head.synced_layers, *layers}
        if synced >= self.network.layers().keys():
            self.head.stale_reason, synced = None, set()
        self.head.synced_layers = sorted(synced)
        self._batch.head_changed = True

    def unreconciled(self) -> list[str]:
        """The layers that keep the state stale."""
        layers = self.network.layers().keys() if self.stale else set()
        return sorted(layers - set(self.head.synced_layers))

    def commit(self) -> tuple[Commit, list[Entry]]:
        """Stores the open batch. Returns it as observers see it, and its alerts as JSON.

        After a `StorageError`, the caller must `reload` before anything else.
        """
        batch, counters, started = self._batch, self.counters, time.perf_counter()
        journal.append(self.database, batch, self.head)
        counters.commit_seconds += time.perf_counter() - started
        counters.commits += 1
        counters.steps += len(batch.steps)
        counters.events += self._events
        counters.rejected += len(batch.rejections)
        for alert in self._alerts:
            counters.alerts[alert.kind] = counters.alerts.get(alert.kind, 0) + 1
        self.committed_step = self.head.step
        self._collect_soon |= self._events >= _BULK_EVENTS
        commit = Commit(
            self.head.step, self._changes, self._alerts, batch.points_in_use is not None
        )
        self._open_batch()
        return commit, batch.alerts

    def fail(self, error: StorageError) -> None:
        self.counters.write_failures += 1
        if self.failure is None:
            log.error("Refusing steps until a write succeeds", extra={"reason": str(error)})
        self.failure = str(error)

    def mark_corrupt(self, error: Exception) -> EngineError:
        """A bug may have left the network half changed, so `reload_if_corrupt` will rebuild it."""
        log.error("The engine failed on a step", exc_info=error)
        self._trusted = False
        return EngineError(
            f"the step was not applied, because of a bug in cechd ({error!r}); "
            "please report it with the daemon's log"
        )

    def reload(self) -> None:
        """Gives up the open batch."""
        step = self.committed_step
        del self.network
        self._load()
        if self.head.step != step:
            raise StorageError(
                f"{self.database.path} is at step {self.head.step}, where this daemon left it at "
                f"{step}; make sure that nothing else writes to it, and start again"
            )

    def reload_if_corrupt(self) -> None:
        """Call after a commit, once its replies and alerts are on their way."""
        if not self._trusted:
            self.reload()
        if self._collect_soon:
            self._collect_soon = False
            _exempt_from_collection()

    def _load(self) -> history.Rebuilt:
        self.head = journal.read_head(self.database)
        self.sources = Sources(*journal.read_sources(self.database))
        rebuilt = history.rebuild(self.database, self._config.max_dim, self._config.budget)
        self.network = rebuilt.network
        self.loads += 1
        self.service_news = {}
        self.committed_step = self.head.step
        self._trusted = self._collect_soon = True
        self._open_batch()
        return rebuilt

    def _open_batch(self) -> None:
        self._batch = Batch()
        self._changes: list[Change] = []
        self._alerts: list[Alert] = []
        self._events = 0

    def _add_service_step(self, entry: ServiceStep, name: str, change: Change) -> None:
        head, now = self.head, times.now()
        head.step, head.step_time = head.step + 1, now
        self._batch.steps.append((head.step, now, self._encode(entry)))
        defined = self.network.definitions()
        self._batch.points_in_use = {key for each in defined for key in each.point_ids}
        if self.observers:
            self._changes.append(change)
        self._events += 1
        self.service_news.setdefault(name, ServiceNews(now)).time = now
        self._stamp(change.alerts, now, head.step)

    def _note(self, findings: Findings, now: int) -> None:
        self._stamp(findings.alerts, now)
        if findings.stale_reason:
            self.mark_stale(findings.stale_reason)

    def _stamp(self, alerts: list[Alert], now: int, step: int | None = None) -> None:
        head, moment = self.head, times.to_datetime(now)
        for alert in alerts:
            head.last_alert = alert.seq = head.last_alert + 1
            alert.time, alert.step = moment, step
            self._batch.alerts.append((alert.seq, now, self._encode(alert)))
        self._alerts += alerts


def _exempt_from_collection() -> None:
    # A full collection walks every object of a large network, and would stall the feed each time.
    if gc.get_freeze_count():
        gc.unfreeze()
        gc.collect()
    gc.freeze()

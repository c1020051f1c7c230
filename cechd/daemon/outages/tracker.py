"""Keeps the incidents in step with the network, without holding up the feed.

About once a second the writer copies each service that has changed. A side thread finds its
outages and follows the incidents. The writer then stores what changed, with the alerts.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from itertools import count
from typing import Any, NamedTuple, TypeVar

from msgspec import Struct, json
from msgspec.structs import replace

from cechd.config import Config
from cechd.daemon.jobs import Mailbox, Pool, stopping
from cechd.daemon.observers import OutageReport
from cechd.daemon.outages.following import Rules, Survey, announce, follow
from cechd.daemon.outages.incident import Incident, closing_alert
from cechd.daemon.state.service_news import ServiceNews
from cechd.daemon.state.state_store import StateStore
from cechd.model.alerts import Alert, Hole
from cechd.model.outages import Outage, worst_first
from cechd.network.services.outages import OutageFinder
from cechd.network.services.view import ServiceView
from cechd.store import outages, times
from cechd.store.records import OutageRow

log = logging.getLogger(__name__)

T = TypeVar("T")

_SECONDS_BETWEEN_SURVEYS = 0.8
_SECONDS_AFTER_A_FAILURE = 10


class _Changed(NamedTuple):
    news: ServiceNews
    view: ServiceView | None
    """None where nothing is lost and no incident is open, which spares the copy."""
    holes: list[Hole]


class _Round(Struct):
    """The work of one survey. The side thread fills in all that follows `changed`."""

    step: int
    loads: int
    changed: dict[str, _Changed | None]
    """None for a service that has been removed."""
    incidents: dict[int, Incident]
    holes: dict[str, list[Hole]]
    last_outage: int
    rows: dict[int, OutageRow] = {}
    alerts: list[Alert] = []


class OutageTracker:
    """For the writer thread, but `report`, which any thread may read. It shows what is stored."""

    def __init__(self, store: StateStore, config: Config, mailbox: Mailbox) -> None:
        self._store = store
        self._mailbox = mailbox
        settings = config.outage
        periods = (settings.close_seconds, settings.update_seconds)
        close_after, update_after = (round(each * times.SECOND) for each in periods)
        self._rules = Rules(close_after, update_after, settings.scale)
        self._pool = Pool("outages", threads=1, queue=1)
        self._finders: dict[str, OutageFinder] = {}
        self._running: Future[_Round] | None = None
        self._unstored: _Round | None = None
        self._waiting: list[tuple[int, Future[Any], Any]] = []
        self._next_survey = 0.0
        self._holes: dict[str, list[Hole]] = {}
        self._loads: int = -1
        self._read()

    def open_outages(self, *, for_report: bool = False) -> list[Outage]:
        """The worst first, with their person-minutes up to now.

        In a report, one that only waits to close lists all that it touched, as an ended one does.
        """
        now = times.now()
        found = (
            replace(each.ended(now), closed=None) if for_report and each.restored else each.at(now)
            for each in self._incidents.values()
        )
        return sorted(found, key=worst_first)

    def once_caught_up(self, value: T) -> Future[T]:
        """Gives the value once the outages take in every step so far, or cannot for now."""
        self._waiting.append((self._store.head.step, future := Future[T](), value))
        self._release()
        return future

    def work(self, *, wait: bool = False) -> None:
        """Starts a survey if one is due, and adds a finished one to the batch. Commit after it."""
        store = self._store
        if self._loads != store.loads and not store.failure:
            self._read()
        due = not (self._running or store.failure) and time.monotonic() >= self._next_survey
        if due and (store.service_news or self._incidents):
            self._start()
        if self._running and (wait or self._running.done()):
            running, self._running = self._running, None
            try:
                self._add_to_batch(running.result())
            except Exception:
                log.exception("Could not work out the outages; trying again shortly")
                self._next_survey = time.monotonic() + _SECONDS_AFTER_A_FAILURE
                self._loads = -1
                self._release(anyway=True)
        if self._waiting:
            self._release()

    def committed(self) -> None:
        """Call once a batch is on disk, before the observers hear of it."""
        done, self._unstored = self._unstored, None
        if done and done.loads == self._store.loads:
            self._adopt(done)

    def close(self) -> None:
        self._pool.close()
        while self._waiting:
            self._waiting.pop()[1].set_exception(stopping())

    def _read(self) -> None:
        """Starts again from what is on disk."""
        store = self._store
        stored = (json.decode(body, type=Incident) for body in outages.read_open(store.database))
        self._incidents = {each.outage.id or 0: each for each in stored}
        self._loads, self._finders, self._surveyed_step = store.loads, {}, -1
        followed = {each.outage.service for each in self._incidents.values()}
        for name in {*store.network.services(), *followed, *self._holes}:
            store.service_news.setdefault(name, ServiceNews(store.head.step_time))
        self.report = OutageReport(store.head.step, self.open_outages(), self._holes)

    def _start(self) -> None:
        store, network = self._store, self._store.network
        news, store.service_news = store.service_news, {}
        followed = {each.outage.service for each in self._incidents.values()}
        summaries = network.services() if news else {}
        changed: dict[str, _Changed | None] = dict.fromkeys(news)
        for name in news.keys() & summaries.keys():
            if summaries[name].lost_area or name in followed:
                changed[name] = _Changed(news[name], network.service_view(name), [])
            else:
                changed[name] = _Changed(news[name], None, network.service_holes(name))
        # With no news, a round only looks at the clock.
        self._next_survey = time.monotonic() + _SECONDS_BETWEEN_SURVEYS / (1 if news else 4)
        head, incidents, holes = store.head, dict(self._incidents), dict(self._holes)
        work = _Round(head.step, store.loads, changed, incidents, holes, head.last_outage)
        self._running = self._pool.start(lambda: self._survey(work))
        self._running.add_done_callback(lambda _: self._mailbox.post(lambda: None))

    def _survey(self, work: _Round) -> _Round:
        """On the side thread."""
        new_id, absorbed = count(work.last_outage + 1).__next__, dict[int, list[int]]()
        for name, changed in sorted(work.changed.items()):
            ours = [each for each in work.incidents.values() if each.outage.service == name]
            if changed is None or changed.view is None:
                self._finders.pop(name, None)
            if changed is None:
                work.holes.pop(name, None)
                for incident in ours:
                    work.alerts.append(closing_alert(_end(work, incident), removed=True))
            elif changed.view is None:
                work.holes[name] = changed.holes
            else:
                work.holes[name] = changed.view.unexplained_holes()
                absorbed |= self._follow(work, ours, changed.view, changed.news, new_id)
        now = times.now()
        for key, incident in sorted(work.incidents.items()):
            if incident.restored is not None and now - incident.restored >= self._rules.close_after:
                work.alerts.append(closing_alert(_end(work, incident), removed=False))
                continue
            incident, alert = announce(incident, absorbed.get(key, []), now, self._rules)
            work.alerts += [alert] if alert else []
            if incident != self._incidents.get(key):
                work.incidents[key] = incident
                work.rows[key] = (key, incident.outage.service, None, None, json.encode(incident))
        return work

    def _follow(
        self,
        work: _Round,
        ours: list[Incident],
        view: ServiceView,
        news: ServiceNews,
        new_id: Callable[[], int],
    ) -> dict[int, list[int]]:
        groups = self._finders.setdefault(view.name, OutageFinder(self._rules.scale)).groups(view)
        centre, typical = view.projection.centre, view.summary.typical_area
        survey, absorbed = Survey(groups, news.time, news.losses, centre, typical), {}
        for incident, others in follow(ours, survey, self._rules, new_id):
            key = incident.outage.id or 0
            work.incidents[key], absorbed[key] = incident, others
            work.last_outage = max(work.last_outage, key)
            for other in others:
                _end(work, work.incidents[other], absorbed_by=key)
        return absorbed

    def _add_to_batch(self, done: _Round) -> None:
        store = self._store
        if done.loads != store.loads:
            return
        if store.failure:
            self._loads = -1
        elif done.rows or done.holes != self._holes:
            store.record_outages(done.rows, done.alerts, done.last_outage)
            self._unstored = done
        else:
            self._adopt(done)

    def _adopt(self, done: _Round) -> None:
        self._incidents, self._holes = done.incidents, done.holes
        if done.changed or done.rows:
            self.report = OutageReport(done.step, self.open_outages(), done.holes)
        self._surveyed_step = done.step
        self._release()

    def _release(self, *, anyway: bool = False) -> None:
        store = self._store
        idle = not (store.service_news or self._running or self._unstored)
        anyway = anyway or idle or bool(store.failure)
        waiting, self._waiting = self._waiting, []
        for step, future, value in waiting:
            if anyway or step <= self._surveyed_step:
                future.set_result(value)
            else:
                self._waiting.append((step, future, value))


def _end(work: _Round, incident: Incident, absorbed_by: int | None = None) -> Outage:
    outage = incident.ended(times.now())
    assert outage.id and outage.closed
    del work.incidents[outage.id]
    closed = times.to_micros(outage.closed)
    work.rows[outage.id] = (outage.id, outage.service, closed, absorbed_by, json.encode(outage))
    return outage

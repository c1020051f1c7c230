"""The single writer's loop: take in what has arrived, commit it together, then tell everyone."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from importlib.metadata import version
from threading import Event
from typing import Any

import zmq

from cechd.config import Config
from cechd.daemon.captures import Captures
from cechd.daemon.control import Control, Envelope
from cechd.daemon.desk import Desk
from cechd.daemon.feed import Feed
from cechd.daemon.jobs import Mailbox, stopping
from cechd.daemon.ledger import EngineError, Ledger
from cechd.daemon.observers import Commit
from cechd.daemon.queries import Answer, Queries
from cechd.daemon.sockets import Sockets
from cechd.daemon.upkeep import Upkeep
from cechd.daemon.writes import Writes
from cechd.errors import CechdError
from cechd.model.replies import Endpoints, FeedStatus, Reply, Status, StorageError
from cechd.model.requests import Backup, Forget, Load, Query, Submit, TakeSnapshot
from cechd.store import backup, times

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.1
_SHORTEST_BATCH_SECONDS = 0.01
_LONGEST_BATCH_SECONDS = 0.1
_WORK_PER_COMMIT = 16
"""Under load, a batch stays open this many times as long as a commit takes."""
_CALL_SECONDS = 0.002
_SECONDS_TO_DRAIN = 5
_IN_THE_BATCH = (Submit, Load, Forget)
_MORE = int(zmq.SNDMORE)


class Writer:
    def __init__(self, ledger: Ledger, sockets: Sockets, config: Config, http: str | None) -> None:
        self.ledger = ledger
        self.writes = Writes(ledger)
        self._sockets = sockets
        self._endpoints = Endpoints(sockets.control_endpoint, sockets.alerts_endpoint, http)
        self._started = times.to_datetime(times.now())
        self._version = version("cechd")
        self._mailbox = Mailbox()
        self._control = Control(sockets.control, sockets.gate, ledger.counters)
        self._feed = Feed(sockets.feeds, ledger, config.feed.backlog_mib * 2**20)
        self._captures = Captures(ledger, config)
        self._queries = Queries(ledger, self._captures, self.status)
        self._upkeep = Upkeep(ledger, config, self._mailbox)
        self._closing = Event()
        self._batch_seconds = _SHORTEST_BATCH_SECONDS
        self._last_tick = time.monotonic()
        self.desk = Desk(ledger, self._mailbox, self.status())

    def run(self, should_stop: Callable[[], bool], alive: Callable[[], None]) -> None:
        poller = zmq.Poller()
        for source in (self._control.socket, *(link.socket for link in self._feed.links)):
            poller.register(source, zmq.POLLIN)
        poller.register(self._mailbox.descriptor, zmq.POLLIN)
        while not should_stop():
            busy = self._feed.has_work or self._upkeep.has_work or self._mailbox
            self._turn(dict(poller.poll(0 if busy else round(_TICK_SECONDS * 1000))))
            alive()

    def wind_down(self) -> None:
        """Applies what the feed has delivered, and takes the last snapshot."""
        deadline = time.monotonic() + _SECONDS_TO_DRAIN
        for link in self._feed.links:
            self._feed.receive(link, time.monotonic() + _LONGEST_BATCH_SECONDS)
        while self._feed.has_work and time.monotonic() < deadline:
            self._feed.apply(time.monotonic() + _LONGEST_BATCH_SECONDS)
            self.commit()
        if unapplied := len(self._feed.backlog):
            log.warning("Stopping with feed messages unapplied", extra={"messages": unapplied})
            self.ledger.doubt(f"the daemon stopped with {unapplied:,} feed messages unapplied")
            self.commit()
        self._upkeep.finish()

    def close(self) -> None:
        """Ends all long work, and tells its clients. Never looks at the network."""
        self._closing.set()
        self._captures.close()
        self._upkeep.close()
        self._mailbox.close()

    def commit(self) -> None:
        """Leaves the network level with the disk, one way or the other."""
        ledger = self.ledger
        if ledger.is_open:
            started = time.monotonic()
            try:
                commit, alerts = ledger.commit()
            except StorageError as error:
                ledger.fail(error)
                self._control.release(instead=StorageError(f"not acknowledged: {error}"))
                self._upkeep.bytes_awaiting_room += 4 * self._feed.take_back()
                ledger.reload()
                self.desk.latest_status = self.status()
                return
            wanted = (time.monotonic() - started) * _WORK_PER_COMMIT
            self._batch_seconds = min(max(wanted, _SHORTEST_BATCH_SECONDS), _LONGEST_BATCH_SECONDS)
            send = self._sockets.alerts.send
            for alert, (_, _, body) in zip(commit.alerts, alerts, strict=True):
                send(alert.kind.encode(), _MORE)
                send(body)
            self._control.release()
            ledger.tidy()
            self._tell_observers(commit)
        else:
            self._control.release()
            ledger.tidy()
        self._feed.settle()

    def status(self) -> Status:
        ledger, head = self.ledger, self.ledger.head
        return Status(
            step=head.step,
            time=times.to_datetime(times.now()),
            layers=ledger.network.layers(),
            last_alert=head.last_alert,
            stale=head.stale_reason is not None,
            stale_reason=head.stale_reason,
            storage_error=ledger.failure,
            sources=ledger.sources.report(),
            feeds=[FeedStatus(link.endpoint, link.connected) for link in self._feed.links],
            rejected=head.rejected,
            history_start=times.to_datetime(self._upkeep.history_start),
            endpoints=self._endpoints,
            database=head.database,
            started=self._started,
            version=self._version,
        )

    def _turn(self, ready: dict[Any, int]) -> None:
        clock, feed = time.monotonic, self._feed
        for link in feed.links:
            if link.socket in ready:
                feed.receive(link, clock() + 2 * self._batch_seconds)
        if self._control.socket in ready:
            self._serve(clock() + self._batch_seconds)
        if feed.has_work:
            feed.apply(clock() + self._batch_seconds)
        self.commit()
        if self._mailbox.descriptor in ready:
            self._mailbox.hush()
        self._mailbox.run(clock() + _CALL_SECONDS)
        self._upkeep.work()
        if clock() >= self._last_tick + _TICK_SECONDS:
            self._tick()

    def _serve(self, deadline: float) -> None:
        control = self._control
        while run := control.receive_run():
            for envelope, request, message in run:
                if isinstance(request, _IN_THE_BATCH):
                    self._write(envelope, request, message)
                elif isinstance(request, CechdError):
                    self.writes.abandon_upload(message)
                    control.hold(envelope, request)
                else:
                    self.commit()
                    self._answer(envelope, request)
            if time.monotonic() >= deadline:
                return

    def _write(self, envelope: Envelope, request: Submit | Load | Forget, message: bytes) -> None:
        answer: Reply | CechdError
        try:
            if isinstance(request, Submit):
                answer = self.writes.submit(request)
            elif isinstance(request, Load):
                answer = self.writes.load(request, len(message))
            else:
                answer = self.writes.forget(request)
        except CechdError as error:
            answer = error
        self._control.hold(envelope, answer)
        if isinstance(answer, EngineError):
            self.commit()

    def _answer(self, envelope: Envelope, request: Query | TakeSnapshot | Backup) -> None:
        try:
            answer = self._start(request)
        except Exception as error:
            self._control.send(envelope, error)
            self.ledger.tidy()
            return
        if isinstance(answer, Reply):
            self._control.send(envelope, answer)
        else:
            answer.add_done_callback(lambda done: self._post_answer(envelope, done))

    def _start(self, request: Query | TakeSnapshot | Backup) -> Answer:
        if isinstance(request, TakeSnapshot):
            return self._upkeep.request_snapshot()
        if isinstance(request, Backup):
            database, path = self.ledger.database, request.path
            return self._captures.slow.start(lambda: backup.back_up(database, path, self._closing))
        return self._queries.answer(request)

    def _post_answer(self, envelope: Envelope, done: Future[Any]) -> None:
        def send() -> None:
            answer = stopping() if done.cancelled() else done.exception() or done.result()
            self._control.send(envelope, answer() if callable(answer) else answer)

        self._mailbox.post(send, always=True)

    def _tell_observers(self, commit: Commit) -> None:
        if any(alert.source for alert in commit.alerts):
            self.desk.latest_status = self.status()
        for observer in self.ledger.observers:
            try:
                observer.committed(commit)
            except Exception:
                log.exception("An observer failed")

    def _tick(self) -> None:
        now, ledger = time.monotonic(), self.ledger
        # Time spent on one long step was not spent listening, so it is no source's silence.
        listened, self._last_tick = min(now - self._last_tick, 3 * _TICK_SECONDS), now
        self._feed.watch()
        if not ledger.failure:
            ledger.let_pass(listened)
            self.commit()
            self.desk.store_cursors()
        self.writes.uploads.expire()
        self._queries.views.expire()
        ledger.counters.backlog = len(self._feed.backlog)
        ledger.counters.database_bytes = ledger.database.size()
        ledger.counters.last_turn = now
        if ledger.observers:
            self.desk.latest_status = self.status()

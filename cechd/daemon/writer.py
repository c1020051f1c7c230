"""The single writer's loop: take in what has arrived, commit it together, then tell everyone."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from importlib.metadata import version
from threading import Event
from typing import Any

import zmq
from msgspec.structs import replace

from cechd.config import Config
from cechd.daemon.control.captures import Captures
from cechd.daemon.control.channel import ControlChannel, Envelope
from cechd.daemon.control.queries import Answer, QueryHandler
from cechd.daemon.control.writes import Later, Step, WriteHandler
from cechd.daemon.handle import WriterHandle
from cechd.daemon.ingest.feed import Feed
from cechd.daemon.jobs import Mailbox, stopping
from cechd.daemon.maintenance import Maintenance
from cechd.daemon.observers import Commit
from cechd.daemon.outages.tracker import OutageTracker
from cechd.daemon.sockets import Sockets
from cechd.daemon.state.state_store import StateStore
from cechd.errors import CechdError, EngineError, StorageError
from cechd.model.replies import Endpoints, Reply, Status
from cechd.model.requests import Backup, Query, TakeSnapshot
from cechd.store import backup, times

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.1
_SHORTEST_BATCH_SECONDS = 0.01
_LONGEST_BATCH_SECONDS = 0.1
_WORK_PER_COMMIT = 16
"""Under load, a batch stays open this many times as long as a commit takes."""
_WORK_PER_STATUS = 30
_CALL_SECONDS = 0.002
_SECONDS_TO_DRAIN = 5
_MORE = int(zmq.SNDMORE)


class Writer:
    """Owns the sockets and the order of work. Only its thread touches the network.

    No reply, alert or observer learns of a step before that step is on disk.
    """

    def __init__(
        self, store: StateStore, sockets: Sockets, config: Config, http: str | None
    ) -> None:
        self.store = store
        self._sockets = sockets
        self._endpoints = Endpoints(sockets.control_endpoint, sockets.alerts_endpoint, http)
        self._started = times.to_datetime(times.now())
        self._version = version("cechd")
        self._mailbox = Mailbox()
        self._control = ControlChannel(sockets.control, sockets.authenticator, store.counters)
        self._feed = Feed(sockets.feeds, store, config.feed.backlog_mib * 2**20)
        self._captures = Captures(store, config)
        self.writes = WriteHandler(store, self._captures.slow)
        self._outages = OutageTracker(store, config, self._mailbox)
        self._queries = QueryHandler(store, self._captures, self._outages, self.status)
        self._maintenance = Maintenance(store, config, self._mailbox)
        self._closing = Event()
        self._batch_seconds = _SHORTEST_BATCH_SECONDS
        self._last_tick = self._next_status = time.monotonic()
        self.handle = WriterHandle(store, self._mailbox, self.status(), self._outages)
        # Before any observer starts, or a receiver would take the outages for ended.
        self._outages.work(wait=True)
        self.commit()
        self.handle.latest_status = self.status()

    def run(self, should_stop: Callable[[], bool], alive: Callable[[], None]) -> None:
        poller = zmq.Poller()
        poller.register(self._control.socket, zmq.POLLIN)
        for link in self._feed.links:
            link.register(poller)
        poller.register(self._mailbox.descriptor, zmq.POLLIN)
        while not should_stop():
            busy = self._feed.has_work or self._maintenance.has_work or self._mailbox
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
            self.store.mark_stale(f"the daemon stopped with {unapplied:,} feed messages unapplied")
            self.commit()
        self._maintenance.finish()

    def close(self) -> None:
        """Ends all long work, and tells its clients. Never looks at the network."""
        self._closing.set()
        self._captures.close()
        self._maintenance.close()
        self._outages.close()
        self._mailbox.close()

    def commit(self) -> None:
        """Leaves the network level with the disk, one way or the other."""
        store = self.store
        if store.is_open:
            started = time.monotonic()
            try:
                commit, alerts = store.commit()
            except StorageError as error:
                store.fail(error)
                # At once, since the reload of a large network takes seconds.
                self.handle.latest_status = replace(self.handle.status(), storage_error=str(error))
                self._control.release(instead=StorageError(f"not acknowledged: {error}"))
                self._maintenance.bytes_awaiting_room += 4 * self._feed.take_back()
                store.reload()
                self.handle.latest_status = self.status()
                return
            wanted = (time.monotonic() - started) * _WORK_PER_COMMIT
            self._batch_seconds = min(max(wanted, _SHORTEST_BATCH_SECONDS), _LONGEST_BATCH_SECONDS)
            send = self._sockets.alerts.send
            for alert, (_, _, body) in zip(commit.alerts, alerts, strict=True):
                send(alert.kind.encode(), _MORE)
                send(body)
            self._control.release()
            self._outages.committed()
            store.reload_if_corrupt()
            self._tell_observers(commit)
        else:
            self._control.release()
            store.reload_if_corrupt()
        self._feed.settle()

    def status(self) -> Status:
        store, head = self.store, self.store.head
        return Status(
            step=head.step,
            time=times.to_datetime(times.now()),
            layers=store.network.layers(),
            last_alert=head.last_alert,
            stale=store.stale,
            stale_reason=head.stale_reason,
            storage_error=store.failure,
            sources=store.sources.report(),
            feeds=[link.report() for link in self._feed.links],
            rejected=head.rejected,
            history_start=times.to_datetime(self._maintenance.history_start),
            endpoints=self._endpoints,
            database=head.database,
            started=self._started,
            version=self._version,
            services=store.network.services(),
            outages=len(self._outages.report.outages),
            receivers=[
                row for each in store.observers for row in getattr(each, "receivers", list)()
            ],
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
        self._outages.work()
        if self.store.is_open:
            self.commit()
        if self._mailbox.descriptor in ready:
            self._mailbox.drain_wakeup()
        self._mailbox.run(clock() + _CALL_SECONDS)
        self._maintenance.work()
        if clock() >= self._last_tick + _TICK_SECONDS:
            self._tick()

    def _serve(self, deadline: float) -> None:
        control = self._control
        while run := control.receive_run():
            for envelope, request, message in run:
                if isinstance(request, Step):
                    self._write(envelope, partial(self.writes.write, request, len(message)))
                elif isinstance(request, CechdError):
                    self.writes.abandon_upload(message)
                    control.hold(envelope, request)
                else:
                    self.commit()
                    self._answer(envelope, request)
            if time.monotonic() >= deadline:
                return

    def _write(self, envelope: Envelope, write: Callable[[], Reply | Later]) -> None:
        answer: Reply | Later | CechdError
        try:
            answer = write()
        except CechdError as error:
            answer = error
        if isinstance(answer, Future):
            answer.add_done_callback(partial(self._post_write, envelope))
            return
        self._control.hold(envelope, answer)
        if isinstance(answer, EngineError):
            self.commit()

    def _post_write(self, envelope: Envelope, done: Later) -> None:
        def finish() -> None:
            if self._closing.is_set():
                self._control.send(envelope, stopping())
            elif error := done.exception():
                self._control.send(envelope, error)
            else:
                self._write(envelope, done.result())
                self.commit()

        self._mailbox.post(finish, always=True)

    def _answer(self, envelope: Envelope, request: Query | TakeSnapshot | Backup) -> None:
        try:
            answer = self._start(request)
        except Exception as error:
            self._control.send(envelope, error)
            self.store.reload_if_corrupt()
            return
        if isinstance(answer, Reply):
            self._control.send(envelope, answer)
        else:
            answer.add_done_callback(lambda done: self._post_answer(envelope, done))

    def _start(self, request: Query | TakeSnapshot | Backup) -> Answer:
        if isinstance(request, TakeSnapshot):
            return self._maintenance.request_snapshot()
        if isinstance(request, Backup):
            database, path = self.store.database, request.path
            return self._captures.slow.start(lambda: backup.back_up(database, path, self._closing))
        return self._queries.answer(request)

    def _post_answer(self, envelope: Envelope, done: Future[Any]) -> None:
        def send() -> None:
            answer = stopping() if done.cancelled() else done.exception() or done.result()
            try:
                answer = answer() if callable(answer) else answer
            except Exception as error:
                answer = error
            self._control.send(envelope, answer)

        self._mailbox.post(send, always=True)

    def _tell_observers(self, commit: Commit) -> None:
        if commit.services_changed or any(alert.source or alert.outage for alert in commit.alerts):
            self.handle.latest_status = self.status()
        for observer in self.store.observers:
            try:
                observer.committed(commit)
            except Exception:
                log.exception("An observer failed")

    def _tick(self) -> None:
        now, store = time.monotonic(), self.store
        # Time spent on one long step was not spent listening, so it is no source's silence.
        listened, self._last_tick = min(now - self._last_tick, 3 * _TICK_SECONDS), now
        self._feed.watch()
        if not store.failure:
            store.check_silence(listened)
            self.commit()
            self.handle.store_cursors()
        self.writes.uploads.expire()
        self._queries.views.expire()
        store.counters.backlog = len(self._feed.backlog)
        store.counters.database_bytes = store.database.size()
        store.counters.last_turn = now
        if store.observers and now >= self._next_status:
            started = time.thread_time()
            self.handle.latest_status = self.status()
            # With thousands of layers or sources it takes long, and so is made less often.
            self._next_status = now + _WORK_PER_STATUS * (time.thread_time() - started)

"""The writer's maintenance: snapshots, pruning, and finding out when a failed disk works again.

Each task is a generator that does one small transaction at a time, between commits of the feed.
"""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import Future

from cechd.config import Config
from cechd.daemon.control.captures import begin_capture
from cechd.daemon.jobs import Mailbox, Pool, stopping
from cechd.daemon.state.state_store import StateStore
from cechd.errors import StorageError
from cechd.model.replies import SnapshotReason, SnapshotTaken
from cechd.store import journal, retention, snapshots, times

log = logging.getLogger(__name__)

_PROBE_BYTES = 2**18
_SECONDS_BETWEEN_PROBES = 1
_SECONDS_BETWEEN_PRUNINGS = 1
_SECONDS_AFTER_A_FAILED_TASK = 30


class Maintenance:
    """Runs on the writer thread. A task that fails never loses a step."""

    def __init__(self, store: StateStore, config: Config, mailbox: Mailbox) -> None:
        self._store = store
        self._database = store.database
        self._config = config
        self._mailbox = mailbox
        self._encoder = Pool("snapshot", threads=1, queue=1)
        self._task: Iterator[None] | None = None
        self._encoding: Future[snapshots.Encoded] | None = None
        self._served: list[Future[SnapshotTaken]] = []
        self._waiting: list[Future[SnapshotTaken]] = []
        """Requests for the snapshot under way, and for the next."""
        self._next_id = snapshots.next_id(self._database)
        self._swept = False
        self._next_pruning = self._next_probe = self._resting_until = 0.0
        self.bytes_awaiting_room = 0
        self.history_start = retention.history_start(self._database)

        sound = [m for m in snapshots.marks(self._database) if m.id not in store.damaged_snapshots]
        self._repair = bool(store.damaged_snapshots)
        self._snapshot_step = sound[-1].step if sound else 0
        self._snapshot_events = -store.replayed_events
        self._snapshot_time = sound[-1].time if sound else store.head.created
        store.counters.last_snapshot = sound[-1].time / times.SECOND if sound else None

    @property
    def has_work(self) -> bool:
        return self._task is not None or bool(self._encoding and self._encoding.done())

    def request_snapshot(self) -> Future[SnapshotTaken]:
        self._store.require_writable()
        self._waiting.append(Future())
        return self._waiting[-1]

    def work(self) -> None:
        """Does a few milliseconds of whatever is due. The state store must have no open batch."""
        try:
            if self._store.failure:
                self._probe()
            else:
                self._advance()
        except StorageError as error:
            self._give_up(error)

    def finish(self) -> None:
        """Takes a last snapshot, so that the next start has nothing to replay."""
        self._drop_tasks()
        requests, self._served, self._waiting = self._served + self._waiting, [], []
        self._served = requests
        if requests or self._repair or self._store.head.step != self._snapshot_step:
            try:
                self._start_snapshot("request" if requests else "shutdown")
                assert self._encoding
                for _ in self._write(self._encoding.result()):
                    pass
            except StorageError as error:
                log.error("No snapshot at shutdown; no step is lost", extra={"reason": str(error)})
                self._refuse_requests(error)

    def close(self) -> None:
        self._refuse_requests(stopping())
        self._encoder.close()

    def _advance(self) -> None:
        if self._task is None:
            self._task = self._next_task()
        if self._task is not None and next(self._task, True):
            self._task = None
        if self._encoding is None and (reason := self._snapshot_due()):
            self._served, self._waiting = self._waiting, []
            self._start_snapshot(reason)

    def _next_task(self) -> Iterator[None] | None:
        # Pruning goes first, or back-to-back snapshots would crowd it out.
        if time.monotonic() >= max(self._next_pruning, self._resting_until):
            return self._prune()
        if self._encoding and self._encoding.done():
            return self._write(self._encoding.result())
        return None

    def _snapshot_due(self) -> SnapshotReason | None:
        if self._waiting:
            return "request"
        every, steps = self._config.snapshot, self._store.head.step - self._snapshot_step
        if not (steps or self._repair) or time.monotonic() < self._resting_until:
            return None
        if self._repair:
            return "repair"
        events = self._store.counters.events - self._snapshot_events
        if 0 < every.every_steps <= steps or 0 < every.every_events <= events:
            return "steps"
        if 0 < every.every_seconds <= (times.now() - self._snapshot_time) / times.SECOND:
            return "time"
        return None

    def _start_snapshot(self, reason: SnapshotReason) -> None:
        snapshot, finish = self._next_id, begin_capture(self._store, simplices=True)
        self._events_at_capture = self._store.counters.events
        self._encoding = self._encoder.start(lambda: snapshots.encode(finish(), snapshot, reason))
        self._encoding.add_done_callback(lambda _: self._mailbox.post(lambda: None))

    def _write(self, encoded: snapshots.Encoded) -> Iterator[None]:
        info, counters = encoded.info, self._store.counters
        yield from snapshots.write(self._database, encoded)
        self._next_id += 1
        self._encoding, self._repair, self._next_pruning = None, False, 0.0
        self._snapshot_step, self._snapshot_time = info.step, times.to_micros(info.time)
        self._snapshot_events = self._events_at_capture
        counters.snapshots += 1
        counters.last_snapshot = info.time.timestamp()
        facts = {"snapshot": info.id, "step": info.step, "reason": info.reason, "bytes": info.bytes}
        log.info("Snapshot taken", extra=facts)
        while self._served:
            self._served.pop(0).set_result(SnapshotTaken(snapshot=info))

    def _prune(self) -> Iterator[None]:
        head, keep, now = self._store.head, self._config.retention, times.now()
        bounds = retention.Bounds(
            earliest_time=now - round(keep.days * times.DAY),
            earliest_step=head.step - keep.journal_steps,
            snapshots=keep.snapshots,
            earliest_alert=head.last_alert - keep.alerts + 1,
            earliest_alert_time=now - round(keep.alert_days * times.DAY),
        )
        if retention.drop_snapshots(self._database, bounds, self._store.damaged_snapshots):
            self._swept = False
            yield
        yield from retention.prune_journal(self._database, bounds)
        self.history_start = retention.history_start(self._database)
        yield from retention.prune_alerts(self._database, bounds)
        yield from retention.prune_services(self._database, bounds)
        if not self._swept:
            # Last, since a damaged snapshot's pages may be beyond deleting.
            self._swept = True
            yield from retention.sweep(self._database)
        self._next_pruning = time.monotonic() + _SECONDS_BETWEEN_PRUNINGS

    def _probe(self) -> None:
        self._drop_tasks()
        self._refuse_requests(StorageError(f"no snapshot was taken: {self._store.failure}"))
        if time.monotonic() < self._next_probe:
            return
        self._next_probe = time.monotonic() + _SECONDS_BETWEEN_PROBES
        journal.probe(self._database, _PROBE_BYTES + self.bytes_awaiting_room)
        self._store.failure, self.bytes_awaiting_room = None, 0
        log.info("The database can be written again")

    def _give_up(self, error: StorageError) -> None:
        if self._store.failure:
            self._store.fail(error)
            return
        log.error("A snapshot or a pruning failed", extra={"reason": str(error)})
        self._resting_until = time.monotonic() + _SECONDS_AFTER_A_FAILED_TASK
        self._drop_tasks()
        self._refuse_requests(error)
        self._store.counters.write_failures += 1
        # There may be no room for a snapshot, and still enough for steps.
        try:
            journal.probe(self._database, _PROBE_BYTES)
        except StorageError as lasting:
            self._store.fail(lasting)

    def _drop_tasks(self) -> None:
        if self._encoding:
            self._encoding.cancel()
            self._next_id += 1
            self._swept = False
        self._task = self._encoding = None

    def _refuse_requests(self, error: Exception) -> None:
        for request in self._served + self._waiting:
            request.set_exception(error)
        self._served, self._waiting = [], []

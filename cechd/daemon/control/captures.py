"""The state of the present, of a past moment or of a snapshot, got without holding up the feed."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from msgspec.structs import replace

from cechd.config import Config
from cechd.daemon.control.query_worker import PastState, QueryWorkers
from cechd.daemon.jobs import Pool
from cechd.daemon.state.state_store import StateStore
from cechd.errors import NotFoundError
from cechd.model.pages import Capture
from cechd.model.requests import Moment
from cechd.store import retention, snapshots, times

T = TypeVar("T")


def begin_capture(store: StateStore, *, simplices: bool) -> Callable[[], Capture]:
    """Does the quick half of a capture, between commits. Returns the slow half, for any thread."""
    step, time = store.head.step, times.to_datetime(times.now())
    state, stale = store.network.freeze(), store.stale
    if not simplices:
        return lambda: Capture(step, time, state, stale=stale)
    frozen = store.network.freeze_complex()
    return lambda: Capture(
        step, time, state, {name: each.pack() for name, each in frozen.items()}, stale
    )


class Captures:
    def __init__(self, store: StateStore, config: Config) -> None:
        self._store = store
        self._config = config
        self.workers = QueryWorkers()
        # Apart, so that a replay of a minute does not delay a list of cells.
        self.quick = Pool("query", threads=1, queue=32)
        self.slow = Pool("long query", threads=2, queue=8)

    def is_present(self, at: Moment | None) -> bool:
        head = self._store.head
        return at is None or times.to_micros(at) >= head.step_time

    def at(
        self,
        at: Moment | None,
        use: Callable[[Capture], T],
        *,
        cells: bool = True,
        simplices: bool = False,
    ) -> Future[T]:
        """Gives `use`, on a side thread, the state of that moment, or the present for None."""
        if at is None or self.is_present(at):
            finish = begin_capture(self._store, simplices=simplices)
            return self.quick.start(lambda: use(finish()))
        database, config = self._store.database, self._config
        until, start = times.to_micros(at), retention.history_start(database)
        if until < start:
            raise NotFoundError(
                f"the history starts at {times.to_datetime(start).isoformat()}; give a later time"
            )
        task = PastState(str(database.path), until, config.max_dim, config.budget, cells, simplices)
        stale = self._store.stale and until >= self._store.head.first_missed
        return self.slow.start(lambda: use(replace(self.workers.past_state(task), stale=stale)))

    def of_snapshot(
        self, snapshot: int, use: Callable[[Capture], T], *, simplices: bool
    ) -> Future[T]:
        database = self._store.database
        return self.quick.start(
            lambda: use(snapshots.load(database, snapshot, simplices=simplices))
        )

    def close(self) -> None:
        self.workers.close()
        self.quick.close()
        self.slow.close()

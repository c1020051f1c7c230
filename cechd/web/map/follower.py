"""The thread that brings the map's copy of the network up to date with each commit."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from cechd.daemon.observers import Commit, Handle
from cechd.errors import CechdError, StorageError
from cechd.model.state import NetworkState
from cechd.web.map.cache.domain import DomainKey
from cechd.web.map.cache.network import NetworkCache
from cechd.web.map.cache.service import services_in_network
from cechd.web.map.history import History
from cechd.web.map.lost_area import LostAreas
from cechd.web.map.pacing import batches, rest
from cechd.web.replies import UnavailableError

if TYPE_CHECKING:
    from cechd.network.core import Network

Answer = TypeVar("Answer")

_POLL_SECONDS = 0.04
"""Polling spares the writer the cost of waking a thread."""
_RECALLED_ALERTS = 2000
_WRITER_PATIENCE_SECONDS = 10

log = logging.getLogger(__name__)


class Follower:
    """Owns the copy and the history. The writer only appends to its queue of commits."""

    def __init__(
        self, handle: Handle, state: NetworkState, on_commit: Callable[[Commit], None]
    ) -> None:
        self.handle = handle
        self.cache = NetworkCache()
        self.history = History()
        self.lost_areas = LostAreas(self.cache)
        self.problem: str | None = "The daemon is loading the map."
        """Why the copy cannot be shown, if it cannot."""
        self._on_commit = on_commit
        self._commits: deque[Commit] = deque()
        self._stopping = threading.Event()
        # Read here, on the writer thread, so that no commit falls between the log and the queue.
        self._recall(state)
        self._first_state: NetworkState | None = state
        self._thread = threading.Thread(target=self._run, name="map", daemon=True)
        self._thread.start()

    def offer(self, commit: Commit) -> None:
        if not self._stopping.is_set():
            self._commits.append(commit)

    def ask(self, work: "Callable[[Network], Answer]") -> Answer:
        """Runs short work on the writer thread."""
        future = self.handle.call(work)
        try:
            return future.result(_WRITER_PATIENCE_SECONDS)
        except TimeoutError:
            raise UnavailableError("The daemon is busy with a long step.") from None

    def close(self) -> None:
        self._stopping.set()
        self._thread.join()
        self.lost_areas.close()

    def _recall(self, state: NetworkState) -> None:
        """Starts the charts and the alert list from the end of the stored log."""
        status = self.handle.status()
        with suppress(StorageError):
            since = max(0, status.last_alert - _RECALLED_ALERTS)
            for alert in self.handle.alerts(since, _RECALLED_ALERTS):
                self.history.record(alert)
        now = status.time.timestamp()
        for name, layer in state.layers.items():
            key = DomainKey("layer", name)
            self.history.record_betti(key, now, layer.summary.beta0, layer.summary.beta1)
        for name, service in state.services.items():
            key = DomainKey("service", name)
            self.history.record_betti(key, now, service.summary.beta0, service.summary.beta1)

    def _run(self) -> None:
        try:
            self._load()
            while not self._stopping.wait(_POLL_SECONDS):
                self._catch_up()
        except Exception:
            log.exception("the map has stopped following the network")
            self.problem = "The map has stopped; see the daemon's log, and restart it."
            self._stopping.set()
            self._commits.clear()

    def _load(self) -> None:
        # Letting go of the first state frees each of its cells once that is replaced.
        state, self._first_state = self._first_state, None
        if state:
            self.cache.load(state)
        self.problem = None

    def _catch_up(self) -> None:
        roster = self.cache.roster
        for number in range(1, len(self._commits) + 1):
            commit = self._commits.popleft()
            for changes in batches(commit.changes):
                for change in changes:
                    self.cache.update(change.cells, change.holes, change.service_holes)
            for alerts in batches(commit.alerts):
                for alert in alerts:
                    self.history.record(alert)
            self.cache.services_outdated |= commit.services_changed
            self._on_commit(commit)
            if number % 100 == 0:
                rest()
        if self.cache.services_outdated:
            self._fetch_services()
        if roster != self.cache.roster:
            self.history.keep_only(self.cache.keys())

    def _fetch_services(self) -> None:
        """If the writer is busy or stopping, the next turn tries again."""
        with suppress(CechdError):
            described, summaries = self.ask(lambda net: (services_in_network(net), net.services()))
            self.cache.set_services(described)
            for name, summary in summaries.items():
                key = DomainKey("service", name)
                self.history.record_betti(key, time.time(), summary.beta0, summary.beta1)

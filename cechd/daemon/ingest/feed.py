"""The controllers' messages, from their sockets through a bounded backlog into the state store."""

import logging
import time
from collections import deque
from collections.abc import Sequence

import zmq

from cechd.daemon.decoding import decode_feed, oversize, salvage_stamps
from cechd.daemon.ingest.feed_link import FeedLink
from cechd.daemon.state.state_store import StateStore
from cechd.errors import EngineError, InputError
from cechd.model.requests import MAX_FRAME_BYTES, MAX_MESSAGE_BYTES

log = logging.getLogger(__name__)

_OVERHEAD_BYTES = 100
"""What Python spends on a queued message besides its text."""
_SECONDS_BETWEEN_WARNINGS = 10
_NOBLOCK = int(zmq.NOBLOCK)

_Message = tuple[str, bytes | InputError]
"""Its endpoint, and its body or what was wrong with its frames."""


class Feed:
    """ZeroMQ bounds its queues in messages and drops in silence, so the queueing is done here."""

    def __init__(self, links: Sequence[FeedLink], store: StateStore, capacity: int) -> None:
        self.links = links
        self.backlog: deque[_Message] = deque()
        self._store = store
        self._capacity = capacity
        self._bytes = 0
        self._uncommitted: list[_Message] = []
        self._losses: dict[str, str] = {}
        self._uncommitted_losses: dict[str, str] = {}
        self._dropped: dict[str, int] = {}
        self._next_warning = 0.0

    @property
    def has_work(self) -> bool:
        return bool(self.backlog or self._losses) and not self._store.failure

    def receive(self, link: FeedLink, deadline: float) -> None:
        """Moves what has arrived into the backlog."""
        recv, endpoint, clock = link.socket.recv, link.endpoint, time.monotonic
        link.heard = clock()
        while True:
            try:
                frame = recv(_NOBLOCK, False)
            except zmq.Again:
                return
            frames, size = 1, len(frame)
            while frame.more:
                frame = recv(_NOBLOCK, False)
                frames += 1
                size += len(frame)
            body = (
                frame.bytes if frames <= 2 and size <= MAX_MESSAGE_BYTES else _misfit(frames, size)
            )
            self.backlog.append((endpoint, body))
            self._bytes += _weight(body)
            self._store.counters.feed_messages += 1
            if self._bytes > self._capacity:
                self._shed()
            if clock() >= deadline:
                return

    def watch(self) -> None:
        for link in self.links:
            if link.watch():
                self._losses[link.endpoint] = (
                    f"the link to {link.endpoint} was cut, most likely by a frame of over "
                    f"{MAX_FRAME_BYTES:,} bytes; send smaller steps"
                )

    def apply(self, deadline: float) -> None:
        """Adds messages to the state store's open batch. `settle` or `take_back` must follow."""
        store, backlog, clock = self._store, self.backlog, time.monotonic
        if self._losses:
            self._report_losses()
        while backlog:
            endpoint, body = message = backlog.popleft()
            self._bytes -= _weight(body)
            self._uncommitted.append(message)
            if not isinstance(body, bytes):
                self._reject(endpoint, str(body))
                store.mark_stale(f"a message from {endpoint} could not be read")
                continue
            try:
                store.apply(decode_feed(body), "published", f"{endpoint}/")
            except (InputError, EngineError) as error:
                self._reject(endpoint, str(error), body)
                store.track_sequence(salvage_stamps(body), "rejected", f"{endpoint}/")
                if isinstance(error, EngineError):
                    store.mark_stale(f"a message from {endpoint} met a bug")
                    return
            if clock() >= deadline:
                return

    def settle(self) -> None:
        self._uncommitted.clear()
        self._uncommitted_losses.clear()

    def take_back(self) -> int:
        """Queues again what a failed commit held, and returns its size in bytes."""
        size = sum(_weight(body) for _, body in self._uncommitted)
        self.backlog.extendleft(reversed(self._uncommitted))
        self._bytes += size
        self._losses = self._uncommitted_losses | self._losses
        self.settle()
        return size

    def _shed(self) -> None:
        # The oldest go, so that a sender's latest number always arrives and shows the gap.
        while self._bytes > self._capacity // 2 and len(self.backlog) > 1:
            endpoint, body = self.backlog.popleft()
            self._bytes -= _weight(body)
            self._dropped[endpoint] = self._dropped.get(endpoint, 0) + 1
        for endpoint, count in self._dropped.items():
            self._losses[endpoint] = (
                f"the backlog was full, and {count:,} messages from {endpoint} were dropped; "
                "raise feed.backlog_mib, or use `submit`"
            )

    def _report_losses(self) -> None:
        for endpoint, reason in self._losses.items():
            self._reject(endpoint, reason)
            self._store.report_loss(endpoint, reason)
        self._uncommitted_losses, self._losses, self._dropped = self._losses, {}, {}

    def _reject(self, endpoint: str, reason: str, message: bytes = b"") -> None:
        self._store.reject(endpoint, reason, message)
        if time.monotonic() >= self._next_warning:
            self._next_warning = time.monotonic() + _SECONDS_BETWEEN_WARNINGS
            log.warning("Rejected a feed message", extra={"endpoint": endpoint, "reason": reason})


def _weight(body: bytes | InputError) -> int:
    return _OVERHEAD_BYTES + len(body) if isinstance(body, bytes) else 8 * _OVERHEAD_BYTES


def _misfit(frames: int, size: int) -> InputError:
    if size > MAX_MESSAGE_BYTES:
        return oversize(size)
    return InputError(f"the message has {frames} frames; send [json] or [topic, json]")

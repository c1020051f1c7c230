"""One SUB socket on one controller, which reconnects whatever happens to the link."""

import logging
import os
import sys
import time
from collections.abc import Iterator

import zmq

from cechd.daemon.authenticator import Authenticator
from cechd.errors import InputError
from cechd.model.requests import MAX_FRAME_BYTES

log = logging.getLogger(__name__)

HEARTBEAT_MS = 5_000
HEARTBEAT_TIMEOUT_MS = 15_000
QUEUED_MESSAGES = 10_000
"""Held by ZeroMQ while the writer is busy. Past this, they wait on the controller's side."""

_WATCHED = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
_SECONDS_TO_RETRY = 0.5


class _Monitored:
    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]") -> None:
        self.socket = context.socket(zmq.SUB)
        self.socket.linger = 0
        self.socket.maxmsgsize = MAX_FRAME_BYTES
        self.connected = False
        self._monitor = self.socket.get_monitor_socket(_WATCHED, f"inproc://{os.urandom(8).hex()}")

    def events(self) -> Iterator[int]:
        while self._monitor.poll(0):
            yield int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder)

    def close(self) -> None:
        self.socket.disable_monitor()
        self._monitor.close(0)
        self.socket.close()


class _Sentinel(_Monitored):
    """A second link that subscribes to nothing, and pings the controller.

    The feed's own link cannot carry the pings: libzmq 4.3.5 aborts the process if one falls due
    on a link that was closed while its queue was full.
    """

    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]") -> None:
        super().__init__(context)
        self.socket.heartbeat_ivl = HEARTBEAT_MS
        self.socket.heartbeat_timeout = HEARTBEAT_TIMEOUT_MS

    def has_fallen(self) -> bool:
        self.socket.poll(0)
        for event in self.events():
            if event == zmq.EVENT_DISCONNECTED and self.connected:
                return True
            self.connected |= event == zmq.EVENT_HANDSHAKE_SUCCEEDED
        return False


class FeedLink(_Monitored):
    def __init__(
        self, context: "zmq.Context[zmq.Socket[bytes]]", authenticator: Authenticator, endpoint: str
    ) -> None:
        super().__init__(context)
        self.endpoint = endpoint
        self._authenticator = authenticator
        self._sentinel: _Sentinel | None = None
        self._dead_since: float | None = None
        self._was_cut = self._warned = False
        self.socket.rcvhwm = QUEUED_MESSAGES
        # For a firewall that forgets this link, and not the sentinel's.
        self.socket.tcp_keepalive = 1
        self.socket.tcp_keepalive_idle = self.socket.tcp_keepalive_intvl = HEARTBEAT_MS // 1000 + 1
        self.socket.tcp_keepalive_cnt = 3
        self.socket.subscribe(b"")
        try:
            authenticator.connect(self.socket, endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot connect to {endpoint} ({error}); correct --events") from None

    def watch(self) -> bool:
        """Call often. Returns True if a working link had been cut over what the controller sent.

        After an ordinary loss of the link, libzmq announces at once that it will retry. After a
        breach of protocol, such as an oversize frame, it says nothing and never connects again.
        """
        for event in self.events():
            self._follow(event)
        if self._sentinel and self._sentinel.has_fallen():
            self._dismiss_sentinel()
            self._dead_since, self._was_cut = time.monotonic(), False
        if self._dead_since is None or time.monotonic() < self._dead_since + _SECONDS_TO_RETRY:
            return False
        if self.socket.poll(0):
            return False  # Disconnecting would discard what came before the end.
        if self.connected:
            log.warning("A controller stopped answering pings", extra={"endpoint": self.endpoint})
        self._dead_since, self.connected = None, False
        self.socket.disconnect(self.endpoint)
        self._authenticator.connect(self.socket, self.endpoint)
        return self._was_cut

    def close(self) -> None:
        self._dismiss_sentinel()
        super().close()

    def _follow(self, event: int) -> None:
        where = {"endpoint": self.endpoint}
        self._dead_since = None
        self._dismiss_sentinel()
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.connected, self._warned = True, False
            self._sentinel = _Sentinel(self.socket.context)
            self._authenticator.connect(self._sentinel.socket, self.endpoint)
            log.info("Connected to a controller", extra=where)
        elif event == zmq.EVENT_DISCONNECTED:
            if self.connected:
                log.warning("Lost the link to a controller", extra=where)
            elif not self._warned:
                self._warned = True
                log.warning("A handshake failed; check the socket's type and keys", extra=where)
            self._was_cut, self.connected = self.connected, False
            self._dead_since = time.monotonic()

    def _dismiss_sentinel(self) -> None:
        if self._sentinel:
            self._sentinel.close()
            self._sentinel = None

"""One SUB socket on one controller, which reconnects whatever happens to the link."""

import logging
import os
import sys
import time

import zmq

from cechd.daemon.security import Gate
from cechd.errors import InputError
from cechd.model.requests import MAX_FRAME_BYTES

log = logging.getLogger(__name__)

HEARTBEAT_MS = 5_000
HEARTBEAT_TIMEOUT_MS = 15_000

_WATCHED = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED
_SECONDS_TO_RETRY = 0.5


class Subscription:
    def __init__(
        self, context: "zmq.Context[zmq.Socket[bytes]]", gate: Gate, endpoint: str
    ) -> None:
        self.endpoint = endpoint
        self.connected = False
        self._gate = gate
        self._dropped_at: float | None = None
        self._was_connected = self._warned = False
        self.socket = context.socket(zmq.SUB)
        self.socket.linger = 0
        self.socket.maxmsgsize = MAX_FRAME_BYTES
        # The feed empties this queue every few milliseconds. It fills only during a long step.
        self.socket.rcvhwm = 200_000
        # Without pings, a link whose far end has vanished stays open, and silent, for ever.
        self.socket.heartbeat_ivl = HEARTBEAT_MS
        self.socket.heartbeat_timeout = HEARTBEAT_TIMEOUT_MS
        self.socket.subscribe(b"")
        self._monitor = self.socket.get_monitor_socket(_WATCHED, f"inproc://{os.urandom(8).hex()}")
        try:
            gate.connect(self.socket, endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(f"cannot connect to {endpoint} ({error}); correct --events") from None

    def watch(self) -> bool:
        """Call often. Returns True if a working link had been cut over what the controller sent.

        After an ordinary loss of the link, libzmq announces at once that it will retry. After a
        breach of protocol, such as an oversize frame, it says nothing and never connects again.
        """
        while self._monitor.poll(0):
            self._follow(int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder))
        if self._dropped_at is None or time.monotonic() < self._dropped_at + _SECONDS_TO_RETRY:
            return False
        if self.socket.poll(0):
            return False  # Disconnecting would discard what came before the cut.
        self._dropped_at = None
        self.socket.disconnect(self.endpoint)
        self._gate.connect(self.socket, self.endpoint)
        return self._was_connected

    def close(self) -> None:
        self.socket.disable_monitor()
        self._monitor.close(0)
        self.socket.close()

    def _follow(self, event: int) -> None:
        where = {"endpoint": self.endpoint}
        self._dropped_at = None
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self.connected, self._warned = True, False
            log.info("Connected to a controller", extra=where)
        elif event == zmq.EVENT_DISCONNECTED:
            if self.connected:
                log.warning("Lost the link to a controller", extra=where)
            elif not self._warned:
                self._warned = True
                log.warning("A handshake failed; check the socket's type and keys", extra=where)
            self._was_connected, self.connected = self.connected, False
            self._dropped_at = time.monotonic()

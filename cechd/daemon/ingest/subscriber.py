"""One SUB socket on one address, and what has become of its connection."""

import os
import sys
import time

import zmq

from cechd.model.requests import MAX_FRAME_BYTES

_WATCHED = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED | zmq.EVENT_CONNECT_RETRIED


class Subscriber:
    """The owner sets the socket's options, connects it, and calls `events` often."""

    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]") -> None:
        self.socket = context.socket(zmq.SUB)
        self.socket.linger = 0
        self.socket.maxmsgsize = MAX_FRAME_BYTES
        self.connected = False
        self.last_event: int | None = None
        self._changed = time.monotonic()
        self._monitor = self.socket.get_monitor_socket(_WATCHED, f"inproc://{os.urandom(8).hex()}")

    @property
    def age(self) -> float:
        """Seconds since it was opened, connected or disconnected."""
        return time.monotonic() - self._changed

    def events(self) -> list[int]:
        """The monitor's events since the last call."""
        events = []
        while self._monitor.poll(0):
            event = int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder)
            if event != zmq.EVENT_CONNECT_RETRIED:
                self._changed = time.monotonic()
            self.connected, self.last_event = event == zmq.EVENT_HANDSHAKE_SUCCEEDED, event
            events.append(event)
        return events

    def has_messages(self) -> bool:
        # Polling also lets the socket act on news from ZeroMQ's thread, such as a new connection.
        return bool(self.socket.poll(0))

    def close(self) -> None:
        self.socket.disable_monitor()
        self._monitor.close(0)
        self.socket.close()

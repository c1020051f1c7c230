"""Publishes events as a controller should: numbered, timed, and with heartbeats."""

import secrets
import threading
import time
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Self

import msgspec
import zmq
from msgspec.structs import replace

from cechd.config import Config
from cechd.daemon.authenticator import Authenticator
from cechd.errors import InputError
from cechd.model.events import Event, Heartbeat
from cechd.transport import endpoints

_TOPIC = b"cells"
_LINGER_MS = 2000


class Controller:
    """One run of a named source. Once a daemon listens, heartbeats go out by themselves."""

    def __init__(self, endpoint: str, name: str = "simulator", heartbeat: float = 2.0) -> None:
        endpoints.check(endpoint, binds=True)
        if not endpoints.is_local(endpoint):
            raise InputError(
                f"the simulator has no CURVE, so it will not publish on {endpoint}; "
                "give tcp://127.0.0.1:PORT or ipc:///PATH"
            )
        self.source = f"{name}/{secrets.token_hex(4)}"
        self.seq = 0
        self._sending = threading.Lock()
        self._closing = threading.Event()
        self._pulse = threading.Thread(target=self._beat, args=(heartbeat,), daemon=True)
        with ExitStack() as cleanup:
            context = cleanup.enter_context(zmq.Context())
            authenticator = cleanup.enter_context(Authenticator(context, Config()))
            # XPUB is a PUB that reports subscriptions, so nothing is sent before a daemon listens.
            self._socket = cleanup.enter_context(context.socket(zmq.XPUB))
            self._socket.linger = _LINGER_MS
            self.endpoint = authenticator.bind(self._socket, endpoint)
            self._cleanup = cleanup.pop_all()

    def await_listener(self, timeout: float | None = None) -> bool:
        """Waits for the first subscriber, and says whether it came. Call it before `publish`."""
        if not self._socket.poll(None if timeout is None else int(timeout * 1000)):
            return False
        self._socket.recv()
        self._pulse.start()
        return True

    def publish(self, events: Iterable[Event]) -> None:
        """Sends the events as one step."""
        now = round(time.time(), 3)
        with self._sending:
            step = [
                replace(event, source=self.source, seq=seq, time=now)
                for seq, event in enumerate(events, self.seq + 1)
            ]
            self._send(step)
            self.seq += len(step)

    def close(self) -> None:
        self._closing.set()
        if self._pulse.is_alive():
            self._pulse.join()
            # The last heartbeat lets the daemon tell whether it missed the end.
            self._send(Heartbeat(source=self.source, seq=self.seq))
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _beat(self, interval: float) -> None:
        while not self._closing.wait(interval):
            with self._sending:
                self._send(Heartbeat(source=self.source, seq=self.seq))

    def _send(self, message: object) -> None:
        self._socket.send_multipart([_TOPIC, msgspec.json.encode(message)])

"""The daemon's three kinds of ZeroMQ socket, opened with bounds on every wait and queue."""

from contextlib import ExitStack
from typing import Self

import zmq

from cechd.config import Config
from cechd.daemon.authenticator import Authenticator
from cechd.daemon.ingest.feed_link import FeedLink
from cechd.model.requests import MAX_FRAME_BYTES

_LINGER_MS = 1_000
"""Long enough for the last replies to leave. The default would wait for ever on a stuck peer."""

_QUEUED_FOR_A_PEER = 100_000
"""Past this many, ZeroMQ drops what a peer has not read."""

_MAX_SUBSCRIPTION_BYTES = 2**16


class Sockets:
    def __init__(self, config: Config) -> None:
        with ExitStack() as cleanup:
            self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
            cleanup.callback(self._context.term)
            self.authenticator = cleanup.enter_context(Authenticator(self._context, config))
            self.control = cleanup.enter_context(self._server(zmq.ROUTER, MAX_FRAME_BYTES))
            self.alerts = cleanup.enter_context(self._server(zmq.PUB, _MAX_SUBSCRIPTION_BYTES))
            self.control_endpoint = self.authenticator.bind(self.control, config.control)
            self.alerts_endpoint = self.authenticator.bind(self.alerts, config.alerts)
            self.feeds: list[FeedLink] = []
            for endpoint in dict.fromkeys(config.events):
                self.feeds.append(FeedLink(self._context, self.authenticator, endpoint))
                cleanup.callback(self.feeds[-1].close)
            self._cleanup = cleanup.pop_all()

    def reload_keys(self, config: Config) -> None:
        changed = self.authenticator.reload(config)
        for link in self.feeds:
            if link.endpoint in changed:
                link.use_new_keys()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def _server(self, kind: int, largest_frame: int) -> "zmq.Socket[bytes]":
        socket = self._context.socket(kind)
        socket.linger = _LINGER_MS
        socket.maxmsgsize = largest_frame
        socket.sndhwm = _QUEUED_FOR_A_PEER
        # Frees the queue of a peer that vanished. A ZMTP ping would also cut off a slow reader.
        socket.tcp_keepalive = 1
        socket.tcp_keepalive_idle = 60
        return socket

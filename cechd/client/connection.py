"""A socket that connects once, and tells what became of the connection."""

import math
import os
import sys
import time
import weakref

import zmq

from cechd.errors import InputError
from cechd.transport import endpoints, keys

KeyPath = str | os.PathLike[str]

_WATCHED = (
    zmq.EVENT_CONNECTED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_CONNECT_RETRIED
    | zmq.EVENT_DISCONNECTED
)
_OPTIONS = {
    # By default, closing waits for ever on a message that no daemon will take.
    zmq.LINGER: 0,
    # Retries by an idle client would fill the monitor, and libzmq then blocks every socket of the
    # process. This is weeks.
    zmq.RECONNECT_IVL: 2**30,
    # The caller's own timeout applies, and tells a frozen daemon from a failed handshake.
    zmq.HANDSHAKE_IVL: 0,
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 30,
}


class Credentials:
    """The client's CURVE keys, if it has any."""

    def __init__(self, key: KeyPath | None, server_key: KeyPath | None) -> None:
        if bool(key) != bool(server_key):
            raise InputError(
                "CURVE needs two keys: your secret one (--key) and the daemon's public one "
                "(--server-key)"
            )
        self.keys = (
            (keys.key_pair(key), keys.public_key(server_key)) if key and server_key else None
        )


class Connection:
    """Give it an endpoint whose host has been looked up: see `transport.addresses`."""

    def __init__(self, kind: int, endpoint: str, credentials: Credentials) -> None:
        self.socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        for option, value in _OPTIONS.items():
            self.socket.setsockopt(option, value)
        self.socket.setsockopt(zmq.IPV6, endpoints.is_ipv6(endpoint))
        if credentials.keys:
            keys.use_as_client(self.socket, *credentials.keys)
        # pyzmq names a monitor after a file descriptor, and that name can still be taken.
        address = f"inproc://cechd-{os.urandom(8).hex()}"
        self.monitor: zmq.Socket[bytes] = self.socket.get_monitor_socket(_WATCHED, address)
        self.close = weakref.finalize(self, _close, self.socket, self.monitor, os.getpid())
        self._poller = zmq.Poller()
        self._poller.register(self.socket, zmq.POLLIN)
        self._poller.register(self.monitor, zmq.POLLIN)
        try:
            self.socket.connect(endpoint)
        except zmq.ZMQError as error:
            raise InputError(
                f"cannot connect to {endpoint} ({os.strerror(error.errno or 0)}); correct it"
            ) from None

    def wait(self, deadline: float) -> bool:
        """Whether a message or an event came in time."""
        milliseconds = min(max(deadline - time.monotonic(), 0) * 1000, 2**31 - 1)
        return bool(self._poller.poll(math.ceil(milliseconds)))

    def event(self) -> int:
        # zmq.utils.monitor would parse this, at the price of importing asyncio.
        return int.from_bytes(self.monitor.recv_multipart()[0][:2], sys.byteorder)


def _close(socket: "zmq.Socket[bytes]", monitor: "zmq.Socket[bytes]", owner: int) -> None:
    # In this order, even when collected: libzmq blocks on an event whose listener has gone.
    if os.getpid() == owner and not socket.closed:
        socket.disable_monitor()
        monitor.close(0)
        socket.close()

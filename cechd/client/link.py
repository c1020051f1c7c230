"""One request and its reply over the control socket, with a true account of what went wrong."""

import math
import os
import sys
import threading
import time
from typing import TypeVar

import msgspec
import zmq

from cechd import endpoints, keys
from cechd.errors import CechdError, InputError
from cechd.model.replies import Reply, TooLargeError, decode_reply
from cechd.model.requests import MAX_MESSAGE_BYTES, Request

R = TypeVar("R", bound=Reply)
KeyPath = str | os.PathLike[str]

_HANDSHAKE_FAILED = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_DISCONNECTED
)
_WATCHED = (
    _HANDSHAKE_FAILED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_CLOSED
)


class UnreachableError(CechdError):
    """The request was not sent: no daemon is there."""

    code = "unreachable"


class NoReplyError(CechdError):
    """The request was sent, and may or may not have been carried out."""

    code = "no_reply"


class NotAdmittedError(CechdError):
    """The daemon is there, and will not talk to this client."""

    code = "not_admitted"


class _FailedHandshakeError(NotAdmittedError, UnreachableError):
    """On the wire, wrong keys look the same as a daemon that stops in mid-handshake."""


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
    """A socket, and a monitor that tells of its fate."""

    def __init__(self, kind: int, credentials: Credentials) -> None:
        self.socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
        # By default, closing waits for ever on a message that no daemon will take.
        self.socket.linger = 0
        self.socket.setsockopt(zmq.TCP_KEEPALIVE, 1)
        self.socket.setsockopt(zmq.TCP_KEEPALIVE_IDLE, 30)
        if credentials.keys:
            keys.use_as_client(self.socket, *credentials.keys)
        # pyzmq names a monitor after a file descriptor, and that name can still be taken.
        address = f"inproc://cechd-{os.urandom(8).hex()}"
        self.monitor: zmq.Socket[bytes] = self.socket.get_monitor_socket(_WATCHED, address)
        self._poller = zmq.Poller()
        self._poller.register(self.socket, zmq.POLLIN)
        self._poller.register(self.monitor, zmq.POLLIN)

    def connect(self, endpoint: str) -> None:
        self.socket.ipv6 = endpoints.is_ipv6(endpoint)
        try:
            self.socket.connect(endpoint)
        except zmq.ZMQError as error:
            self.close()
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

    def close(self) -> None:
        if not self.socket.closed:
            self.socket.disable_monitor()
            self.monitor.close(0)
            self.socket.close()


class Link:
    """Any failure discards the socket, so a late reply is never taken for the next one."""

    def __init__(
        self, endpoint: str, credentials: Credentials, timeout: float, patience: float = 1.0
    ) -> None:
        """`patience` is how many seconds to keep knocking where nothing listens."""
        endpoints.check(endpoint, binds=False)
        self.endpoint = endpoint
        self.credentials = credentials
        self.timeout = timeout
        self._patience = patience
        self._connection: Connection | None = None
        self._turn = threading.Lock()

    def call(self, request: Request, expected: type[R], timeout: float | None = None) -> R:
        """Sends the request once, and returns the reply or raises the daemon's refusal."""
        try:
            message = msgspec.json.encode(request)
        except (TypeError, UnicodeEncodeError) as error:
            raise InputError(f"the request is not plain numbers and text ({error})") from None
        if len(message) > MAX_MESSAGE_BYTES:
            raise TooLargeError(
                f"the request is {len(message):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}; "
                "send fewer events in one step, or load an inventory"
            )
        with self._turn:
            try:
                reply = self._exchange(message, timeout or self.timeout)
            except BaseException:
                self.close()
                raise
        try:
            return decode_reply(reply, expected)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise CechdError(
                f"The reply from {self.endpoint} makes no sense ({error}). Check that it is "
                "the control socket of a cechd of this version."
            ) from None

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None

    def _exchange(self, message: bytes, timeout: float) -> bytes:
        deadline = time.monotonic() + timeout
        if self._connection and self._connection.monitor.poll(0):
            self.close()  # The daemon has gone since the last request, and may be back.
        if self._connection is None:
            self._connection = Connection(zmq.REQ, self.credentials)
            self._connection.connect(self.endpoint)
            self._await_handshake(self._connection, min(deadline, time.monotonic() + self.timeout))
        self._connection.socket.send(message)
        woken = self._connection.wait(deadline)
        # From a daemon that answers and then stops, the two come in either order.
        if woken and self._connection.socket.poll(100):
            return self._connection.socket.recv_multipart()[-1]
        what = "closed the connection" if woken else f"gave no answer in {timeout:g} s"
        raise NoReplyError(
            f"The daemon at {self.endpoint} {what}. It may still have carried out the request; "
            "check with `cechd status` and in its log."
        )

    def _await_handshake(self, connection: Connection, deadline: float) -> None:
        give_up = time.monotonic() + self._patience
        while connection.wait(deadline):
            event = connection.event()
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                return
            if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                raise NotAdmittedError(
                    f"The daemon at {self.endpoint} does not know your key. Have its public half "
                    "listed in `curve.readers` or `curve.admins`."
                )
            if event & _HANDSHAKE_FAILED:
                raise self._failed_handshake()
            if time.monotonic() >= min(give_up, deadline):
                break
        raise self._not_found()

    def _failed_handshake(self) -> CechdError:
        remedy = (
            "Check that it uses CURVE, and that --server-key is its public key."
            if self.credentials.keys
            else "If it uses CURVE, give --key and --server-key."
        )
        return _FailedHandshakeError(
            f"The handshake with {self.endpoint} failed. Is that a control socket? {remedy}"
        )

    def _not_found(self) -> CechdError:
        path = endpoints.ipc_path(self.endpoint)
        if path and any(
            os.path.lexists(place) and not os.access(place, need)
            for place, need in ((path.parent, os.X_OK), (path, os.W_OK))
        ):
            return NotAdmittedError(
                f"You may not open {path}. Run as the daemon's user, or join its group and set "
                '`ipc_access = "group"`.'
            )
        return UnreachableError(f"No daemon at {self.endpoint}. Start one with `cechd run`.")

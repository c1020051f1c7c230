"""One request and its reply over the control socket, with a true account of what went wrong."""

import errno
import os
import threading
import time
from pathlib import Path
from typing import TypeVar

import msgspec
import zmq

from cechd.client.alert_decoding import decode_reply_with_alerts
from cechd.client.connection import Connection, Credentials
from cechd.errors import (
    CechdError,
    InputError,
    NoReplyError,
    NotAdmittedError,
    TooLargeError,
    UnreachableError,
)
from cechd.model.replies import Reply
from cechd.model.requests import MAX_MESSAGE_BYTES, Request
from cechd.transport import endpoints

R = TypeVar("R", bound=Reply)

_SECONDS_BETWEEN_ATTEMPTS = 0.05


class _FailedHandshakeError(NotAdmittedError, UnreachableError):
    """On the wire, wrong keys look the same as a daemon that stops in mid-handshake."""


class Link:
    """Any failure discards the socket, so a late reply is never taken for the next one."""

    def __init__(
        self, endpoint: str, credentials: Credentials, timeout: float, patience: float = 1.0
    ) -> None:
        """`patience` is how many seconds to keep trying where nothing listens."""
        endpoints.check(endpoint, binds=False)
        self.endpoint = self.address = endpoint
        """`address` has the host's address in place of its name, once connected."""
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
            return decode_reply_with_alerts(reply, expected)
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
        connection = self._connection or self._connect(time.monotonic() + self.timeout)
        connection.socket.send(message)
        woken = connection.wait(deadline)
        # From a daemon that answers and then stops, the two come in either order.
        if woken and connection.socket.poll(100):
            return connection.socket.recv_multipart()[-1]
        what = "closed the connection" if woken else f"gave no answer in {timeout:g} s"
        raise NoReplyError(
            f"The daemon at {self.endpoint} {what}. It may still have carried out the request; "
            "check with `cechd status` and in its log."
        )

    def _connect(self, deadline: float) -> Connection:
        found = self._look_up(deadline)
        give_up = min(time.monotonic() + self._patience, deadline)
        while True:
            for tried, address in enumerate(found):
                # An address that never answers must leave time for the others.
                share = (deadline - time.monotonic()) / (len(found) - tried)
                if connection := self._shake_hands(address, time.monotonic() + share, deadline):
                    self.address = address
                    return connection
            if time.monotonic() + _SECONDS_BETWEEN_ATTEMPTS >= give_up:
                raise self._not_found()
            time.sleep(_SECONDS_BETWEEN_ATTEMPTS)

    def _look_up(self, deadline: float) -> list[str]:
        if not (name := endpoints.host_name(self.endpoint)):
            return [self.endpoint]
        from cechd.transport import addresses

        try:
            return addresses.look_up(self.endpoint).result(max(deadline - time.monotonic(), 0))
        except OSError as error:
            reason = str(error) or f"no answer in {self.timeout:g} s"
            raise UnreachableError(
                f"No daemon at {self.endpoint}: cannot find the address of {name} ({reason}). "
                "Check the name, or give an address."
            ) from None

    def _shake_hands(self, address: str, connect_by: float, deadline: float) -> Connection | None:
        """None if nothing accepts a connection there."""
        self._connection = connection = Connection(zmq.REQ, address, self.credentials)
        if not connection.wait(connect_by) or connection.event() != zmq.EVENT_CONNECTED:
            self.close()
            return None
        if not connection.wait(deadline):
            raise self._frozen()
        event = connection.event()
        if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            raise NotAdmittedError(
                f"The daemon at {self.endpoint} does not know your key. Have its public half "
                "listed in `curve.readers` or `curve.admins`."
            )
        if event != zmq.EVENT_HANDSHAKE_SUCCEEDED:
            raise self._failed_handshake()
        return connection

    def _frozen(self) -> CechdError:
        return UnreachableError(
            f"A process listens at {self.endpoint} but does not answer. If it is the daemon, it is "
            "frozen or overloaded: check its state with `ps`, and resume or restart it."
        )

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
        if path and _has_full_queue(path):
            return self._frozen()
        return UnreachableError(f"No daemon at {self.endpoint}. Start one with `cechd run`.")


def _has_full_queue(path: Path) -> bool:
    """Whether a listener is there, with more waiting connections than it may have."""
    import socket

    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        return probe.connect_ex(str(path)) == errno.EAGAIN

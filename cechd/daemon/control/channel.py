"""The control socket's framing, and the replies that must wait for a commit."""

import logging

import zmq
from msgspec import json

from cechd.daemon.authenticator import Authenticator
from cechd.daemon.decoding import decode_request, oversize
from cechd.daemon.observers import Counters
from cechd.errors import CechdError, ForbiddenError, TooLargeError
from cechd.model.replies import Problem, Refusal, Reply
from cechd.model.requests import MAX_MESSAGE_BYTES, MAX_REPLY_BYTES, Query, Request, Submit

log = logging.getLogger(__name__)

Envelope = list[bytes]
"""Every frame before the last. It goes back unchanged, as REQ and proxies need."""

Received = tuple[Envelope, Request | CechdError, bytes]
"""A request, decoded or refused, and its text."""

_RUN_BYTES = 8_192
_MAX_ENVELOPE_FRAMES = 16
_MAX_ENVELOPE_BYTES = 4_096
_NOBLOCK = int(zmq.NOBLOCK)
_MORE = int(zmq.SNDMORE)


class ControlChannel:
    def __init__(
        self, socket: "zmq.Socket[bytes]", authenticator: Authenticator, counters: Counters
    ) -> None:
        self.socket = socket
        self._authenticator = authenticator
        self._counters = counters
        self._held: list[tuple[Envelope, Reply | Exception]] = []
        self._encode = json.Encoder().encode

    def receive_run(self) -> list[Received]:
        """The next request that is waiting, or the next few small submits.

        Reading several and then applying them keeps each job's code in the processor's cache.
        """
        run, size = [], 0
        while size < _RUN_BYTES and (received := self._receive()):
            run.append(received)
            size += len(received[2]) if type(received[1]) is Submit else _RUN_BYTES
        return run

    def hold(self, envelope: Envelope, answer: Reply | Exception) -> None:
        """Refusals wait too: they keep their order, and may rest on steps not yet stored."""
        self._held.append((envelope, answer))

    def release(self, instead: Exception | None = None) -> None:
        for envelope, answer in self._held:
            self.send(envelope, instead or answer)
        self._held.clear()

    def send(self, envelope: Envelope, answer: Reply | BaseException) -> None:
        if isinstance(answer, BaseException):
            self._counters.refused += 1
            body = self._encode(Refusal(error=_problem(answer)))
        elif len(body := self._encode(answer)) > MAX_REPLY_BYTES:
            too_large = f"the reply would be over {MAX_REPLY_BYTES:,} bytes; ask for less at a time"
            return self.send(envelope, TooLargeError(too_large))
        for frame in envelope:
            self.socket.send(frame, _MORE)
        self.socket.send(body)
        return None

    def _receive(self) -> Received | None:
        recv = self.socket.recv
        try:
            envelope = [recv(_NOBLOCK)]
        except zmq.Again:
            return None
        self._counters.requests += 1
        frame, wrapping = recv(_NOBLOCK, False), 0
        while frame.more:
            wrapping += len(frame)
            if len(envelope) <= _MAX_ENVELOPE_FRAMES and wrapping <= _MAX_ENVELOPE_BYTES:
                envelope.append(frame.bytes)
            else:
                wrapping += _MAX_ENVELOPE_BYTES + 1
            frame = recv(_NOBLOCK, False)
        try:
            return envelope, self._admit(frame, wrapping), frame.bytes
        except CechdError as error:
            return envelope, error, frame.bytes

    def _admit(self, frame: zmq.Frame, wrapping: int) -> Request:
        if wrapping > _MAX_ENVELOPE_BYTES:
            raise TooLargeError("too much comes before the last frame; send [json] alone")
        if len(frame) > MAX_MESSAGE_BYTES:
            raise oversize(len(frame))
        request = decode_request(frame.bytes)
        if self._authenticator.role(frame) != "admin" and not isinstance(request, Query):
            raise ForbiddenError("your key is read-only; use one that is listed in `curve.admins`")
        return request


def _problem(error: BaseException) -> Problem:
    if isinstance(error, CechdError):
        return Problem(error.code, str(error))
    log.error("A request met a bug", exc_info=error)
    return Problem(
        "internal", f"a bug in cechd ({error!r}); please report it with the daemon's log"
    )

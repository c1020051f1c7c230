"""From bytes on a socket to typed messages, or to a refusal that says what to fix."""

import re
from typing import get_args

import msgspec

from cechd.daemon.state.sources import Stamp
from cechd.errors import EventError, InputError, RequestError, TooLargeError
from cechd.model.events import Event, decode_step, explain
from cechd.model.requests import MAX_MESSAGE_BYTES, MAX_STEP_EVENTS, Request, Submit, WhatIf

_REQUEST = msgspec.json.Decoder(Request)
_STAMPS = msgspec.json.Decoder(Stamp | list[Stamp])
_UNREADABLE = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)
_OPS = ", ".join(sorted(kind.__struct_config__.tag for kind in get_args(Request)))
_NOT_FINITE = re.compile(rb'"(\w{1,32})" ?: ?(NaN|-?Infinity)')
_SEND_LESS = "send smaller steps, or an inventory in chunks"


def oversize(size: int) -> TooLargeError:
    return TooLargeError(
        f"the message is {size:,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}; {_SEND_LESS}"
    )


def decode_feed(message: bytes) -> list[Event]:
    return _counted(decode_step(message))


def salvage_stamps(message: bytes) -> list[Stamp]:
    """The sources and numbers in a message that was rejected, if they can be read."""
    try:
        stamps = _STAMPS.decode(message)
    except _UNREADABLE:
        return []
    return stamps[-MAX_STEP_EVENTS:] if isinstance(stamps, list) else [stamps]


def decode_request(message: bytes) -> Request:
    try:
        request: Request = _REQUEST.decode(message)
    except msgspec.ValidationError as error:
        raise _explain_field(error) from None
    except _UNREADABLE as error:
        raise _explain_syntax(message, error) from None
    return request


def events_of(request: Submit | WhatIf) -> list[Event]:
    return _counted(request.events) if isinstance(request.events, list) else [request.events]


def _counted(events: list[Event]) -> list[Event]:
    if len(events) > MAX_STEP_EVENTS:
        raise TooLargeError(
            f"a step may have {MAX_STEP_EVENTS:,} events, not {len(events):,}; {_SEND_LESS}"
        )
    return events


def _explain_field(error: msgspec.ValidationError) -> InputError:
    problem = str(error)
    if " - at `$.events" in problem:
        return explain(error)
    short = problem if len(problem) <= 300 else f"{problem[:200]}…{problem[-100:]}"
    if " - at `$.rows[" in problem:
        return InputError(f"{short}; see the fields of a row in docs/protocol.md")
    if problem.endswith(("`$.op`", "`op`")):
        return RequestError(f"{short}; give `op` as one of {_OPS}")
    return RequestError(f"{short}; see the fields of each request in docs/protocol.md")


def _explain_syntax(message: bytes, error: Exception) -> InputError:
    if isinstance(error, RecursionError):
        return RequestError("the request is nested too deeply; no request needs over 3 levels")
    if bare := _NOT_FINITE.search(message):
        return EventError(f"`{bare[1].decode()}` is {bare[2].decode()}; give a finite number")
    return RequestError(f'the request is not JSON ({error}); send one such as {{"op": "status"}}')

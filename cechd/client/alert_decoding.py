"""Reads alerts from a daemon that may be newer than this client.

Events refuse unknown fields, so that a sender learns of a misspelling. In the `cause` of an alert,
what this version does not know is left out instead.
"""

from typing import Any, TypeVar, get_args

import msgspec
from msgspec.structs import fields

from cechd.model.alerts import Alert
from cechd.model.events import Event
from cechd.model.replies import Reply, decode_reply

R = TypeVar("R", bound=Reply)

_EVENTS = {kind.__struct_config__.tag: kind for kind in get_args(Event)}
_STAND_INS = {"severity": "warning", "summary": ""}


def decode_alert(message: bytes) -> Alert:
    try:
        return msgspec.json.decode(message, type=Alert)
    except msgspec.ValidationError:
        return msgspec.convert(_known_part(msgspec.json.decode(message)), Alert)


def decode_reply_with_alerts(message: bytes, expected: type[R]) -> R:
    """As `decode_reply`, for any reply, whether or not it has `alerts`."""
    try:
        return decode_reply(message, expected)
    except msgspec.ValidationError:
        reply = msgspec.json.decode(message)
        if not (isinstance(reply, dict) and isinstance(reply.get("alerts"), list)):
            raise
        return msgspec.convert(reply | {"alerts": [*map(_known_part, reply["alerts"])]}, expected)


def _known_part(alert: Any) -> Any:
    if not isinstance(alert, dict):
        return alert
    if isinstance(cause := alert.get("cause"), list):
        alert["cause"] = [*filter(None, map(_known_event, cause))]
    return _STAND_INS | {
        field.name: alert[field.name]
        for field in fields(Alert)
        if field.name in alert and _fits(alert[field.name], field.type)
    }


def _known_event(event: Any) -> dict[str, Any] | None:
    kind = _EVENTS.get(str(event.get("type"))) if isinstance(event, dict) else None
    if kind is None:
        return None
    known = {name: event[name] for name in ("type", *kind.__struct_fields__) if name in event}
    # An unknown value, such as a third `reason`, must not be read as the field's default.
    return known if _fits(known, kind) else None


def _fits(value: object, kind: Any) -> bool:
    try:
        msgspec.convert(value, kind)
    except msgspec.ValidationError:
        return False
    return True

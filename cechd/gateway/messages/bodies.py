"""The body of a request: VES 7 events, or one bare 3GPP notification.

Many real messages break the schemas in small ways, so nothing is validated against them.
"""

import codecs
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
from msgspec import Struct

from cechd.errors import InputError
from cechd.gateway.messages import reports
from cechd.gateway.messages.alarms import AlarmList, fold_alarm
from cechd.gateway.messages.notifications import read_notification
from cechd.gateway.messages.paths import Subject
from cechd.gateway.messages.reports import (
    Beat,
    CauseReport,
    Mention,
    Origin,
    Report,
    object_in,
    text_in,
    time_in,
)

KINDS = ("fault", "stateChange", "heartbeat", "3gpp", "other", "invalid")
"""How events are counted."""

_KIND_OF_DOMAIN = {kind.lower(): kind for kind in KINDS[:3]} | {"stnddefined": "3gpp"}
_NEW_STATES = {
    "inservice": None,
    "maintenance": reports.MAINTENANCE,
    "outofservice": reports.OUT_OF_SERVICE,
}


class Body(Struct):
    reports: list[Report]
    kinds: Counter[str]
    problem: str | None = None
    """What was wrong with the first event that was left out."""


def read_ves(content: bytes, now: int, alarms: AlarmList) -> Body:
    """Reads `{"event": …}` or `{"eventList": […]}`. `now` is for events that give no time.

    An invalid event is left out, so that it cannot hide an outage that is reported beside it.
    Raises InputError if no event is valid.
    """
    document = _decode(content)
    events = [document["event"]] if "event" in document else document.get("eventList")
    if not isinstance(events, list):
        raise InputError('the body has no event; send {"event": {…}} or {"eventList": […]}')
    body = Body([], Counter())
    for number, event in enumerate(map(object_in, events), 1):
        header = object_in(event.get("commonEventHeader"))
        if problem := _problem(header):
            body.problem = body.problem or f"event {number} {problem}"
            body.kinds["invalid"] += 1
            continue
        kind = _KIND_OF_DOMAIN.get(header["domain"].lower(), "other")
        body.kinds[kind] += 1
        body.reports += _read_event(kind, event, header, now, alarms)
    if body.problem and body.kinds["invalid"] == len(events):
        raise InputError(body.problem)
    return body


def read_bare(content: bytes, now: int, alarms: AlarmList) -> Body:
    """Reads one TS 28.532 notification, or raises InputError."""
    document = _decode(content)
    if not text_in(document.get("notificationType")):
        raise InputError(
            "the body has no `notificationType`; send one TS 28.532 notification here, "
            "and VES events to /eventListener/v7"
        )
    return Body(list(read_notification(document, {}, now, alarms)), Counter({"3gpp": 1}))


def _decode(content: bytes) -> dict[str, Any]:
    try:
        return object_in(msgspec.json.decode(content.removeprefix(codecs.BOM_UTF8)))
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"the body is not JSON ({error}); send one object, in UTF-8") from None


def _problem(header: Mapping[str, Any]) -> str | None:
    if not isinstance(header.get("domain"), str):
        return "has no `commonEventHeader` with a `domain`; add them"
    version = text_in(header.get("vesEventListenerVersion"))
    if version and version.lstrip("vV").partition(".")[0] != "7":
        return f"is for version {version[:20]!r} of the VES listener; send version 7"
    return None


def _read_event(
    kind: str, event: Mapping[str, Any], header: Mapping[str, Any], now: int, alarms: AlarmList
) -> Iterator[Report]:
    time = time_in(header.get("lastEpochMicrosec")) or time_in(header.get("startEpochMicrosec"))
    origin = Origin(text_in(header.get("sourceName")), time or now)
    if kind == "3gpp":
        data = object_in(object_in(event.get("stndDefinedFields")).get("data"))
        yield from read_notification(data, header, origin.time, alarms)
        return
    fields = object_in(event.get(f"{kind}Fields"))
    event_id = text_in(header.get("eventId"))
    if kind == "fault":
        yield _fault(fields, event_id, origin, alarms)
    elif kind == "stateChange":
        yield from _state_change(fields, event_id, origin, alarms)
    elif kind == "heartbeat":
        sender = origin.sender or text_in(header.get("reportingEntityName"))
        yield from [Beat.stating(sender, fields.get("heartbeatInterval"))] if sender else ()


def _fault(fields: Mapping[str, Any], event_id: str, origin: Origin, alarms: AlarmList) -> Report:
    name = text_in(fields.get("alarmCondition")) or text_in(fields.get("specificProblem"))
    ids = [text_in(fields.get("alarmInterfaceA")), event_id]
    subject = Subject("", origin.sender, alarms.objects_in(ids, [name]))
    match alarms.meaning(name):
        case "up":
            return CauseReport(subject, origin, reports.EVERY_ALARM, False, name)
        case "down":
            stands = text_in(fields.get("eventSeverity")).upper() not in ("NORMAL", "CLEARED")
            return CauseReport(subject, origin, reports.ALARM + fold_alarm(name), stands, name)
    return Mention(subject, origin)


def _state_change(
    fields: Mapping[str, Any], event_id: str, origin: Origin, alarms: AlarmList
) -> Iterator[Report]:
    state = text_in(fields.get("newState")).lower()
    if state in _NEW_STATES:
        ids = [text_in(fields.get("stateInterface")), event_id]
        subject = Subject("", origin.sender, alarms.objects_in(ids))
        # A source is in one state at a time, so each state ends the others.
        for cause in filter(None, _NEW_STATES.values()):
            yield CauseReport(subject, origin, cause, cause == _NEW_STATES[state])

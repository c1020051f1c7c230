"""The notifications of 3GPP TS 28.532, bare or from inside a VES event."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

from msgspec.structs import replace

from cechd.gateway.messages import paths, reports
from cechd.gateway.messages.alarms import AlarmList, fold_alarm
from cechd.gateway.messages.paths import Subject
from cechd.gateway.messages.reports import (
    Beat,
    CauseReport,
    Mention,
    Origin,
    PowerReport,
    Report,
    number_in,
    object_in,
    text_in,
    time_in,
)

# For an attribute and its value, both folded: the cause, and whether it stands.
_STATES = {
    ("operationalstate", "disabled"): (reports.DISABLED, True),
    ("operationalstate", "enabled"): (reports.DISABLED, False),
    ("administrativestate", "locked"): (reports.LOCKED, True),
    ("administrativestate", "unlocked"): (reports.LOCKED, False),
    ("energysavingstate", "isenergysaving"): (reports.ENERGY_SAVING, True),
    ("energysavingstate", "isnotenergysaving"): (reports.ENERGY_SAVING, False),
}
_POWER = "configuredmaxtxpower"
_ALARM_TYPES = ("notifynewalarm", "notifyclearedalarm", "notifychangedalarm")
_ATTRIBUTE_PATH = re.compile(r"(.*?)(?:#/?|/|^)attributes(?:/([^/]*))?/?", re.DOTALL)
_WRAPPERS = ("attributeNameValuePairSet", "attributes")


def read_notification(
    data: Mapping[str, Any], header: Mapping[str, Any], fallback_time: int, alarms: AlarmList
) -> Iterator[Report]:
    """`header` is that of the VES event around it, or empty. Other types give no report."""
    source = text_in(header.get("sourceName"))
    href = paths.from_uri(text_in(uri)) if isinstance(uri := data.get("href"), str) else ""
    sender = source or text_in(data.get("systemDN"))
    origin = Origin(sender, _event_time(data.get("eventTime")) or fallback_time)
    event_id = text_in(header.get("eventId"))
    kind = text_in(data.get("notificationType")).lower()
    if kind in _ALARM_TYPES:
        yield _alarm(data, kind, Subject(href, source, (event_id,)), origin, alarms)
        return
    subject = Subject(href, source, alarms.objects_in([event_id]))
    if kind == "notifymoiattributevaluechanges":
        yield from _attributes(data.get("attributeListValueChanges"), subject, origin)
    elif kind == "notifymoicreation":
        yield from _attributes(data.get("attributeList"), subject, origin)
    elif kind == "notifymoichanges":
        changes = data.get("moiChanges")
        for change in changes if isinstance(changes, list) else [changes]:
            yield from _change(object_in(change), subject, origin)
    elif kind == "notifyheartbeat" and (name := sender or paths.shortened(href)):
        yield Beat.stating(name, data.get("heartbeatNtfPeriod"))


def _alarm(
    data: Mapping[str, Any], kind: str, subject: Subject, origin: Origin, alarms: AlarmList
) -> Report:
    alarm_id = text_in(data.get("alarmId"))
    names = [text_in(data.get(field)) for field in ("specificProblem", "probableCause")]
    subject = replace(subject, ids=alarms.objects_in([alarm_id, *subject.ids], names))
    label = next(filter(alarms.meaning, [*names, alarms.split(alarm_id, names)[1]]), "")
    meaning = alarms.meaning(label)
    cause = reports.ALARM + (alarm_id.strip("*") or fold_alarm(label))
    cleared = kind == "notifyclearedalarm"
    if meaning == "up" and not cleared:
        return CauseReport(subject, origin, reports.EVERY_ALARM, False, label)
    if cleared or text_in(data.get("perceivedSeverity")).upper() == "CLEARED":
        return CauseReport(subject, origin, cause, False, label, conclusive=meaning == "down")
    if meaning == "down":
        return CauseReport(subject, origin, cause, True, label)
    return Mention(subject, origin)


def _change(change: Mapping[str, Any], base: Subject, origin: Origin) -> Iterator[Report]:
    if text_in(change.get("operation") or change.get("op")).lower() in ("delete", "remove"):
        return
    path, values = text_in(change.get("path")), change.get("value")
    if not isinstance(values, list):
        values = [values, change.get("oldValue")]
    # Release 18 names one attribute in the path, and gives its value alone.
    if pointed := _ATTRIBUTE_PATH.fullmatch(path):
        path, attribute = pointed.groups()
        values = [{attribute: value} for value in values[:2]] if attribute else values
    subject = replace(base, address=paths.below(base.address, paths.from_uri(path)))
    yield from _attributes(values, subject, origin)


def _attributes(values: object, subject: Subject, origin: Origin) -> Iterator[Report]:
    """`values` is the new values, or a list of those and then the old ones."""
    given: list[object] = values[:2] if isinstance(values, list) else [values]
    new, old, *_ = [*given, None, None]
    for name, value in _unwrapped(new).items():
        if state := _STATES.get((name, _fold(text_in(value)))):
            yield CauseReport(subject, origin, *state)
        elif name == _POWER and (power := number_in(value)) is not None and power >= 0:
            # No reach is small enough for no power, so the cell is off.
            yield CauseReport(subject, origin, reports.ZERO_POWER, not power, conclusive=not power)
            before = number_in(_unwrapped(old).get(name))
            if power:
                yield PowerReport(subject, origin, power, before if before and before > 0 else None)


def _unwrapped(values: object) -> dict[str, Any]:
    found = object_in(values)
    for wrapper in _WRAPPERS:
        found = object_in(found.get(wrapper, found))
    return {_fold(name): value for name, value in found.items()}


def _fold(word: str) -> str:
    return word.lower().replace("_", "").replace("-", "")


def _event_time(value: object) -> int | None:
    try:
        moment = datetime.fromisoformat(text_in(value).upper())
        return time_in((moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp() * 1e6)
    except (ValueError, OverflowError):
        return None

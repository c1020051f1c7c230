"""Messages as equipment would send them. `at` is in seconds from an arbitrary start."""

from datetime import UTC, datetime

START = 1_772_375_400


def ves(domain, source, fields, at=0, **header):
    common = {
        "domain": domain,
        "sourceName": source,
        "eventId": "reused",
        "sequence": 0,
        "lastEpochMicrosec": round((START + at) * 1e6),
        "vesEventListenerVersion": "7.2.1",
    }
    return {"event": {"commonEventHeader": common | header, f"{domain}Fields": fields}}


def batch(*messages):
    return {"eventList": [message["event"] for message in messages]}


def fault(source, condition="CELL DOWN", severity="CRITICAL", at=0, **header):
    fields = {"alarmCondition": condition, "eventSeverity": severity}
    return ves("fault", source, fields, at, **header)


def cleared_fault(source, condition="CELL DOWN", at=0):
    return fault(source, condition, "NORMAL", at)


def state_change(source, state, at=0):
    return ves("stateChange", source, {"newState": state}, at)


def heartbeat(source, interval):
    return ves("heartbeat", source, {"heartbeatInterval": interval})


def notification(kind, href, at=0, **fields):
    time = datetime.fromtimestamp(START + at, UTC).isoformat()
    return {"notificationType": kind, "href": href, "eventTime": time, "systemDN": "oss"} | fields


def wrapped(data, source="oss", **header):
    return ves("stndDefined", source, {"data": data}, **header)


def new_alarm(href, alarm_id, problem="CELL DOWN", severity="CRITICAL", at=0):
    fields = {"alarmId": alarm_id, "specificProblem": problem, "perceivedSeverity": severity}
    return notification("notifyNewAlarm", href, at, **fields)


def cleared_alarm(href, alarm_id, at=0):
    return notification("notifyClearedAlarm", href, at, alarmId=alarm_id)


def attributes(href, at=0, old=None, **new):
    changes = [new, old] if old else [new]
    return notification(
        "notifyMOIAttributeValueChanges", href, at, attributeListValueChanges=changes
    )


def power(href, milliwatts, at=0, before=None):
    old = before and {"configuredMaxTxPower": before}
    return attributes(href, at, old, configuredMaxTxPower=milliwatts)


def changes(href, *each, at=0):
    return notification("notifyMOIChanges", href, at, moiChanges=list(each))


def route_of(message):
    if "eventList" in message:
        return "/eventListener/v7/eventBatch"
    return "/eventListener/v7" if "event" in message else "/3gpp"

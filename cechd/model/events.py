"""Events, and the checks on them that need no knowledge of the network."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct

from cechd.errors import EventError
from cechd.model import limits

Name = Annotated[str, Meta(min_length=1, max_length=limits.MAX_NAME_LENGTH)]
# Bounds also refuse NaN, which fails every comparison.
Coordinate = Annotated[float, Meta(ge=-limits.MAX_COORDINATE, le=limits.MAX_COORDINATE)]
Longitude = Annotated[float, Meta(ge=-180, le=360)]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Radius = Annotated[float, Meta(gt=0, le=limits.MAX_RADIUS)]
Power = Annotated[float, Meta(ge=0, le=limits.MAX_POWER)]
Azimuth = Annotated[float, Meta(ge=-360, le=360)]
Beamwidth = Annotated[float, Meta(ge=0, le=360)]
Interval = Annotated[float, Meta(gt=0, le=1e9)]
UnixTime = Annotated[float, Meta(ge=0, le=1e11)]
Seq = Annotated[int, Meta(ge=0, le=limits.MAX_SEQ)]


class _Stamped(
    Struct, tag_field="type", kw_only=True, omit_defaults=True, forbid_unknown_fields=True, gc=False
):
    time: datetime | UnixTime | None = None
    source: Name | None = None
    seq: Seq | None = None


class On(_Stamped, tag="on"):
    """Wakes a cell. With a position, it declares or moves one."""

    cell: Name
    layer: Name | None = None
    x: Coordinate | None = None
    y: Coordinate | None = None
    lon: Longitude | None = None
    lat: Latitude | None = None
    radius: Radius | None = None
    site: Name | None = None
    max_radius: Radius | None = None
    power: Power | None = None
    protected: bool | None = None
    azimuth: Azimuth | None = None
    beamwidth: Beamwidth | None = None


class Off(_Stamped, tag="off"):
    cell: Name
    reason: Literal["sleep", "fault"] = "fault"
    layer: Name | None = None


class Resize(_Stamped, tag="radius"):
    cell: Name
    radius: Radius
    layer: Name | None = None


class Remove(_Stamped, tag="remove"):
    cell: Name
    layer: Name | None = None


class Heartbeat(_Stamped, tag="heartbeat"):
    interval: Interval | None = None
    """Seconds until the source's next one. It is silent once it has missed three."""


Event = On | Off | Resize | Remove | Heartbeat
StepLike = Event | Mapping[str, Any] | Iterable[Event | Mapping[str, Any]]


class _Step(Struct, array_like=True, gc=False):
    """msgspec keeps what it learns of a struct's fields, but would study a bare list each time."""

    events: list[Event]


_STEP_DECODER = msgspec.json.Decoder(Event | list[Event])
_LOCATION = re.compile(r"(.*) - at `\$[^`]*?(?:\[(\d+)\])?(?:\.(\w+))?`", re.DOTALL)
_NAME_RULE = f"give a string of 1 to {limits.MAX_NAME_LENGTH} characters"
_COORDINATE_RULE = f"give a finite number within ±{limits.MAX_COORDINATE:g}"
_RADIUS_RULE = f"give a number above 0 and at most {limits.MAX_RADIUS:g}"
_RULES = {
    "type": "give on, off, radius, remove or heartbeat",
    "reason": "give sleep or fault",
    "time": "give an RFC 3339 time or Unix seconds",
    "seq": "give a whole number, counting from 1",
    "lon": "give degrees east, from -180 to 360",
    "lat": "give degrees north, from -90 to 90",
    "power": "give watts, 0 or more",
    "protected": "give true or false",
    "azimuth": "give degrees clockwise from north, from 0 to 360",
    "beamwidth": "give degrees from 0 to 360",
    "interval": "give seconds above 0",
    **dict.fromkeys(["cell", "layer", "site", "source"], _NAME_RULE),
    **dict.fromkeys(["x", "y"], _COORDINATE_RULE),
    **dict.fromkeys(["radius", "max_radius"], _RADIUS_RULE),
}


def decode_step(message: bytes) -> list[Event]:
    """Reads one JSON message: an event, or an array of them."""
    try:
        step = _STEP_DECODER.decode(message)
    except msgspec.ValidationError as error:
        raise explain(error) from None
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise _explain_syntax(message, error) from None
    return step if isinstance(step, list) else [step]


def parse_step(step: StepLike) -> list[Event]:
    """Checks events given as dicts. Events that are typed already pass as they are."""
    try:
        return _convert(step)
    except msgspec.ValidationError as error:
        raise explain(error) from None


def explain(error: msgspec.ValidationError) -> EventError:
    """Rewords a decoding error so that it leads with the field and ends with the remedy."""
    located = _LOCATION.fullmatch(str(error))
    problem, position, field = located.groups() if located else (str(error), None, None)
    problem = problem if len(problem) <= 200 else problem[:200] + "…"
    where = "" if position is None else f"event {int(position) + 1}: "
    if field in _RULES:
        return EventError(f"{where}`{field}` is not valid ({problem}); {_RULES[field]}")
    return EventError(f"{where}{problem}; see the fields of each event in docs/protocol.md")


def _convert(step: StepLike) -> list[Event]:
    if type(step) is dict:  # The usual case, and much the quickest test.
        events: Sequence[object] = (step,)
    elif isinstance(step, _Stamped):
        return [step]
    elif isinstance(step, str | bytes | Mapping) or not isinstance(step, Iterable):
        events = (step,)
    else:
        events = step if isinstance(step, list) else list(step)
    try:
        return msgspec.convert((events,), _Step).events
    except msgspec.ValidationError:
        # NumPy scalars are numbers to their users, though not to msgspec.
        return msgspec.convert(([_plain(event) for event in events],), _Step).events
    except UnicodeEncodeError:
        raise EventError("a field holds a lone surrogate; give valid Unicode text") from None


def _plain(event: object) -> object:
    if not isinstance(event, Mapping):
        return event
    return {
        field: value.item() if getattr(value, "shape", None) == () else value
        for field, value in event.items()
    }


def _explain_syntax(message: bytes, error: Exception) -> EventError:
    # Python's json module writes NaN and Infinity, which JSON itself does not allow.
    bare = re.search(rb'"(\w{1,32})"\s{0,8}:\s{0,8}(NaN|-?Infinity)', message)
    if bare:
        return EventError(f"`{bare[1].decode()}` is {bare[2].decode()}; give a finite number")
    return EventError(f"the message is not JSON ({error}); send one event or an array of events")

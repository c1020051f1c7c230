"""Reads one step from the command line: a few words, JSON, a file, or standard input."""

import json
import re
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from cechd.errors import EventError, InputError
from cechd.model.events import Event, parse_step

StepArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="EVENTS...",
        help="`on|off|sleep|remove CELL...`, `radius CELL R`, JSON, a file of it, or - for stdin.",
    ),
]

_VALUE = re.compile(r"\S")
_VERBS = {
    "on": {"type": "on"},
    "off": {"type": "off", "reason": "fault"},
    "sleep": {"type": "off", "reason": "sleep"},
    "remove": {"type": "remove"},
}


def read_step(arguments: list[str]) -> list[Event]:
    """JSON may be events, arrays of events and plans, one after another. All make one step."""
    verb, *words = arguments
    if verb == "radius":
        return parse_step(_resize(words))
    if verb in _VERBS:
        if not words:
            raise InputError(f"`{verb}` needs a cell; give `{verb} CELL...`")
        return parse_step([{**_VERBS[verb], "cell": cell} for cell in words])
    return parse_step([event for argument in arguments for event in _events_in(_text(argument))])


def _resize(words: list[str]) -> dict[str, object]:
    try:
        cell, radius = words
        return {"type": "radius", "cell": cell, "radius": float(radius)}
    except ValueError:
        raise InputError("`radius` needs a cell and a number; give `radius CELL R`") from None


def _text(argument: str) -> str:
    if argument.lstrip().startswith(("{", "[")):
        return argument
    try:
        content = sys.stdin.buffer.read() if argument == "-" else Path(argument).read_bytes()
        return content.decode(json.detect_encoding(content))
    except OSError as error:
        raise InputError(
            f"cannot read {argument} ({error.strerror}); give a file, JSON, "
            "or words such as `off CELL`"
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"{argument} is not text; give events as JSON in UTF-8") from None


def _events_in(text: str) -> list[Any]:
    if not text.strip():
        raise InputError("the input is empty; give an event, an array of events or a plan")
    events: list[Any] = []
    decoder = json.JSONDecoder()
    position = 0
    while start := _VALUE.search(text, position):
        try:
            value, position = decoder.raw_decode(text, start.start())
        except (ValueError, RecursionError) as error:
            raise EventError(
                f"the events are not JSON ({error}); give an event, an array of events or a plan"
            ) from None
        if isinstance(value, dict) and "type" not in value:
            value = value.get("events", value)
        events += value if isinstance(value, list) else [value]
    return events

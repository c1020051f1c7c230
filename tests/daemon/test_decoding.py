"""Fuzzing: any bytes give a typed message or a short refusal, and never another exception."""

import json
from typing import get_args

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cechd.daemon.decoding import decode_feed, decode_request, salvage_stamps
from cechd.errors import InputError
from cechd.model.events import Event
from cechd.model.inventory import Row
from cechd.model.requests import Request, Write

NAMES = st.sampled_from(["a", "b", "c", "lte", "ctl/1", "/", "sleep", "2026-01-01T00:00:00Z"])
NUMBERS = st.integers(-2, 5) | st.floats(0.1, 3)
SCALARS = (
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(st.characters(), max_size=8)
    | st.sampled_from([10**400, "x" * 5_000, "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59Z"])
)
JSON = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=5,
)
TEXT_FIELDS = {"cell", "id", "layer", "site", "source", "reason", "view", "upload", "state"}


@st.composite
def nearly(draw, kinds):
    """A message of one of these types, whose fields are mostly plausible."""
    kind = draw(st.sampled_from(kinds))
    config = kind.__struct_config__
    message = {config.tag_field: config.tag} if config.tag else {}
    for field in msgspec.structs.fields(kind):
        if draw(st.integers(0, 9)) < (9 if field.required else 3):
            message[field.name] = draw(JSON if draw(st.integers(0, 9)) == 9 else value(field.name))
    return message


def value(field):
    if field in ("events", "rows"):
        return st.lists(nearly(get_args(Event) if field == "events" else [Row]), max_size=3)
    return NAMES if field in TEXT_FIELDS else NUMBERS


@st.composite
def on_the_wire(draw, messages):
    text = json.dumps(draw(messages)).encode()
    if draw(st.integers(0, 3)) < 3:
        return text
    start = draw(st.integers(0, len(text)))
    return text[:start] + draw(st.binary(max_size=3)) + text[start + draw(st.integers(0, 3)) :]


def survives(decode, message):
    try:
        decoded = decode(message)
    except InputError as error:
        assert 0 < len(str(error).encode()) < 2_000
    else:
        assert decode(msgspec.json.encode(decoded)) == decoded


@settings(max_examples=400)
@given(on_the_wire(nearly(get_args(Event)) | value("events") | JSON) | st.binary())
def test_any_feed_message(message):
    survives(decode_feed, message)
    salvage_stamps(message)


@settings(max_examples=400)
@given(on_the_wire(nearly(get_args(Request)) | JSON) | st.binary())
def test_any_request(message):
    survives(decode_request, message)


@pytest.mark.parametrize("decode", [decode_feed, decode_request])
@pytest.mark.parametrize("opening", [b"[", b'{"a":'])
def test_deep_nesting_is_refused(decode, opening):
    message = b'{"x":' + opening * 1_000_000
    with pytest.raises(InputError):
        decode(message)
    assert salvage_stamps(message) == []


QUICK = [kind for kind in get_args(Request) if kind.__name__ not in ("Backup", "TakeSnapshot")]


@settings(max_examples=300)
@given(message=on_the_wire(nearly([*QUICK, get_args(Write)[0]])))
def test_a_running_daemon_answers_any_request(daemon, message):
    reply = daemon.request(message)
    assert reply["ok"] or reply["error"]["code"] != "internal"

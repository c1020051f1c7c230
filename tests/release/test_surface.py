"""All that was released is still there. `surface.json` only ever grows."""

import json
from pathlib import Path

import pytest

from cechd.config import Receiver
from cechd.errors import CechdError
from cechd.model.alerts import KINDS
from tests.release import surface
from tests.support.daemon import wait_until
from tests.web.served import Served

RELEASED = json.loads(Path(__file__).with_name("surface.json").read_text())


def split(parameters):
    star = parameters.index("*") if "*" in parameters else len(parameters)
    return parameters[:star], parameters[star + 1 :]


def test_python_calls_mean_what_they_meant():
    present = surface.python_names()
    for name, released in RELEASED["python"].items():
        (positional, keywords), (now_positional, now_keywords) = map(
            split, (released, present[name])
        )
        assert now_positional[: len(positional)] == positional, name
        assert set(keywords) <= {*now_positional, *now_keywords}, name
        if released[:1] == ["self"] or "*" in released:
            assert all("=" in new for new in {*present[name]} - {*released, "*"}), name


def test_commands_keep_their_arguments_and_flags():
    present = surface.commands()
    for name, words in RELEASED["commands"].items():
        assert set(words) <= set(present[name]), name
        assert words.count("ARGUMENT") <= present[name].count("ARGUMENT"), name


def test_events_and_requests_keep_their_fields_and_need_no_new_one():
    present = surface.inputs()
    for name, fields in RELEASED["inputs"].items():
        assert {f.rstrip("!") for f in fields} <= {f.rstrip("!") for f in present[name]}, name
        assert {f for f in present[name] if f.endswith("!")} <= set(fields), name


def test_replies_and_alerts_keep_their_fields():
    present = surface.outputs()
    for name, fields in RELEASED["outputs"].items():
        assert set(fields) <= set(present[name]), name
    assert set(RELEASED["kinds"]) <= set(KINDS)


def test_errors_keep_their_codes():
    def codes(error):
        return {error.code}.union(*map(codes, error.__subclasses__()))

    assert set(RELEASED["error_codes"]) <= codes(CechdError)


def test_settings_keep_their_keys():
    assert set(RELEASED["settings"]) <= set(surface.settings())
    assert set(RELEASED["receiver"]) <= set(Receiver.__struct_fields__)


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    with Served(tmp_path_factory.mktemp("daemon")) as served:
        wait_until(lambda: served.get("/readyz").status == 200)
        yield served


@pytest.mark.parametrize("route", RELEASED["routes"])
def test_routes_still_answer(daemon, route):
    assert daemon.get(route).status == 200

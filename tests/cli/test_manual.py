"""Keeps docs/cli.md, and the table of commands in app.py, in step with the real commands."""

import json
import re
import shlex
from pathlib import Path

import pytest
import typer

from cechd.cli import app
from tests.support.daemon import Daemon

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = (DOCS / "cli.md").read_text()
SHARED = MANUAL.partition("\n## Starting out")[0]
SECTIONS = dict(re.findall(r"^### `cechd ([a-z -]+)`\n(.*?)(?=^##|\Z)", MANUAL, re.M | re.S))
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
DOCUMENTED_ELSEWHERE = {
    "run": "configuration.md",
    "gateway": "gateway.md",
    **dict.fromkeys(["plot", "export"], "exports.md"),
    **dict.fromkeys(["what-if", "critical", "plan repair", "plan recover"], "planning.md"),
}


def commands_of(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands_of(command, f"{prefix}{name} ")
        if getattr(command, "invoke_without_command", True):
            yield prefix + name, command


def flags_of(command):
    shown = [each for each in command.params if not getattr(each, "hidden", False)]
    return {flag for each in shown for flag in each.opts if flag.startswith("--")}


@pytest.fixture(scope="module")
def commands():
    return dict(commands_of(typer.main.get_command(app.build_app())))


def test_the_manual_has_a_section_for_each_command(commands):
    assert SECTIONS.keys() == commands.keys()


def test_every_option_is_documented(commands):
    for name, command in commands.items():
        text = SHARED + SECTIONS[name]
        if name in DOCUMENTED_ELSEWHERE:
            text += (DOCS / DOCUMENTED_ELSEWHERE[name]).read_text()
        assert flags_of(command) <= set(FLAG.findall(text)), name


def test_every_documented_option_exists(commands):
    for name, section in SECTIONS.items():
        own = re.sub(r"`cechd [^`]*`", "", section)
        mentioned = set(FLAG.findall(own)) - {"--control"}
        assert mentioned <= flags_of(commands[name]), name
    everywhere = {"--help", "--version"}.union(*map(flags_of, commands.values()))
    assert set(FLAG.findall(MANUAL)) <= everywhere


def test_the_examples_run(cli, square, tmp_path, monkeypatch):
    examples = "".join(re.findall(r"```sh\n(.*?)```", MANUAL, re.S)).splitlines()
    assert len(examples) > 10
    with Daemon(tmp_path / "daemon", "--cells", square) as daemon:
        monkeypatch.setenv("CECHD_CONTROL", daemon.control)
        for example in examples:
            assert cli(*shlex.split(example)[1:]).out, example


def test_the_example_of_analyze_is_what_it_prints(cli, square):
    def rounded(text):
        return json.loads(text, parse_float=lambda number: float(f"{float(number):.3g}"))

    documented = re.search(r"```json\n(.*?)```", SECTIONS["analyze"], re.S)[1]
    assert rounded(documented) == rounded(cli("analyze", square, "--json").out)


@pytest.mark.parametrize("module", app.MODULES)
def test_each_module_registers_the_commands_that_app_expects(module):
    group = typer.main.get_command(app.build_app([module]))
    assert sorted(group.commands) == sorted(app.MODULES[module])


def test_every_command_has_help(cli, commands):
    for name, command in commands.items():
        assert command.help, name
        shown = cli(*name.split(), "--help").out
        assert f"cechd {name}" in shown
        assert not re.search(r"<(bool|str|int|float|path|list)\b", shown), name

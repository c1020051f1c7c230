"""The examples on the front page and the library's page print what they say, and links lead on."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.daemon import PATIENCE, Daemon, free_port

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)


def assert_prints_its_comments(program, **environment):
    printed = subprocess.check_output(
        [sys.executable, "-c", program], env=os.environ | environment, text=True, timeout=PATIENCE
    )
    promised = re.findall(r"^print\(.*\)  # (.*)$", program, re.M)
    assert promised
    assert printed.splitlines() == promised


def test_the_controller_and_subscriber_on_the_front_page(tmp_path):
    events = f"tcp://127.0.0.1:{free_port()}"
    program = examples("README.md")[0].replace("tcp://127.0.0.1:5556", events)
    assert events in program
    with Daemon(tmp_path, events=events) as daemon:
        assert_prints_its_comments(program, CECHD_CONTROL=daemon.control)


def test_the_library_example():
    assert_prints_its_comments("".join(examples("docs/library.md")))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.is_file(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"

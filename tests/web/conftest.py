import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.daemon import PATIENCE
from tests.support.ops import tool
from tests.web.served import Served

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    """Shared by a module's tests, each of which keeps to a layer of its own."""
    with Served(tmp_path_factory.mktemp("daemon")) as served:
        yield served


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium-browser") or tool("chromium")
    expect.set_options(timeout=PATIENCE * 500)
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture
def page(browser):
    """Fails its test on a script error, a breach of the CSP, or a request to another host."""
    context = browser.new_context(viewport={"width": 1400, "height": 800}, reduced_motion="reduce")
    context.set_default_timeout(PATIENCE * 500)
    opened = context.new_page()
    faults = []
    opened.on("pageerror", faults.append)
    opened.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    opened.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or faults.append(r.url))
    yield opened
    context.close()
    assert faults == []

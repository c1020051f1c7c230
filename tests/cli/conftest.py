import pytest

from tests.support.daemon import Daemon, grid


@pytest.fixture(scope="module")
def shared_daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("daemon")) as running:
        yield running


@pytest.fixture
def daemon(shared_daemon, cli, monkeypatch):
    """A daemon that `cli` talks to, with a lattice of 7 by 5 cells that has no hole."""
    known = shared_daemon.ask("cells", limit=100_000)["cells"]
    if known:
        shared_daemon.submit([{"type": "remove", "cell": cell["id"]} for cell in known])
    shared_daemon.submit(grid(7, 5))
    monkeypatch.setenv("CECHD_CONTROL", shared_daemon.control)
    return shared_daemon

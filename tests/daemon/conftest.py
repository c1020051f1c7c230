import itertools

import pytest

from tests.support.daemon import Daemon, grid

_numbers = itertools.count()


@pytest.fixture(scope="package")
def daemon(tmp_path_factory):
    """One process for the tests that can share it. Each keeps to its own layer and source."""
    with Daemon(tmp_path_factory.mktemp("shared"), config="feed.silence = 0") as shared:
        yield shared
        assert shared.stop() == 0, shared.log
        assert "Traceback" not in shared.log


class Patch:
    """A layer of 7 by 5 cells with no hole, and a source, that no other test uses."""

    def __init__(self, daemon):
        self.name = f"patch{next(_numbers)}"
        self.source = f"{self.name}/1"
        self._daemon = daemon
        cells = grid(7, 5, layer=self.name)
        daemon.submit([cell | {"cell": self.cell(n)} for n, cell in enumerate(cells)])
        self._first_alert = daemon.status()["last_alert"]

    def cell(self, number):
        return f"{self.name}-{number}"

    def event(self, kind, number, seq=None, **fields):
        stamp = {} if seq is None else {"source": self.source, "seq": seq}
        return {"type": kind, "cell": self.cell(number)} | stamp | fields

    def heartbeat(self, seq):
        return {"type": "heartbeat", "source": self.source, "seq": seq}

    def summary(self):
        return self._daemon.status()["layers"][self.name]

    def state(self, number):
        return self._daemon.ask("cell", id=self.cell(number))["cell"]["state"]

    def alerts(self, kind=None):
        raised = self._daemon.stored_alerts(self._first_alert)
        return [alert for alert in raised if kind in (None, alert["kind"])]

    def heard(self):
        """The last seq that the daemon has heard from the source."""
        sources = self._daemon.status()["sources"]
        return next((each["seq"] for each in sources if each["name"] == self.name), None)


@pytest.fixture
def patch(daemon):
    return Patch(daemon)

from contextlib import ExitStack, closing

import pytest

from cechd.client.admin import AdminClient
from cechd.config.gateway import GatewaySettings
from cechd.gateway.database import GatewayDatabase
from cechd.gateway.messages.alarms import AlarmList
from cechd.gateway.messages.bodies import read_bare, read_ves
from cechd.gateway.relay import Relay
from cechd.store import times
from tests.gateway.network import NAMES, off_cells, reset
from tests.gateway.senders import route_of
from tests.support.daemon import Daemon, encoded


@pytest.fixture(scope="session")
def gateway_daemon(tmp_path_factory):
    with Daemon(tmp_path_factory.mktemp("gateway-daemon")) as running:
        yield running


@pytest.fixture
def daemon(gateway_daemon):
    reset(gateway_daemon)
    return gateway_daemon


class Rig:
    """The gateway without its HTTP server, in this process, before a real daemon."""

    def __init__(self, daemon, path, cleanup, **settings):
        self.daemon = daemon
        self.settings = GatewaySettings(**settings)
        self.database = cleanup.enter_context(closing(GatewayDatabase(path, create=True)))
        self.client = cleanup.enter_context(AdminClient(daemon.control))
        self.relay = Relay(self.database, self.client, self.settings)
        self.relay.set_names(NAMES)

    def reports(self, message):
        read = read_bare if route_of(message) == "/3gpp" else read_ves
        alarms = AlarmList(self.settings.down_alarms, self.settings.up_alarms)
        return read(encoded(message), times.now(), alarms).reports

    def send(self, *messages):
        """Returns the state of each cell that is off afterwards."""
        for message in messages:
            self.relay.carry(self.reports(message))
        return off_cells(self.daemon)


@pytest.fixture
def make_rig(daemon, tmp_path):
    with ExitStack() as cleanup:
        yield lambda name="gateway.db", **settings: Rig(
            daemon, tmp_path / name, cleanup, **settings
        )


@pytest.fixture
def rig(make_rig):
    return make_rig()

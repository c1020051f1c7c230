"""A real daemon with CURVE on all three sockets."""

import json

import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from cechd import Client
from cechd.client.admin import AdminClient
from cechd.errors import ForbiddenError, NotAdmittedError
from cechd.model import replies, requests
from cechd.model.inventory import Row
from cechd.transport import keys
from tests.support.daemon import PATIENCE, Daemon, free_port, grid, wait_until
from tests.support.ops import cechd

CONFIG = """
[curve]
key = "daemon.key_secret"
admins = ["admin.key"]
readers = ["reader.key"]
controller = "controller.key"
"""
SUCCEEDED = zmq.EVENT_HANDSHAKE_SUCCEEDED


@pytest.fixture(scope="module")
def daemon(tmp_path_factory):
    folder = tmp_path_factory.mktemp("curve")
    for name in ("daemon", "admin", "reader", "controller", "stranger"):
        keys.generate(folder / name)
    places = {name: f"tcp://127.0.0.1:{free_port()}" for name in ("control", "alerts")}
    with Daemon(folder, config=CONFIG, **places) as daemon:
        with client(daemon, "admin") as admin:
            admin.submit(grid(7, 5))
        yield daemon


def client(daemon, name, server="daemon"):
    key, server_key = daemon.folder / f"{name}.key_secret", daemon.folder / f"{server}.key"
    return AdminClient(daemon.control, key=key, server_key=server_key, timeout=PATIENCE)


def handshake(socket, open_it):
    """Whether the socket's first connection is admitted."""
    with socket.get_monitor_socket(SUCCEEDED | zmq.EVENT_DISCONNECTED) as monitor:
        open_it()
        assert monitor.poll(PATIENCE * 1000)
        event = recv_monitor_message(monitor)["event"]
        socket.disable_monitor()
    return event == SUCCEEDED


def test_a_client_with_no_key_is_told_to_bring_one(daemon):
    with Client(daemon.control) as keyless, pytest.raises(NotAdmittedError, match="give --key"):
        keyless.status()


def test_knowing_the_daemons_public_key_is_not_enough(daemon):
    with client(daemon, "stranger") as stranger, pytest.raises(NotAdmittedError, match="not know"):
        stranger.status()
    assert json.dumps(keys.public_key(daemon.folder / "stranger.key").decode()) in daemon.log


def test_a_wrong_server_key_is_named_as_the_likely_cause(daemon):
    with client(daemon, "admin", "stranger") as lost, pytest.raises(NotAdmittedError) as refusal:
        lost.status()
    assert "--server-key is its public key" in str(refusal.value)


def test_a_reader_can_ask_but_every_write_is_forbidden(daemon, tmp_path):
    writes = [
        requests.Submit([]),
        requests.Load([Row("new", 1, x=0, y=0)]),
        requests.Sync([Row("new", 1, x=0, y=0)]),
        requests.Down(["c16"]),
        requests.SetService("lte"),
        requests.RemoveService("lte"),
        requests.Forget("ctl"),
        requests.TakeSnapshot(),
        requests.Backup(str(tmp_path / "copy.db")),
    ]
    assert {type(write) for write in writes} == set(requests.Write.__args__)
    with client(daemon, "reader") as reader:
        before = reader.capture()
        for write in writes:
            with pytest.raises(ForbiddenError):
                reader.call(write, replies.Reply)
        with pytest.raises(ForbiddenError):
            reader.submit({"type": "off", "cell": "c0"})
        assert reader.what_if({"type": "off", "cell": "c0"}).lost_area > 0
        assert reader.capture().state == before.state
    assert not (tmp_path / "copy.db").exists()


@pytest.mark.parametrize(
    ("name", "admitted"), [(None, False), ("stranger", False), ("reader", True)]
)
def test_only_listed_keys_can_subscribe(daemon, name, admitted):
    with daemon.socket(zmq.SUB) as sub:
        if name:
            own = keys.key_pair(daemon.folder / f"{name}.key_secret")
            keys.use_as_client(sub, own, keys.public_key(daemon.folder / "daemon.key"))
        assert handshake(sub, lambda: sub.connect(daemon.alerts)) == admitted


@pytest.mark.parametrize("name", [None, "stranger"])
def test_the_feed_will_not_listen_to_another_publisher(daemon, name):
    with daemon.socket(zmq.XPUB) as pub:
        if name:
            pub.curve_secretkey = keys.key_pair(daemon.folder / f"{name}.key_secret").secret
            pub.curve_server = True
        assert not handshake(pub, lambda: pub.bind(daemon.events))


def test_an_event_from_the_controller_reaches_a_reader(daemon):
    with daemon.socket(zmq.XPUB) as pub, client(daemon, "reader") as reader:
        pub.curve_secretkey = keys.key_pair(daemon.folder / "controller.key_secret").secret
        pub.curve_server = True
        pub.bind(daemon.events)
        assert pub.recv() == b"\x01"
        holes = reader.subscribe(kinds="hole")
        pub.send_json({"type": "off", "cell": "c16"})
        assert holes.get(PATIENCE).kind == "hole.opened"
        wait_until(lambda: reader.status().feeds[0].connected)


def test_commands_take_their_keys_from_the_environment(daemon):
    environment = {
        "CECHD_CONTROL": daemon.control,
        "CECHD_CLIENT_KEY": str(daemon.folder / "reader.key_secret"),
        "CECHD_SERVER_KEY": keys.public_key(daemon.folder / "daemon.key").decode(),
    }
    status = cechd("status", "--json", env=environment)
    assert json.loads(status.stdout)["layers"]["default"]["cells"] == 35
    refused = cechd("send", '{"type": "off", "cell": "c0"}', env=environment)
    assert (refused.returncode, "read" in refused.stderr) == (1, True)


def test_the_daemon_refuses_to_start_beyond_loopback_without_curve(tmp_path):
    # No interface has this name, so nothing could be bound even if the guard were broken.
    daemon = Daemon(tmp_path, alerts="tcp://nosuchdev0:7000")
    status, words = daemon.refusal()
    daemon.close()
    assert (status, "beyond loopback" in words, daemon.db.exists()) == (2, True, False)

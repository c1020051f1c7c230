"""The gate on bare sockets. test_curve.py has it inside a daemon."""

import os
import socket
import stat
from contextlib import ExitStack

import pytest
import zmq
from zmq.utils.monitor import recv_monitor_message

from cechd.config import Config, Curve
from cechd.daemon.authenticator import Authenticator
from cechd.errors import CechdError, InputError
from cechd.transport import endpoints, keys
from tests.support.daemon import PATIENCE


class Bench(ExitStack):
    def __init__(self):
        super().__init__()
        self.context = zmq.Context()
        self.callback(self.context.term)

    def authenticator(self, **settings):
        return self.enter_context(Authenticator(self.context, Config(**settings)))

    def socket(self, kind=zmq.ROUTER):
        made = self.context.socket(kind)
        made.linger, made.rcvtimeo = 0, PATIENCE * 1000
        return self.enter_context(made)

    def reaches(self, server, endpoint):
        client = self.socket(zmq.DEALER)
        client.ipv6 = endpoints.is_ipv6(endpoint)
        client.connect(endpoint)
        client.send(b"hello")
        return server.recv_multipart()[-1] == b"hello"


@pytest.fixture
def bench():
    with Bench() as bench:
        yield bench


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_the_refusal_to_bind_beyond_loopback_comes_before_the_socket_is_touched(bench):
    with pytest.raises(InputError, match="beyond loopback"):
        bench.authenticator().bind(None, "tcp://0.0.0.0:7000")


def test_the_default_control_socket_is_in_a_private_folder(bench, short_folder, monkeypatch):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(short_folder))
    bench.authenticator().bind(bench.socket(), endpoints.default_control())
    assert mode(short_folder / "cechd") == 0o700


def test_a_default_folder_open_to_others_is_refused(bench, short_folder, monkeypatch):
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(short_folder))
    (short_folder / "cechd").mkdir()
    (short_folder / "cechd").chmod(0o755)
    with pytest.raises(CechdError, match="only you can open"):
        bench.authenticator().bind(bench.socket(), endpoints.default_control())


@pytest.mark.parametrize(("access", "expected"), [("owner", 0o600), ("group", 0o660)])
def test_a_socket_in_a_folder_like_tmp_works_and_shuts_others_out(short_folder, access, expected):
    short_folder.chmod(0o1777)
    umask = os.umask(0)
    try:
        with Bench() as bench:
            authenticator, server = bench.authenticator(ipc_access=access), bench.socket()
            assert bench.reaches(
                server, authenticator.bind(server, f"ipc://{short_folder}/control")
            )
            assert mode(short_folder / "control") == expected
    finally:
        assert os.umask(umask) == 0
    assert mode(short_folder) == 0o1777
    assert not (short_folder / "control").exists()


def test_a_second_bind_does_not_steal_the_path(bench, short_folder):
    authenticator, server = bench.authenticator(), bench.socket()
    endpoint = authenticator.bind(server, f"ipc://{short_folder}/control")
    with Bench() as second, pytest.raises(CechdError, match="another process is serving"):
        second.authenticator().bind(second.socket(), endpoint)
    assert bench.reaches(server, endpoint)


def test_another_programs_socket_is_left_alone_until_it_is_dead(bench, short_folder):
    authenticator, server = bench.authenticator(), bench.socket()
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(f"{short_folder}/control")
        other.listen()
        with Bench() as early, pytest.raises(CechdError, match="another process is serving"):
            early.authenticator().bind(early.socket(), f"ipc://{short_folder}/control")
    assert bench.reaches(server, authenticator.bind(server, f"ipc://{short_folder}/control"))


def test_a_file_at_the_path_is_not_deleted(bench, short_folder):
    (short_folder / "net.db").write_text("precious")
    with pytest.raises(InputError, match="is not a socket"):
        bench.authenticator().bind(bench.socket(), f"ipc://{short_folder}/net.db")
    assert (short_folder / "net.db").read_text() == "precious"


def test_an_ipc_path_may_have_107_bytes_and_no_more(bench, short_folder):
    authenticator, server = bench.authenticator(), bench.socket()
    longest = "ipc://" + f"{short_folder}/".ljust(107, "x")
    assert bench.reaches(server, authenticator.bind(server, longest))
    with pytest.raises(InputError, match="108 bytes"):
        authenticator.bind(server, longest + "x")


def test_a_relative_path_works_in_a_deep_folder(bench, short_folder, monkeypatch):
    (deep := short_folder / ("x" * 120)).mkdir()
    monkeypatch.chdir(deep)
    authenticator, server = bench.authenticator(), bench.socket()
    assert authenticator.bind(server, "ipc://control") == f"ipc://{deep}/control"
    assert bench.reaches(server, "ipc://control")


def test_a_wildcard_port_is_filled_in_and_a_taken_one_is_reported(bench):
    authenticator, server = bench.authenticator(), bench.socket()
    endpoint = authenticator.bind(server, "tcp://localhost:*")
    assert bench.reaches(server, endpoint)
    with pytest.raises(CechdError, match=r"Address already in use.*choose another"):
        authenticator.bind(bench.socket(), endpoint)


def test_curve_admits_nobody_once_the_authenticator_is_gone(bench, tmp_path):
    (public, secret), (admin, admin_secret) = (keys.generate(tmp_path / name) for name in "da")
    authenticator, server = (
        bench.authenticator(curve=Curve(str(secret), (str(admin),))),
        bench.socket(),
    )
    endpoint = authenticator.bind(server, "tcp://127.0.0.1:*")
    authenticator.close()

    client = bench.socket(zmq.DEALER)
    keys.use_as_client(client, keys.key_pair(admin_secret), keys.public_key(public))
    outcomes = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
    monitor = bench.enter_context(client.get_monitor_socket(outcomes))
    bench.callback(client.disable_monitor)
    client.connect(endpoint)
    assert monitor.poll(PATIENCE * 1000)
    assert recv_monitor_message(monitor)["event"] == zmq.EVENT_DISCONNECTED


def test_one_feed_socket_can_have_a_controller_with_a_key_and_one_without(bench, tmp_path):
    (public, secret), (controller, its_secret) = (keys.generate(tmp_path / name) for name in "dc")
    outside = bench.enter_context(Bench())
    locked, plain = outside.socket(zmq.XPUB), outside.socket(zmq.XPUB)
    locked.curve_secretkey, locked.curve_server = keys.key_pair(its_secret).secret, True
    places = [pub.bind("tcp://127.0.0.1:*").addr for pub in (locked, plain)]
    authenticator = bench.authenticator(
        curve=Curve(str(secret), (str(public),), (), {places[0]: str(controller)})
    )
    feed = bench.socket(zmq.SUB)
    feed.subscribe(b"")
    for place in places:
        authenticator.connect(feed, place)
    assert locked.recv() == plain.recv() == b"\x01"

"""A controller that answers no ping, and names that are slow or have only an IPv6 address."""

import socket
import socketserver
import threading
import time
from contextlib import closing, suppress

import pytest
import zmq

from cechd import Client
from cechd.config import Config
from cechd.daemon.ingest import feed_link
from cechd.daemon.sockets import Sockets
from cechd.errors import UnreachableError
from tests.support.daemon import Daemon, free_port, wait_until

ANY_PORT = "tcp://127.0.0.1:*"
GREETING = (b"\xff" + bytes(8) + b"\x7f\x03\x00NULL").ljust(64, b"\0")
READY = b"\x05READY\x0bSocket-Type\x00\x00\x00\x03PUB"


class OldPublisher(socketserver.ThreadingTCPServer):
    """A PUB socket that speaks ZMTP 3.0, which has no pings."""

    daemon_threads = True

    def __init__(self, hangs_up_on_a_ping=False):
        super().__init__(("127.0.0.1", 0), self._serve)
        self.endpoint = f"tcp://127.0.0.1:{self.server_address[1]}"
        self.subscribers, self.pings = [], 0
        self.running = threading.Event()
        self.running.set()
        self._hangs_up = hangs_up_on_a_ping
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def publish(self, message):
        for peer in list(self.subscribers):
            with suppress(OSError):
                peer.sendall(bytes([0, len(message)]) + message)

    def close(self):
        self.running.set()
        self.shutdown()
        self.server_close()

    def _serve(self, peer, *_):
        self.running.wait()
        with suppress(OSError), peer.makefile("rb") as stream:
            peer.sendall(GREETING + bytes([4, len(READY)]) + READY)
            stream.read(64)
            while head := stream.read(2):
                body = stream.read(head[1])
                if body == b"\x01":
                    self.subscribers.append(peer)
                elif body.startswith(b"\x04PING"):
                    self.pings += 1
                    if self._hangs_up:
                        return


@pytest.fixture
def quick(monkeypatch):
    for name, value in {
        "HEARTBEAT_MS": 50,
        "HEARTBEAT_TIMEOUT_MS": 150,
        "_SECONDS_TO_SUBSCRIBE": 0.15,
        "_SECONDS_BETWEEN_LOOKUPS": 0.05,
    }.items():
        monkeypatch.setattr(feed_link, name, value)


def opened(*events):
    return Sockets(Config(events=events, control=ANY_PORT, alerts=ANY_PORT))


def read(link, seconds=0.0):
    """What the daemon's loop does with a link, for a while."""
    messages, until = [], time.monotonic() + seconds
    while True:
        assert not link.watch()
        while link.socket.poll(2):
            link.heard = time.monotonic()
            messages.append(link.socket.recv())
        if time.monotonic() >= until:
            return messages


@pytest.mark.parametrize("hangs_up", [False, True])
def test_a_publisher_that_answers_no_ping_loses_and_repeats_nothing(quick, hangs_up):
    with closing(OldPublisher(hangs_up)) as publisher, opened(publisher.endpoint) as sockets:
        (link,) = sockets.feeds
        wait_until(lambda: read(link) or publisher.subscribers)
        sent, received = [], []
        # Busy at first, and then with pauses that end in every phase of a link's replacement.
        for number, pause in enumerate([0.02] * 40 + [0.05 * n for n in range(3, 12)]):
            sent.append(b"%d" % number)
            publisher.publish(sent[-1])
            received += read(link, pause)
        wait_until(lambda: received.extend(read(link)) or sent[-1] in received)
        assert received == sent
        assert publisher.pings > 5 and len(publisher.subscribers) > 2


def test_such_a_publisher_is_noticed_when_it_freezes_and_loses_nothing_when_it_resumes(quick):
    with closing(OldPublisher()) as publisher, opened(publisher.endpoint) as sockets:
        (link,) = sockets.feeds
        wait_until(lambda: read(link) or (publisher.subscribers and link._pinger))
        wait_until(lambda: read(link) or link._pinger.connected)
        publisher.running.clear()
        wait_until(lambda: read(link) or not link.connected)
        publisher.publish(b"first")
        publisher.running.set()
        assert wait_until(lambda: read(link)) == [b"first"]
        wait_until(lambda: read(link) or link.connected)


@pytest.fixture
def names(monkeypatch):
    """The addresses of each name. The lookup of any other name hangs."""
    known, released = {}, threading.Event()

    def look_up(name, *_, **__):
        if name not in known:
            released.wait()
            raise socket.gaierror(socket.EAI_AGAIN, "Temporary failure in name resolution")
        return [(0, 0, 0, "", (address, 0)) for address in known[name]]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    yield known
    released.set()


@pytest.fixture
def ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")


@pytest.mark.parametrize("addresses", [["::1"], ["127.0.0.1", "::1"]])
def test_a_name_connects_over_ipv6_while_another_lookup_hangs(quick, names, ipv6, addresses):
    names["six.invalid"] = addresses
    with zmq.Context() as context, context.socket(zmq.XPUB) as controller:
        controller.linger, controller.ipv6 = 0, True
        port = controller.bind_to_random_port("tcp://[::1]")
        with opened("tcp://hangs.invalid:1", f"tcp://six.invalid:{port}") as sockets:
            hanging, six = sockets.feeds
            wait_until(lambda: read(hanging) or read(six) or controller.poll(0))
            controller.send(b"hello")
            assert wait_until(lambda: read(six)) == [b"hello"]
            assert not hanging.connected


def test_a_link_follows_a_name_to_its_new_address(quick, names):
    names["moving.invalid"] = ["127.0.0.2"]
    with zmq.Context() as context, context.socket(zmq.XPUB) as controller:
        controller.linger = 0
        port = controller.bind_to_random_port("tcp://127.0.0.1")
        with opened(f"tcp://moving.invalid:{port}") as sockets:
            (link,) = sockets.feeds
            read(link, 0.2)
            assert not link.connected
            names["moving.invalid"] = ["127.0.0.1"]
            wait_until(lambda: read(link) or link.connected)


def test_a_client_finds_an_ipv6_name_and_gives_up_on_one_that_hangs(tmp_path, names, ipv6):
    names["six.invalid"], port = ["127.0.0.1", "::1"], free_port()
    with Daemon(tmp_path, control=f"tcp://[::1]:{port}"):
        with (
            Client("tcp://hangs.invalid:1", timeout=0.1) as client,
            pytest.raises(UnreachableError, match=r"cannot find the address of hangs\.invalid"),
        ):
            client.status()
        with Client(f"tcp://six.invalid:{port}") as client:
            assert client.status().step == 0

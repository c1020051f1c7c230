"""ZeroMQ's habits that would leave the daemon deaf, or unable to stop."""

import select
import socket
import subprocess
import sys
import threading
from contextlib import closing
from textwrap import dedent

import zmq

from cechd.config import Config
from cechd.daemon.ingest import feed_link
from cechd.daemon.sockets import Sockets
from tests.support.daemon import PATIENCE, wait_until

ANY_PORT = "tcp://127.0.0.1:*"


class Relay(threading.Thread):
    """A TCP relay that can stop passing its present links' bytes, without closing them."""

    def __init__(self, port):
        super().__init__(daemon=True)
        self._port = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.endpoint = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self._sockets = [self._listener]
        self._other_end = {}
        self._done = False
        self.start()

    def run(self):
        while not self._done:
            ends = self._other_end
            for ready in select.select([self._listener, *ends], [], [], 0.05)[0]:
                if ready is self._listener:
                    near, far = (
                        ready.accept()[0],
                        socket.create_connection(("127.0.0.1", self._port)),
                    )
                    ends.update({near: far, far: near})
                    self._sockets += [near, far]
                elif data := ready.recv(2**16):
                    ends[ready].sendall(data)

    def go_half_open(self):
        self._other_end = {}

    def close(self):
        self._done = True
        self.join()
        for each in self._sockets:
            each.close()


def test_a_half_open_link_is_replaced(monkeypatch):
    monkeypatch.setattr(feed_link, "HEARTBEAT_MS", 100)
    monkeypatch.setattr(feed_link, "HEARTBEAT_TIMEOUT_MS", 1_500)
    with zmq.Context() as context, context.socket(zmq.XPUB) as controller:
        controller.linger, controller.rcvtimeo, controller.xpub_verbose = 0, PATIENCE * 1000, True
        relay = Relay(controller.bind_to_random_port("tcp://127.0.0.1"))
        config = Config(events=(relay.endpoint,), control=ANY_PORT, alerts=ANY_PORT)
        with closing(relay), Sockets(config) as sockets:
            (link,) = sockets.feeds
            controller.recv()
            wait_until(lambda: link.watch() or (link._pinger and link._pinger.connected))
            relay.go_half_open()

            def resubscribed():
                link.socket.poll(0)
                assert not link.watch()
                return controller.poll(0) and controller.recv() == b"\x01"

            wait_until(resubscribed)
            controller.send(b"after")
            wait_until(lambda: link.watch() or link.socket.poll(0))
            assert link.socket.recv() == b"after"


def test_a_controller_that_leaves_while_the_queue_is_full_does_not_abort_the_process():
    # With pings on the feed's own link, libzmq fails an assertion while this waits.
    program = """
        import time, zmq
        from cechd.config import Config
        from cechd.daemon import sockets
        from cechd.daemon.ingest import feed_link

        feed_link.HEARTBEAT_MS, feed_link.QUEUED_MESSAGES = 50, 10
        controller = zmq.Context().socket(zmq.XPUB)
        controller.bind(ANY := "tcp://127.0.0.1:*")
        config = Config(events=(controller.last_endpoint.decode(),), control=ANY, alerts=ANY)
        with sockets.Sockets(config) as opened:
            controller.recv()
            for _ in range(500):
                controller.send(bytes(100))
            opened.feeds[0].watch()
            controller.close()
            time.sleep(1)
    """
    subprocess.run([sys.executable, "-c", dedent(program)], check=True, timeout=PATIENCE)


def test_a_subscriber_that_never_reads_does_not_hold_up_shutdown():
    with zmq.Context() as context, context.socket(zmq.SUB) as stuck:
        stuck.rcvhwm = 1
        stuck.subscribe(b"")
        sockets = Sockets(Config(events=(), control=ANY_PORT, alerts=ANY_PORT))
        stuck.connect(sockets.alerts_endpoint)
        wait_until(lambda: sockets.alerts.send(b"hello") or stuck.poll(10))
        for _ in range(64):
            sockets.alerts.send(bytes(2**20))

        closer = threading.Thread(target=sockets.__exit__, daemon=True)
        closer.start()
        closer.join(PATIENCE)
        assert not closer.is_alive()

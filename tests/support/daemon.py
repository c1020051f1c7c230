"""A real `cechd run` process, and plain pyzmq peers for it.

with Daemon(tmp_path, "--http", f"127.0.0.1:{free_port()}") as daemon:
    daemon.submit(grid(7, 5))
    alerts = daemon.subscriber()
    daemon.publish({"type": "off", "cell": "c16"})
    assert alerts.until("hole.opened")["hole"]["id"] == 1
"""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import zmq
from zmq.utils.monitor import recv_monitor_message

PATIENCE = 120
"""Seconds. Enough for a first compile on a loaded machine."""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, timeout=PATIENCE):
    """Returns the first true value of `condition()`."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {timeout} s: {condition}"
        time.sleep(0.02)
    return value


def grid(columns, rows, **fields):
    """Cells c0, c1… on a unit lattice with no hole. Any inner one that fails leaves a hole."""
    return [
        {"type": "on", "cell": f"c{n}", "x": n % columns, "y": n // columns, "radius": 0.75}
        | fields
        for n in range(columns * rows)
    ]


def encoded(message):
    return message if isinstance(message, bytes) else json.dumps(message).encode()


class Subscriber:
    def __init__(self, sub, endpoint):
        self.socket = sub
        sub.subscribe(b"")
        with sub.get_monitor_socket(zmq.EVENT_HANDSHAKE_SUCCEEDED) as monitor:
            sub.connect(endpoint)
            assert monitor.poll(PATIENCE * 1000), f"nothing publishes at {endpoint}"
            recv_monitor_message(monitor)
            sub.disable_monitor()

    def next(self):
        kind, body = self.socket.recv_multipart()
        alert = json.loads(body)
        assert alert["kind"] == kind.decode()
        return alert

    def until(self, kind):
        while (alert := self.next())["kind"] != kind:
            pass
        return alert


class Daemon:
    """Keeps its database and log in `folder`. It can be stopped, killed and started again.

    `flags` go to `cechd run`, `config` is the text of a TOML file, and `env` adds to the
    environment. Endpoints are private ipc paths unless given.
    """

    def __init__(
        self, folder, *flags, config=None, env=None, control=None, alerts=None, events=None
    ):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.db = self.folder / "cechd.db"
        # pytest's folders can be too long for an ipc path.
        self._sockets = Path(tempfile.mkdtemp(prefix="cechd-"))
        self.control = control or f"ipc://{self._sockets}/control"
        self.alerts = alerts or f"ipc://{self._sockets}/alerts"
        self.events = events or f"ipc://{self._sockets}/events"
        self.flags = [str(flag) for flag in flags]
        if config is not None:
            (self.folder / "cechd.toml").write_text(config)
            self.flags += ["--config", str(self.folder / "cechd.toml")]
        self.env = env or {}
        self.program = [sys.executable, "-m", "cechd"]
        self.process = None
        self._context = zmq.Context()
        self._peers = []
        self._publisher = None

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_):
        self.close()

    @property
    def log(self):
        """What the latest process wrote."""
        return (self.folder / "daemon.log").read_text()

    def spawn(self):
        """Starts the process and does not wait for it."""
        places = ["--db", self.db, "--control", self.control]
        places += ["--alerts", self.alerts, "--events", self.events]
        with (self.folder / "daemon.log").open("w") as log:
            self.process = subprocess.Popen(
                [*self.program, "run", *places, *self.flags],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | self.env,
            )
        return self.process

    def start(self):
        """Returns once the daemon has logged that it is ready, so it works under CURVE too."""
        self.spawn()
        wait_until(lambda: "Ready at step" in self.log or self.process.poll() is not None)
        assert self.process.poll() is None, f"the daemon ended:\n{self.log}"
        return self

    def refusal(self):
        """Starts a daemon that must not come up. Returns its exit status and its words."""
        return self.spawn().wait(PATIENCE), " ".join(self.log.split())

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        self.process.send_signal(how)
        status = self.process.wait(PATIENCE)
        self.close_publisher()
        return status

    def kill(self):
        self.stop(signal.SIGKILL)

    def restart(self):
        assert self.stop() == 0, self.log
        return self.start()

    def close(self):
        if self.process and self.process.poll() is None:
            self.kill()
        self._context.destroy(linger=0)
        shutil.rmtree(self._sockets, ignore_errors=True)

    def socket(self, kind):
        """A socket that never waits for ever, and is closed along with the daemon."""
        peer = self._context.socket(kind)
        peer.linger, peer.reconnect_ivl = 0, 10
        peer.rcvtimeo = peer.sndtimeo = PATIENCE * 1000
        self._peers = [*(each for each in self._peers if not each.closed), peer]
        return peer

    def request(self, message):
        """Sends a dict or bytes from a plain REQ socket. Returns the reply, refusal or not."""
        with self.socket(zmq.REQ) as req:
            req.connect(self.control)
            req.send(encoded(message))
            wait_until(lambda: req.poll(100) or self.process.poll() is not None)
            assert req.poll(100), f"the daemon ended:\n{self.log}"
            return json.loads(req.recv())

    def ask(self, op, **fields):
        """A request that must succeed."""
        reply = self.request({"op": op, **fields})
        assert reply["ok"], reply
        return reply

    def submit(self, events, **fields):
        return self.ask("submit", events=events if isinstance(events, list) else [events], **fields)

    def status(self):
        return self.ask("status")

    def stored_alerts(self, since=0):
        alerts = []
        while page := self.ask("alerts", since=since, limit=10_000)["alerts"]:
            alerts += page
            since = page[-1]["seq"]
        return alerts

    def subscriber(self):
        """A SUB socket that will miss no alert from now on."""
        subscriber = Subscriber(self.socket(zmq.SUB), self.alerts)
        # The subscription follows the handshake; a round trip lets the daemon take it in.
        self.status()
        return subscriber

    def publisher(self, sndhwm=0):
        """The controller's socket, once the daemon has subscribed to it."""
        if self._publisher is None:
            self._publisher = self.socket(zmq.XPUB)
            self._publisher.sndhwm = sndhwm
            wait_until(self._bind_publisher)
            assert self._publisher.recv() == b"\x01"
        return self._publisher

    def publish(self, message):
        self.publisher().send(encoded(message))

    def close_publisher(self):
        if self._publisher is not None:
            self._publisher.close()
            self._publisher = None

    def _bind_publisher(self):
        # An earlier publisher lets go of its port a moment after it is closed.
        try:
            self._publisher.bind(self.events)
        except zmq.ZMQError as error:
            if error.errno != zmq.EADDRINUSE:
                raise
            return False
        return True

"""A real `cechd gateway` process."""

import http.client
import json
import re
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from tests.gateway.senders import route_of
from tests.support.daemon import PATIENCE, encoded, wait_until


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def error(self):
        return json.loads(self.body)["requestError"]["ServiceException"]


class Gateway:
    """Keeps its database and log in `folder`. It takes a free port each time that it starts."""

    def __init__(self, folder, control, *flags, settings=None):
        self.folder = Path(folder)
        self.db = self.folder / "gateway.db"
        self.flags = ["--listen", "127.0.0.1:0", "--db", self.db, "--control", control, *flags]
        if settings:
            (self.folder / "gateway.toml").write_text(f"[gateway]\n{settings}")
            self.flags += ["--config", self.folder / "gateway.toml"]
        self.process = self.port = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        if self.process.poll() is None:
            self.kill()

    @property
    def log(self):
        return (self.folder / "gateway.log").read_text()

    def start(self):
        command = [sys.executable, "-m", "cechd", "gateway", *map(str, self.flags)]
        with (self.folder / "gateway.log").open("w") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_until(lambda: "Ready for events" in self.log or self.process.poll() is not None)
        assert self.process.poll() is None, f"the gateway ended:\n{self.log}"
        self.port = int(re.search(r'"listen": "[^"]*:(\d+)"', self.log)[1])
        return self

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(PATIENCE)

    def kill(self):
        self.stop(signal.SIGKILL)

    def request(self, method, path, body=None, headers=None, tls=None):
        kind = http.client.HTTPSConnection if tls else http.client.HTTPConnection
        options = {"context": tls} if tls else {}
        with closing(kind("127.0.0.1", self.port, timeout=PATIENCE, **options)) as connection:
            connection.request(method, path, body, headers or {})
            reply = connection.getresponse()
            return Answer(reply.status, reply.headers, reply.read())

    def post(self, message, **options):
        return self.request("POST", route_of(message), encoded(message), **options)

    def send(self, *messages):
        """Posts messages that must be accepted."""
        for message in messages:
            answer = self.post(message)
            assert answer.status == (204 if route_of(message) == "/3gpp" else 202), answer

    def metric(self, name):
        lines = self.request("GET", "/metrics").body.decode().splitlines()
        [line] = [line for line in lines if line.startswith(f"cechd_gateway_{name} ")]
        return float(line.split()[-1])

"""Receivers and outside tools for the tests of delivery and deployment."""

import json
import os
import shutil
import subprocess
import sys
import threading
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import psutil
import pytest

from tests.support.daemon import PATIENCE, free_port, wait_until


def tool(name):
    """The path of a system tool. Only CI insists on having it."""
    if not (path := shutil.which(name)):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def cechd(*arguments, env=None, cwd=None):
    return subprocess.run(
        [sys.executable, "-m", "cechd", *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        cwd=cwd,
        timeout=PATIENCE,
    )


def fill_disk(daemon):
    """No file of the daemon may grow, as on a full disk. Returns a function that makes room."""
    process = psutil.Process(daemon.process.pid)
    room = process.rlimit(psutil.RLIMIT_FSIZE)
    size = daemon.db.with_name("cechd.db-wal").stat().st_size
    process.rlimit(psutil.RLIMIT_FSIZE, (size, room[1]))
    return lambda: process.rlimit(psutil.RLIMIT_FSIZE, room)


class Call(NamedTuple):
    method: str
    path: str
    headers: dict
    body: object
    status: int


class Receiver:
    """Records its HTTP calls. `answer(body)` gives the status, or that and the headers."""

    def __init__(self):
        self.calls = []
        self.answer = lambda body: 200
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)) or "0")
                answer = receiver.answer(body)
                status, headers = answer if isinstance(answer, tuple) else (answer, {})
                receiver.calls.append(Call(self.command, self.path, self.headers, body, status))
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def accepted(self, path=None):
        """The bodies answered with 200."""
        return [
            call.body for call in self.calls if call.status == 200 and path in (None, call.path)
        ]

    def alerts(self, path=None):
        return [alert for body in self.accepted(path) for alert in body["alerts"]]


class Alertmanager:
    """The real thing, alone on loopback."""

    def __init__(self, folder, config="route: {receiver: none}\nreceivers: [{name: none}]\n"):
        self._folder = folder
        self._program = tool("prometheus-alertmanager")
        self._address = f"127.0.0.1:{free_port()}"
        self.url = f"http://{self._address}"
        self._process = None
        folder.mkdir()
        (folder / "config.yml").write_text(config)

    def start(self):
        self._process = subprocess.Popen(
            [
                self._program,
                f"--config.file={self._folder / 'config.yml'}",
                f"--storage.path={self._folder}",
                f"--web.listen-address={self._address}",
                "--cluster.listen-address=",
                "--log.level=error",
            ]
        )
        wait_until(self._answers)
        return self

    __enter__ = start

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        if self._process:
            self._process.kill()
            self._process.wait()

    def firing(self):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{self.url}/api/v2/alerts", timeout=PATIENCE) as reply:
            return json.load(reply)

    def named(self, alertname):
        return [alert for alert in self.firing() if alert["labels"]["alertname"] == alertname]

    def subjects(self):
        """Such as `hole 1`, `cell c16` and `source ctl`, in order."""
        return sorted(
            f"{name} {alert['labels'][name]}"
            for alert in self.firing()
            for name in ("hole", "cell", "source", "outage")
            if name in alert["labels"]
        )

    def shows(self, *subjects, timeout=25):
        """Waits for exactly these, for less than the time after which all is sent again."""
        try:
            wait_until(lambda: self.subjects() == sorted(subjects), timeout)
        except AssertionError:
            assert self.subjects() == sorted(subjects)
        return True

    def _answers(self):
        assert self._process.poll() is None, "Alertmanager ended"
        try:
            return self.firing() is not None
        except OSError:
            return False

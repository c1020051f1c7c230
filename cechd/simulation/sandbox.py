"""A real daemon that shares nothing with any other, and leaves nothing behind."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

from cechd.client.admin import AdminClient
from cechd.errors import CechdError, NoReplyError, UnreachableError
from cechd.model.replies import Status
from cechd.simulation.controller import Controller
from cechd.transport import endpoints

CLOSE_SECONDS = 2
"""The daemon's `outage.close_seconds`, short so that nobody waits for the all-clear."""

_PATIENCE = 300
"""Seconds. A daemon that can write no cache has to compile the engine again."""
_SECONDS_TO_STOP = 10
_LOG_LINES_SHOWN = 8
_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# Settings meant for the user's own daemon, such as its webhooks, must not reach this one.
_FOREIGN_VARIABLES = ("CECHD_", "NOTIFY_SOCKET", "WATCHDOG_")


class Sandbox:
    """Inside a `with` block, a private folder and a controller; after `start`, a daemon too.

    SIGTERM and SIGHUP are raised as KeyboardInterrupt meanwhile, so that they too clean up.
    """

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            cleanup.enter_context(_endings_as_interrupts())
            cleanup.enter_context(_without_foreign_variables())
            folder = tempfile.TemporaryDirectory(prefix="cechd-demo-", dir=_socket_folder())
            self._folder = Path(cleanup.enter_context(folder))
            self.controller = cleanup.enter_context(Controller(self._endpoint("events"), "demo"))
            self.client = AdminClient(self._endpoint("control"), timeout=_PATIENCE)
            cleanup.enter_context(self.client)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        # A second Ctrl-C must not cut the cleaning short.
        for ending in _ENDINGS:
            signal.signal(ending, signal.SIG_IGN)
        self._cleanup.close()

    def start(self, http: str) -> None:
        """Returns once the daemon follows the controller and answers the client."""
        command = [sys.executable, "-m", "cechd", "run", "--http", http]
        command += ["--db", str(self._folder / "demo.db"), "--log-format", "text"]
        for socket in ("events", "alerts", "control"):
            command += [f"--{socket}", self._endpoint(socket)]
        with (self._folder / "daemon.log").open("w") as log:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | {"CECHD_OUTAGE_CLOSE_SECONDS": str(CLOSE_SECONDS)},
            )
        self._cleanup.callback(self._stop)
        deadline = time.monotonic() + _PATIENCE
        while not self.controller.await_listener(0.1):
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise self._failure()
        self._status()

    def settle(self) -> int:
        """Waits until the daemon has applied all that was published. Returns its last alert."""
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline and not (status := self._status()).rejected:
            if any(source.seq == self.controller.seq for source in status.sources):
                # This answers only once the outages take in every step so far.
                self.client.outages()
                return self._status().last_alert
            time.sleep(0.01)
        raise self._failure()

    def _status(self) -> Status:
        try:
            return self.client.status()
        except (UnreachableError, NoReplyError):
            raise self._failure() from None

    def _endpoint(self, name: str) -> str:
        return f"ipc://{self._folder / name}"

    def _failure(self) -> CechdError:
        # It writes its last log lines after its sockets close.
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_STOP)
        log = (self._folder / "daemon.log").read_text(errors="replace").splitlines()
        return CechdError("\n".join(["the demo's daemon failed:", *log[-_LOG_LINES_SHOWN:]]))

    def _stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(_SECONDS_TO_STOP)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def _socket_folder() -> str:
    longest = Path(tempfile.gettempdir(), "cechd-demo-12345678", "control")
    return tempfile.gettempdir() if len(bytes(longest)) <= endpoints.MAX_IPC_PATH else "/tmp"


@contextmanager
def _endings_as_interrupts() -> Iterator[None]:
    before = {ending: signal.getsignal(ending) for ending in _ENDINGS}
    try:
        for ending, handler in before.items():
            # Under nohup, a signal that is ignored is meant to stay so.
            if handler is signal.SIG_DFL:
                signal.signal(ending, signal.default_int_handler)
        yield
    finally:
        for ending, handler in before.items():
            signal.signal(ending, handler)


@contextmanager
def _without_foreign_variables() -> Iterator[None]:
    names = [name for name in os.environ if name.startswith(_FOREIGN_VARIABLES)]
    hidden = {name: os.environ.pop(name) for name in names if name != "CECHD_CACHE_DIR"}
    try:
        yield
    finally:
        os.environ.update(hidden)

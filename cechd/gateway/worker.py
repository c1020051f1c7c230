"""Runs the relay on a thread of its own, with all the requests that wait as one batch."""

import asyncio
import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from cechd.errors import CechdError
from cechd.gateway.messages.reports import Report
from cechd.gateway.names_file import read_names_file
from cechd.gateway.relay import Relay

log = logging.getLogger(__name__)

STUCK_SECONDS = 120.0
_TICK_SECONDS = 0.5


class RelayWorker:
    """Requests that arrive during one batch form the next, and share its writes to the disk."""

    def __init__(self, relay: Relay, names: Path | None) -> None:
        """Raises InputError if the names file cannot be read."""
        self.relay = relay
        self._names = names
        self._names_version: tuple[int, int, int] | None = None
        self._problem: str | None = "The gateway is starting."
        self._waiting: list[tuple[list[Report], asyncio.Future[str | None]]] = []
        self._wake = asyncio.Event()
        self._last_turn = time.monotonic()
        self._stopping = False
        if names:
            self._names_version = _version_of(names)
            relay.set_names(read_names_file(names))

    async def carry(self, reports: list[Report]) -> None:
        """Returns once the reports are stored and the daemon has them, or raises CechdError."""
        done: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()
        self._waiting.append((reports, done))
        self._wake.set()
        if problem := await done:
            raise CechdError(problem)

    async def run(self, alive: Callable[[], None]) -> None:
        """Until `stop`. `alive` is called after each batch."""
        loop = asyncio.get_running_loop()
        with ThreadPoolExecutor(1, "relay") as thread:
            while self._waiting or not self._stopping:
                batch, self._waiting = self._waiting, []
                self._wake.clear()
                reports = [report for some, _ in batch for report in some]
                problem = await loop.run_in_executor(thread, self._turn, reports)
                self._note(problem)
                for _, done in batch:
                    if not done.cancelled():
                        done.set_result(problem)
                alive()
                with suppress(TimeoutError):
                    async with asyncio.timeout(_TICK_SECONDS):
                        await self._wake.wait()

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()

    def why_unhealthy(self) -> str | None:
        """What only a restart would fix. A daemon that is away is not that."""
        stall = time.monotonic() - self._last_turn
        return f"The gateway has been stuck for {stall:.0f} s." if stall > STUCK_SECONDS else None

    def why_unready(self) -> str | None:
        return self._problem or self.why_unhealthy()

    def _turn(self, reports: list[Report]) -> str | None:
        """Returns what went wrong, if anything did."""
        try:
            self._follow_names()
            self.relay.carry(reports)
        except CechdError as error:
            return str(error)
        except Exception as error:
            log.exception("A batch failed")
            return f"A bug in cechd ({type(error).__name__}); please report it with the log."
        return None

    def _follow_names(self) -> None:
        if not self._names or (version := _version_of(self._names)) == self._names_version:
            return
        self._names_version = version
        try:
            rows = read_names_file(self._names)
        except CechdError as error:
            log.error("Keeping the names as they were", extra={"reason": str(error)})
            return
        self.relay.set_names(rows)
        log.info("Read the names file again", extra={"names": len(rows)})

    def _note(self, problem: str | None) -> None:
        if problem and problem != self._problem:
            log.error("Answering 503 for now", extra={"reason": problem})
        elif self._problem and not problem:
            log.info("In touch with the daemon")
        self._problem, self._last_turn = problem, time.monotonic()


def _version_of(path: Path) -> tuple[int, int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_ino, found.st_size, found.st_mtime_ns

"""Work that needs a second network. It runs in a process of its own, away from the writer's GIL.

`python -m cechd.daemon.control.query_worker` reads one task on stdin, and writes its outcome
on stdout.
"""

import logging
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from threading import Lock

from msgspec import Struct, msgpack
from msgspec.structs import replace

from cechd.daemon.jobs import stopping
from cechd.errors import CechdError
from cechd.model.events import Event
from cechd.model.pages import Capture, Page, StateHeader, header_of, join_pages, split_pages
from cechd.model.replies import Forecast, Problem
from cechd.network.core import Network
from cechd.store import history, times
from cechd.store.database import Reader

log = logging.getLogger(__name__)

_NICENESS = 5


class _Paged(Struct):
    """Pages are encoded one by one, so that the daemon never holds the GIL for a whole state."""

    header: StateHeader
    pages: list[bytes]


class PastState(Struct, tag=True):
    database: str
    until: int
    max_dim: int
    budget: int
    cells: bool
    simplices: bool


class _Preview(Struct, tag=True):
    state: _Paged
    events: list[Event]


class _Result(Struct):
    state: _Paged | None = None
    preview: Forecast | None = None
    problem: Problem | None = None


class QueryWorkers:
    """Both tasks block until they are done, so they belong on a side thread."""

    def __init__(self) -> None:
        self._running: set[subprocess.Popen[bytes]] = set()
        self._lock = Lock()
        self._open = True

    def past_state(self, task: PastState) -> Capture:
        state = self._run(task).state
        assert state
        return _joined(state)

    def preview(self, capture: Capture, events: list[Event]) -> Forecast:
        preview = self._run(_Preview(_paged(capture, points=True), events)).preview
        assert preview
        return preview

    def close(self) -> None:
        with self._lock:
            self._open = False
            for process in self._running:
                process.kill()

    def _run(self, task: PastState | _Preview) -> _Result:
        with self._lock:
            if not self._open:
                raise stopping()
            process = subprocess.Popen(
                # The same modules as ours, whatever the working folder has come to hold.
                [sys.executable, "-P", "-m", __name__],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                start_new_session=True,
            )
            self._running.add(process)
        try:
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
            with suppress(OSError):
                # If memory runs out, Linux is to end this process and spare the daemon.
                Path(f"/proc/{process.pid}/oom_score_adj").write_text("1000")
            output, complaints = process.communicate(msgpack.encode(task))
        finally:
            with self._lock:
                self._running.discard(process)
        if process.returncode != 0:
            if not self._open:
                raise stopping()
            log.error(
                "The query process failed", extra={"stderr": complaints.decode(errors="replace")}
            )
            if process.returncode == -signal.SIGKILL:
                raise CechdError(
                    "the process that was answering was killed, most likely for lack of memory; "
                    "it needs as much again as the daemon, so free some or raise the limit"
                )
            raise CechdError(
                f"the process that was answering ended with status {process.returncode}; "
                "check the daemon's log, and the machine's free memory"
            )
        outcome = msgpack.decode(output, type=_Result)
        if outcome.problem:
            raise outcome.problem.exception()
        return outcome


def preview(network: Network, step: int, stale: bool, events: list[Event]) -> Forecast:
    change = network.preview(events)
    return Forecast(
        step=step,
        alerts=change.alerts,
        lost_area=change.lost_area,
        gained_area=change.gained_area,
        services=dict(change.services),
        stale=stale,
    )


def _paged(capture: Capture, *, points: bool = False) -> _Paged:
    pages = [msgpack.encode(page) for page in split_pages(capture, points=points)]
    return _Paged(header_of(capture), pages)


def _joined(paged: _Paged) -> Capture:
    return join_pages(paged.header, (msgpack.decode(page, type=Page) for page in paged.pages))


def _perform(task: PastState | _Preview) -> _Result:
    if isinstance(task, _Preview):
        capture = _joined(task.state)
        network = Network.restore(capture.state, max_dim=0)
        return _Result(preview=preview(network, capture.step, capture.stale, task.events))
    with Reader(Path(task.database)) as reader:
        rebuilt = history.rebuild(reader, task.max_dim, task.budget, task.until)
    state, complexes = rebuilt.network.freeze(), None
    if task.simplices:
        complexes = {name: each.pack() for name, each in rebuilt.network.freeze_complex().items()}
    state = state if task.cells else replace(state, cells=[])
    return _Result(_paged(Capture(rebuilt.step, times.to_datetime(task.until), state, complexes)))


def _main() -> None:
    try:
        outcome = _perform(msgpack.decode(sys.stdin.buffer.read(), type=PastState | _Preview))
    except CechdError as error:
        outcome = _Result(problem=Problem(error.code, str(error)))
    sys.stdout.buffer.write(msgpack.encode(outcome))


if __name__ == "__main__":
    _main()

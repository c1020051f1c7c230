"""Follows what is wrong right now: each hole, each silent source, each failed cell left dark."""

import time
from collections import deque
from typing import TYPE_CHECKING

from cechd.daemon.delivery import conditions
from cechd.daemon.delivery.alertmanager import Alertmanager, Subject
from cechd.daemon.delivery.conditions import Condition
from cechd.daemon.delivery.failed_cells import FailedCells
from cechd.daemon.delivery.worker import Worker
from cechd.daemon.observers import Commit, Handle
from cechd.model.alerts import Hole
from cechd.model.events import On
from cechd.model.state import LayerSummary, NetworkState

if TYPE_CHECKING:
    from cechd.network.core import Network

# The feed comes first: the writer is borrowed in short turns, with longer rests between them.
_TURN_SECONDS = 0.002
_REST_PER_TURN = 4
_SECONDS_BETWEEN_REPORTS = 0.25


class Firing:
    """An observer that keeps every Alertmanager's mirror supplied with news."""

    def __init__(self, mirrors: list[Alertmanager]) -> None:
        self._mirrors = mirrors
        self._worker = Worker("alertmanager", self._round)
        self._commits: deque[Commit] = deque()
        self._failed = FailedCells()
        self._layers: dict[str, LayerSummary] = {}
        self._unsure_cells: set[str] = set()
        self._unsure_holes: dict[int, tuple[str, Hole | None]] = {}
        self._news: dict[Subject, Condition | None] = {}
        self._reported_seq: int | None = None

    def start(self, handle: Handle, state: NetworkState) -> None:
        self._handle = handle
        status = handle.status()
        self._seq = status.last_alert
        for source in status.sources:
            self._note_source(source.name, silent=source.silent)
        self._unsure_cells = self._failed.follow(
            (None, cell) for cell in state.cells if cell.state == "fault"
        )
        for name, layer in state.layers.items():
            self._unsure_holes.update((hole.id, (name, hole)) for hole in layer.holes)
        for mirror in self._mirrors:
            mirror.start(handle)
        self._worker.start()

    def committed(self, commit: Commit) -> None:
        self._commits.append(commit)
        self._worker.wake()

    def close(self) -> None:
        self._worker.stop()
        for mirror in self._mirrors:
            mirror.close()

    def _round(self) -> None:
        self._read_commits()
        if self._unsure_cells or self._unsure_holes:
            self._layers = self._handle.call(lambda network: network.layers()).result()
        self._describe_holes()
        next_report = 0.0
        while self._unsure_cells:
            if time.monotonic() >= next_report:
                self._report_early()
                next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            spent = self._handle.call(self._examine_cells).result()
            if self._worker.stopping.wait(spent * _REST_PER_TURN):
                return
        news, self._news, self._reported_seq = self._news, {}, self._seq
        for mirror in self._mirrors:
            mirror.update(news, self._seq)
        self._worker.stopping.wait(_SECONDS_BETWEEN_REPORTS)

    def _report_early(self) -> None:
        """After a disaster, bad news goes out while thousands of cells are still to be examined.

        Good news waits for the round's end, so a breached hole resolves only as its cells fire.
        """
        if self._reported_seq is None:
            return  # A mirror takes its first report for the whole truth.
        bad = {subject: condition for subject, condition in self._news.items() if condition}
        for subject in bad:
            del self._news[subject]
        for mirror in self._mirrors:
            mirror.update(bad, self._reported_seq)

    def _read_commits(self) -> None:
        commits = [self._commits.popleft() for _ in range(len(self._commits))]
        changes = [change for commit in commits for change in commit.changes]
        self._unsure_cells |= self._failed.follow(
            pair for change in changes for pair in change.cells
        )
        for change in changes:
            self._unsure_holes.update((id, (layer, hole)) for layer, id, hole in change.holes)
        for alert in (alert for commit in commits for alert in commit.alerts):
            self._seq = alert.seq
            if alert.source and alert.kind in ("feed.silent", "feed.restored"):
                self._note_source(alert.source, silent=alert.kind == "feed.silent")

    def _note_source(self, name: str, *, silent: bool) -> None:
        self._news["source", name] = conditions.silent_feed(name) if silent else None

    def _describe_holes(self) -> None:
        while self._unsure_holes:
            id, (name, hole) = self._unsure_holes.popitem()
            layer = self._layers.get(name)
            condition = conditions.open_hole(hole, name, layer) if hole and layer else None
            self._news["hole", str(id)] = condition

    def _examine_cells(self, network: "Network") -> float:
        """One turn on the writer thread, while this one waits. Returns the seconds that it took."""
        started = time.perf_counter()
        spent = 0.0
        while self._unsure_cells and spent < _TURN_SECONDS:
            id = self._unsure_cells.pop()
            self._news["cell", id] = self._darkness(network, id)
            spent = time.perf_counter() - started
        return spent

    def _darkness(self, network: "Network", id: str) -> Condition | None:
        # The network may be a few commits ahead. Those will bring the cell up again.
        cell = network.cells.get(id)
        if cell is None or cell.state != "fault" or cell.layer not in self._layers:
            return None
        area = network.preview(On(id)).gained_area
        return conditions.dark_cell(cell, area, self._layers[cell.layer]) if area > 0 else None

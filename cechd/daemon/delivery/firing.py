"""Follows what is wrong right now: outages, holes, dark cells, silent sources and daemon faults."""

import time
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

from msgspec.structs import replace

from cechd.client.faults import Faults
from cechd.daemon.delivery import conditions
from cechd.daemon.delivery.alertmanager import Alertmanager
from cechd.daemon.delivery.conditions import Condition, Ending, Subject
from cechd.daemon.delivery.failed_cells import FailedCells
from cechd.daemon.delivery.service_conditions import ServiceConditions
from cechd.daemon.delivery.worker import HEALTH_SECONDS, Worker
from cechd.daemon.observers import Commit, Handle, OutageReport
from cechd.model.alerts import Hole
from cechd.model.events import On
from cechd.model.services import ServiceSummary
from cechd.model.state import LayerSummary, NetworkState

if TYPE_CHECKING:
    from cechd.network.core import Network

# The feed comes first: the writer is borrowed in short turns, with longer rests between them.
_TURN_SECONDS = 0.002
_REST_PER_TURN = 4
_SECONDS_BETWEEN_REPORTS = 0.25
_OVER = Ending()
_IN_A_SERVICE = Ending("Not over: its layer is now in a service")


class Firing:
    """An observer that tells every Alertmanager's mirror which conditions have changed.

    Only a failed cell's dark ground is costly to find. So everything else is reported while the
    cells are still being examined, and cells that no receiver asks for are not examined at all.
    """

    def __init__(self, mirrors: Sequence[Alertmanager], map_url: str | None = None) -> None:
        self._mirrors = mirrors
        self._map_url = map_url
        self._all_layers = any(mirror.receiver.layer_alerts for mirror in mirrors)
        self._worker = Worker("alertmanager", self._round)
        self._commits: deque[tuple[Commit, OutageReport]] = deque()
        self._failed = FailedCells()
        self._layers: dict[str, LayerSummary] = {}
        self._services: dict[str, ServiceSummary] = {}
        self._served: set[str] = set()
        """The layers that are in a service."""
        self._holes: dict[int, tuple[str, Hole]] = {}
        self._faults: dict[tuple[str, str], str] = {}
        self._unsure_cells: set[str] = set()
        self._unsure_holes: set[int] = set()
        self._unsure_summaries = True
        self._reported: tuple[OutageReport | None, bool] = None, False
        self._news: dict[Subject, Condition | Ending] = {}

    def start(self, handle: Handle, state: NetworkState) -> None:
        self._handle = handle
        self._service_conditions = ServiceConditions(handle, self._map_url)
        status, self._report = handle.status(), handle.outages()
        for source in status.sources:
            self._note_source(source.name, silent=source.silent)
        self._unsure_cells = self._failed.follow(
            (None, cell) for cell in state.cells if cell.state == "fault"
        )
        for name, layer in state.layers.items():
            self._holes.update((hole.id, (name, hole)) for hole in layer.holes)
        self._unsure_holes = set(self._holes)
        for mirror in self._mirrors:
            mirror.start(handle)
        self._worker.start()

    def committed(self, commit: Commit) -> None:
        # Taken here, so that a report is never ahead of the alerts that explain it.
        self._commits.append((commit, self._handle.outages()))
        self._worker.wake()

    def close(self) -> None:
        # Not waited for: it may itself be waiting for the thread that closes it.
        self._worker.stop(0)
        for mirror in self._mirrors:
            mirror.close()

    def _round(self) -> float:
        self._catch_up()
        next_report = 0.0
        while self._unsure_cells:
            if time.monotonic() >= next_report:
                self._report_early()
                next_report = time.monotonic() + _SECONDS_BETWEEN_REPORTS
            spent = self._handle.call(self._examine_cells).result()
            if self._worker.stopping.wait(spent * _REST_PER_TURN):
                return 0
            if time.monotonic() >= next_report:
                self._catch_up()
        # Just after a start, the services' holes are not known yet.
        complete = self._report.step >= 0 or not self._services
        news, self._news = self._news, {}
        for mirror in self._mirrors:
            mirror.update(news, complete=complete)
        self._worker.stopping.wait(_SECONDS_BETWEEN_REPORTS)
        return HEALTH_SECONDS

    def _catch_up(self) -> None:
        """Describes all that has changed, other than the cells."""
        self._note_faults()
        self._read_commits()
        if self._unsure_summaries:
            self._read_summaries()
        self._describe_holes()
        stale = ("stale", "") in self._faults
        if self._reported[0] is not self._report or self._reported[1] != stale:
            self._news |= self._service_conditions.news(self._report, self._services, stale=stale)
            self._reported = self._report, stale

    def _report_early(self) -> None:
        """After a disaster, bad news goes out while thousands of cells are still to be examined.

        The end of a hole waits for them, so a breached hole resolves only as its cells fire.
        """
        ready = {
            subject: latest
            for subject, latest in self._news.items()
            if isinstance(latest, Condition) or subject[0] not in ("hole", "cell")
        }
        for subject in ready:
            del self._news[subject]
        for mirror in self._mirrors:
            mirror.update(ready, complete=False)

    def _note_faults(self) -> None:
        before, self._faults = self._faults, Faults.of(self._handle.status()).sentences()
        self._news |= dict.fromkeys(before.keys() - self._faults.keys(), _OVER)
        for fault, sentence in self._faults.items() - before.items():
            self._news[fault] = conditions.daemon_fault(*fault, sentence)

    def _read_commits(self) -> None:
        taken = [self._commits.popleft() for _ in range(len(self._commits))]
        if not taken:
            # A report that changes no outage and no hole comes with no commit.
            report = self._handle.outages()
            if self._report.step < 0 and not self._commits:
                self._report = report
            return
        self._report = taken[-1][1]
        changes = [change for commit, _ in taken for change in commit.changes]
        alerts = [alert for commit, _ in taken for alert in commit.alerts]
        self._unsure_summaries |= bool(changes) or any(c.services_changed for c, _ in taken)
        self._unsure_cells |= self._failed.follow(
            (pair for change in changes for pair in change.cells), self._ignored()
        )
        for layer, id, hole in (entry for change in changes for entry in change.holes):
            self._unsure_holes.add(id)
            if hole:
                self._holes[id] = layer, hole
            else:
                self._holes.pop(id, None)
        self._service_conditions.note_endings(alerts)
        for alert in alerts:
            if alert.source and alert.kind in ("feed.silent", "feed.restored"):
                self._note_source(alert.source, silent=alert.kind == "feed.silent")

    def _read_summaries(self) -> None:
        summaries = self._handle.call(lambda network: (network.layers(), network.services()))
        self._layers, self._services = summaries.result()
        served = {layer for service in self._services.values() for layer in service.layers}
        if moved := served ^ self._served:
            self._unsure_holes.update(id for id, (name, _) in self._holes.items() if name in moved)
            self._unsure_cells.update(self._failed.ids(moved))
        self._served, self._unsure_summaries = served, False

    def _ignored(self) -> set[str]:
        return set() if self._all_layers else self._served

    def _note_source(self, name: str, *, silent: bool) -> None:
        self._news["source", name] = conditions.silent_feed(name) if silent else _OVER

    def _describe_holes(self) -> None:
        while self._unsure_holes:
            id = self._unsure_holes.pop()
            name, hole = self._holes.get(id, ("", None))
            latest: Condition | Ending = _OVER
            if hole and name in self._ignored():
                latest = _IN_A_SERVICE
            elif hole and name in self._layers:
                condition = conditions.open_hole(hole, name, self._layers[name], self._map_url)
                latest = self._of_layer(name, condition)
            self._news["hole", str(id)] = latest

    def _of_layer(self, layer: str, condition: Condition) -> Condition:
        return replace(condition, only_with="layer_alerts") if layer in self._served else condition

    def _examine_cells(self, network: "Network") -> float:
        """One turn on the writer thread, while this one waits. Returns the seconds that it took."""
        started = time.perf_counter()
        spent = 0.0
        while self._unsure_cells and spent < _TURN_SECONDS:
            id = self._unsure_cells.pop()
            self._news["cell", id] = self._darkness(network, id)
            spent = time.perf_counter() - started
        return spent

    def _darkness(self, network: "Network", id: str) -> Condition | Ending:
        # The network may be a few commits ahead. Those will bring the cell up again.
        cell = network.cells.get(id)
        if cell is None or cell.state != "fault" or cell.layer not in self._layers:
            return _OVER
        if cell.layer in self._ignored():
            return _IN_A_SERVICE
        if not (area := network.preview(On(id)).gained_area):
            return _OVER
        return self._of_layer(
            cell.layer, conditions.dark_cell(cell, area, self._layers[cell.layer])
        )

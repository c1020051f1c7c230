"""The conditions of the services: their outages, and their holes that no outage explains."""

import zlib
from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from cechd.daemon.delivery import conditions
from cechd.daemon.delivery.conditions import Condition, Ending, Subject
from cechd.daemon.observers import Handle, OutageReport
from cechd.model.alerts import Alert, Hole
from cechd.model.services import ServiceSummary


class ServiceConditions:
    """Compares each report of the outages with the one before."""

    def __init__(self, handle: Handle, map_url: str | None) -> None:
        self._handle = handle
        self._map_url = map_url
        self._outages: dict[int, list[Subject]] = {}
        self._holes: dict[str, list[Hole]] = {}
        self._endings: dict[int, Ending] = {}
        self._absorbed: dict[str, set[int]] = {}
        """For each service with an open outage, the shapes of the holes that vanished meanwhile."""

    def note_endings(self, alerts: Iterable[Alert]) -> None:
        """Call with the alerts that led to a report, before `news`."""
        for alert in alerts:
            if not (alert.outage and alert.outage.id):
                continue
            if alert.kind == "outage.closed":
                self._endings[alert.outage.id] = Ending("Over", alert.summary)
            for absorbed in alert.merged or ():
                joined = f"outage {absorbed} has merged into outage {alert.outage.id}"
                self._endings[absorbed] = Ending("Not over", f"{joined}. {alert.summary}")

    def news(
        self, report: OutageReport, services: Mapping[str, ServiceSummary], *, stale: bool
    ) -> dict[Subject, Condition | Ending]:
        return self._outage_news(report, stale) | self._hole_news(report, services)

    def _outage_news(self, report: OutageReport, stale: bool) -> dict[Subject, Condition | Ending]:
        news: dict[Subject, Condition | Ending] = {}
        before, self._outages = self._outages, {}
        for outage in report.outages:
            condition = conditions.open_outage(outage, self._map_url, stale=stale)
            found = {("outage", str(outage.id)): condition}
            for reached in conditions.severities_reached(condition):
                found[f"{reached.severity} outage", str(outage.id)] = reached
            self._outages[outage.id or 0] = list(found)
            news.update(found)
        for id in before.keys() - self._outages.keys():
            news.update(dict.fromkeys(before[id], self._endings.get(id, Ending())))
        self._endings.clear()
        return news

    def _hole_news(
        self, report: OutageReport, services: Mapping[str, ServiceSummary]
    ) -> dict[Subject, Condition | Ending]:
        news: dict[Subject, Condition | Ending] = {}
        before = self._holes
        self._holes = {name: report.unexplained_holes.get(name, []) for name in services}
        with_outage = {outage.service for outage in report.outages}
        for name in before.keys() | self._holes.keys():
            old = {hole.id: hole for hole in before.get(name, ())}
            for hole in self._holes.get(name, ()):
                if old.pop(hole.id, None) != hole:
                    news["service hole", str(hole.id)] = self._open_hole(hole, name, services[name])
            if name in with_outage:
                self._absorbed.setdefault(name, set()).update(map(_shape, old.values()))
                ending = Ending("Covered, or now part of an outage")
            else:
                self._absorbed.pop(name, None)
                ending = Ending()
            for id in old:
                news.setdefault(("service hole", str(id)), ending)
        return news

    def _open_hole(self, hole: Hole, name: str, service: ServiceSummary) -> Condition:
        """An old hole that a repair brings back is labelled, so that the repair need not page."""
        condition = conditions.open_hole(hole, name, service, self._map_url)
        # Stored, so that a restart does not change the labels.
        mark, shape = f"returned/{hole.id}", _shape(hole)
        if shape in self._absorbed.get(name, ()):
            self._handle.set_cursor(mark, shape)
        if self._handle.cursor(mark) != shape:
            return condition
        return replace(condition, labels=condition.labels | {"returned": "true"})


def _shape(hole: Hole) -> int:
    """A checksum of the rim and the area, which a hole keeps when it comes back with a new id."""
    return zlib.crc32(repr((sorted(hole.cells), f"{hole.area:.6g}")).encode())

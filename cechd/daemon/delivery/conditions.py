"""The lasting faults that Alertmanager is told of, and the words of their pages."""

import shlex
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Literal
from urllib.parse import quote, urlencode

from msgspec import Struct, field
from msgspec.structs import replace

from cechd import text
from cechd.model.alerts import Hole
from cechd.model.cells import Cell
from cechd.model.outages import Outage, headline
from cechd.model.services import ServiceSummary
from cechd.model.severity import SEVERITIES, Severity, severity_of
from cechd.model.state import LayerSummary

_RIM_CELLS_NAMED = 20
_NAMED_IN_A_PAGE = 5
_FAULTS: dict[str, tuple[str, Severity, str]] = {
    "storage": (
        "CechdStorageFailing",
        "critical",
        "Free some space or repair the disk. The daemon resumes by itself.",
    ),
    "stale": (
        "CechdStateStale",
        "major",
        "Run `cechd load --sync FILE` with an inventory that gives each cell's state.",
    ),
    "feed": (
        "CechdFeedDisconnected",
        "major",
        "Faults go unseen until it is back. Check the controller. The daemon reconnects by itself.",
    ),
}

Subject = tuple[str, str]
"""What a condition is about, such as `("hole", "7")`."""


class Ending(Struct, frozen=True, gc=False):
    """The last words of an alert. To Alertmanager every end is "resolved", even a merge."""

    ended: str = "Over"
    """The annotation `ended`. An alert that only expired has none."""
    summary: str | None = None
    """Replaces the summary."""

    def applied_to(self, annotations: dict[str, str]) -> dict[str, str]:
        kept = {name: value for name, value in annotations.items() if name != "description"}
        return kept | {"ended": self.ended} | ({"summary": self.summary} if self.summary else {})


class Condition(Struct, frozen=True, gc=False):
    """Alertmanager identifies an alert by its labels, so whatever drifts is an annotation."""

    labels: dict[str, str]
    annotations: dict[str, str]
    severity: Severity
    area: float | None = None
    """These two are what a receiver's `min_severity` and `min_area` are compared with."""
    only_with: Literal["layer_alerts", "severity_alerts"] | None = None
    """The setting that a receiver needs for it."""
    since: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def link(self) -> str | None:
        return self.annotations.get("map")

    def superseding(self) -> Ending:
        """For its earlier alert, when it goes on under other labels or is no longer sent."""
        why = "its layer is in a service" if self.only_with else f"it is now {self.severity}"
        return Ending("Not over", f"{self.annotations['summary']}; {why}")


News = Mapping[Subject, Condition | Ending]


def open_outage(outage: Outage, map_url: str | None, *, stale: bool) -> Condition:
    """Its labels never change, for a new label would resolve the old alert: a false all-clear.

    So severity is an annotation, and a receiver's thresholds are compared with the peaks.
    """
    annotations = {
        "summary": headline(outage),
        "description": "\n".join(_outage_lines(outage, stale)),
        "severity": outage.severity,
        "peak_severity": outage.peak_severity,
        "people": "" if outage.people is None else f"{outage.people:.0f}",
        "area": f"{outage.area:.9g}",
        "point": text.point(outage.point),
        "places": text.some(outage.places, _RIM_CELLS_NAMED),
        "cells": text.some(outage.cells, _RIM_CELLS_NAMED),
    }
    return Condition(
        {"alertname": "CechdOutage", "service": outage.service, "outage": str(outage.id)},
        {name: value for name, value in annotations.items() if value}
        | _link(map_url, outage=outage.id),
        outage.peak_severity,
        outage.peak_area,
        since=outage.opened or datetime.now(UTC),
    )


def severities_reached(outage: Condition) -> Iterator[Condition]:
    """One for each severity up to the outage's peak. They all last as long as the outage."""
    for severity in SEVERITIES[1 : SEVERITIES.index(outage.severity) + 1]:
        labels = outage.labels | {"alertname": "CechdOutageSeverity", "severity": severity}
        yield replace(outage, labels=labels, severity=severity, only_with="severity_alerts")


def open_hole(
    hole: Hole, name: str, summary: LayerSummary | ServiceSummary, map_url: str | None
) -> Condition:
    ground = text.named_area(hole.area, summary.geographic)
    owner = {"service" if isinstance(summary, ServiceSummary) else "layer": name}
    severity = severity_of(hole.area, summary.typical_area)
    return Condition(
        {"alertname": "CechdHole", **owner, "hole": str(hole.id), "severity": severity},
        {
            "summary": f"Hole {hole.id} in {name} leaves {ground} dark",
            "area": f"{hole.area:.9g}",
            "point": text.point(hole.point),
            "cells": text.some(hole.cells, _RIM_CELLS_NAMED),
        }
        | _link(map_url, **owner, hole=hole.id),
        severity,
        hole.area,
    )


def dark_cell(cell: Cell, area: float, summary: LayerSummary) -> Condition:
    ground = text.named_area(area, cell.geographic)
    severity = severity_of(area, summary.typical_area)
    return Condition(
        {"alertname": "CechdCellDark", "layer": cell.layer, "cell": cell.id, "severity": severity}
        | ({"site": cell.site} if cell.site else {}),
        {
            "summary": f"Cell {cell.id} has failed and leaves {ground} dark",
            "area": f"{area:.9g}",
            "point": text.point(cell.position),
        },
        severity,
        area,
    )


def silent_feed(source: str) -> Condition:
    return Condition(
        {"alertname": "CechdFeedSilent", "source": source, "severity": "major"},
        {"summary": f"The source {source} is silent, so coverage may not be as shown"},
        "major",
    )


def daemon_fault(kind: str, endpoint: str, sentence: str) -> Condition:
    """Takes an entry of `Faults.sentences`. No `min_severity` keeps it out."""
    name, severity, remedy = _FAULTS[kind]
    return Condition(
        {"alertname": name, "severity": severity} | ({"endpoint": endpoint} if endpoint else {}),
        {"summary": sentence, "description": remedy},
        "critical",
    )


def _outage_lines(outage: Outage, stale: bool) -> Iterator[str]:
    if outage.opened:
        yield f"Since {outage.opened.astimezone():%Y-%m-%d %H:%M %Z}."
    if outage.places:
        yield f"Places without service: {text.some(outage.places, _NAMED_IN_A_PAGE)}."
    if outage.peak_people and round(outage.peak_people) > round(outage.people or 0):
        yield f"At worst: {text.people(outage.peak_people)}."
    if not outage.area:
        yield "Nothing is lost now. The outage closes if that lasts."
        return
    if outage.wake:
        yield f"Wake first: {text.some(outage.wake, _NAMED_IN_A_PAGE)}."
    if outage.cells:
        if outage.repair_first:
            yield f"Repair first: {outage.repair_first}."
        yield f"Failed: {text.some(outage.cells, _NAMED_IN_A_PAGE)}."
        yield f"The order of all repairs: cechd plan repair --service {shlex.quote(outage.service)}"
    if stale:
        yield "cechd may have missed events, so these figures may be wrong."


def _link(map_url: str | None, **place: object) -> dict[str, str]:
    if not map_url:
        return {}
    # The page's own addresses are relative, so it must be opened as a folder.
    page = map_url if "?" in map_url else map_url.rstrip("/") + "/"
    return {"map": f"{page}#{urlencode(place, quote_via=quote)}"}

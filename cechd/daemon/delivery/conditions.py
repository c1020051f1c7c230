"""The lasting faults that Alertmanager is told of."""

from datetime import UTC, datetime

from msgspec import Struct, field

from cechd import text
from cechd.model.alerts import Hole
from cechd.model.cells import Cell
from cechd.model.severity import Severity, severity_of
from cechd.model.state import LayerSummary

_RIM_CELLS_NAMED = 20


class Condition(Struct, frozen=True, gc=False):
    """Alertmanager identifies an alert by its labels, so whatever drifts is an annotation."""

    labels: dict[str, str]
    annotations: dict[str, str]
    severity: Severity
    area: float | None = None
    since: datetime = field(default_factory=lambda: datetime.now(UTC))


def open_hole(hole: Hole, layer: str, summary: LayerSummary) -> Condition:
    ground = text.named_area(hole.area, summary.geographic)
    return Condition(
        {"alertname": "CechdHole", "layer": layer, "hole": str(hole.id)},
        {
            "summary": f"Hole {hole.id} in {layer} leaves {ground} dark",
            "area": f"{hole.area:.9g}",
            "point": text.point(hole.point),
            "cells": text.some(hole.cells, _RIM_CELLS_NAMED),
        },
        severity_of(hole.area, summary.typical_area),
        hole.area,
    )


def dark_cell(cell: Cell, area: float, summary: LayerSummary) -> Condition:
    ground = text.named_area(area, cell.geographic)
    return Condition(
        {"alertname": "CechdCellDark", "layer": cell.layer, "cell": cell.id}
        | ({"site": cell.site} if cell.site else {}),
        {
            "summary": f"Cell {cell.id} has failed and leaves {ground} dark",
            "area": f"{area:.9g}",
            "point": text.point(cell.position),
        },
        severity_of(area, summary.typical_area),
        area,
    )


def silent_feed(source: str) -> Condition:
    return Condition(
        {"alertname": "CechdFeedSilent", "source": source},
        {"summary": f"The source {source} is silent, so coverage may not be as shown"},
        "major",
    )

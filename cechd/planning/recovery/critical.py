"""Ranks cells or sites by what their failure alone would cost."""

from collections.abc import Callable
from typing import Literal

from msgspec import Struct

from cechd.model.cells import Cell, Point
from cechd.model.events import Off
from cechd.model.severity import SEVERITIES, Severity
from cechd.network.core import Network


class Risk(Struct, frozen=True):
    cells: list[str]
    """The cells that fail together."""
    site: str | None
    position: Point
    geographic: bool
    layers: list[str]
    lost_area: float
    """Summed over the layers."""
    holes_opened: int
    parts_cut_off: int
    """The rise in β0."""
    severity: Severity
    """That of the gravest alert."""


class Ranking(Struct, frozen=True):
    examined: int
    risks: list[Risk]
    """The costliest first. A failure that loses no ground changes nothing, and is left out."""


def rank_failures(
    network: Network,
    by: Literal["cell", "site"] = "cell",
    progress: Callable[[int, int], None] | None = None,
) -> Ranking:
    groups: dict[object, list[Cell]] = {}
    for cell in network.cells.values():
        if cell.state == "on":
            groups.setdefault(cell.site_key if by == "site" else cell.id, []).append(cell)
    risks = []
    for done, cells in enumerate(groups.values()):
        if risk := _assess(network, cells):
            risks.append(risk)
        if progress:
            progress(done + 1, len(groups))
    # Mirror images lose the same ground but for rounding, which must not decide their order.
    risks.sort(key=lambda r: (-float(f"{r.lost_area:.6g}"), -r.parts_cut_off, -r.holes_opened))
    return Ranking(len(groups), risks)


def _assess(network: Network, cells: list[Cell]) -> Risk | None:
    change = network.preview([Off(cell.id) for cell in cells])
    if not change.lost_area:
        return None
    alerts = change.alerts
    return Risk(
        cells=[cell.id for cell in cells],
        site=cells[0].site,
        position=cells[0].position,
        geographic=cells[0].geographic,
        layers=sorted({cell.layer for cell in cells}),
        lost_area=change.lost_area,
        holes_opened=sum(alert.kind == "hole.opened" for alert in alerts),
        parts_cut_off=sum(max(a.beta0.after - a.beta0.before, 0) for a in alerts if a.beta0),
        severity=max((alert.severity for alert in alerts), key=SEVERITIES.index, default="info"),
    )

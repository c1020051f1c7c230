"""Ranks cells or sites by what their failure alone would cost."""

from collections.abc import Callable
from typing import Literal

from msgspec import Struct

from cechd.model.cells import Cell, Point
from cechd.model.events import Off
from cechd.model.severity import SEVERITIES, OutageScale, Severity
from cechd.network.core import Network
from cechd.planning.recovery.results import Loss, costliest_first


class Risk(Struct, frozen=True):
    cells: list[str]
    """The cells that fail together."""
    site: str | None
    position: Point
    """The mast's."""
    geographic: bool
    layers: list[str]
    lost_area: float
    """The service's, or with no service the sum over the layers."""
    holes_opened: int
    parts_cut_off: int
    """The rise in β0."""
    severity: Severity
    """That of the service's outage, or with no service that of the most severe alert."""
    lost_people: float | None
    """None with no population."""
    places: list[str]
    """The places that would be cut off."""


class Ranking(Struct, frozen=True):
    examined: int
    risks: list[Risk]
    """The costliest first. A failure that loses no ground changes nothing, and is left out."""


def rank_failures(
    network: Network,
    by: Literal["cell", "site"] = "cell",
    progress: Callable[[int, int], None] | None = None,
    *,
    service: str | None = None,
    layer: str | None = None,
    place_weight: float | None = None,
) -> Ranking:
    """Fails each cell or site that is on, of `layer` or of all, and measures what is lost.

    With a `service`, only its cells fail, and only what it loses counts.
    """
    groups: dict[object, list[Cell]] = {}
    for cell in network.cells.values() if service is None else network.service_cells(service):
        if cell.state == "on" and layer in (None, cell.layer):
            groups.setdefault(cell.site_key if by == "site" else cell.id, []).append(cell)
    typical_area = 0.0 if service is None else network.service(service).typical_area
    risks = []
    for done, cells in enumerate(groups.values()):
        if risk := _assess(network, cells, service, typical_area):
            risks.append(risk)
        if progress:
            progress(done + 1, len(groups))

    def rank(risk: Risk) -> tuple[float, ...]:
        loss = Loss(risk.lost_area, risk.lost_people, risk.places)
        return *costliest_first(loss, place_weight), -risk.parts_cut_off, -risk.holes_opened

    return Ranking(len(groups), sorted(risks, key=rank))


def _assess(
    network: Network, cells: list[Cell], service: str | None, typical_area: float
) -> Risk | None:
    change = network.preview([Off(cell.id) for cell in cells])
    if service is None:
        loss = Loss(change.lost_area, None, [])
    else:
        impact = change.services[service]
        loss = Loss(impact.lost_area, impact.lost_people, impact.places)
    if not loss.area:
        return None
    alerts = [alert for alert in change.alerts if alert.service == service]
    severity: Severity
    if service is None:
        severity = max((alert.severity for alert in alerts), key=SEVERITIES.index, default="info")
    else:
        severity = OutageScale().grade(loss.area, loss.people, len(loss.places), typical_area)
    return Risk(
        cells=[cell.id for cell in cells],
        site=cells[0].site,
        position=cells[0].position,
        geographic=cells[0].geographic,
        layers=sorted({cell.layer for cell in cells}),
        lost_area=loss.area,
        holes_opened=sum(alert.kind.endswith("hole.opened") for alert in alerts),
        parts_cut_off=sum(max(a.beta0.after - a.beta0.before, 0) for a in alerts if a.beta0),
        severity=severity,
        lost_people=loss.people,
        places=loss.places,
    )

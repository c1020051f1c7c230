"""Outages: groups of cells that are down, and the ground and the people that they leave."""

from collections.abc import Iterable
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from cechd import text
from cechd.model.cells import Cell, Point
from cechd.model.severity import SEVERITIES, Severity


class Outage(Struct, frozen=True, kw_only=True):
    """One outage of one service. Only the daemon, which follows it over time, gives it an id.

    Once it has ended, `area` and `people` are 0, and `cells` and `places` list all that it touched.
    """

    id: int | None = None
    service: str
    opened: datetime | None = None
    closed: datetime | None = None
    """When service came back for good."""
    area: float
    people: float | None
    """None if the service has no population."""
    places: list[str]
    point: Point
    """In lost ground."""
    near: str | None
    """The nearest named point of the population or the places, or else a failed site."""
    cells: list[str]
    """Its failed cells."""
    wake: list[str]
    """Its sleeping cells, whose waking restores ground."""
    repair_first: str | None = None
    """The failed site whose repair alone restores the most. A cell's id if it has no site."""
    peak_people: float | None = None
    person_minutes: float | None = None
    peak_area: float = 0.0
    severity: Severity = "warning"
    peak_severity: Severity = "warning"
    geographic: bool = False
    cell_count: int = 0
    """The length of `cells`, `wake` and `places` before an alert cut them short."""
    wake_count: int = 0
    place_count: int = 0


def with_names(
    outage: Outage, cells: Iterable[str], wake: Iterable[str], places: list[str]
) -> Outage:
    """The outage with these lists, and the counts that go with them."""
    cells, wake = sorted(cells), sorted(wake)
    counts = {"cell_count": len(cells), "wake_count": len(wake), "place_count": len(places)}
    return replace(outage, cells=cells, wake=wake, places=places, **counts)


def failed_and_asleep(down: list[Cell]) -> tuple[list[str], list[str]]:
    failed = [cell.id for cell in down if cell.state == "fault"]
    return failed, [cell.id for cell in down if cell.state == "sleep"]


def worst_first(outage: Outage) -> tuple[float, ...]:
    """A sort key."""
    severity = SEVERITIES.index(outage.severity)
    return -severity, -(outage.people or 0), -outage.place_count, -outage.area, outage.id or 0


def who(people: float | None, places: int) -> str:
    """`493,366 people and 1 place`. Empty if there is neither."""
    parts = [text.people(people)] if people else []
    return " and ".join([*parts, text.count(places, "place")] if places else parts)


def headline(outage: Outage) -> str:
    """One line that says who lost service and where, and how many cells are down."""
    # Regulators number their sites, and a bare number would read like one more figure.
    name = f"site {outage.near}" if (outage.near or "").isdigit() else outage.near
    near = f" near {name}" if name else f" at {text.point(outage.point)}"
    area = text.named_area(outage.area, outage.geographic)
    lost = who(outage.people, outage.place_count)
    if not outage.area:
        return f"{outage.service}: service is back{near}"
    parts = [f"{lost or area} without service{near}"]
    if lost:
        parts.append(area)
    elif outage.people == 0:
        parts.append("nobody lives there")
    if outage.cell_count:
        parts.append(f"{text.count(outage.cell_count, 'cell')} down")
    if outage.wake_count:
        parts.append(f"{text.count(outage.wake_count, 'cell')} to wake")
    return f"{outage.service}: {', '.join(parts)}"

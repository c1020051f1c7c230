"""One outage as the daemon follows it, and the words of its alerts. Times are in microseconds."""

from msgspec import Struct
from msgspec.structs import replace

from cechd import text
from cechd.model.alerts import Alert
from cechd.model.cells import Point
from cechd.model.outages import Outage, headline, who, with_names
from cechd.model.severity import Severity
from cechd.store.times import SECOND, to_datetime, to_micros

NAMES_IN_AN_ALERT = 50


class Member(Struct, frozen=True, array_like=True, gc=False):
    """A cell of an incident, with its disk in the service's projection."""

    disk: tuple[int, int, int]
    back: int | None = None
    """When it stopped being down."""


class Told(Struct, frozen=True):
    """What the alerts have said so far."""

    time: int
    severity: Severity
    """The highest."""
    figures: tuple[float, float | None, int, int, int]


class Incident(Struct, frozen=True):
    """Its figures hold from `measured` on. Nothing in it is ever changed in place."""

    outage: Outage
    measured: int
    members: dict[str, Member]
    centre: Point | None
    """Of the projection that the members' disks are in."""
    worst: tuple[Point, str | None]
    """The point and the name of the place, when it was at its peak."""
    cells: frozenset[str]
    wake: frozenset[str]
    places: frozenset[str]
    """All that it has touched."""
    restored: int | None = None
    """Since when nothing is lost."""
    told: Told | None = None

    def at(self, time: int) -> Outage:
        """The outage, with its person-minutes counted up to a time."""
        outage = self.outage
        if outage.people is None:
            return outage
        minutes = max(time - self.measured, 0) / SECOND / 60
        total = (outage.person_minutes or 0) + outage.people * minutes
        return replace(outage, person_minutes=total)

    def ended(self, time: int) -> Outage:
        """The record that is kept, which lists all that the outage touched."""
        end = time if self.restored is None else self.restored
        outage = with_names(self.at(end), self.cells, self.wake - self.cells, sorted(self.places))
        return replace(
            outage,
            closed=to_datetime(end),
            area=0.0,
            people=None if outage.people is None else 0.0,
            severity="info",
            repair_first=None,
            point=self.worst[0],
            near=self.worst[1],
        )


def figures(outage: Outage) -> tuple[float, float | None, int, int, int]:
    # Rounded, since an area that is measured again may differ in its last digits.
    area = float(f"{outage.area:.9g}")
    return area, outage.people, outage.place_count, outage.cell_count, outage.wake_count


def open_alert(kind: str, outage: Outage, merged: list[int]) -> Alert:
    return Alert(
        kind,
        outage.severity,
        headline(outage),
        area=outage.area,
        service=outage.service,
        outage=_shortened(outage),
        merged=merged or None,
    )


def closing_alert(outage: Outage, *, removed: bool) -> Alert:
    assert outage.opened and outage.closed
    lasted = text.duration((to_micros(outage.closed) - to_micros(outage.opened)) / SECOND)
    peak = who(outage.peak_people, outage.place_count)
    peak = peak or text.named_area(outage.peak_area, outage.geographic)
    summary = f"{headline(outage)} after {lasted}. At worst: {peak}"
    if removed:
        summary = (
            f"{outage.service}: the service was removed, so outage {outage.id} is not followed"
        )
    return Alert(
        "outage.closed", "info", summary, service=outage.service, outage=_shortened(outage)
    )


def _shortened(outage: Outage) -> Outage:
    cut = slice(NAMES_IN_AN_ALERT)
    return replace(
        outage, cells=outage.cells[cut], wake=outage.wake[cut], places=outage.places[cut]
    )

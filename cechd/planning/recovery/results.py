"""Recovery and repair plans, as they are returned and printed. Imports nothing heavy."""

from typing import Literal, Self

from msgspec import Struct, field

from cechd.model.cells import Point
from cechd.model.events import Event
from cechd.model.severity import OutageScale
from cechd.planning.plan import Plan

Measure = Literal["people", "places", "area"]


class Loss(Struct, frozen=True):
    """The ground, the people and the places that are without cover."""

    area: float
    people: float | None
    """None with no population."""
    places: list[str]


def costliest_first(loss: Loss, place_weight: float | None) -> tuple[float, ...]:
    """A sort key. With no `place_weight` it ranks as outages are ranked: any place is critical."""
    people, places = loss.people or 0, len(loss.places)
    critical = place_weight is None and (places > 0 or people >= OutageScale().critical_people)
    # Mirror images lose the same ground but for rounding, which must not decide their order.
    area = float(f"{loss.area:.6g}")
    return -critical, -(people + places * (place_weight or 0)), -places, -area


class CutOff(Struct, frozen=True):
    """Who is without cover before a plan, and who still is after it."""

    before: Loss
    after: Loss


class Bound(Struct, frozen=True):
    """How near a plan is to the best one that the same means allow."""

    measure: Measure
    """Under `people`, each place counts as `--place-weight` people."""
    restored: float
    most: float
    """It is proven that no plan restores more."""
    gap: float
    """The share of `most` that the plan falls short by. 0 for a plan that is proven optimal."""

    @classmethod
    def of(cls, measure: Measure, restored: float, most: float, rounding: float) -> Self:
        if most <= restored + rounding:
            return cls(measure, restored, restored, 0.0)
        return cls(measure, restored, most, 1 - restored / most)


class TemporaryCell(Struct, frozen=True):
    """Its `people` and `places` are those that it adds to the events before it."""

    cell: str
    position: Point
    candidate: str | None
    """The name of the candidate point that it stands on."""
    people: float | None
    places: list[str]


class RecoveryPlan(Plan, frozen=True):
    temporary: list[TemporaryCell] = field(default_factory=list)
    cut_off: CutOff | None = None
    """Only for a service."""
    bound: Bound | None = None


class Repair(Struct, frozen=True):
    """One visit. Its `people`, `places` and `area` are what it adds to the visits before it."""

    site: str | None
    """None for cells that name no site and share a position."""
    position: Point
    cells: list[str]
    people: float | None
    places: list[str]
    area: float


class RepairPlan(Struct, frozen=True, kw_only=True):
    sites: list[Repair]
    events: list[Event]
    failed_sites: int
    whole_after: int | None
    """After how many of `sites` no ground is lost. None if some still is after the last."""
    wake: list[str]
    """The sleeping cells whose waking would restore ground after the last of `sites`."""
    cut_off: CutOff
    bound: Bound | None
    """Only with a count."""
    geographic: bool
    service: str | None
    step: int | None = None
    stale: bool = False

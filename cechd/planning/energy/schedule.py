"""A day's plan, as it is asked for, returned and printed. Imports nothing heavy."""

from typing import Literal

from msgspec import Struct

from cechd.errors import InputError
from cechd.model.events import Event
from cechd.planning.options import SleepOptions, require_range
from cechd.planning.plan import Plan

DEFAULT_MAX_LOAD = 0.7
DEFAULT_PERIOD_SECONDS = 8.0


class ScheduleOptions(SleepOptions, frozen=True, kw_only=True):
    max_load: float = DEFAULT_MAX_LOAD
    """No cell is raised above this share of its capacity."""
    time_limit: float = DEFAULT_PERIOD_SECONDS
    """Seconds of search in each period."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_range(0 < self.max_load <= 1, "--max-load", "a share above 0 and at most 1, as 0.7")
        if self.shrink:
            raise InputError(
                "--load takes each cell's traffic at its present radius; drop --shrink"
            )
        if self.keep == "topology":
            raise InputError("--keep topology gives up ground, which --load forbids; drop one")


class PeriodPlan(Struct, frozen=True):
    time: str
    """The period's label in the load file."""
    hours: float
    active: int
    power: float
    lower_bound: float
    """No choice of cells that keeps the cover and carries the traffic draws less."""
    gap: float | None
    """`power` is at most this fraction above the optimum. None if the bound is 0."""
    traffic: float
    """The sum of load times capacity, over all the cells that have not failed."""
    moved: float
    """The part of that which belongs to sleeping cells."""
    stranded: float
    """The share of `moved` for which the check found no room."""
    points_per_disk: int
    """How finely the check sampled each sleeping cell's traffic."""
    busiest_load: float
    """The highest load of an awake cell, with the moved traffic spread as evenly as it can be."""
    above_max_load: int
    """The awake cells whose own load is above the ceiling. They take nothing."""
    switches: int
    events: list[Event]
    """From the period before, or from the present state. Cells wake before any sleeps."""


class Schedule(Plan, frozen=True, kw_only=True):
    """Its `events` and `layers` are those of the first period."""

    periods: list[PeriodPlan]
    max_load: float
    sleep_share: float
    cells: int
    """Those that have not failed."""
    full_power: float
    """What they draw when all are on. Savings are counted from this."""
    power_unit: Literal["W", "cells"]
    saved_kwh: float | None
    """None where no cell states its power."""
    saved_share: float
    switches: int

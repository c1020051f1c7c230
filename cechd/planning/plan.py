"""A checked plan, as it is returned and printed. Imports nothing heavy."""

from typing import Literal

from msgspec import Struct

from cechd.model.alerts import Hole
from cechd.model.events import Event
from cechd.planning.options import PowerModel


class Figures(Struct, frozen=True):
    active: int
    beta0: int
    beta1: int
    covered_area: float
    power: float


class Optimality(Struct, frozen=True):
    """How good the choice of cells is, before any radius is cut."""

    power: float
    lower_bound: float
    """No choice of cells that keeps the same cover draws less."""
    gap: float | None
    """`power` is at most this fraction above the optimum. None if the bound is 0."""


class Darkness(Struct, frozen=True):
    """The ground that a recovery set out to cover, and what is left of it."""

    before: float
    after: float
    cells: list[str]
    """The failed cells with ground that stays dark."""
    holes: list[Hole]
    """The holes that the dark ground lies in."""


class LayerPlan(Struct, frozen=True, omit_defaults=True):
    before: Figures
    after: Figures
    geographic: bool
    power_unit: Literal["W", "cells"]
    """`cells` where no cell states its power, so that each counts as 1 at its present radius."""
    lost_area: float
    """The ground given up, not counting what `covered_by` still covers."""
    optimality: Optimality | None = None
    dark: Darkness | None = None


class Plan(Struct, frozen=True):
    events: list[Event]
    """Safe to apply in this order, one by one or as one step."""
    layers: dict[str, LayerPlan]
    power_model: PowerModel
    covered_by: str | None = None
    step: int | None = None
    """The daemon's step that the plan was computed at. Whoever fetched the state sets it."""
    stale: bool = False
    """Whether the daemon may have missed events by then."""
    service: str | None = None
    """The service that was planned. `layers` then has one entry, under the service's name."""

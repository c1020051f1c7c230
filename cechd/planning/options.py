"""What a plan is asked to do. Imports nothing heavy."""

import math
from typing import Literal

from msgspec import Struct

from cechd.errors import InputError
from cechd.model import limits
from cechd.model.points import Points

DEFAULT_TIME_LIMIT = 20.0


def require_time(seconds: float) -> None:
    require_range(0 <= seconds <= 1e6, "--time-limit", "seconds, from 0 to 1000000")


def require_range(holds: bool, option: str, rule: str) -> None:
    if not holds:
        raise InputError(f"{option} is out of range; give {rule}")


class PowerModel(Struct, frozen=True):
    """A cell rated P₀ at radius r₀ draws P₀ (f + (1 − f) (r / r₀)^α) when on, and 0 when off."""

    fixed_share: float = 0.6
    """f: the share of the rated power that does not depend on the radius."""
    exponent: float = 3.5
    """α: the path-loss exponent."""

    def __post_init__(self) -> None:
        require_range(0 <= self.fixed_share <= 1, "--fixed-share", "a number from 0 to 1")
        require_range(0 < self.exponent <= 10, "--path-loss", "a number above 0 and at most 10")

    def draw(self, rated_power: float, rated_radius: float, radius: float) -> float:
        radiated = math.pow(radius / rated_radius, self.exponent) - 1
        return rated_power * (1 + (1 - self.fixed_share) * radiated)


class SleepOptions(Struct, frozen=True, kw_only=True):
    layer: str | None = None
    """None plans every layer but `covered_by`. With a service, only this layer's cells change."""
    service: str | None = None
    """Keeps the cover of this service, in place of each layer's own."""
    keep: Literal["coverage", "topology"] = "coverage"
    min_cover: int = 1
    covered_by: str | None = None
    shrink: bool = False
    sleep_share: float = 0.0
    """The share of its power that a sleeping cell still draws."""
    power: PowerModel = PowerModel()
    time_limit: float = DEFAULT_TIME_LIMIT
    """Seconds of search for a better plan. Finding a first one and checking it come on top."""

    def __post_init__(self) -> None:
        require_range(1 <= self.min_cover <= 1000, "--min-cover", "a whole number from 1 to 1000")
        require_range(0 <= self.sleep_share <= 1, "--sleep-share", "a number from 0 to 1")
        require_time(self.time_limit)
        if self.keep == "topology" and self.min_cover > 1:
            raise InputError("--keep topology gives up ground, which --min-cover forbids; drop one")
        if self.layer is not None and self.layer == self.covered_by:
            raise InputError("a layer cannot cover itself; name another one with --covered-by")


class RecoveryOptions(Struct, frozen=True, kw_only=True):
    layer: str | None = None
    holes: tuple[int, ...] = ()
    """The holes to close. With none, the aim is the ground lost to faults."""
    new_radius: float | None = None
    """None allows no temporary cells."""
    max_new: int | None = None
    candidates: Points | None = None
    """The only positions that temporary cells may have. None allows any."""
    service: str | None = None
    """With one, `layer` is only the layer that temporary cells join."""
    place_weight: float = 0.0
    """How many people a place is worth. At 0, places only break ties."""
    power: PowerModel = PowerModel()
    time_limit: float = DEFAULT_TIME_LIMIT

    def __post_init__(self) -> None:
        require_time(self.time_limit)
        if self.new_radius is not None:
            rule = f"a number from 0.000001 to {limits.MAX_RADIUS:g}"
            require_range(1e-6 <= self.new_radius <= limits.MAX_RADIUS, "--new-radius", rule)
        if self.max_new is not None:
            require_range(self.max_new >= 0, "--max-new", "a whole number, 0 or more")
        if self.max_new and self.new_radius is None:
            raise InputError("--max-new needs the size of the temporary cells; add --new-radius")
        if self.candidates is not None and self.new_radius is None:
            raise InputError("--candidates needs the size of the temporary cells; add --new-radius")
        require_place_weight(self.place_weight, self.service)


class RepairOptions(Struct, frozen=True, kw_only=True):
    service: str | None = None
    layer: str | None = None
    """Only this layer's cells are repaired."""
    count: int | None = None
    """None orders all the failed sites."""
    place_weight: float = 0.0
    time_limit: float = DEFAULT_TIME_LIMIT

    def __post_init__(self) -> None:
        require_time(self.time_limit)
        if self.count is not None:
            require_range(self.count >= 0, "--count", "a whole number, 0 or more")
        require_place_weight(self.place_weight, self.service)


def require_place_weight(people: float, service: str | None) -> None:
    require_range(0 <= people <= 1e9, "--place-weight", "a number of people, from 0 to 1000000000")
    if people and service is None:
        raise InputError("--place-weight needs a service's places; add --service or --places")

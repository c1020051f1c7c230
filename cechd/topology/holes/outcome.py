"""What a step did to the uncovered ground of a layer or a service."""

from typing import Literal

from msgspec import Struct

from cechd.model.alerts import Hole, HoleChange

SLIVER = 1e-300
"""Stands for an area that is known to be positive but is too small to measure."""


class Finding(Struct, gc=False):
    """What happened to one hole, with the ground that it lost and gained."""

    what: HoleChange | Literal["opened", "closed"]
    hole: Hole
    before_ids: list[int]
    after_ids: list[int]
    lost: float
    gained: float


class Outcome(Struct, gc=False):
    """All that a step did to a layer's uncovered ground. An area is 0 only if it is exactly 0."""

    findings: list[Finding]
    old: dict[int, Hole]
    """The holes that were redrawn or are gone, by their labels before the step."""
    new: dict[int, Hole]
    """The holes that replace them, by label."""
    lost: float = 0.0
    gained: float = 0.0
    lost_outside: float = 0.0
    gained_outside: float = 0.0

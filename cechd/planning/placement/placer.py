"""What every way of placing temporary cells gives."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple, Protocol

from cechd.model.cells import Point


class Placement(NamedTuple):
    positions: list[Point]
    gains: list[float]
    """With no people, the area that each adds, as a multiple of the radius squared."""
    must_stay: float | None
    """It is proven that any placement leaves this weight of the targets dark. None if unknown."""
    names: Mapping[Point, str | None] = MappingProxyType({})


class Placer(Protocol):
    def place(self, most: int | None, seconds: float) -> Placement:
        """At most `most` positions, or for None as many as it takes."""

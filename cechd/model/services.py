"""Services: what a subscriber gets from several layers together."""

from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Annotated

from msgspec import Meta, Struct, ValidationError, convert

from cechd.errors import InputError
from cechd.model import limits
from cechd.model.events import Name
from cechd.model.points import Points

Patterns = Annotated[tuple[Name, ...], Meta(max_length=limits.MAX_SERVICE_PATTERNS)]


class ServiceDefinition(Struct, frozen=True):
    name: Name
    patterns: Patterns = ()
    """Shell-style patterns for its layers. With none, it has every layer."""
    population: str | None = None
    """The id of its `Points`."""
    places: str | None = None

    def matches(self, layer: str) -> bool:
        return not self.patterns or any(
            layer == pattern or fnmatchcase(layer, pattern) for pattern in self.patterns
        )

    @property
    def point_ids(self) -> list[str]:
        return [each for each in (self.population, self.places) if each]


def definition_of(
    name: str, patterns: str | Iterable[str], population: Points | None, places: Points | None
) -> ServiceDefinition:
    """Checks what a caller gave. One pattern may come by itself."""
    try:
        fields = {
            "name": name,
            "patterns": [patterns] if isinstance(patterns, str) else list(patterns or ()),
            "population": None if population is None else population.id,
            "places": None if places is None else places.id,
        }
        return convert(fields, ServiceDefinition)
    except (ValidationError, TypeError):
        raise InputError(
            f"a service needs a name and up to {limits.MAX_SERVICE_PATTERNS} patterns for its "
            f"layers; give each as text of 1 to {limits.MAX_NAME_LENGTH} characters"
        ) from None


class ServiceSummary(Struct, frozen=True):
    """A service's figures. Those about people are None if it has no population."""

    layers: list[str]
    beta0: int
    beta1: int
    covered_area: float
    people: float | None
    served: float | None
    lost_area: float
    """Ground that a cell that is off would cover, and that no cell that is on covers."""
    lost_people: float | None
    places: int
    served_places: int
    lost_places: int
    cells: int
    active: int
    geographic: bool
    typical_area: float
    patterns: list[str]
    left_out: list[str]
    """Layers that match a pattern, but have the other kind of coordinates."""


class ServiceImpact(Struct, frozen=True):
    """What one step does to a service. Lost is what is covered before it and not after it."""

    lost_area: float
    lost_people: float | None
    places: list[str]
    """The names of the places lost."""
    gained_area: float
    gained_people: float | None
    gained_places: list[str]

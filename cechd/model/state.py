"""The state of a network at one instant, as plain data."""

from collections.abc import Collection

from msgspec import Struct
from msgspec.structs import replace

from cechd import text
from cechd.errors import NotFoundError
from cechd.model.alerts import Hole
from cechd.model.cells import Cell, Point
from cechd.model.points import Points
from cechd.model.services import ServiceDefinition, ServiceSummary

_NAMES_LISTED = 30
_HOW_TO_MAKE = {
    "layer": "load some cells first",
    "service": "define one with `cechd service set NAME`, or with `set_service`",
}


class LayerSummary(Struct, frozen=True):
    cells: int
    active: int
    beta0: int
    beta1: int
    simplices: list[int | None]
    """A count for each dimension up to `max_dim`; None where it is over the budget."""
    covered_area: float
    geographic: bool
    held_dim: int
    typical_area: float
    """Of a disk with the geometric mean of the radii. Severity is measured against it."""


class LayerState(Struct, frozen=True):
    summary: LayerSummary
    centre: Point | None
    """Where a geographic layer's projection is centred."""
    holes: list[Hole]


class ServiceState(Struct, frozen=True):
    definition: ServiceDefinition
    summary: ServiceSummary
    placed: bool
    """Whether it has ever had a cell. Its projection is chosen then, and kept."""
    centre: Point | None
    holes: list[Hole]


class NetworkState(Struct, frozen=True):
    """All that `Network.restore` needs to go on exactly as the original would."""

    max_dim: int
    budget: int
    next_hole_id: int
    cells: list[Cell]
    layers: dict[str, LayerState]
    services: dict[str, ServiceState] = {}
    points: dict[str, Points] = {}
    """The services' people and places, by id."""

    def cut_to(
        self, layers: Collection[str] | None = None, services: Collection[str] = ()
    ) -> "NetworkState":
        """Some layers, or all for None, and some services, which keep all of their layers."""
        kept = {name: self.services[name] for name in services}
        state = replace(self, services=kept)
        if layers is None:
            return state
        names = {*layers, *(name for each in kept.values() for name in each.summary.layers)}
        return replace(
            state,
            cells=[cell for cell in self.cells if cell.layer in names],
            layers={name: layer for name, layer in self.layers.items() if name in names},
        )


def no_such(what: str, name: str, known: Collection[str]) -> NotFoundError:
    """The error for a layer or a service that does not exist."""
    choices = text.some([repr(each) for each in sorted(known)], _NAMES_LISTED)
    remedy = f"choose from {choices}" if known else _HOW_TO_MAKE[what]
    return NotFoundError(f"there is no {what} {name!r}; {remedy}")

"""The state of a network at one instant, as plain data."""

from msgspec import Struct

from cechd.model.alerts import Hole
from cechd.model.cells import Cell, Point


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


class NetworkState(Struct, frozen=True):
    """All that `Network.restore` needs to go on exactly as the original would."""

    max_dim: int
    budget: int
    next_hole_id: int
    cells: list[Cell]
    layers: dict[str, LayerState]

"""Networks of a few cells, on which the exact engine works for the map away from the writer."""

from collections.abc import Sequence

from cechd.errors import EventError
from cechd.model.cells import ATTRIBUTES, Cell
from cechd.model.events import Event, On
from cechd.network.core import Network
from cechd.web.map.pacing import batches

_COPIED = [name for name in ATTRIBUTES if name != "layer"]


def working_copy(cells: Sequence[Cell], max_dim: int = 0, budget: int = 0) -> Network | None:
    """With every cell on, in the default layer. None if no one projection fits them all."""
    network = Network(max_dim, budget)
    step: list[Event] = [
        On(cell.id, **{name: getattr(cell, name) for name in _COPIED})
        for batch in batches(cells)
        for cell in batch
    ]
    try:
        network.apply_events(step)
    except EventError:
        return None
    return network

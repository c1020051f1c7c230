"""Networks of a few cells, on which the exact engine works for the map away from the writer."""

from collections.abc import Sequence

from cechd.errors import EventError
from cechd.model.cells import Cell
from cechd.model.events import Event, On
from cechd.network.core import Network
from cechd.web.map.pacing import batches


def working_copy(cells: Sequence[Cell], max_dim: int = 0, budget: int = 0) -> Network | None:
    """With every cell on. None if they lie all round the globe, so that no projection fits."""
    network = Network(max_dim, budget)
    step: list[Event] = [
        On(cell.id, cell.layer, cell.x, cell.y, cell.lon, cell.lat, cell.radius)
        for batch in batches(cells)
        for cell in batch
    ]
    try:
        network.apply_events(step)
    except EventError:
        return None
    return network

"""The homological reduction of Vergne, Decreusefond and Martins."""

import heapq
from time import monotonic

from cechd.model.alerts import Alert
from cechd.model.cells import Cell
from cechd.model.events import Off
from cechd.network.core import Network

_CROWDED = 60
"""With more neighbours than this, a cell is tried before any index is computed. The cost of an
index grows steeply with the neighbours."""


def reduce_topology(network: Network, cells: list[Cell], seconds: float) -> list[Off]:
    """Puts these cells to sleep, highest index first, while β0, β1 and the outer rim stay.

    After `seconds` no more indices are computed. That changes the order alone, not what is kept.
    """
    deadline = monotonic() + seconds
    events: list[Off] = []
    known: dict[str, tuple[int, int]] = {}
    """For each cell, its index and the number of neighbours that it had then."""

    def may_sleep(cell: Cell) -> bool:
        return not any(map(_forbidden, network.preview(Off(cell.id)).alerts))

    def sleep(cell: Cell) -> None:
        events.append(Off(cell.id, "sleep"))
        network.apply_events([events[-1]])

    def priority(cell: Cell) -> tuple[int, float]:
        neighbours = len(network.neighbours(cell.id))
        index, counted = known.get(cell.id, (neighbours, None))
        if counted != neighbours and monotonic() < deadline:
            index = network.index(cell.id)
            known[cell.id] = index, neighbours
        # No index exceeds the number of neighbours, which stands in for one not computed.
        return -min(index, neighbours), cell.radius

    for cell in sorted(cells, key=lambda cell: cell.radius):
        if len(network.neighbours(cell.id)) > _CROWDED and may_sleep(cell):
            sleep(cell)
    # A cell that was refused may become free to go once others have gone.
    while free := [c for c in cells if network.cells[c.id].state == "on" and may_sleep(c)]:
        queue = [(priority(cell), number) for number, cell in enumerate(free)]
        heapq.heapify(queue)
        while queue:
            queued, number = heapq.heappop(queue)
            if not may_sleep(free[number]):
                continue
            if (current := priority(free[number])) > queued:
                heapq.heappush(queue, (current, number))
            else:
                sleep(free[number])
    return events


def _forbidden(alert: Alert) -> bool:
    # Only a cell on the outer rim can lose ground to the outside.
    return alert.kind in ("betti.changed", "coverage.lost") or alert.change == "breached"

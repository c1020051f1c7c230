"""The homological reduction of Vergne, Decreusefond and Martins."""

import heapq

from cechd.model.cells import Cell
from cechd.model.events import Off
from cechd.network.core import Network

_CROWDED = 60
"""With more neighbours than this, a cell is tried before any index is computed. The cost of an
index grows steeply with the neighbours, and such a cell's index is high in any case."""


def reduce_topology(network: Network, cells: list[Cell]) -> list[Off]:
    """Puts these cells to sleep, highest index first, while β0, β1 and the outer rim stay."""
    events: list[Off] = []

    def try_sleep(cell: str) -> bool:
        event = Off(cell, "sleep")
        # Only a cell on the outer rim can lose ground to the outside.
        if any(
            alert.kind in ("betti.changed", "coverage.lost") or alert.change == "breached"
            for alert in network.preview(event).alerts
        ):
            return False
        network.apply_events([event])
        events.append(event)
        return True

    def priority(cell: Cell) -> tuple[int, float]:
        neighbours = len(network.neighbours(cell.id))
        return -(neighbours if neighbours > _CROWDED else network.index(cell.id)), cell.radius

    awake = [
        cell
        for cell in sorted(cells, key=lambda cell: cell.radius)
        if len(network.neighbours(cell.id)) <= _CROWDED or not try_sleep(cell.id)
    ]
    # A cell that was refused may become free to go once others have gone.
    while awake:
        queue = [(priority(cell), number) for number, cell in enumerate(awake)]
        heapq.heapify(queue)
        refused = []
        while queue:
            queued, number = heapq.heappop(queue)
            current = priority(awake[number])
            if current > queued:
                heapq.heappush(queue, (current, number))
            elif not try_sleep(awake[number].id):
                refused.append(awake[number])
        if len(refused) == len(awake):
            break
        awake = refused
    return events

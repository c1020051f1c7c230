"""What one step did."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType

import numpy as np
from numpy.typing import NDArray

from cechd.model.alerts import Alert, Hole
from cechd.model.cells import CellChange
from cechd.model.services import ServiceImpact
from cechd.topology.complex.cech import Delta, spell_out
from cechd.topology.complex.log import Words
from cechd.topology.holes.rims import Names

Simplex = tuple[str, ...]
"""Cell ids, sorted."""


class Change:
    """What `Network.apply` did, or what `Network.preview` would do."""

    alerts: list[Alert]
    cells: list[CellChange]
    """Each cell that changed, before and after. None stands for a cell that is not declared."""
    holes: list[tuple[str, int, Hole | None]]
    """The layer, the id and the new description of each hole that has one. None if it is gone."""
    lost_area: float = 0.0
    """All the ground that was covered and is not. It is 0 only if there is none at all."""
    gained_area: float = 0.0
    services: Mapping[str, ServiceImpact] = MappingProxyType({})
    """What the step does to each service. The two areas above are sums over the layers alone."""
    service_holes: Sequence[tuple[str, int, Hole | None]] = ()
    """As `holes`, with a service in place of the layer."""

    def __init__(self, cells: list[CellChange]) -> None:
        self.alerts = []
        self.cells = cells
        self.holes = []
        self._deltas: list[tuple[Delta, Names]] = []

    @property
    def added(self) -> list[Simplex]:
        """The simplices that the step added, in the dimensions held, from the lowest up."""
        return self._difference[0]

    @property
    def removed(self) -> list[Simplex]:
        return self._difference[1]

    @cached_property
    def _difference(self) -> tuple[list[Simplex], list[Simplex]]:
        added: list[Simplex] = []
        removed: list[Simplex] = []
        for delta, names in self._deltas:
            for dim in range(delta.held_dim + 1):
                new, old = (
                    _simplices(delta.added, dim, names),
                    _simplices(delta.removed, dim, names),
                )
                added += sorted(new - old)
                removed += sorted(old - new)
        return sorted(added, key=len), sorted(removed, key=len)

    def __repr__(self) -> str:
        return f"Change(cells={len(self.cells)}, alerts={[alert.kind for alert in self.alerts]})"


def named(rows: NDArray[np.int32], names: Names) -> Iterator[Simplex]:
    """Rows of slots, as simplices."""
    return map(tuple, map(sorted, names[rows].tolist()))


def _simplices(runs: list[Words], dim: int, names: Names) -> set[Simplex]:
    return {
        simplex
        for words in runs
        for rows in spell_out(words, dim)
        for simplex in named(rows, names)
    }

"""The Čech complex of the cells in view, built by the exact engine on a copy."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.model.cells import DEFAULT_LAYER, Cell
from cechd.web.map.copies import working_copy

MOST_VERTICES = 1200
_BUDGET = 30_000
"""Simplices that a browser draws in a moment, and that an eye can still tell apart."""


class Overlay(NamedTuple):
    held_dim: int
    edges: NDArray[np.uint16]
    triangles: NDArray[np.uint16]


@lru_cache(maxsize=4)
def overlay(cells: tuple[Cell, ...]) -> Overlay:
    """Simplices name cells by their place in `cells`."""
    simplices = [np.empty((0, corners), np.uint16) for corners in (2, 3)]
    if not cells:
        return Overlay(2, *simplices)
    network = working_copy(cells, max_dim=2, budget=_BUDGET)
    if network is None:
        return Overlay(0, *simplices)
    packed = network.freeze_complex()[DEFAULT_LAYER].pack()
    for dim in range(1, packed.held_dim + 1):
        simplices[dim - 1] = packed.simplices(dim).astype(np.uint16)
    return Overlay(packed.held_dim, *simplices)

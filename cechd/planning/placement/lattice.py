"""Hexagonal lattices, cut to a region."""

import math

import numpy as np
import shapely

from cechd.geometry.exact.disks import Floats

_QUARTERS = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


def hexagonal(
    region: shapely.Geometry,
    radius: float,
    rng: np.random.Generator | None = None,
    most: float = math.inf,
) -> Floats:
    """Centres whose disks cover the region, shifted and turned at random if `rng` is given.

    A lattice of over `most` points is thinned instead, and no longer covers.
    """
    turn, *shift = (0, 0, 0) if rng is None else rng.random(3)
    angles = (turn + np.arange(2)) * math.pi / 3
    basis = math.sqrt(3) * radius * np.column_stack([np.cos(angles), np.sin(angles)])
    low, high = np.reshape(region.bounds, (2, 2))
    origin = (low + high) / 2 + np.array(shift) @ basis
    shapely.prepare(region)
    # Halve square blocks of the lattice, so that a thin or scattered region costs only its size.
    size = 2 ** math.ceil(math.log2(math.dist(low, high) / radius + 4))
    blocks = (_QUARTERS - 1) * size
    while True:
        centres = origin + (blocks + (size - 1) / 2) @ basis
        near = shapely.dwithin(region, shapely.points(centres), radius * (1 + 1.5 * (size - 1)))
        if size == 1 or 4 * near.sum() > most:
            return np.asarray(centres[near], float)
        size //= 2
        blocks = (blocks[near, None] + _QUARTERS * size).reshape(-1, 2)

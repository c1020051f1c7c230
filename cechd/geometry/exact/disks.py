"""Exact tests between integer disks."""

import numpy as np
import shapely
from numpy.typing import NDArray

Disks = NDArray[np.int64]
"""Rows of x, y and radius, in the integers of a layer's projection."""
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]

EPSILON = 2.0**-52


def clearance(offsets: Disks, reach: Indices) -> Floats:
    """The exact sign of reach² − dx² − dy², for rows that begin with dx and dy."""
    distance = np.square(offsets[:, :2], dtype=float).sum(axis=1)
    limit = np.square(reach, dtype=float)
    signs: Floats = np.sign(limit - distance)
    # Each side has three roundings of half an epsilon at most.
    for row in np.flatnonzero(np.abs(limit - distance) < 2 * EPSILON * (limit + distance)):
        exact = int(reach[row]) ** 2 - int(offsets[row, 0]) ** 2 - int(offsets[row, 1]) ** 2
        signs[row] = (exact > 0) - (exact < 0)
    return signs


def contains(outer: Disks, inner: Disks) -> Mask:
    """Row by row; either may be a single disk."""
    offsets = np.atleast_2d(outer - inner)
    inside: Mask = (offsets[:, 2] >= 0) & (clearance(offsets, offsets[:, 2]) >= 0)
    return inside


def boxes(disks: Disks) -> NDArray[np.object_]:
    x, y, radius = disks.T
    squares: NDArray[np.object_] = shapely.box(x - radius, y - radius, x + radius, y + radius)
    return squares

"""Lists the disks that meet each disk, and those that hold a point."""

import numpy as np
import shapely
from scipy.sparse import csr_array

from cechd.geometry.exact.disks import Disks, Floats, Indices, Mask, boxes, contains
from cechd.planning.energy.traffic.cover import MAX_POINTS, Neighbours

_BATCH = 512


def list_neighbours(disks: Disks, sites: Indices, min_cover: int, most: int) -> Neighbours | None:
    """None if there are over `most` pairs."""
    shapes = boxes(disks)
    tree = shapely.STRtree(shapes)
    # Doubles hold the differences of these integers exactly, but not always the integers.
    local = (disks - [*disks[0, :2], 0]).astype(float)
    x, y, radius = local.T.copy()
    counts, cells, holds = [], [], []
    for start in range(0, len(disks), _BATCH):
        batch = shapes[start : start + _BATCH]
        cell, other = tree.query(batch)
        cell += start
        apart = np.hypot(x[cell] - x[other], y[cell] - y[other]) * (1 - 1e-12)
        meet = (cell != other) & (apart <= radius[cell] + radius[other])
        cell, other, apart = cell[meet], other[meet], apart[meet]
        inside = apart <= radius[other] - radius[cell]
        inside[inside] = contains(disks[other[inside]], disks[cell[inside]])
        counts.append(np.bincount(cell - start, minlength=len(batch)))
        cells.append(other.astype(np.int32))
        holds.append(inside)
        if sum(map(len, cells)) > most:
            return None
    return Neighbours(
        local,
        sites if min_cover > 1 else np.arange(len(disks)),
        min_cover,
        np.concatenate([[0], np.cumsum(np.concatenate(counts))]),
        np.concatenate(cells),
        np.concatenate(holds),
        near=np.empty(len(disks), np.int64),
        counted=np.empty(min_cover + 1, np.int64),
        points=np.empty((MAX_POINTS, 4)),
        gap=np.empty(2),
    )


def holders(net: Neighbours, gaps: Floats, usable: Mask) -> tuple[csr_array, Indices]:
    """For rows of a cell and a point in its disk: the cells that hold the point, and how many of
    them every plan keeps awake. Rounding can only make that demand weaker."""
    cell = gaps[:, 0].astype(np.int64)
    counts = net.starts[cell + 1] - net.starts[cell]
    row = np.repeat(np.arange(len(cell)), counts)
    entry = np.arange(len(row)) + (net.starts[cell + 1] - np.cumsum(counts))[row]
    row, other = np.append(row, np.arange(len(cell))), np.append(net.cells[entry], cell)
    reach = np.hypot(*(gaps[row, 1:] - net.disks[other, :2]).T) / net.disks[other, 2]
    sure, maybe = usable[other] & (reach < 1 - 1e-9), usable[other] & (reach < 1 + 1e-9)
    span = net.sites.max() + 1
    sites = np.bincount(
        np.unique(row[sure] * span + net.sites[other[sure]]) // span, None, len(cell)
    )
    shape = len(cell), len(net.disks)
    matrix = csr_array((np.ones(maybe.sum()), (row[maybe], other[maybe])), shape)
    return matrix, np.minimum(sites, net.min_cover)

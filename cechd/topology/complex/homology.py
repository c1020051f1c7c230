"""Betti numbers from the ranks of boundary matrices over GF(2). Shares nothing with the holes."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from cechd.jit import kernel


def betti_numbers(
    vertices: int, edges: NDArray[np.int32], triangles: NDArray[np.int32]
) -> tuple[int, int]:
    """β0 and β1 of a complex. Raises `ValueError` if a triangle lacks one of its edges."""
    if not len(edges):
        if len(triangles):
            raise ValueError("a triangle lacks one of its edges")
        return vertices, 0
    edges, triangles = np.sort(edges).astype(np.int64), np.sort(triangles).astype(np.int64)
    span = int(edges.max(initial=triangles.max(initial=0))) + 1
    codes = np.unique(edges[:, 0] * span + edges[:, 1])
    sides = triangles[:, [0, 0, 1]] * span + triangles[:, [1, 2, 2]]
    columns = np.searchsorted(codes, sides).clip(max=len(codes) - 1)
    if (codes[columns] != sides).any():
        raise ValueError("a triangle lacks one of its edges")
    # The rank of ∂1 is the size of a spanning forest. A cycle is known by its other edges, so the
    # forest's rows can be dropped from ∂2.
    # SciPy 1.15 to 1.17.0 take only 32-bit indices here.
    ends = tuple(each.astype(np.int32) for each in np.divmod(codes, span))
    graph = sparse.coo_array((np.ones(len(codes)), ends), (span, span))
    forest = np.sort(np.column_stack(minimum_spanning_tree(graph).nonzero())).astype(np.int64)
    live = ~np.isin(codes, forest[:, 0] * span + forest[:, 1])
    return vertices - len(forest), len(codes) - len(forest) - _rank(columns, live)


def _rank(columns: NDArray[np.intp], live: NDArray[np.bool_]) -> int:
    """Of the matrix whose columns list their rows, less the rows that are not live."""
    by_row = np.argsort(columns.ravel(), kind="stable") // 3
    starts = np.concatenate([[0], np.cumsum(np.bincount(columns.ravel(), minlength=len(live)))])
    rank = _pivot_on_singletons(np.ascontiguousarray(columns), by_row, starts, live)
    pivots: dict[int, set[int]] = {}
    rest = np.where(live[columns], columns, -1)
    for rows in np.unique(rest[(rest >= 0).any(axis=1)], axis=0).tolist():
        column = set(rows) - {-1}
        while column and (lowest := max(column)) in pivots:
            column ^= pivots[lowest]
        if column:
            pivots[lowest] = column
    return rank + len(pivots)


@kernel
def _pivot_on_singletons(
    columns: NDArray[np.intp],
    by_row: NDArray[np.intp],
    starts: NDArray[np.intp],
    live: NDArray[np.bool_],
) -> int:
    """Eliminates with each column that has one live row, which fills nothing in."""
    waiting = list(range(len(columns)))
    rank = 0
    while waiting:
        a, b, c = columns[waiting.pop()]
        if int(live[a]) + int(live[b]) + int(live[c]) == 1:
            row = a if live[a] else b if live[b] else c
            live[row] = False
            rank += 1
            for position in range(starts[row], starts[row + 1]):
                waiting.append(by_row[position])
    return rank

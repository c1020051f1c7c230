"""Keeps a hole's triangles in a pairing heap, so that its deepest point is always at the root.

A triangle links to its first `child`, its next `sibling`, and `back` to whichever links to it. A
root's `sibling` and `back` mean nothing. Insertion takes constant time, and removal amortised
logarithmic time (Fredman, Sedgewick, Sleator and Tarjan, The pairing heap).
"""

from typing import Any

from numpy.typing import NDArray

from cechd.geometry.constructions import orthocentre
from cechd.jit import routine
from cechd.topology.triangulation.mesh import NONE

Records = NDArray[Any]


@routine
def centre(vertices: Records, triangle: Any) -> tuple[float, float]:
    corner = triangle.corner
    x, y, _ = orthocentre(vertices[corner[0]], vertices[corner[1]], vertices[corner[2]])
    return x, y


@routine
def is_deeper(vertices: Records, first: Any, second: Any) -> bool:
    """Of equally deep triangles the westernmost wins, so that history leaves no trace."""
    if first.depth != second.depth:
        return first.depth > second.depth
    return centre(vertices, first) < centre(vertices, second)


@routine
def insert(vertices: Records, triangles: Records, root: int, slot: int) -> int:
    """Returns the new root."""
    triangles[slot].child = NONE
    return _meld(vertices, triangles, root, slot)


@routine
def remove(vertices: Records, triangles: Records, root: int, slot: int) -> int:
    """Returns the new root, or NONE if the heap is empty."""
    triangle = triangles[slot]
    if slot == root:
        root = NONE
    else:
        if triangles[triangle.back].child == slot:
            triangles[triangle.back].child = triangle.sibling
        else:
            triangles[triangle.back].sibling = triangle.sibling
        if triangle.sibling != NONE:
            triangles[triangle.sibling].back = triangle.back
    # Its children are melded in pairs from the left, and then the pairs from the right.
    first, pairs = triangle.child, NONE
    while first != NONE:
        second = triangles[first].sibling
        rest = NONE if second == NONE else triangles[second].sibling
        pair = _meld(vertices, triangles, first, second)
        triangles[pair].sibling = pairs
        first, pairs = rest, pair
    children = NONE
    while pairs != NONE:
        pair, pairs = pairs, triangles[pairs].sibling
        children = _meld(vertices, triangles, children, pair)
    return _meld(vertices, triangles, root, children)


@routine
def _meld(vertices: Records, triangles: Records, first: int, second: int) -> int:
    """Joins two heaps, either of which may be NONE, and returns the root."""
    if first == NONE or second == NONE:
        return max(first, second)
    if is_deeper(vertices, triangles[second], triangles[first]):
        first, second = second, first
    parent, child = triangles[first], triangles[second]
    child.sibling, child.back = parent.child, first
    if parent.child != NONE:
        triangles[parent.child].back = second
    parent.child = second
    return first

"""Finds the pieces into which an insertion has cut a region, without walking the largest.

One search spreads from each triangle beside the new disk, all at the same pace, and searches that
meet become one. A search that runs out has found a piece. The last one left in a region is
stopped, and its piece keeps the label (after Even and Shiloach, An on-line edge-deletion problem).
"""

from numpy import int32
from numpy.typing import NDArray

from cechd.jit import routine
from cechd.topology.holes.regions import new_region, touch, transfer
from cechd.topology.triangulation.mesh import (
    ALPHA_EDGE,
    NONE,
    QUEUE,
    SEARCH_PARENT,
    SEARCH_PENDING,
    Mesh,
    on_frame,
    pop,
    push,
    root,
)


@routine
def separate(mesh: Mesh) -> None:
    """Starts from the triangles in QUEUE, and gives each piece that is cut off a new label."""
    triangles, regions, lists = mesh.triangles, mesh.regions, mesh.lists
    starts, lists[QUEUE, 0] = lists[QUEUE, 0], 0
    for search in range(1, starts + 1):
        triangle = triangles[lists[QUEUE, search]]
        if triangle.search == 0:
            triangle.search = lists[SEARCH_PARENT, search] = search
            lists[SEARCH_PENDING, search] = 1
            regions[triangle.region].searches += 1
            push(lists, QUEUE, lists[QUEUE, search])
    _spread(mesh)
    while lists[QUEUE, 0]:
        slot = pop(lists, QUEUE)
        search, label = root(lists, SEARCH_PARENT, triangles[slot].search), triangles[slot].region
        triangles[slot].search = regions[label].searches = 0
        # Once a search has run out, its count of pending triangles holds minus its new label.
        if lists[SEARCH_PENDING, search] == 0:
            touch(mesh, label)
            lists[SEARCH_PENDING, search] = -new_region(mesh, regions[label].origin)
        if lists[SEARCH_PENDING, search] < 0:
            transfer(mesh, slot, -lists[SEARCH_PENDING, search])


@routine
def _spread(mesh: Mesh) -> None:
    """Searches that reach the frame are one, and never run out: they are in the outside."""
    triangles, lists = mesh.triangles, mesh.lists
    framed, done = NONE, 0
    while done < lists[QUEUE, 0]:
        done += 1
        triangle = triangles[lists[QUEUE, done]]
        region = mesh.regions[triangle.region]
        if region.searches == 1:
            continue
        search = root(lists, SEARCH_PARENT, triangle.search)
        if on_frame(triangle):
            if framed == NONE:
                framed = search
                lists[SEARCH_PENDING, search] += 1
            region.searches -= _absorb(lists, search, framed)
        for k in range(3):
            if not triangle.flags & (ALPHA_EDGE << k) and triangle.twin[k] != NONE:
                beyond = triangles[triangle.twin[k] >> 2]
                if beyond.search == 0:
                    beyond.search = search
                    lists[SEARCH_PENDING, search] += 1
                    push(lists, QUEUE, triangle.twin[k] >> 2)
                elif beyond.search != search:
                    region.searches -= _absorb(lists, search, beyond.search)
        if region.searches > 1:
            lists[SEARCH_PENDING, search] -= 1
            region.searches -= lists[SEARCH_PENDING, search] == 0


@routine
def _absorb(lists: NDArray[int32], search: int, other: int) -> bool:
    """Merges `other` into `search`, which is a root. Returns whether they were separate."""
    other = root(lists, SEARCH_PARENT, other)
    if other != search:
        lists[SEARCH_PARENT, other] = search
        lists[SEARCH_PENDING, search] += lists[SEARCH_PENDING, other]
    return other != search

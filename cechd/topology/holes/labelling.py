"""Follows the regions of uncovered ground through an edit, by labelling its new triangles.

An orthocentre that an edit creates or destroys lies on the power diagram's segment for one edge of
the cavity's border, either inside or outside whatever covers that segment. That tells its region.
"""

from cechd.jit import routine
from cechd.topology.holes.cuts import separate
from cechd.topology.holes.regions import add_triangle, free_emptied, new_region, touch, transfer
from cechd.topology.triangulation.mesh import (
    ALPHA_EDGE,
    BORDER,
    BORDER_REGIONS,
    FRESH,
    LISTED,
    NONE,
    OPEN,
    OUTSIDE,
    PATCH,
    QUEUE,
    REGION_PARENT,
    RING_TWINS,
    Mesh,
    has_flag,
    on_frame,
    pop,
    push,
    root,
    twin,
)

# In BORDER_REGIONS, for a halfedge that was no alpha edge or that faced a closed triangle.
_NO_ALPHA_EDGE, _CLOSED = -2, -1


@routine
def note_border(mesh: Mesh) -> None:
    """Remembers which region lay just inside each edge of the cavity's border."""
    triangles, lists = mesh.triangles, mesh.lists
    lists[BORDER, 0] = lists[BORDER_REGIONS, 0] = 0
    for position in range(1, lists[RING_TWINS, 0] + 1):
        outer = lists[RING_TWINS, position]
        if outer != NONE:
            inner = triangles[twin(triangles, outer) >> 2]
            faced = inner.region if inner.flags & OPEN else _CLOSED
            push(lists, BORDER, outer)
            push(
                lists,
                BORDER_REGIONS,
                faced if has_flag(triangles, outer, ALPHA_EDGE) else _NO_ALPHA_EDGE,
            )


@routine
def label_patch(mesh: Mesh, inserted: bool) -> None:
    """Gives each new open triangle its region, and ends the edit's use of the patch."""
    if inserted:
        _inherit_labels(mesh)
        separate(mesh)
    else:
        _merge_labels(mesh)
    while mesh.lists[PATCH, 0]:
        mesh.triangles[pop(mesh.lists, PATCH)].flags &= ~(FRESH | LISTED)
    free_emptied(mesh, inserted)


@routine
def _inherit_labels(mesh: Mesh) -> None:
    """After an insertion. Puts in QUEUE at least one triangle of each piece that it has cut."""
    triangles, lists = mesh.triangles, mesh.lists
    lists[QUEUE, 0] = 0
    for position in range(1, lists[BORDER, 0] + 1):
        outer, faced = lists[BORDER, position], lists[BORDER_REGIONS, position]
        sealed = faced != _NO_ALPHA_EDGE and has_flag(triangles, outer, ALPHA_EDGE)
        beyond = triangles[outer >> 2]
        triangles[twin(triangles, outer) >> 2].region = faced if sealed else beyond.region
        if beyond.flags & OPEN and not sealed:
            push(lists, QUEUE, outer >> 2)
    for position in range(1, lists[PATCH, 0] + 1):
        slot = lists[PATCH, position]
        if triangles[slot].flags & OPEN:
            add_triangle(
                mesh, slot, OUTSIDE if on_frame(triangles[slot]) else triangles[slot].region
            )
            push(lists, QUEUE, slot)


@routine
def _merge_labels(mesh: Mesh) -> None:
    """After a removal. Each new open triangle starts as a region, and joins those that it meets."""
    triangles, lists = mesh.triangles, mesh.lists
    for position in range(1, lists[PATCH, 0] + 1):
        slot = lists[PATCH, position]
        if triangles[slot].flags & OPEN:
            add_triangle(
                mesh, slot, OUTSIDE if on_frame(triangles[slot]) else new_region(mesh, NONE)
            )
    for position in range(1, lists[PATCH, 0] + 1):
        triangle = triangles[lists[PATCH, position]]
        if not triangle.flags & OPEN:
            continue
        for k in range(3):
            if not triangle.flags & (ALPHA_EDGE << k) and triangle.twin[k] != NONE:
                _merge(mesh, triangle.region, triangles[triangle.twin[k] >> 2].region)
    for position in range(1, lists[BORDER, 0] + 1):
        inner = triangles[twin(triangles, lists[BORDER, position]) >> 2]
        if inner.flags & OPEN and lists[BORDER_REGIONS, position] >= 0:
            _merge(mesh, inner.region, lists[BORDER_REGIONS, position])
    for position in range(1, lists[PATCH, 0] + 1):
        if triangles[lists[PATCH, position]].flags & OPEN:
            _relabel(mesh, lists[PATCH, position])


@routine
def _merge(mesh: Mesh, first: int, second: int) -> None:
    """Keeps the larger region's label, but never a new one, which the step may free at once."""
    touch(mesh, second)
    lists = mesh.lists
    first, second = root(lists, REGION_PARENT, first), root(lists, REGION_PARENT, second)
    a, b = mesh.regions[first], mesh.regions[second]
    a_is_new, b_is_new = a.origin == NONE, b.origin == NONE
    first_stays = a.size >= b.size if a_is_new == b_is_new else b_is_new
    lists[REGION_PARENT, first] = lists[REGION_PARENT, second] = first if first_stays else second


@routine
def _relabel(mesh: Mesh, start: int) -> None:
    """Spreads a merged region's label from one triangle over those that lack it."""
    triangles, lists = mesh.triangles, mesh.lists
    label = root(lists, REGION_PARENT, triangles[start].region)
    if triangles[start].region != label:
        transfer(mesh, start, label)
    lists[QUEUE, 0], lists[QUEUE, 1] = 1, start
    while lists[QUEUE, 0]:
        triangle = triangles[pop(lists, QUEUE)]
        for k in range(3):
            slot = triangle.twin[k] >> 2
            if (
                not triangle.flags & (ALPHA_EDGE << k)
                and slot >= 0
                and triangles[slot].region != label
            ):
                transfer(mesh, slot, label)
                push(lists, QUEUE, slot)

"""Keeps an account of each region of uncovered ground: its triangles, its area, its deepest point.

Triangles and arcs are booked in and out one at a time, so an edit on the rim of a vast hole costs
no more than one on a small hole. A region keeps its label for as long as it can.
"""

from cechd.geometry.fixed_point import add_term, total
from cechd.jit import routine
from cechd.topology.triangulation.mesh import (
    ARC,
    EMPTIED,
    FREE_LABELS,
    LONG_ARC,
    NONE,
    OUTSIDE,
    REDRAWN,
    REGION_PARENT,
    TOUCHED,
    Mesh,
    pop,
    push,
    side_has,
    turned,
)

FREED = -1
"""The size of a region whose label is free."""

NEW_RIM, SHRANK, GREW = range(3)
"""What a disk's coming or going did to the regions that it faces."""

_ABOVE_GROUND = -2.0
"""Less deep than any open triangle."""


@routine
def touch(mesh: Mesh, label: int) -> None:
    """Lists a region among those of this step, before the step first changes it."""
    region = mesh.regions[label]
    if not region.touched:
        push(mesh.lists, TOUCHED, label)
        region.origin = mesh.lists[REGION_PARENT, label] = label
        region.kept = total(region.area)
        region.touched, region.shrank, region.grew = True, False, False


@routine
def touch_faced(mesh: Mesh, vertex: int, effect: int) -> None:
    """Touches the regions that a visible vertex's arcs face, and notes its effect on them."""
    triangles, regions, side = mesh.triangles, mesh.regions, mesh.vertices[vertex].place
    while True:
        if side_has(triangles, side, LONG_ARC):
            label = triangles[side >> 2].region
            touch(mesh, label)
            if effect == SHRANK:
                regions[regions[label].origin].shrank = True
            elif effect == GREW:
                regions[label].grew = True
        side = turned(triangles, side)
        if side == mesh.vertices[vertex].place:
            break


@routine
def new_region(mesh: Mesh, origin: int) -> int:
    """A label for ground that was cut from `origin`, or that was covered if that is NONE."""
    if mesh.lists[FREE_LABELS, 0]:
        label = pop(mesh.lists, FREE_LABELS)
    else:
        label = mesh.totals[0].regions
        mesh.totals[0].regions += 1
    touch(mesh, label)
    region = mesh.regions[label]
    region.origin, region.size, mesh.lists[REGION_PARENT, label] = origin, 0, label
    region.deepest, region.depth, region.grew = NONE, _ABOVE_GROUND, False
    return label


@routine
def free(mesh: Mesh, label: int) -> None:
    mesh.regions[label].size = FREED
    push(mesh.lists, FREE_LABELS, label)


@routine
def free_emptied(mesh: Mesh, inserted: bool) -> None:
    """Frees the labels that came and went within this phase, so that no step can run out."""
    while mesh.lists[EMPTIED, 0]:
        label = pop(mesh.lists, EMPTIED)
        region = mesh.regions[label]
        if region.size == 0 and (region.origin == NONE or (inserted and region.origin != label)):
            free(mesh, label)


@routine
def enrol(mesh: Mesh, slot: int, label: int) -> None:
    """Books an open triangle into a region, less its arcs."""
    touch(mesh, label)
    triangle, region = mesh.triangles[slot], mesh.regions[label]
    triangle.region, region.anchor = label, slot
    region.size += 1
    if triangle.depth >= region.depth:
        region.deepest = slot if triangle.depth > region.depth else NONE
        region.depth = triangle.depth


@routine
def withdraw(mesh: Mesh, slot: int) -> None:
    label = mesh.triangles[slot].region
    touch(mesh, label)
    region = mesh.regions[label]
    region.size -= 1
    if region.size == 0:
        push(mesh.lists, EMPTIED, label)
    if region.deepest == slot:
        region.deepest = NONE


@routine
def transfer(mesh: Mesh, slot: int, label: int) -> None:
    """Moves an open triangle to another region, arcs and all."""
    for side in range(4 * slot, 4 * slot + 3):
        book_arc(mesh, side, -1)
    withdraw(mesh, slot)
    enrol(mesh, slot, label)
    for side in range(4 * slot, 4 * slot + 3):
        book_arc(mesh, side, 1)


@routine
def book_arc(mesh: Mesh, side: int, sign: int) -> None:
    """Books the arc that starts at a side, if there is one, in or out of its triangle's region."""
    triangle, k = mesh.triangles[side >> 2], side & 3
    if triangle.flags & (ARC << k):
        touch(mesh, triangle.region)
        add_term(mesh.regions[triangle.region].area, -sign * triangle.arc[k])
        if triangle.flags & (LONG_ARC << k) and triangle.region != OUTSIDE:
            vertex = triangle.corner[k]
            mark_redrawn(mesh, vertex)
            twin = mesh.vertices[vertex].twins
            while twin != NONE:
                mark_redrawn(mesh, twin)
                twin = mesh.vertices[twin].next


@routine
def mark_redrawn(mesh: Mesh, vertex: int) -> None:
    """Notes that a vertex's cell may have joined or left a rim."""
    first = vertex & ~1
    if not mesh.vertices[first].redrawn:
        mesh.vertices[first].redrawn = True
        push(mesh.lists, REDRAWN, first)

"""Keeps the size, the area and the deepest point of each region of uncovered ground.

Triangles and arcs are added and removed one at a time, so an edit on the rim of a vast hole costs
about the same as one on a small hole. A region keeps its label for as long as it can.
"""

from cechd.geometry.fixed_point import add_term, total
from cechd.jit import fail, routine
from cechd.topology.holes import depth_heap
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
    has_flag,
    next_around,
    pop,
    push,
)

FREED = -1
"""The size of a region whose label is free."""

NEW_RIM, SHRANK, GREW = range(3)
"""What adding or removing a disk did to the regions that it faces."""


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
    triangles, regions, halfedge = mesh.triangles, mesh.regions, mesh.vertices[vertex].place
    while True:
        if has_flag(triangles, halfedge, LONG_ARC):
            label = triangles[halfedge >> 2].region
            touch(mesh, label)
            if effect == SHRANK:
                regions[regions[label].origin].shrank = True
            elif effect == GREW:
                regions[label].grew = True
        halfedge = next_around(triangles, halfedge)
        if halfedge == mesh.vertices[vertex].place:
            break


@routine
def new_region(mesh: Mesh, origin: int) -> int:
    """A label for ground that was cut from `origin`, or that was covered if that is NONE."""
    if mesh.lists[FREE_LABELS, 0]:
        label = pop(mesh.lists, FREE_LABELS)
    else:
        label = mesh.totals[0].regions
        if label == len(mesh.regions):
            fail("there is no room for another region")
        mesh.totals[0].regions += 1
    touch(mesh, label)
    region = mesh.regions[label]
    region.origin, region.size, mesh.lists[REGION_PARENT, label] = origin, 0, label
    region.deepest, region.grew = NONE, False
    return label


@routine
def free(mesh: Mesh, label: int) -> None:
    mesh.regions[label].size = FREED
    push(mesh.lists, FREE_LABELS, label)


@routine
def free_emptied(mesh: Mesh, inserted: bool) -> None:
    """Frees the labels that were both made and emptied in this phase, so that none run out."""
    while mesh.lists[EMPTIED, 0]:
        label = pop(mesh.lists, EMPTIED)
        region = mesh.regions[label]
        if region.size == 0 and (region.origin == NONE or (inserted and region.origin != label)):
            free(mesh, label)


@routine
def add_triangle(mesh: Mesh, slot: int, label: int) -> None:
    """Adds an open triangle to a region, without its arcs."""
    touch(mesh, label)
    mesh.triangles[slot].region = label
    region = mesh.regions[label]
    region.size += 1
    if label != OUTSIDE:
        region.deepest = depth_heap.insert(mesh.vertices, mesh.triangles, region.deepest, slot)


@routine
def remove_triangle(mesh: Mesh, slot: int) -> None:
    label = mesh.triangles[slot].region
    touch(mesh, label)
    region = mesh.regions[label]
    region.size -= 1
    if region.size == 0:
        push(mesh.lists, EMPTIED, label)
    if label != OUTSIDE:
        region.deepest = depth_heap.remove(mesh.vertices, mesh.triangles, region.deepest, slot)


@routine
def transfer(mesh: Mesh, slot: int, label: int) -> None:
    """Moves an open triangle and its arcs to another region."""
    for halfedge in range(4 * slot, 4 * slot + 3):
        count_arc(mesh, halfedge, -1)
    remove_triangle(mesh, slot)
    add_triangle(mesh, slot, label)
    for halfedge in range(4 * slot, 4 * slot + 3):
        count_arc(mesh, halfedge, 1)


@routine
def count_arc(mesh: Mesh, halfedge: int, sign: int) -> None:
    """Adds the arc that starts at a halfedge, if any, to its region's area, or subtracts it."""
    triangle, k = mesh.triangles[halfedge >> 2], halfedge & 3
    if triangle.flags & (ARC << k):
        touch(mesh, triangle.region)
        add_term(mesh.regions[triangle.region].area, -sign * triangle.arc[k])
        if triangle.flags & (LONG_ARC << k) and triangle.region != OUTSIDE:
            vertex = triangle.corner[k]
            mark_redrawn(mesh, vertex)
            duplicate = mesh.vertices[vertex].duplicates
            while duplicate != NONE:
                mark_redrawn(mesh, duplicate)
                duplicate = mesh.vertices[duplicate].next


@routine
def mark_redrawn(mesh: Mesh, vertex: int) -> None:
    """Notes that a vertex's cell may have joined or left a rim."""
    first = vertex & ~1
    if not mesh.vertices[first].redrawn:
        mesh.vertices[first].redrawn = True
        push(mesh.lists, REDRAWN, first)

"""Inserts vertices into the regular triangulation. `removal` takes visible ones out.

An edit has two halves. The first finds a cavity, which the caller may then inspect. The second
fills it, listing the new triangles in PATCH and the vertices that lost their place in ORPHANS.
"""

from cechd.geometry.exact.predicates import displaces, identical, orientation
from cechd.jit import fail, routine
from cechd.topology.triangulation.mesh import (
    ABSENT,
    CAVITY,
    DUPLICATE,
    FREE,
    FRESH,
    HIDDEN,
    IN_USE,
    LISTED,
    NONE,
    ORPHANS,
    PATCH,
    RING,
    RING_TWINS,
    SEEN,
    VISIBLE,
    Mesh,
    next_around,
    next_halfedge,
    pop,
    push,
    source,
    twin,
)


@routine
def find_cavity(mesh: Mesh, vertex: int) -> bool:
    """Finds the triangles that a new vertex displaces. If there are none, hides it instead."""
    vertices, triangles, _, lists, _ = mesh
    disk, home = vertices[vertex], _locate(mesh, vertex)
    for corner in triangles[home].corner:
        if identical(disk, vertices[corner]):
            vertices[corner].duplicates = _hide(
                mesh, vertex, DUPLICATE, corner, vertices[corner].duplicates
            )
            return False
    if not _is_displaced(mesh, home, vertex):
        triangles[home].hidden = _hide(mesh, vertex, HIDDEN, home, triangles[home].hidden)
        return False
    lists[CAVITY, 0] = lists[RING, 0] = lists[RING_TWINS, 0] = 0
    triangles[home].flags |= SEEN
    push(lists, CAVITY, home)
    done = 0
    while done < lists[CAVITY, 0]:
        done += 1
        for halfedge in range(4 * lists[CAVITY, done], 4 * lists[CAVITY, done] + 3):
            outer = twin(triangles, halfedge)
            if outer != NONE and triangles[outer >> 2].flags & SEEN:
                continue
            if outer != NONE and _is_displaced(mesh, outer >> 2, vertex):
                triangles[outer >> 2].flags |= SEEN
                push(lists, CAVITY, outer >> 2)
            else:
                push(lists, RING, source(triangles, halfedge))
                push(lists, RING_TWINS, outer)
    return True


@routine
def fill_around(mesh: Mesh, vertex: int) -> None:
    """Joins a new vertex to every edge around its cavity (Bowyer and Watson)."""
    vertices, triangles, _, lists, _ = mesh
    clear_cavity(mesh)
    for position in range(1, lists[RING, 0] + 1):
        corner, outer = lists[RING, position], lists[RING_TWINS, position]
        # The frame's corners are numbered anticlockwise.
        end = (corner + 1) & 3 if outer == NONE else source(triangles, outer)
        halfedge = new_triangle(mesh, corner, end, vertex)
        join(mesh, halfedge, outer)
        lists[RING_TWINS, position] = halfedge
    for position in range(1, lists[RING, 0] + 1):
        halfedge = lists[RING_TWINS, position]
        vertices[lists[RING, position]].place = halfedge
    for position in range(1, lists[RING, 0] + 1):
        halfedge = lists[RING_TWINS, position]
        join(mesh, halfedge + 1, vertices[source(triangles, halfedge + 1)].place + 2)


@routine
def unhide(mesh: Mesh, vertex: int) -> None:
    """Removes a hidden vertex or a duplicate."""
    vertices, triangles = mesh.vertices, mesh.triangles
    disk = vertices[vertex]
    if disk.next != NONE:
        vertices[disk.next].previous = disk.previous
    if disk.previous != NONE:
        vertices[disk.previous].next = disk.next
    elif disk.status == DUPLICATE:
        vertices[disk.place].duplicates = disk.next
    else:
        triangles[disk.place].hidden = disk.next
    if disk.status == HIDDEN:
        disk.place = triangles[disk.place].corner[0]
    disk.status = ABSENT


@routine
def hand_over(mesh: Mesh, vertex: int) -> int:
    """Removes a visible vertex by putting a duplicate in its place, and returns the duplicate."""
    vertices, triangles = mesh.vertices, mesh.triangles
    old = vertices[vertex]
    heir = old.duplicates
    unhide(mesh, heir)
    new = vertices[heir]
    new.status, new.place, new.alpha_vertex, new.duplicates = (
        VISIBLE,
        old.place,
        old.alpha_vertex,
        old.duplicates,
    )
    duplicate = new.duplicates
    while duplicate != NONE:
        vertices[duplicate].place, duplicate = heir, vertices[duplicate].next
    halfedge = old.place
    while source(triangles, halfedge) == vertex:
        triangles[halfedge >> 2].corner[halfedge & 3] = heir
        halfedge = next_around(triangles, halfedge)
    old.status, old.place, old.alpha_vertex, old.duplicates = ABSENT, heir, False, NONE
    return heir


@routine
def _locate(mesh: Mesh, vertex: int) -> int:
    """Walks from the latest triangle to one that holds the vertex's centre."""
    vertices, triangles, _, _, totals = mesh
    halfedge, cleared = 4 * totals[0].latest, 0
    while cleared < 3:
        a, b = source(triangles, halfedge), source(triangles, next_halfedge(halfedge))
        if orientation(vertices[a], vertices[b], vertices[vertex]) < 0:
            halfedge, cleared = twin(triangles, halfedge), 0
            if halfedge == NONE:
                fail("a disk lies outside the triangulation's frame")
        halfedge, cleared = next_halfedge(halfedge), cleared + 1
    totals[0].latest = halfedge >> 2
    return halfedge >> 2


@routine
def _is_displaced(mesh: Mesh, triangle: int, vertex: int) -> bool:
    vertices, corner = mesh.vertices, mesh.triangles[triangle].corner
    return displaces(
        vertices[vertex], vertices[corner[0]], vertices[corner[1]], vertices[corner[2]]
    )


@routine
def _hide(mesh: Mesh, vertex: int, status: int, place: int, first: int) -> int:
    """Puts a vertex at the head of a list, and returns the new head."""
    disk = mesh.vertices[vertex]
    disk.status, disk.place, disk.previous, disk.next = status, place, NONE, first
    if first != NONE:
        mesh.vertices[first].previous = vertex
    return vertex


@routine
def clear_cavity(mesh: Mesh) -> None:
    """Frees the cavity's triangles. Its corners that are not on the ring become orphans."""
    vertices, triangles, _, lists, totals = mesh
    for position in range(1, lists[RING, 0] + 1):
        vertices[lists[RING, position]].place = NONE
    for position in range(1, lists[CAVITY, 0] + 1):
        triangle = triangles[lists[CAVITY, position]]
        _orphan_all(mesh, triangle.hidden)
        for corner in triangle.corner:
            disk = vertices[corner]
            if disk.status == ABSENT or disk.place != NONE:
                totals[0].euler -= 2 * disk.alpha_vertex
                disk.alpha_vertex = False
            if disk.status == VISIBLE and disk.place != NONE:
                push(lists, ORPHANS, corner)
                _orphan_all(mesh, disk.duplicates)
                disk.status, disk.duplicates = HIDDEN, NONE
        triangle.flags &= LISTED
        push(lists, FREE, lists[CAVITY, position])


@routine
def _orphan_all(mesh: Mesh, vertex: int) -> None:
    while vertex != NONE:
        push(mesh.lists, ORPHANS, vertex)
        vertex = mesh.vertices[vertex].next


@routine
def new_triangle(mesh: Mesh, a: int, b: int, c: int) -> int:
    """Returns its halfedge from a to b."""
    vertices, triangles, _, lists, totals = mesh
    if lists[FREE, 0]:
        slot = pop(lists, FREE)
    else:
        slot = totals[0].triangles
        if slot == len(triangles):
            fail("the triangulation has no room for a triangle")
        totals[0].triangles += 1
    triangle = triangles[slot]
    if not triangle.flags & LISTED:
        push(lists, PATCH, slot)
    triangle.flags |= IN_USE | FRESH | LISTED
    triangle.hidden = NONE
    triangle.corner[0], triangle.corner[1], triangle.corner[2] = a, b, c
    for k in range(3):
        disk = vertices[triangle.corner[k]]
        disk.status, disk.place = VISIBLE, 4 * slot + k
    totals[0].latest = slot
    return 4 * slot


@routine
def join(mesh: Mesh, halfedge: int, other: int) -> None:
    """Makes two halfedges twins."""
    mesh.triangles[halfedge >> 2].twin[halfedge & 3] = other
    if other != NONE:
        mesh.triangles[other >> 2].twin[other & 3] = halfedge

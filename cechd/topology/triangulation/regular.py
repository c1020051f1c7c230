"""Inserts and removes vertices of the regular triangulation.

An edit has two halves. The first finds a cavity, which the caller may then inspect. The second
fills it, listing the new triangles in PATCH and the vertices that lost their place in ORPHANS.
"""

from cechd.geometry.exact.predicates import displaces, identical, orientation
from cechd.jit import routine
from cechd.topology.triangulation.mesh import (
    ABSENT,
    CAVITY,
    FREE,
    FRESH,
    HIDDEN,
    IN_USE,
    LISTED,
    NONE,
    ORPHANS,
    PATCH,
    RING,
    RING_SIDES,
    SEEN,
    SPANS,
    TWIN,
    VISIBLE,
    Mesh,
    across,
    following,
    pop,
    push,
    start_of,
    turned,
)


@routine
def find_cavity(mesh: Mesh, vertex: int) -> bool:
    """Finds the triangles that a new vertex displaces. If there are none, shelves it instead."""
    vertices, triangles, _, lists, _ = mesh
    disk, home = vertices[vertex], _locate(mesh, vertex)
    for corner in triangles[home].corner:
        if identical(disk, vertices[corner]):
            vertices[corner].twins = _shelve(mesh, vertex, TWIN, corner, vertices[corner].twins)
            return False
    if not _is_displaced(mesh, home, vertex):
        triangles[home].hidden = _shelve(mesh, vertex, HIDDEN, home, triangles[home].hidden)
        return False
    lists[CAVITY, 0] = lists[RING, 0] = lists[RING_SIDES, 0] = 0
    triangles[home].flags |= SEEN
    push(lists, CAVITY, home)
    done = 0
    while done < lists[CAVITY, 0]:
        done += 1
        for side in range(4 * lists[CAVITY, done], 4 * lists[CAVITY, done] + 3):
            outer = across(triangles, side)
            if outer != NONE and triangles[outer >> 2].flags & SEEN:
                continue
            if outer != NONE and _is_displaced(mesh, outer >> 2, vertex):
                triangles[outer >> 2].flags |= SEEN
                push(lists, CAVITY, outer >> 2)
            else:
                push(lists, RING, start_of(triangles, side))
                push(lists, RING_SIDES, outer)
    return True


@routine
def fill_around(mesh: Mesh, vertex: int) -> None:
    """Joins a new vertex to every side of its cavity (Bowyer and Watson)."""
    vertices, triangles, _, lists, _ = mesh
    _clear_cavity(mesh)
    for position in range(1, lists[RING, 0] + 1):
        corner, outer = lists[RING, position], lists[RING_SIDES, position]
        # The frame's corners are numbered anticlockwise.
        end = (corner + 1) & 3 if outer == NONE else start_of(triangles, outer)
        side = _new_triangle(mesh, corner, end, vertex)
        _join(mesh, side, outer)
        lists[RING_SIDES, position] = side
    for position in range(1, lists[RING, 0] + 1):
        side = lists[RING_SIDES, position]
        vertices[lists[RING, position]].place = side
    for position in range(1, lists[RING, 0] + 1):
        side = lists[RING_SIDES, position]
        _join(mesh, side + 1, vertices[start_of(triangles, side + 1)].place + 2)


@routine
def find_star(mesh: Mesh, vertex: int) -> None:
    """Makes the triangles around a visible vertex the cavity, with its ring in order."""
    vertices, triangles, _, lists, _ = mesh
    lists[CAVITY, 0] = lists[RING, 0] = lists[RING_SIDES, 0] = 0
    side = vertices[vertex].place
    while lists[CAVITY, 0] == 0 or side != vertices[vertex].place:
        push(lists, CAVITY, side >> 2)
        push(lists, RING, start_of(triangles, following(side)))
        push(lists, RING_SIDES, across(triangles, following(side)))
        side = turned(triangles, side)


@routine
def fill_star(mesh: Mesh, vertex: int) -> None:
    """Removes a vertex that has no twin, and fills its star from the ring by gift wrapping."""
    vertices, lists = mesh.vertices, mesh.lists
    vertices[vertex].status, vertices[vertex].place = ABSENT, lists[RING, 1]
    _clear_cavity(mesh)
    _push_span(mesh, 1, lists[RING, 0], lists[RING_SIDES, lists[RING, 0]])
    while lists[SPANS, 0]:
        outer, last, first = pop(lists, SPANS), pop(lists, SPANS), pop(lists, SPANS)
        if last == first + 1:
            _join(mesh, outer, lists[RING_SIDES, first])
            continue
        a, b, apex = vertices[lists[RING, last]], vertices[lists[RING, first]], NONE
        for position in range(first + 1, last):
            rival = vertices[lists[RING, position]]
            if orientation(a, b, rival) > 0 and (
                apex == NONE or displaces(rival, a, b, vertices[lists[RING, apex]])
            ):
                apex = position
        side = _new_triangle(mesh, lists[RING, last], lists[RING, first], lists[RING, apex])
        _join(mesh, side, outer)
        _push_span(mesh, first, apex, side + 1)
        _push_span(mesh, apex, last, side + 2)


@routine
def unshelve(mesh: Mesh, vertex: int) -> None:
    """Removes a hidden vertex or a twin."""
    vertices, triangles = mesh.vertices, mesh.triangles
    disk = vertices[vertex]
    if disk.next != NONE:
        vertices[disk.next].previous = disk.previous
    if disk.previous != NONE:
        vertices[disk.previous].next = disk.next
    elif disk.status == TWIN:
        vertices[disk.place].twins = disk.next
    else:
        triangles[disk.place].hidden = disk.next
    if disk.status == HIDDEN:
        disk.place = triangles[disk.place].corner[0]
    disk.status = ABSENT


@routine
def hand_over(mesh: Mesh, vertex: int) -> int:
    """Removes a visible vertex by putting a twin in its place, and returns the twin."""
    vertices, triangles = mesh.vertices, mesh.triangles
    old = vertices[vertex]
    heir = old.twins
    unshelve(mesh, heir)
    new = vertices[heir]
    new.status, new.place, new.solid, new.twins = VISIBLE, old.place, old.solid, old.twins
    twin = new.twins
    while twin != NONE:
        vertices[twin].place, twin = heir, vertices[twin].next
    side = old.place
    while start_of(triangles, side) == vertex:
        triangles[side >> 2].corner[side & 3] = heir
        side = turned(triangles, side)
    old.status, old.place, old.solid, old.twins = ABSENT, heir, False, NONE
    return heir


@routine
def _push_span(mesh: Mesh, first: int, last: int, outer: int) -> None:
    """Lists a stretch of the ring that is still to be filled, and the side that closes it."""
    push(mesh.lists, SPANS, first)
    push(mesh.lists, SPANS, last)
    push(mesh.lists, SPANS, outer)


@routine
def _locate(mesh: Mesh, vertex: int) -> int:
    """Walks from the latest triangle to one that holds the vertex's centre."""
    vertices, triangles, _, _, totals = mesh
    side, cleared = 4 * totals[0].latest, 0
    while cleared < 3:
        a, b = start_of(triangles, side), start_of(triangles, following(side))
        if orientation(vertices[a], vertices[b], vertices[vertex]) < 0:
            side, cleared = across(triangles, side), 0
        side, cleared = following(side), cleared + 1
    totals[0].latest = side >> 2
    return side >> 2


@routine
def _is_displaced(mesh: Mesh, triangle: int, vertex: int) -> bool:
    vertices, corner = mesh.vertices, mesh.triangles[triangle].corner
    return displaces(
        vertices[vertex], vertices[corner[0]], vertices[corner[1]], vertices[corner[2]]
    )


@routine
def _shelve(mesh: Mesh, vertex: int, status: int, place: int, first: int) -> int:
    """Puts a vertex at the head of a list, and returns the new head."""
    disk = mesh.vertices[vertex]
    disk.status, disk.place, disk.previous, disk.next = status, place, NONE, first
    if first != NONE:
        mesh.vertices[first].previous = vertex
    return vertex


@routine
def _clear_cavity(mesh: Mesh) -> None:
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
                totals[0].euler -= 2 * disk.solid
                disk.solid = False
            if disk.status == VISIBLE and disk.place != NONE:
                push(lists, ORPHANS, corner)
                _orphan_all(mesh, disk.twins)
                disk.status, disk.twins = HIDDEN, NONE
        triangle.flags &= LISTED
        push(lists, FREE, lists[CAVITY, position])


@routine
def _orphan_all(mesh: Mesh, vertex: int) -> None:
    while vertex != NONE:
        push(mesh.lists, ORPHANS, vertex)
        vertex = mesh.vertices[vertex].next


@routine
def _new_triangle(mesh: Mesh, a: int, b: int, c: int) -> int:
    """Returns its side from a to b."""
    vertices, triangles, _, lists, totals = mesh
    if lists[FREE, 0]:
        slot = pop(lists, FREE)
    else:
        slot = totals[0].triangles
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
def _join(mesh: Mesh, side: int, other: int) -> None:
    mesh.triangles[side >> 2].across[side & 3] = other
    if other != NONE:
        mesh.triangles[other >> 2].across[other & 3] = side

"""Removes a visible vertex from the regular triangulation, in time linear in its degree.

Lift each disk to the point (x, y, x² + y² − r²). The triangulation is then a convex hull, and from
a vertex of that hull its neighbours look like a convex polygon. So Chew's algorithm for convex
polygons fills the gap: take the neighbours off the ring in random order, and put them back in
reverse with flips (Chew, Building Voronoi diagrams for convex polygons in linear expected time).
A triangle on the way may be flat or turn right in the plane. Those that remain all turn left.

While the gap is being filled, a halfedge on its border has no twin, and is the `place` of its
source. The ring is linked through the vertices' `next` and `previous`.
"""

from cechd.geometry.exact.predicates import displaces
from cechd.jit import routine
from cechd.topology.triangulation.mesh import (
    ABSENT,
    CAVITY,
    FLIPS,
    NONE,
    RING,
    RING_TWINS,
    SHUFFLED_RING,
    Mesh,
    next_around,
    next_halfedge,
    pop,
    previous_halfedge,
    push,
    source,
    twin,
)
from cechd.topology.triangulation.regular import clear_cavity, join, new_triangle


@routine
def find_star(mesh: Mesh, vertex: int) -> None:
    """Makes the triangles around a visible vertex the cavity, with its ring in order."""
    vertices, triangles, _, lists, _ = mesh
    lists[CAVITY, 0] = lists[RING, 0] = lists[RING_TWINS, 0] = 0
    halfedge = vertices[vertex].place
    while lists[CAVITY, 0] == 0 or halfedge != vertices[vertex].place:
        push(lists, CAVITY, halfedge >> 2)
        push(lists, RING, source(triangles, next_halfedge(halfedge)))
        push(lists, RING_TWINS, twin(triangles, next_halfedge(halfedge)))
        halfedge = next_around(triangles, halfedge)


@routine
def fill_star(mesh: Mesh, vertex: int) -> None:
    """Removes a vertex that has no duplicate, and triangulates its ring."""
    vertices, triangles, _, lists, _ = mesh
    vertices[vertex].status, vertices[vertex].place = ABSENT, lists[RING, 1]
    clear_cavity(mesh)
    _shrink_ring(mesh)
    for position in range(3, lists[RING, 0] + 1):
        corner = lists[SHUFFLED_RING, position]
        before, after = vertices[corner].previous, vertices[corner].next
        border, onward = vertices[before].place, vertices[after].place
        halfedge = new_triangle(mesh, after, before, corner)
        triangles[halfedge >> 2].twin[1] = triangles[halfedge >> 2].twin[2] = NONE
        join(mesh, halfedge, border)
        if border != NONE:
            vertices[after].place = onward
            push(lists, FLIPS, halfedge)
        while lists[FLIPS, 0]:
            _flip_if_needed(mesh, pop(lists, FLIPS))
    for position in range(1, lists[RING, 0] + 1):
        join(mesh, vertices[lists[RING, position]].place, lists[RING_TWINS, position])


@routine
def _shrink_ring(mesh: Mesh) -> None:
    """Unlinks all but three of the ring in random order. Each remembers its last two neighbours."""
    vertices, _, _, lists, totals = mesh
    size = lists[RING, 0]
    before = lists[RING, size]
    for position in range(1, size + 1):
        corner = lists[SHUFFLED_RING, position] = lists[RING, position]
        vertices[before].next, vertices[corner].previous = corner, before
        before = corner
    for last in range(size, 3, -1):
        # Knuth's linear congruential generator. The order changes the work, never the result.
        totals[0].random = totals[0].random * 6364136223846793005 + 1442695040888963407
        chosen = 1 + (((totals[0].random >> 33) & 0x7FFFFFFF) * last >> 31)
        corner = lists[SHUFFLED_RING, chosen]
        lists[SHUFFLED_RING, chosen] = lists[SHUFFLED_RING, last]
        lists[SHUFFLED_RING, last] = corner
        disk = vertices[corner]
        vertices[disk.previous].next, vertices[disk.next].previous = disk.next, disk.previous


@routine
def _flip_if_needed(mesh: Mesh, ab: int) -> None:
    r"""Flips the edge ab if the new vertex u displaces the triangle beyond it.

    ```
          u                  u
         / \                /|\
        a---b      →       a | b
         \ /                \|/
          x                  x
    ```

    Then ax and xb face u, and are checked in turn.
    """
    vertices, triangles = mesh.vertices, mesh.triangles
    ba = twin(triangles, ab)
    if ba == NONE:
        return
    ua, xb = previous_halfedge(ab), previous_halfedge(ba)
    a, b = source(triangles, ab), source(triangles, ba)
    u, x = source(triangles, ua), source(triangles, xb)
    if not displaces(vertices[u], vertices[b], vertices[a], vertices[x]):
        return
    beyond_ax, beyond_xb = twin(triangles, next_halfedge(ba)), twin(triangles, xb)
    beyond_bu, beyond_ua = twin(triangles, next_halfedge(ab)), twin(triangles, ua)
    left, right = ab & ~3, ba & ~3
    _set_corners(mesh, left, a, x, u)
    _set_corners(mesh, right, x, b, u)
    join(mesh, left + 1, right + 2)
    _attach(mesh, left, beyond_ax)
    _attach(mesh, left + 2, beyond_ua)
    _attach(mesh, right, beyond_xb)
    _attach(mesh, right + 1, beyond_bu)
    push(mesh.lists, FLIPS, left)
    push(mesh.lists, FLIPS, right)


@routine
def _set_corners(mesh: Mesh, halfedge: int, a: int, b: int, c: int) -> None:
    corner = mesh.triangles[halfedge >> 2].corner
    corner[0], corner[1], corner[2] = a, b, c


@routine
def _attach(mesh: Mesh, halfedge: int, other: int) -> None:
    """Joins two halfedges, or notes that one is on the border."""
    join(mesh, halfedge, other)
    if other == NONE:
        mesh.vertices[source(mesh.triangles, halfedge)].place = halfedge

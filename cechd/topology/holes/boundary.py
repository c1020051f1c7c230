"""Updates the alpha complex, its Euler characteristic, the uncovered arcs and the covered area."""

from cechd.geometry.constructions import arc_area, disk_area, orthocentre
from cechd.geometry.exact.predicates import (
    keeps_centre,
    nested,
    overlap,
    power,
    tie_is_uncovered,
    weight,
)
from cechd.geometry.fixed_point import add_term
from cechd.jit import routine
from cechd.topology.holes.regions import count_arc, remove_triangle
from cechd.topology.triangulation.mesh import (
    ALPHA_EDGE,
    ARC,
    CAVITY,
    FRAME_CORNERS,
    FRESH,
    LONG_ARC,
    NONE,
    OPEN,
    PATCH,
    STALE,
    TIED,
    VISIBLE,
    Mesh,
    has_flag,
    next_around,
    next_halfedge,
    pop,
    previous_halfedge,
    push,
    source,
    twin,
)


@routine
def retire_cavity(mesh: Mesh) -> None:
    """Subtracts the cavity's triangles from the totals, before they are replaced."""
    _, triangles, _, lists, totals = mesh
    for position in range(1, lists[CAVITY, 0] + 1):
        slot = lists[CAVITY, position]
        is_open = triangles[slot].flags & OPEN != 0
        totals[0].euler -= 0 if is_open else 2
        for halfedge in range(4 * slot, 4 * slot + 3):
            _set_alpha_edge(mesh, halfedge, False)
            if is_open:
                _set_arc(mesh, halfedge, 0, 0.0)
                _mark_stale(mesh, source(triangles, halfedge))
        if is_open:
            remove_triangle(mesh, slot)


@routine
def classify_patch(mesh: Mesh) -> None:
    """Finds which new triangles are open and which of their halfedges are alpha edges."""
    triangles, lists = mesh.triangles, mesh.lists
    for position in range(1, lists[PATCH, 0] + 1):
        if triangles[lists[PATCH, position]].flags & FRESH:
            _classify(mesh, lists[PATCH, position])
    for position in range(1, lists[PATCH, 0] + 1):
        slot = lists[PATCH, position]
        if triangles[slot].flags & FRESH:
            for halfedge in range(4 * slot, 4 * slot + 3):
                other = twin(triangles, halfedge)
                if other != NONE and (other < halfedge or not triangles[other >> 2].flags & FRESH):
                    alpha = is_alpha_edge(mesh, halfedge, other)
                    _set_alpha_edge(mesh, halfedge, alpha)
                    _set_alpha_edge(mesh, other, alpha)


@routine
def trace_stale_arcs(mesh: Mesh) -> None:
    while mesh.lists[STALE, 0]:
        vertex = pop(mesh.lists, STALE)
        mesh.vertices[vertex].seen = False
        if mesh.vertices[vertex].status == VISIBLE:
            _trace_arcs(mesh, vertex)


@routine
def arc_end(mesh: Mesh, halfedge: int) -> int:
    """The alpha edge that ends the arc that starts at `halfedge`."""
    halfedge = next_around(mesh.triangles, halfedge)
    while not has_flag(mesh.triangles, halfedge, ALPHA_EDGE):
        halfedge = next_around(mesh.triangles, halfedge)
    return halfedge


@routine
def _classify(mesh: Mesh, slot: int) -> None:
    vertices, triangles, _, _, totals = mesh
    triangle = triangles[slot]
    corner = triangle.corner
    a, b, c = vertices[corner[0]], vertices[corner[1]], vertices[corner[2]]
    sign = power(a, b, c)
    if sign > 0 or (sign == 0 and tie_is_uncovered(a, b, c)):
        triangle.flags |= OPEN if sign else OPEN | TIED
        triangle.depth = max(orthocentre(a, b, c)[2], 0.0) if sign else -1.0
        for vertex in corner:
            _mark_stale(mesh, vertex)
    else:
        totals[0].euler += 2
        for vertex in corner:
            _set_alpha_vertex(mesh, vertex, True)


@routine
def is_alpha_edge(mesh: Mesh, halfedge: int, other: int) -> bool:
    vertices, triangles = mesh.vertices, mesh.triangles
    if not triangles[halfedge >> 2].flags & triangles[other >> 2].flags & OPEN:
        return True
    # Both ends of the dual segment are uncovered, so only a lens between them can cover it.
    a, b = vertices[source(triangles, halfedge)], vertices[source(triangles, other)]
    return (
        overlap(a, b)
        and not nested(a, b)
        and weight(a, b, vertices[source(triangles, previous_halfedge(halfedge))]) > 0
        and weight(a, b, vertices[source(triangles, previous_halfedge(other))]) > 0
    )


@routine
def _trace_arcs(mesh: Mesh, vertex: int) -> None:
    """Goes round a vertex. An arc runs from one alpha edge through open triangles to the next."""
    vertices, triangles, _, _, totals = mesh
    disk, surface = vertices[vertex], totals[0].surface
    has_alpha_edge, alone = False, True
    halfedge = disk.place
    while True:
        kind, area = 0, 0.0
        neighbour = vertices[source(triangles, next_halfedge(halfedge))]
        if not has_flag(triangles, halfedge, ALPHA_EDGE):
            alone = alone and keeps_centre(disk, neighbour)
        else:
            has_alpha_edge = True
            if triangles[halfedge >> 2].flags & OPEN:
                end, inner, kind = arc_end(mesh, halfedge), halfedge, ARC
                while True:
                    kind |= 0 if triangles[inner >> 2].flags & TIED else LONG_ARC
                    inner = next_around(triangles, inner)
                    if inner == end:
                        break
                last = vertices[source(triangles, next_halfedge(end))]
                area = arc_area(surface, disk, neighbour, last)
        _set_arc(mesh, halfedge, kind, area)
        halfedge = next_around(triangles, halfedge)
        if halfedge == disk.place:
            break
    # With no alpha edge, a disk is wholly inside its cell of the diagram or wholly outside it.
    if alone and not has_alpha_edge:
        _set_arc(mesh, halfedge, ARC | LONG_ARC, disk_area(surface, disk))
    _set_alpha_vertex(mesh, vertex, alone or has_alpha_edge)


@routine
def _set_arc(mesh: Mesh, halfedge: int, kind: int, area: float) -> None:
    """Gives a halfedge the flags in `kind`, 0 for no arc. An unchanged arc touches no region."""
    triangle, k = mesh.triangles[halfedge >> 2], halfedge & 3
    old = (triangle.flags >> k) & (ARC | LONG_ARC)
    old_area = triangle.arc[k] if old else 0.0
    if old != kind or old_area != area:
        count_arc(mesh, halfedge, -1)
        triangle.flags ^= (old ^ kind) << k
        triangle.arc[k] = area
        count_arc(mesh, halfedge, 1)
        add_term(mesh.totals[0].new_area, area)
        add_term(mesh.totals[0].new_area, -old_area)


@routine
def _set_alpha_edge(mesh: Mesh, halfedge: int, alpha: bool) -> None:
    if alpha != has_flag(mesh.triangles, halfedge, ALPHA_EDGE):
        mesh.triangles[halfedge >> 2].flags ^= ALPHA_EDGE << (halfedge & 3)
        mesh.totals[0].euler += -1 if alpha else 1


@routine
def _set_alpha_vertex(mesh: Mesh, vertex: int, alpha_vertex: bool) -> None:
    if alpha_vertex != mesh.vertices[vertex].alpha_vertex:
        mesh.vertices[vertex].alpha_vertex = alpha_vertex
        mesh.totals[0].euler += 2 if alpha_vertex else -2


@routine
def _mark_stale(mesh: Mesh, vertex: int) -> None:
    if vertex >= FRAME_CORNERS and not mesh.vertices[vertex].seen:
        mesh.vertices[vertex].seen = True
        push(mesh.lists, STALE, vertex)

"""Keeps the walls, the uncovered arcs, the covered area and the Euler characteristic up to date."""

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
from cechd.topology.holes.regions import book_arc, withdraw
from cechd.topology.triangulation.mesh import (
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
    WALL,
    Mesh,
    across,
    following,
    pop,
    preceding,
    push,
    side_has,
    start_of,
    turned,
)


@routine
def retire_cavity(mesh: Mesh) -> None:
    """Takes the triangles that are about to go out of the totals."""
    _, triangles, _, lists, totals = mesh
    for position in range(1, lists[CAVITY, 0] + 1):
        slot = lists[CAVITY, position]
        is_open = triangles[slot].flags & OPEN != 0
        totals[0].euler -= 0 if is_open else 2
        for side in range(4 * slot, 4 * slot + 3):
            _set_wall(mesh, side, False)
            if is_open:
                _set_arc(mesh, side, 0, 0.0)
                _mark_stale(mesh, start_of(triangles, side))
        if is_open:
            withdraw(mesh, slot)


@routine
def classify_patch(mesh: Mesh) -> None:
    """Finds which new triangles are open and which of their sides are walls."""
    triangles, lists = mesh.triangles, mesh.lists
    for position in range(1, lists[PATCH, 0] + 1):
        if triangles[lists[PATCH, position]].flags & FRESH:
            _classify(mesh, lists[PATCH, position])
    for position in range(1, lists[PATCH, 0] + 1):
        slot = lists[PATCH, position]
        if triangles[slot].flags & FRESH:
            for side in range(4 * slot, 4 * slot + 3):
                other = across(triangles, side)
                if other != NONE and (other < side or not triangles[other >> 2].flags & FRESH):
                    wall = _is_wall(mesh, side, other)
                    _set_wall(mesh, side, wall)
                    _set_wall(mesh, other, wall)


@routine
def trace_stale_arcs(mesh: Mesh) -> None:
    while mesh.lists[STALE, 0]:
        vertex = pop(mesh.lists, STALE)
        mesh.vertices[vertex].seen = False
        if mesh.vertices[vertex].status == VISIBLE:
            _trace_arcs(mesh, vertex)


@routine
def arc_end(mesh: Mesh, side: int) -> int:
    """The wall at which the arc that starts at a wall ends."""
    side = turned(mesh.triangles, side)
    while not side_has(mesh.triangles, side, WALL):
        side = turned(mesh.triangles, side)
    return side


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
            _set_solid(mesh, vertex, True)


@routine
def _is_wall(mesh: Mesh, side: int, other: int) -> bool:
    vertices, triangles = mesh.vertices, mesh.triangles
    if not triangles[side >> 2].flags & triangles[other >> 2].flags & OPEN:
        return True
    # Both ends of the stretch are uncovered, so it is covered only if the lens lies between them.
    a, b = vertices[start_of(triangles, side)], vertices[start_of(triangles, other)]
    return (
        overlap(a, b)
        and not nested(a, b)
        and weight(a, b, vertices[start_of(triangles, preceding(side))]) > 0
        and weight(a, b, vertices[start_of(triangles, preceding(other))]) > 0
    )


@routine
def _trace_arcs(mesh: Mesh, vertex: int) -> None:
    """Goes round a vertex. An arc runs from each wall through open triangles to the next wall."""
    vertices, triangles, _, _, totals = mesh
    disk, surface = vertices[vertex], totals[0].surface
    walled, alone = False, True
    side = disk.place
    while True:
        kind, area = 0, 0.0
        neighbour = vertices[start_of(triangles, following(side))]
        if not side_has(triangles, side, WALL):
            alone = alone and keeps_centre(disk, neighbour)
        else:
            walled = True
            if triangles[side >> 2].flags & OPEN:
                end, inner, kind = arc_end(mesh, side), side, ARC
                while True:
                    kind |= 0 if triangles[inner >> 2].flags & TIED else LONG_ARC
                    inner = turned(triangles, inner)
                    if inner == end:
                        break
                last = vertices[start_of(triangles, following(end))]
                area = arc_area(surface, disk, neighbour, last)
        _set_arc(mesh, side, kind, area)
        side = turned(triangles, side)
        if side == disk.place:
            break
    # With no wall, a disk is either wholly in its own part of the diagram or wholly out of it.
    if alone and not walled:
        _set_arc(mesh, side, ARC | LONG_ARC, disk_area(surface, disk))
    _set_solid(mesh, vertex, alone or walled)


@routine
def _set_arc(mesh: Mesh, side: int, kind: int, area: float) -> None:
    """Gives a side the flags in `kind`, or 0 for no arc. An arc that stays touches nothing."""
    triangle, k = mesh.triangles[side >> 2], side & 3
    old = (triangle.flags >> k) & (ARC | LONG_ARC)
    old_area = triangle.arc[k] if old else 0.0
    if old != kind or old_area != area:
        book_arc(mesh, side, -1)
        triangle.flags ^= (old ^ kind) << k
        triangle.arc[k] = area
        book_arc(mesh, side, 1)
        add_term(mesh.totals[0].new_area, area)
        add_term(mesh.totals[0].new_area, -old_area)


@routine
def _set_wall(mesh: Mesh, side: int, wall: bool) -> None:
    if wall != side_has(mesh.triangles, side, WALL):
        mesh.triangles[side >> 2].flags ^= WALL << (side & 3)
        mesh.totals[0].euler += -1 if wall else 1


@routine
def _set_solid(mesh: Mesh, vertex: int, solid: bool) -> None:
    if solid != mesh.vertices[vertex].solid:
        mesh.vertices[vertex].solid = solid
        mesh.totals[0].euler += 2 if solid else -2


@routine
def _mark_stale(mesh: Mesh, vertex: int) -> None:
    if vertex >= FRAME_CORNERS and not mesh.vertices[vertex].seen:
        mesh.vertices[vertex].seen = True
        push(mesh.lists, STALE, vertex)

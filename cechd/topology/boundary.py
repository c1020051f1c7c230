"""Keeps the walls, the uncovered arcs, the covered area and the Euler characteristic up to date."""

from cechd.geometry.constructions import arc_area, disk_area, orthocentre
from cechd.geometry.predicates import keeps_centre, nested, overlap, power, tie_is_uncovered, weight
from cechd.jit import routine
from cechd.topology.mesh import (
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
    _, triangles, lists, totals = mesh
    for position in range(1, lists[CAVITY, 0] + 1):
        slot = lists[CAVITY, position]
        is_open = triangles[slot].flags & OPEN != 0
        totals[0].euler -= 0 if is_open else 2
        for side in range(4 * slot, 4 * slot + 3):
            _set_wall(mesh, side, False)
            if is_open:
                _drop_arc(mesh, side)
                _mark_stale(mesh, start_of(triangles, side))


@routine
def classify_patch(mesh: Mesh) -> None:
    """Finds which new triangles are open and which of their sides are walls, then their arcs."""
    vertices, triangles, lists, _ = mesh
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
    while lists[STALE, 0]:
        vertex = pop(lists, STALE)
        vertices[vertex].seen = False
        if vertices[vertex].status == VISIBLE:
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
    vertices, triangles, _, totals = mesh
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
    vertices, triangles, _, _ = mesh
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
    vertices, triangles, _, totals = mesh
    disk, surface = vertices[vertex], totals[0].surface
    walled, alone = False, True
    side = disk.place
    while True:
        _drop_arc(mesh, side)
        neighbour = vertices[start_of(triangles, following(side))]
        if not side_has(triangles, side, WALL):
            alone = alone and keeps_centre(disk, neighbour)
        else:
            walled = True
            if triangles[side >> 2].flags & OPEN:
                end, inner, is_long = arc_end(mesh, side), side, False
                while True:
                    is_long = is_long or not triangles[inner >> 2].flags & TIED
                    inner = turned(triangles, inner)
                    if inner == end:
                        break
                last = vertices[start_of(triangles, following(end))]
                _add_arc(mesh, side, arc_area(surface, disk, neighbour, last), is_long)
        side = turned(triangles, side)
        if side == disk.place:
            break
    # With no wall, a disk is either wholly in its own part of the diagram or wholly out of it.
    if alone and not walled:
        _add_arc(mesh, side, disk_area(surface, disk), True)
    _set_solid(mesh, vertex, alone or walled)


@routine
def _add_arc(mesh: Mesh, side: int, area: float, is_long: bool) -> None:
    triangle = mesh.triangles[side >> 2]
    triangle.flags |= (ARC | LONG_ARC if is_long else ARC) << (side & 3)
    triangle.arc[side & 3] = area
    _add_area(mesh, area)


@routine
def _drop_arc(mesh: Mesh, side: int) -> None:
    if side_has(mesh.triangles, side, ARC):
        triangle = mesh.triangles[side >> 2]
        triangle.flags &= ~((ARC | LONG_ARC) << (side & 3))
        _add_area(mesh, -triangle.arc[side & 3])


@routine
def _add_area(mesh: Mesh, area: float) -> None:
    totals = mesh.totals[0]
    totals.area, error = two_sum(totals.area, area)
    totals.area_error += error


@routine
def two_sum(a: float, b: float) -> tuple[float, float]:
    """A sum and its rounding error (Knuth). Keeping the errors frees a total from its history."""
    total = a + b
    share = total - a
    return total, (a - (total - share)) + (b - share)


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

"""Reports what a step did to the regions, and describes the holes that it left."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.constructions import arc_angles, orthocentre
from cechd.geometry.fixed_point import total
from cechd.jit import quick_kernel, routine
from cechd.topology.holes.boundary import arc_end
from cechd.topology.holes.regions import FREED, free
from cechd.topology.triangulation.mesh import (
    ABSENT,
    ARC,
    LONG_ARC,
    NONE,
    QUEUE,
    REDRAWN,
    REGION_PARENT,
    SEEN,
    STALE,
    TOUCHED,
    TWIN,
    VISIBLE,
    WALL,
    Mesh,
    following,
    pop,
    push,
    root,
    side_has,
    start_of,
    turned,
)

PIECE = np.dtype(
    [
        *((name, "i4") for name in ("label", "origin", "destination")),
        *((name, "?") for name in ("shrank", "grew")),
        ("kept", "f8"),
    ],
    align=True,
)
"""The fields of `lineage.Piece`."""


@quick_kernel
def conclude(mesh: Mesh, area_scale: float, pieces: NDArray[Any]) -> tuple[int, int, int]:
    """Ends a step, and writes a piece for each region that it touched.

    Returns their number, the number of cells in REDRAWN, and the Euler characteristic.
    """
    vertices, _, regions, lists, totals = mesh
    count, redrawn = 0, lists[REDRAWN, 0]
    while lists[TOUCHED, 0]:
        label = pop(lists, TOUCHED)
        region, piece = regions[label], pieces[count]
        region.touched = False
        if region.size != FREED:
            destination = root(lists, REGION_PARENT, label)
            piece.label, piece.origin, piece.kept = label, region.origin, region.kept / area_scale
            piece.destination = destination if regions[destination].size else NONE
            piece.shrank, piece.grew = region.shrank, region.grew
            count += 1
        if region.size == 0:
            free(mesh, label)
    # Popping leaves the cells where `describe` finds them.
    while lists[REDRAWN, 0]:
        vertices[pop(lists, REDRAWN)].redrawn = False
    return count, redrawn, totals[0].euler >> 1


@quick_kernel
def describe(
    mesh: Mesh, label: int, redrawn: int, keys: NDArray[np.int64]
) -> tuple[int, float, float, float]:
    """Returns how many keys it has written, and a hole's area and deepest point.

    If `redrawn` is 0 it writes the keys of the whole rim. Otherwise it writes those of the cells
    that the step redrew, inverted for each that is not on the rim.
    """
    region = mesh.regions[label]
    if region.deepest == NONE or not redrawn:
        _walk(mesh, label)
    count = redrawn if redrawn else _list_rim(mesh, keys)
    for position in range(redrawn):
        vertex = mesh.lists[REDRAWN, position + 1]
        disk = mesh.vertices[vertex + (mesh.vertices[vertex].status == ABSENT)]
        shown = mesh.vertices[disk.place] if disk.status == TWIN else disk
        faces = shown.status == VISIBLE and _faces(mesh, shown.place, label)
        keys[position] = disk.key if faces else ~disk.key
    x, y = _point(mesh, region.deepest)
    return count, total(region.area), x, y


@quick_kernel
def gather(mesh: Mesh, label: int) -> int:
    """Lists a hole's triangles in QUEUE, and returns their number."""
    _walk(mesh, label)
    return mesh.lists[QUEUE, 0]


@quick_kernel
def list_arcs(mesh: Mesh, slots: NDArray[np.int32], arcs: NDArray[np.float64]) -> int:
    """Writes the arcs of some triangles, and returns their number.

    A row is the vertex, the vertex before it and after it on the boundary, the start and the sweep.
    """
    vertices, triangles = mesh.vertices, mesh.triangles
    count = 0
    for slot in slots:
        for side in range(4 * slot, 4 * slot + 3):
            if not side_has(triangles, side, ARC):
                continue
            vertex = first = last = start_of(triangles, side)
            start, sweep = 0.0, 2 * math.pi
            if side_has(triangles, side, WALL):
                first = start_of(triangles, following(side))
                last = start_of(triangles, following(arc_end(mesh, side)))
                start, sweep = arc_angles(vertices[vertex], vertices[first], vertices[last])
            arcs[count, 0], arcs[count, 1], arcs[count, 2] = vertex, first, last
            arcs[count, 3], arcs[count, 4] = start, sweep * side_has(triangles, side, LONG_ARC)
            count += 1
    return count


@routine
def _walk(mesh: Mesh, label: int) -> None:
    """Lists a hole's triangles in QUEUE, and finds the deepest."""
    triangles, lists, region = mesh.triangles, mesh.lists, mesh.regions[label]
    deepest, done = region.anchor, 0
    triangles[deepest].flags |= SEEN
    lists[QUEUE, 0], lists[QUEUE, 1] = 1, deepest
    while done < lists[QUEUE, 0]:
        done += 1
        slot = lists[QUEUE, done]
        triangle, depth = triangles[slot], triangles[deepest].depth
        if triangle.depth > depth or (
            triangle.depth == depth
            and slot != deepest
            and _point(mesh, slot) < _point(mesh, deepest)
        ):
            deepest = slot
        for k in range(3):
            if not triangle.flags & (WALL << k):
                beyond = triangles[triangle.across[k] >> 2]
                if not beyond.flags & SEEN:
                    beyond.flags |= SEEN
                    push(lists, QUEUE, triangle.across[k] >> 2)
    for position in range(1, done + 1):
        triangles[lists[QUEUE, position]].flags &= ~SEEN
    region.deepest, region.depth = deepest, triangles[deepest].depth


@routine
def _list_rim(mesh: Mesh, keys: NDArray[np.int64]) -> int:
    """Writes the keys of the cells that face the triangles in QUEUE, and returns their number."""
    vertices, triangles, lists = mesh.vertices, mesh.triangles, mesh.lists
    for position in range(1, lists[QUEUE, 0] + 1):
        triangle = triangles[lists[QUEUE, position]]
        for k in range(3):
            if triangle.flags & (LONG_ARC << k) and not vertices[triangle.corner[k]].seen:
                vertices[triangle.corner[k]].seen = True
                push(lists, STALE, triangle.corner[k])
    count = 0
    while lists[STALE, 0]:
        disk = vertices[pop(lists, STALE)]
        disk.seen = False
        keys[count], twin = disk.key, disk.twins
        count += 1
        while twin != NONE:
            keys[count], twin = vertices[twin].key, vertices[twin].next
            count += 1
    return count


@routine
def _faces(mesh: Mesh, first_side: int, label: int) -> bool:
    """Whether the vertex at which a side starts has an arc on a region's rim."""
    triangles, side = mesh.triangles, first_side
    while not (side_has(triangles, side, LONG_ARC) and triangles[side >> 2].region == label):
        side = turned(triangles, side)
        if side == first_side:
            return False
    return True


@routine
def _point(mesh: Mesh, slot: int) -> tuple[float, float]:
    vertices, corner = mesh.vertices, mesh.triangles[slot].corner
    x, y, _ = orthocentre(vertices[corner[0]], vertices[corner[1]], vertices[corner[2]])
    return x, y

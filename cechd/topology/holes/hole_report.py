"""Reports what a step did to the regions, and describes the holes that it left."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.constructions import arc_angles
from cechd.geometry.fixed_point import total
from cechd.jit import quick_kernel, routine
from cechd.model.packed import CELL_MASK
from cechd.topology.holes.boundary import arc_end
from cechd.topology.holes.depth_heap import centre
from cechd.topology.holes.regions import FREED, free
from cechd.topology.triangulation.mesh import (
    ABSENT,
    ALPHA_EDGE,
    ARC,
    DUPLICATE,
    LONG_ARC,
    NONE,
    OPEN,
    OUTSIDE,
    QUEUE,
    REDRAWN,
    REGION_PARENT,
    STALE,
    TOUCHED,
    VISIBLE,
    Mesh,
    has_flag,
    next_around,
    next_halfedge,
    pop,
    push,
    root,
    source,
)

PIECE = np.dtype(
    [
        *((name, "i4") for name in ("label", "origin", "destination")),
        *((name, "?") for name in ("shrank", "grew")),
        ("kept", "f8"),
    ],
    align=True,
)
"""The fields of `lineage.RegionPiece`."""


@routine
def conclude(mesh: Mesh, area_scale: float, pieces: NDArray[Any]) -> tuple[int, int]:
    """Ends a step, and writes a piece for each region that it touched.

    Returns their number, and the number of cells in REDRAWN.
    """
    vertices, _, regions, lists, _ = mesh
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
    return count, redrawn


@quick_kernel
def describe(
    mesh: Mesh, label: int, redrawn: int, keys: NDArray[np.int64], slots: NDArray[np.int64]
) -> tuple[int, float, float, float]:
    """Returns how many keys it has written, and a region's area and deepest point.

    If `redrawn` is 0 it writes the keys of the whole rim. If they are fewer than `slots` can hold,
    it sorts them and writes their slots too. Otherwise it writes the keys of the cells that the
    step redrew, inverted for each that is not on the rim.
    """
    region, count = mesh.regions[label], redrawn
    if not redrawn:
        _list_triangles(mesh, label)
        count = _list_rim(mesh, keys)
        if count < len(slots):
            _sort(keys, count)
            for position in range(count):
                slots[position] = keys[position] & CELL_MASK
    for position in range(redrawn):
        vertex = mesh.lists[REDRAWN, position + 1]
        disk = mesh.vertices[vertex + (mesh.vertices[vertex].status == ABSENT)]
        shown = mesh.vertices[disk.place] if disk.status == DUPLICATE else disk
        faces = shown.status == VISIBLE and _faces(mesh, shown.place, label)
        keys[position] = disk.key if faces else ~disk.key
    if label == OUTSIDE:
        return count, total(region.area), 0.0, 0.0
    x, y = centre(mesh.vertices, mesh.triangles[region.deepest])
    return count, total(region.area), x, y


@quick_kernel
def gather(mesh: Mesh, label: int) -> int:
    """Lists a region's triangles in QUEUE, and returns their number."""
    _list_triangles(mesh, label)
    return mesh.lists[QUEUE, 0]


@quick_kernel
def list_arcs(mesh: Mesh, slots: NDArray[np.int32], arcs: NDArray[np.float64]) -> int:
    """Writes the arcs of some triangles, and returns their number.

    A row is the vertex, the vertex before it and after it on the boundary, the start and the sweep.
    """
    vertices, triangles = mesh.vertices, mesh.triangles
    count = 0
    for slot in slots:
        for halfedge in range(4 * slot, 4 * slot + 3):
            if not has_flag(triangles, halfedge, ARC):
                continue
            vertex = first = last = source(triangles, halfedge)
            start, sweep = 0.0, 2 * math.pi
            if has_flag(triangles, halfedge, ALPHA_EDGE):
                first = source(triangles, next_halfedge(halfedge))
                last = source(triangles, next_halfedge(arc_end(mesh, halfedge)))
                start, sweep = arc_angles(vertices[vertex], vertices[first], vertices[last])
            arcs[count, 0], arcs[count, 1], arcs[count, 2] = vertex, first, last
            arcs[count, 3], arcs[count, 4] = start, sweep * has_flag(triangles, halfedge, LONG_ARC)
            count += 1
    return count


@routine
def _list_triangles(mesh: Mesh, label: int) -> None:
    """Lists a region's triangles in QUEUE."""
    triangles, lists = mesh.triangles, mesh.lists
    lists[QUEUE, 0] = done = 0
    if label == OUTSIDE:
        for slot in range(mesh.totals[0].triangles):
            if triangles[slot].flags & OPEN and triangles[slot].region == OUTSIDE:
                push(lists, QUEUE, slot)
        return
    push(lists, QUEUE, mesh.regions[label].deepest)
    while done < lists[QUEUE, 0]:
        done += 1
        slot = triangles[lists[QUEUE, done]].child
        while slot != NONE:
            push(lists, QUEUE, slot)
            slot = triangles[slot].sibling


@routine
def _sort(keys: NDArray[np.int64], count: int) -> None:
    """Insertion sort, for short rims."""
    for done in range(1, count):
        key, position = keys[done], done
        while position and keys[position - 1] > key:
            keys[position] = keys[position - 1]
            position -= 1
        keys[position] = key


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
        keys[count], duplicate = disk.key, disk.duplicates
        count += 1
        while duplicate != NONE:
            keys[count], duplicate = vertices[duplicate].key, vertices[duplicate].next
            count += 1
    return count


@routine
def _faces(mesh: Mesh, first: int, label: int) -> bool:
    """Whether the vertex at which a halfedge starts has an arc on a region's rim."""
    triangles, halfedge = mesh.triangles, first
    while not (
        has_flag(triangles, halfedge, LONG_ARC) and triangles[halfedge >> 2].region == label
    ):
        halfedge = next_around(triangles, halfedge)
        if halfedge == first:
            return False
    return True

"""Walks the holes that a phase has touched, to measure them and list their rims."""

import math

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.constructions import arc_angles, orthocentre
from cechd.jit import quick_kernel, routine
from cechd.topology.boundary import arc_end, two_sum
from cechd.topology.mesh import (
    ARC,
    FIRST_HOLE,
    LONG_ARC,
    NONE,
    OPEN,
    OUTSIDE,
    QUEUE,
    REGION_PARENT,
    REGION_STATE,
    REPORT,
    SEEDED,
    SEEDS,
    SEEN,
    STALE,
    TOUCHED,
    UNNAMED,
    WALL,
    Mesh,
    following,
    pop,
    push,
    side_has,
    start_of,
)
from cechd.topology.regions import CHANGED, UNTOUCHED, merge, root


@quick_kernel
def next_hole(mesh: Mesh, rim: NDArray[np.int64]) -> tuple[int, int, int, float, float, float]:
    """Surveys and relabels one seeded hole, and writes the keys of its rim's cells.

    Returns its label, its former label, the length of its rim, its area and its deepest point.
    When none is left, it ends the phase and returns NONE with the length of the REPORT row.
    """
    _, triangles, lists, _ = mesh
    while lists[SEEDS, 0]:
        slot = pop(lists, SEEDS)
        flags = triangles[slot].flags
        triangles[slot].flags &= ~SEEDED
        if not (flags & SEEDED and flags & OPEN) or triangles[slot].region == OUTSIDE:
            continue
        former, deepest = _flood(mesh, slot)
        label = OUTSIDE if former == OUTSIDE else FIRST_HOLE + deepest
        length, area = _relabel(mesh, label, rim)
        if label != OUTSIDE:
            x, y = _point(mesh, deepest)
            return label, former, length, area, x, y
    lists[REPORT, 0] = 0
    while lists[TOUCHED, 0]:
        region = pop(lists, TOUCHED)
        push(lists, REPORT, region)
        push(lists, REPORT, root(lists, REGION_PARENT, region))
        push(lists, REPORT, int(lists[REGION_STATE, region] == CHANGED))
        lists[REGION_STATE, region] = UNTOUCHED
    return NONE, NONE, lists[REPORT, 0], 0.0, 0.0, 0.0


@quick_kernel
def gather(mesh: Mesh, label: int) -> int:
    """Lists a hole's triangles in QUEUE, and returns their number."""
    _flood(mesh, label - FIRST_HOLE)
    for position in range(1, mesh.lists[QUEUE, 0] + 1):
        mesh.triangles[mesh.lists[QUEUE, position]].flags &= ~SEEN
    return mesh.lists[QUEUE, 0]


@quick_kernel
def list_arcs(mesh: Mesh, slots: NDArray[np.int32], arcs: NDArray[np.float64]) -> int:
    """Writes the arcs of some triangles, and returns their number.

    A row is the vertex, the vertex before it and after it on the boundary, the start and the sweep.
    """
    vertices, triangles, _, _ = mesh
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
def _flood(mesh: Mesh, start: int) -> tuple[int, int]:
    """Lists a region in QUEUE, short of what is labelled OUTSIDE, and merges the labels on it.

    Returns the merged label and the deepest triangle.
    """
    _, triangles, lists, _ = mesh
    former = previous = triangles[start].region
    deepest, done, count = start, 0, 1
    triangles[start].flags |= SEEN
    lists[QUEUE, 1] = start
    while done < count:
        done += 1
        slot = lists[QUEUE, done]
        triangle = triangles[slot]
        if triangle.depth >= triangles[deepest].depth and (
            triangle.depth > triangles[deepest].depth or _point(mesh, slot) < _point(mesh, deepest)
        ):
            deepest = slot
        for k in range(3):
            if triangle.flags & (WALL << k):
                continue
            beyond = triangles[triangle.across[k] >> 2]
            if beyond.region != previous:
                previous = beyond.region
                former = merge(lists, former, previous)
            if beyond.region != OUTSIDE and not beyond.flags & SEEN:
                beyond.flags |= SEEN
                count += 1
                lists[QUEUE, count] = triangle.across[k] >> 2
    lists[QUEUE, 0] = count
    if former != UNNAMED and lists[REGION_STATE, former] != UNTOUCHED:
        former = root(lists, REGION_PARENT, former)
    return former, deepest


@routine
def _relabel(mesh: Mesh, label: int, rim: NDArray[np.int64]) -> tuple[int, float]:
    """Labels the triangles in QUEUE. Returns the length of their rim and the area within it."""
    vertices, triangles, lists, _ = mesh
    area, area_error, length = 0.0, 0.0, 0
    for position in range(1, lists[QUEUE, 0] + 1):
        triangle = triangles[lists[QUEUE, position]]
        triangle.region = label
        triangle.flags &= ~(SEEN | SEEDED)
        for k in range(3):
            if triangle.flags & (ARC << k):
                area, error = two_sum(area, -triangle.arc[k])
                area_error += error
                if triangle.flags & (LONG_ARC << k) and not vertices[triangle.corner[k]].seen:
                    vertices[triangle.corner[k]].seen = True
                    push(lists, STALE, triangle.corner[k])
    while lists[STALE, 0]:
        disk = vertices[pop(lists, STALE)]
        disk.seen = False
        rim[length], twin = disk.key, disk.twins
        length += 1
        while twin != NONE:
            rim[length], twin = vertices[twin].key, vertices[twin].next
            length += 1
    return length, area + area_error


@routine
def _point(mesh: Mesh, slot: int) -> tuple[float, float]:
    vertices, corner = mesh.vertices, mesh.triangles[slot].corner
    x, y, _ = orthocentre(vertices[corner[0]], vertices[corner[1]], vertices[corner[2]])
    return x, y

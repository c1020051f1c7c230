"""Checks the triangulation and its regions. `CECHD_CHECKS=1` runs this after each step."""

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.predicates import (
    displaces,
    identical,
    orientation,
    power,
    tie_is_uncovered,
)
from cechd.geometry.fixed_point import DIGITS, add_term
from cechd.jit import fail, kernel, routine
from cechd.topology.holes.boundary import is_alpha_edge
from cechd.topology.holes.depth_heap import is_deeper
from cechd.topology.triangulation.mesh import (
    ABSENT,
    ALPHA_EDGE,
    ARC,
    DUPLICATE,
    FRAME_CORNERS,
    FRESH,
    HIDDEN,
    IN_USE,
    LISTED,
    NONE,
    OPEN,
    OUTSIDE,
    SEEN,
    VISIBLE,
    Mesh,
    has_flag,
    next_halfedge,
    on_frame,
    previous_halfedge,
    source,
    twin,
)


def validate_mesh(mesh: Mesh) -> None:
    """Raises `AssertionError` at the first fault. Only between steps."""
    totals = mesh.totals[0]
    vertices, regions = mesh.vertices[: totals["vertices"]], mesh.regions[: totals["regions"]]
    flags = mesh.triangles["flags"][: totals["triangles"]]
    sizes, areas = np.zeros(len(regions), np.int64), np.zeros((len(regions), DIGITS), np.int64)
    _check_all(mesh, sizes, areas)
    in_use = np.count_nonzero(flags & IN_USE)
    if in_use != 2 * np.count_nonzero(vertices["status"] == VISIBLE) - 2 - FRAME_CORNERS:
        raise AssertionError("the triangles do not tile the frame")
    halfedges = sum(np.count_nonzero(flags & (ALPHA_EDGE << k)) for k in range(3))
    faces = np.count_nonzero(vertices["alpha_vertex"]) + in_use - np.count_nonzero(flags & OPEN)
    if totals["euler"] != 2 * faces - halfedges:
        raise AssertionError("the Euler characteristic does not match the alpha complex")
    if not np.array_equal(sizes[1:], np.maximum(regions["size"][1:], 0)):
        raise AssertionError("a region's size does not match its triangles")
    if not np.array_equal(areas, regions["area"]) or (areas.sum(axis=0) + totals["area"]).any():
        raise AssertionError("an area does not match its arcs")


@kernel
def _check_all(mesh: Mesh, sizes: NDArray[np.int64], areas: NDArray[np.int64]) -> None:
    """Also adds up the size and the area of each region."""
    for slot in range(mesh.totals[0].triangles):
        triangle = mesh.triangles[slot]
        if not triangle.flags & IN_USE:
            continue
        _check_triangle(mesh, slot)
        for halfedge in range(4 * slot, 4 * slot + 3):
            _check_halfedge(mesh, halfedge)
        if triangle.flags & OPEN:
            _check_region(mesh, slot)
            sizes[triangle.region] += 1
            for k in range(3):
                if triangle.flags & (ARC << k):
                    add_term(areas[triangle.region], -triangle.arc[k])
    for vertex in range(mesh.totals[0].vertices):
        _check_vertex(mesh, vertex)


@routine
def _check_triangle(mesh: Mesh, slot: int) -> None:
    vertices, triangle = mesh.vertices, mesh.triangles[slot]
    if triangle.flags & (FRESH | SEEN | LISTED) or triangle.search:
        fail("a triangle still has the marks of an edit")
    corner = triangle.corner
    a, b, c = vertices[corner[0]], vertices[corner[1]], vertices[corner[2]]
    if not a.status == b.status == c.status == VISIBLE or orientation(a, b, c) <= 0:
        fail("a triangle's corners are not visible, or do not turn left")
    sign = power(a, b, c)
    if (triangle.flags & OPEN != 0) != (sign > 0 or (sign == 0 and tie_is_uncovered(a, b, c))):
        fail("a triangle is wrongly marked as open or closed")


@routine
def _check_halfedge(mesh: Mesh, halfedge: int) -> None:
    vertices, triangles = mesh.vertices, mesh.triangles
    other = twin(triangles, halfedge)
    a, b = source(triangles, halfedge), source(triangles, next_halfedge(halfedge))
    if other == NONE:
        if max(a, b) >= FRAME_CORNERS:
            fail("a halfedge inside the frame has no twin")
        return
    own, beyond = triangles[halfedge >> 2], triangles[other >> 2]
    if twin(triangles, other) != halfedge or source(triangles, other) != b:
        fail("two halfedges are not each other's twins")
    c = source(triangles, previous_halfedge(halfedge))
    d = source(triangles, previous_halfedge(other))
    # The bare frame's two triangles are a tie, and were not chosen by the rule for ties.
    if max(a, b, c, d) >= FRAME_CORNERS and displaces(
        vertices[d], vertices[a], vertices[b], vertices[c]
    ):
        fail("an edge is not regular: it needs a flip")
    alpha = has_flag(triangles, halfedge, ALPHA_EDGE)
    if alpha != is_alpha_edge(mesh, halfedge, other):
        fail("an edge is wrongly marked as in or out of the alpha complex")
    if not alpha and own.region != beyond.region:
        fail("two triangles of one region have different labels")


@routine
def _check_region(mesh: Mesh, slot: int) -> None:
    triangles, triangle = mesh.triangles, mesh.triangles[slot]
    if not 0 <= triangle.region < mesh.totals[0].regions:
        fail("an open triangle has no region")
    if triangle.region == OUTSIDE:
        return
    if on_frame(triangle):
        fail("a hole reaches the frame")
    deepest = mesh.regions[triangle.region].deepest
    if is_deeper(mesh.vertices, triangle, triangles[deepest]):
        fail("a hole's deepest triangle is not at the root of its heap")
    if slot != deepest:
        back = triangles[triangle.back]
        if back.region != triangle.region or (back.child != slot and back.sibling != slot):
            fail("a triangle is not linked into its hole's heap")


@routine
def _check_vertex(mesh: Mesh, vertex: int) -> None:
    vertices, triangles = mesh.vertices, mesh.triangles
    disk = vertices[vertex]
    if disk.seen or disk.redrawn:
        fail("a vertex still has the marks of an edit")
    if disk.status == VISIBLE:
        placed = source(triangles, disk.place) == vertex
        placed = placed and triangles[disk.place >> 2].flags & IN_USE != 0
    elif disk.status == DUPLICATE:
        placed = vertices[disk.place].status == VISIBLE and identical(disk, vertices[disk.place])
    elif disk.status == HIDDEN:
        corner = triangles[disk.place].corner
        a, b, c = vertices[corner[0]], vertices[corner[1]], vertices[corner[2]]
        inside = min(orientation(a, b, disk), orientation(b, c, disk), orientation(c, a, disk)) >= 0
        placed = inside and not displaces(disk, a, b, c)
    else:
        placed = disk.status == ABSENT
    if not placed:
        fail("a vertex is not where its `place` says")

"""The arrays that hold a layer's regular triangulation, and how to move about in them.

The triangulation is dual to the power diagram of the disks: a triangle stands for its orthocentre,
and an edge for the segment between two orthocentres. The *alpha complex* is the part whose duals
touch covered ground. An *alpha edge* is an edge in it, and an *open* triangle is one that is not.
Open triangles that are joined across other than alpha edges make up the regions of uncovered
ground, one for one (Edelsbrunner, The union of balls and its dual shape).

Halfedge k of triangle t runs anticlockwise from corner k to the next, and is numbered 4t + k. Its
twin is the same edge in the triangle on the other side, and runs the other way.
"""

import math
import mmap
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.constructions import SURFACE
from cechd.geometry.exact.predicates import FRAME
from cechd.geometry.fixed_point import DIGITS
from cechd.jit import fail, routine

NONE = -1

FRAME_CORNERS = 4
"""The first vertices are points around everything, so that no disk is ever on the hull. Cell slot
s owns the vertices 4 + 2s and 5 + 2s, because a step holds its old and new disks at once."""

# Where a vertex is, and what its `place` then holds:
ABSENT = 0  # not in the triangulation: a vertex that was near it when it was removed
VISIBLE = 1  # a corner of triangles: a halfedge that starts at it
HIDDEN = 2  # others have less power everywhere: the triangle around its centre
DUPLICATE = 3  # identical to a visible vertex: that vertex

OUTSIDE = 0
"""The label of the region around everything. Every other region is a hole."""

# Bits of a triangle's `flags`. The first three are shifted left by k for halfedge k.
ALPHA_EDGE = 1
ARC = 1 << 3  # an uncovered arc of the halfedge's source starts here
LONG_ARC = 1 << 6  # and is more than a point
OPEN = 1 << 9
TIED = 1 << 10  # all three circles pass through the orthocentre
IN_USE = 1 << 11
FRESH = 1 << 12  # made by the present edit, and not yet classified
SEEN = 1 << 13
LISTED = 1 << 14  # its slot is in PATCH, which outlives the triangle

# Rows of `Mesh.lists`. Column 0 of a row is its length.
(
    FREE,  # triangle slots to reuse
    CAVITY,  # triangles about to be replaced
    RING,  # the cavity's corners
    RING_TWINS,  # the halfedge outside the cavity that ends at each of them
    SHUFFLED_RING,
    FLIPS,  # halfedges that may need a flip
    PATCH,  # triangles made by the present edit
    ORPHANS,  # vertices that are waiting to be inserted or hidden
    BORDER,  # halfedges that face the patch
    BORDER_REGIONS,  # the region that each of them faced before
    STALE,  # vertices whose arcs are out of date
    QUEUE,
    TOUCHED,  # regions met in this step
    REDRAWN,  # the first vertex of each cell that may have joined or left a rim in this step
    EMPTIED,  # regions whose last triangle has gone in the present edit
    FREE_LABELS,
    # The rest are tables rather than lists.
    REGION_PARENT,  # the region that a touched one has merged into
    SEARCH_PARENT,
    SEARCH_PENDING,
) = range(19)

_HUGE_PAGES_FROM = 4 << 20

_VERTEX = np.dtype(
    [
        *((name, "i8") for name in ("x", "y", "r", "key")),
        *((name, "i4") for name in ("place", "next", "previous", "duplicates")),
        ("status", "i1"),
        ("alpha_vertex", "?"),  # its disk meets its own cell of the power diagram
        ("seen", "?"),
        ("redrawn", "?"),
    ],
    align=True,
)
_TRIANGLE = np.dtype(
    [
        ("corner", "i4", 3),
        ("twin", "i4", 3),
        *((name, "i4") for name in ("flags", "region", "hidden", "search")),
        ("arc", "f8", 3),  # each arc's term in the area
        ("depth", "f8"),  # the orthocentre's power
        *((name, "i4") for name in ("child", "sibling", "back")),  # links of `holes.depth_heap`
    ],
    align=True,
)
_REGION = np.dtype(
    [
        ("area", "i8", DIGITS),
        ("deepest", "i4"),  # the root of its heap of triangles; NONE for the outside
        ("size", "i4"),  # in triangles
        ("searches", "i4"),
        # The rest are about the present step. See `lineage.RegionPiece`.
        ("kept", "f8"),
        ("origin", "i4"),
        *((name, "?") for name in ("touched", "shrank", "grew")),
    ],
    align=True,
)
_TOTALS = np.dtype(
    [
        ("surface", SURFACE),
        ("triangles", "i8"),  # slots ever used
        ("vertices", "i8"),
        ("regions", "i8"),
        ("latest", "i8"),  # a triangle in use, near the last edit
        ("random", "i8"),  # the state of a random number generator
        ("euler", "i8"),  # twice the Euler characteristic of the covered ground
        ("area", "i8", DIGITS),
        ("new_area", "i8", DIGITS),  # not yet added to `area`
    ],
    align=True,
)


class Mesh(NamedTuple):
    vertices: NDArray[Any]
    triangles: NDArray[Any]
    regions: NDArray[Any]
    lists: NDArray[np.int32]
    totals: NDArray[Any]


def new_mesh(cells: int, surface: tuple[float, float, float]) -> Mesh:
    """The frame alone, as two triangles, with room for `cells` cell slots."""
    mesh = _allocate(cells, np.array([(surface, 2, FRAME_CORNERS, 1, 0, 0, 0, 0, 0)], _TOTALS))
    frame, halves = mesh.vertices[:FRAME_CORNERS], mesh.triangles[:2]
    frame["x"], frame["y"] = (-FRAME, FRAME, FRAME, -FRAME), (-FRAME, -FRAME, FRAME, FRAME)
    frame["status"], frame["place"], frame["duplicates"] = VISIBLE, (0, 1, 2, 6), NONE
    halves["corner"] = (0, 1, 2), (0, 2, 3)
    halves["twin"] = (NONE, NONE, 4), (2, NONE, NONE)
    halves["flags"], halves["hidden"] = IN_USE | OPEN, NONE
    # So large that it is never empty, and keeps its label in every merger.
    mesh.regions["size"][OUTSIDE] = 2**30
    return mesh


def enlarged(old: Mesh, cells: int) -> Mesh:
    """The same triangulation with more room. Only between steps."""
    mesh = _allocate(cells, old.totals)
    for name in ("vertices", "triangles", "regions"):
        used = getattr(old, name)[: old.totals[0][name]]
        getattr(mesh, name)[: len(used)].view(np.uint8)[:] = used.view(np.uint8)
    for row in (FREE, FREE_LABELS):
        free = old.lists[row, : old.lists[row, 0] + 1]
        mesh.lists[row, : len(free)] = free
    return mesh


def _allocate(cells: int, totals: NDArray[Any]) -> Mesh:
    # Sized for the worst step. The system backs only the pages that are written.
    vertices = FRAME_CORNERS + 2 * cells
    return Mesh(
        np.zeros(vertices, _VERTEX),
        np.zeros(2 * vertices, _TRIANGLE),
        np.zeros(6 * vertices, _REGION),
        _sparse_zeros((SEARCH_PENDING + 1, 6 * vertices + 1)),
        totals,
    )


def _sparse_zeros(shape: tuple[int, int]) -> NDArray[np.int32]:
    """For rows that are mostly unused. NumPy would ask for huge pages, and so 2 MB for each row."""
    size = 4 * math.prod(shape)
    if size < _HUGE_PAGES_FROM:
        return np.zeros(shape, np.int32)
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), np.int32).reshape(shape)


@routine
def push(lists: NDArray[np.int32], row: int, item: int) -> None:
    if lists[row, 0] + 1 >= lists.shape[1]:
        fail("a work list of the triangulation is full")
    lists[row, 0] += 1
    lists[row, lists[row, 0]] = item


@routine
def pop(lists: NDArray[np.int32], row: int) -> int:
    if lists[row, 0] <= 0:
        fail("a work list of the triangulation is empty")
    lists[row, 0] -= 1
    return lists[row, lists[row, 0] + 1]


@routine
def root(lists: NDArray[np.int32], row: int, item: int) -> int:
    """Union-find in one table of parents, with path halving."""
    while lists[row, item] != item:
        lists[row, item] = lists[row, lists[row, item]]
        item = lists[row, item]
    return item


@routine
def next_halfedge(halfedge: int) -> int:
    return halfedge - 2 if halfedge & 2 else halfedge + 1


@routine
def previous_halfedge(halfedge: int) -> int:
    return halfedge - 1 if halfedge & 3 else halfedge + 2


@routine
def source(triangles: NDArray[Any], halfedge: int) -> int:
    """The vertex at which a halfedge starts."""
    return triangles[halfedge >> 2].corner[halfedge & 3]


@routine
def twin(triangles: NDArray[Any], halfedge: int) -> int:
    """NONE on the frame."""
    return triangles[halfedge >> 2].twin[halfedge & 3]


@routine
def next_around(triangles: NDArray[Any], halfedge: int) -> int:
    """The next halfedge anticlockwise that starts at the same vertex."""
    return twin(triangles, previous_halfedge(halfedge))


@routine
def has_flag(triangles: NDArray[Any], halfedge: int, flag: int) -> bool:
    return triangles[halfedge >> 2].flags & (flag << (halfedge & 3)) != 0


@routine
def on_frame(triangle: Any) -> bool:
    return min(triangle.corner[0], triangle.corner[1], triangle.corner[2]) < FRAME_CORNERS

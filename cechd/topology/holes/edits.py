"""The two phases of a step: every new disk is added, then every old one is removed.

In between, the uncovered ground is just what is uncovered both before and after the step. So each
of its regions lies in one earlier region and in one later region, which says exactly what overlaps.
"""

from typing import Any

from numpy.typing import NDArray

from cechd.geometry.fixed_point import DIGITS, total
from cechd.jit import fail, quick_kernel, routine
from cechd.model.packed import CELL_MASK
from cechd.topology.edit_rows import KEY, OLD_VERTEX, Edits, R, X, Y
from cechd.topology.holes.boundary import classify_patch, retire_cavity, trace_stale_arcs
from cechd.topology.holes.hole_report import conclude
from cechd.topology.holes.labelling import label_patch, note_border
from cechd.topology.holes.regions import GREW, NEW_RIM, SHRANK, mark_redrawn, touch_faced
from cechd.topology.triangulation import regular, removal
from cechd.topology.triangulation.mesh import (
    ABSENT,
    DUPLICATE,
    FRAME_CORNERS,
    HIDDEN,
    NONE,
    ORPHANS,
    PATCH,
    TOUCHED,
    VISIBLE,
    Mesh,
    pop,
    push,
)

ADD, REMOVE, LOAD, FINISH_LOAD, CONCLUDE = (1 << bit for bit in range(5))
"""Phases. A first load has no regions to follow, so it classifies triangles once, at the end."""


@quick_kernel
def edit(
    mesh: Mesh, edits: Edits, phases: int, area_scale: float, pieces: NDArray[Any]
) -> tuple[float, float, float, int, int, int]:
    """Runs some phases, in order, on some rows.

    Returns the area that they covered, the area that they uncovered, the whole covered area, the
    Euler characteristic, and what `conclude` returns.
    """
    covered = uncovered = 0.0
    for phase in (ADD, REMOVE, LOAD, FINISH_LOAD):
        if phases & phase:
            change = _run_phase(mesh, edits, phase) / area_scale
            if phase == REMOVE:
                uncovered = -change
            else:
                covered = change
    count, redrawn = conclude(mesh, area_scale, pieces) if phases & CONCLUDE else (0, 0)
    totals = mesh.totals[0]
    return covered, uncovered, total(totals.area) / area_scale, totals.euler >> 1, count, redrawn


@routine
def _run_phase(mesh: Mesh, edits: Edits, phase: int) -> float:
    """Returns the change in the covered area."""
    for row in range(1 if phase == FINISH_LOAD else len(edits)):
        vertex = NONE
        if phase == REMOVE:
            if edits[row, OLD_VERTEX] == NONE or not _begin_removal(mesh, edits[row, OLD_VERTEX]):
                continue
        elif phase != FINISH_LOAD:
            vertex = _new_vertex(mesh, edits, row, phase == ADD)
            if vertex == NONE:
                continue
            push(mesh.lists, ORPHANS, vertex)
        _place_orphans(mesh, phase == ADD)
        if phase != LOAD and mesh.lists[PATCH, 0]:
            classify_patch(mesh)
            label_patch(mesh, phase == ADD)
            trace_stale_arcs(mesh)
        if phase == ADD and mesh.vertices[vertex].status == VISIBLE:
            touch_faced(mesh, vertex, SHRANK)
        elif phase == ADD and mesh.vertices[vertex].status == DUPLICATE:
            touch_faced(mesh, mesh.vertices[vertex].place, NEW_RIM)
    if phase == ADD:
        for position in range(1, mesh.lists[TOUCHED, 0] + 1):
            region = mesh.regions[mesh.lists[TOUCHED, position]]
            region.kept = total(region.area)
    totals = mesh.totals[0]
    change = total(totals.new_area)
    for place in range(DIGITS):
        totals.area[place] += totals.new_area[place]
        totals.new_area[place] = 0
    return change


@routine
def _new_vertex(mesh: Mesh, edits: Edits, row: int, search: bool) -> int:
    """Writes a row's disk into the vertex that its cell is not using."""
    vertices, totals = mesh.vertices, mesh.totals[0]
    first = FRAME_CORNERS + 2 * (edits[row, KEY] & CELL_MASK)
    if first + 1 >= len(vertices):
        fail("a cell's slot is past the triangulation's capacity")
    vertex = first + (vertices[first].status != ABSENT)
    edits[row, OLD_VERTEX] = NONE if vertices[vertex ^ 1].status == ABSENT else vertex ^ 1
    disk = vertices[vertex]
    disk.key = edits[row, KEY]
    mark_redrawn(mesh, vertex)
    if edits[row, R] == 0:
        return NONE
    disk.x, disk.y, disk.r, disk.duplicates = edits[row, X], edits[row, Y], edits[row, R], NONE
    totals.vertices = max(totals.vertices, first + 2)
    # A cell usually returns to where it was. If not, the walk starts from the nearest of a sample.
    if search and not (_jump(mesh, vertex, vertex ^ 1) or _jump(mesh, vertex, vertex)):
        stride = int(totals.vertices ** (2 / 3)) | 1
        for sample in range(FRAME_CORNERS, totals.vertices, stride):
            _jump(mesh, vertex, sample)
    return vertex


@routine
def _jump(mesh: Mesh, vertex: int, guide: int) -> bool:
    """Starts the next walk beside `guide`, if that is nearer. Returns whether it will be short."""
    vertices, triangles, _, _, totals = mesh
    if vertices[guide].status == ABSENT or vertices[guide].status == DUPLICATE:
        guide = vertices[guide].place
    disk, near = vertices[vertex], vertices[guide]
    current = vertices[triangles[totals[0].latest].corner[0]]
    distance = abs(current.x - disk.x) + abs(current.y - disk.y)
    offered = abs(near.x - disk.x) + abs(near.y - disk.y)
    if offered < distance and (near.status == VISIBLE or near.status == HIDDEN):
        totals[0].latest = near.place >> 2 if near.status == VISIBLE else near.place
        distance = offered
    return distance < 8 * disk.r


@routine
def _begin_removal(mesh: Mesh, vertex: int) -> bool:
    """Takes a vertex out. Returns whether that has left a patch."""
    disk = mesh.vertices[vertex]
    if disk.status != VISIBLE:
        if disk.status == DUPLICATE:
            touch_faced(mesh, disk.place, NEW_RIM)
        regular.unhide(mesh, vertex)
        return False
    if disk.duplicates != NONE:
        touch_faced(mesh, regular.hand_over(mesh, vertex), NEW_RIM)
        return False
    touch_faced(mesh, vertex, GREW)
    removal.find_star(mesh, vertex)
    note_border(mesh)
    retire_cavity(mesh)
    removal.fill_star(mesh, vertex)
    return True


@routine
def _place_orphans(mesh: Mesh, follow: bool) -> None:
    """Places every orphan.

    After an insertion only the new vertex can become visible, and after a removal the others do so
    within the patch. So `follow` is needed for insertions alone.
    """
    while mesh.lists[ORPHANS, 0]:
        vertex = pop(mesh.lists, ORPHANS)
        if regular.find_cavity(mesh, vertex):
            if follow:
                note_border(mesh)
                retire_cavity(mesh)
            regular.fill_around(mesh, vertex)

"""The two phases of a step: every new disk is added, then every old one is removed.

In between, the uncovered ground is just what is uncovered both before and after the step. So each
of its regions lies in one earlier region and in one later region, which says exactly what overlaps.
"""

import numpy as np
from numpy.typing import NDArray

from cechd.jit import quick_kernel, routine
from cechd.model.packed import CELL_MASK
from cechd.topology import regions, triangulation
from cechd.topology.boundary import classify_patch, retire_cavity
from cechd.topology.mesh import (
    ABSENT,
    BORDER,
    FRAME_CORNERS,
    HIDDEN,
    NONE,
    ORPHANS,
    TOUCHED,
    TWIN,
    VISIBLE,
    Mesh,
    pop,
    push,
)

Edits = NDArray[np.int64]
"""One row for each cell whose disk changes."""

KEY, X, Y, R, OLD_VERTEX = range(5)
"""Columns of `Edits`. A key sorts by age and ends in the cell's slot. R is 0 for no disk, and
OLD_VERTEX is filled in by the first phase."""

ADD, REMOVE, LOAD, FINISH_LOAD = range(4)
"""Phases. A first load has no regions to follow, so it classifies once, at the end."""


@quick_kernel
def edit(mesh: Mesh, edits: Edits, phase: int) -> tuple[int, float]:
    """Runs one phase. Returns how many regions have been touched, and the change in area."""
    totals = mesh.totals[0]
    area, area_error = totals.area, totals.area_error
    for row in range(1 if phase == FINISH_LOAD else len(edits)):
        if phase == FINISH_LOAD:
            mesh.lists[BORDER, 0] = 0
            vertex = NONE
        elif phase == REMOVE:
            vertex = edits[row, OLD_VERTEX]
            if vertex == NONE or not _begin_removal(mesh, vertex):
                continue
        else:
            vertex = _new_vertex(mesh, edits, row, phase == ADD)
            if vertex == NONE:
                continue
            push(mesh.lists, ORPHANS, vertex)
        if (_house_orphans(mesh, phase == ADD) and phase == ADD) or phase in (REMOVE, FINISH_LOAD):
            classify_patch(mesh)
            regions.label_patch(mesh, phase == ADD)
            regions.close_patch(mesh)
            if phase == ADD:
                regions.touch_faced(mesh, vertex, regions.CHANGED)
                regions.enclose_bays(mesh)
        elif phase == ADD and mesh.vertices[vertex].status == TWIN:
            regions.touch_faced(mesh, mesh.vertices[vertex].place, regions.REDRAWN)
    return mesh.lists[TOUCHED, 0], (totals.area - area) + (totals.area_error - area_error)


@routine
def _new_vertex(mesh: Mesh, edits: Edits, row: int, search: bool) -> int:
    """Writes a row's disk into the vertex that its cell is not using."""
    vertices, totals = mesh.vertices, mesh.totals[0]
    first = FRAME_CORNERS + 2 * (edits[row, KEY] & CELL_MASK)
    vertex = first + (vertices[first].status != ABSENT)
    edits[row, OLD_VERTEX] = NONE if vertices[vertex ^ 1].status == ABSENT else vertex ^ 1
    if edits[row, R] == 0:
        return NONE
    disk = vertices[vertex]
    disk.key, disk.x, disk.y, disk.r = edits[row, KEY], edits[row, X], edits[row, Y], edits[row, R]
    disk.twins = NONE
    totals.vertices = max(totals.vertices, first + 2)
    # A cell usually returns to where it was. Failing that, the nearest of a sample will do.
    if search and not (_jump(mesh, vertex, vertex ^ 1) or _jump(mesh, vertex, vertex)):
        stride = int(totals.vertices ** (2 / 3)) | 1
        for sample in range(FRAME_CORNERS, totals.vertices, stride):
            _jump(mesh, vertex, sample)
    return vertex


@routine
def _jump(mesh: Mesh, vertex: int, guide: int) -> bool:
    """Starts the next walk beside `guide`, if that is nearer. Returns whether it will be short."""
    vertices, triangles, _, totals = mesh
    if vertices[guide].status in (ABSENT, TWIN):
        guide = vertices[guide].place
    disk, near = vertices[vertex], vertices[guide]
    current = vertices[triangles[totals[0].latest].corner[0]]
    distance = abs(current.x - disk.x) + abs(current.y - disk.y)
    offered = abs(near.x - disk.x) + abs(near.y - disk.y)
    if offered < distance and near.status in (VISIBLE, HIDDEN):
        totals[0].latest = near.place >> 2 if near.status == VISIBLE else near.place
        distance = offered
    return distance < 8 * disk.r


@routine
def _begin_removal(mesh: Mesh, vertex: int) -> bool:
    """Takes a vertex out. Returns whether that has left a patch."""
    disk = mesh.vertices[vertex]
    if disk.status != VISIBLE:
        if disk.status == TWIN:
            regions.touch_faced(mesh, disk.place, regions.REDRAWN)
        triangulation.unshelve(mesh, vertex)
        return False
    if disk.twins != NONE:
        regions.touch_faced(mesh, triangulation.hand_over(mesh, vertex), regions.REDRAWN)
        return False
    regions.touch_faced(mesh, vertex, regions.CHANGED)
    triangulation.find_star(mesh, vertex)
    regions.note_border(mesh)
    retire_cavity(mesh)
    triangulation.fill_star(mesh, vertex)
    return True


@routine
def _house_orphans(mesh: Mesh, follow: bool) -> bool:
    """Places every orphan. Returns whether any became visible.

    After an insertion only the new vertex can, and after a removal the others do so within the
    patch. So `follow` is needed for insertions alone.
    """
    surfaced = False
    while mesh.lists[ORPHANS, 0]:
        vertex = pop(mesh.lists, ORPHANS)
        if triangulation.find_cavity(mesh, vertex):
            if follow:
                regions.note_border(mesh)
                retire_cavity(mesh)
            triangulation.fill_around(mesh, vertex)
            surfaced = True
    return surfaced

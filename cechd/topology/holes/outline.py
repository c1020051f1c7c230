"""Chains uncovered arcs into rings of points."""

import math

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.projection import Projection
from cechd.model.cells import Point
from cechd.topology.holes.hole_report import gather, list_arcs
from cechd.topology.triangulation.mesh import OPEN, OUTSIDE, QUEUE, Mesh

_LONGEST_STEP = math.radians(3)
_FEWEST_STEPS = 6
"""In one arc. A small hole has short arcs, and would lose its shape if they were straight."""


def rings(mesh: Mesh, projection: Projection, label: int | None) -> list[list[Point]]:
    """The closed rings of a hole, the outermost first, or of the whole layer if `label` is None.

    Covered ground is on the left of each.
    """
    if label is None:
        flags = mesh.triangles["flags"][: mesh.totals["triangles"][0]]
        slots = np.flatnonzero(flags & OPEN).astype(np.int32)
    else:
        slots = mesh.lists[QUEUE, 1 : gather(mesh, label) + 1]
    arcs = np.empty((3 * len(slots), 5))
    arcs = arcs[: list_arcs(mesh, slots, arcs)]
    if not len(arcs):
        return []
    order, firsts = _chain(arcs[:, :3].astype(np.int64).tolist())
    x, y, starts = _flatten(mesh, arcs[order])
    bounds = [*starts[firsts].tolist(), len(x)]
    points = list(zip(*(axis.tolist() for axis in projection.position(x, y)), strict=True))
    if label == OUTSIDE:
        # The rim of the hole around the antipode is the ring that encloses most of the Earth.
        terms = (x * np.roll(y, -1) - y * np.roll(x, -1)) / (
            projection.surface[0] ** 2 + x**2 + y**2
        )
        terms[np.array(bounds[1:]) - 1] = 0
        ranks = -np.add.reduceat(terms, bounds[:-1])
    else:
        # The ring that reaches furthest west in the plane is around all the others of its hole.
        ranks = np.minimum.reduceat(x, bounds[:-1])
    return [
        [*points[bounds[ring] : bounds[ring + 1]], points[bounds[ring]]]
        for ring in np.argsort(ranks, kind="stable").tolist()
    ]


def _chain(arcs: list[list[int]]) -> tuple[list[int], list[int]]:
    """Puts arcs in order along their rings. Returns the order, and where each ring starts in it."""
    unvisited = {(first, vertex): row for row, (vertex, first, _) in enumerate(arcs)}
    order: list[int] = []
    firsts = []
    while unvisited:
        firsts.append(len(order))
        row: int | None = unvisited.popitem()[1]
        while row is not None:
            order.append(row)
            vertex, _, last = arcs[row]
            row = unvisited.pop((vertex, last), None)
    return order, firsts


def _flatten(
    mesh: Mesh, arcs: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.int64]]:
    """Points along each arc, less its end, and the position of each arc's first point."""
    disks, start, sweep = mesh.vertices[arcs[:, 0].astype(np.intp)], arcs[:, 3], arcs[:, 4]
    steps = np.maximum(np.ceil(sweep / _LONGEST_STEP), _FEWEST_STEPS).astype(np.int64)
    steps[sweep == 0] = 0
    starts = np.cumsum(steps) - steps
    arc = np.repeat(np.arange(len(arcs)), steps)
    angle = start[arc] + sweep[arc] * (np.arange(len(arc)) - starts[arc]) / steps[arc]
    radius = disks["r"][arc]
    return (
        disks["x"][arc] + radius * np.cos(angle),
        disks["y"][arc] + radius * np.sin(angle),
        starts,
    )

"""Finds positions for temporary cells."""

import math
from time import monotonic

import numpy as np
import shapely

from cechd.errors import InputError
from cechd.geometry.exact.disks import Disks, Floats
from cechd.geometry.sectors import footprint
from cechd.model.cells import Cell, Point
from cechd.planning.arrangement.circles import Ground
from cechd.planning.arrangement.selection import select
from cechd.planning.arrangement.uncovered import dark_polygon, dark_rim
from cechd.planning.placement.full_cover import cover_region
from cechd.planning.placement.max_coverage import best_first, cover_most
from cechd.planning.placement.new_cell import ROUNDING, NewCell

MAX_NEW_CELLS = 10_000
_TOLERANCE = 1 / 600
"""Of the dark polygon, as a fraction of the new radius."""
_FINEST_OUTLINE = 1e-8
"""As a fraction of the largest radius, which bounds the corners of any circle's polygon."""
_SNUG = 0.98
"""A failed disk with over this fraction of the new radius is best replaced at its own centre."""


class Siting:
    """The dark ground of one layer, and where cells of one radius would cover most of its area."""

    def __init__(self, new: NewCell, lit: Disks, ground: Ground, failed: list[Cell]):
        self._new, self._lit, self._ground, self._reach = new, lit, ground, new.reach
        projection, radius = new.projection, new.radius
        largest = np.concatenate([lit, ground.disks])[:, 2].max()
        self._tolerance = max(
            radius * projection.scale * _TOLERANCE, largest * _FINEST_OUTLINE, 0.05
        )
        rim = dark_rim(lit, ground, self._tolerance)
        self._region = dark_polygon(lit, ground, rim, self._tolerance) if rim else None
        self._snug = {
            new.disk((x, y))[:2]: (x, y)
            for x, y, size in map(footprint, failed)
            if _SNUG * radius < size <= radius
        }

    def place(self, most: int | None, seconds: float) -> list[tuple[Point, float]]:
        """Positions, best first, each with the area it adds as a multiple of the radius squared."""
        region, radius = self._region, self._new.radius
        if region is None or most == 0:
            return []
        deadline = monotonic() + seconds
        pieces = shapely.get_parts(region)
        least = math.fsum(
            piece.area / (math.pi * self._reach(piece.centroid.coords[0]) ** 2) for piece in pieces
        )
        least = max(least, region.length / (4 * math.tau * radius * self._new.projection.scale))
        if min(least, most or math.inf) > MAX_NEW_CELLS:
            raise InputError(
                f"the dark ground needs over {MAX_NEW_CELLS:,} cells of radius {radius:g}; "
                "give a larger --new-radius, or a smaller --max-new"
            )
        hints = np.array(list(self._snug), float).reshape(-1, 2)
        if most is None or least <= 2 * most:
            centres = self._cover_all(region, seconds if most is None else seconds / 2)
            hints = centres
        if most is not None and (least > 2 * most or len(centres) > most):
            centres = cover_most(region, hints, self._reach, most, deadline)
        spots = best_first(region, centres, self._reach, len(centres))
        return [(self._position(centre), gain) for centre, gain in spots]

    def _cover_all(self, region: shapely.Geometry, seconds: float) -> Floats:
        deadline = monotonic() + 0.8 * seconds
        patches = self._patches(region)
        centres = []
        for done, patch in enumerate(patches):
            corners = [*shapely.get_coordinates(patch.convex_hull), patch.centroid.coords[0]]
            reach = min(map(self._reach, corners))
            share = (deadline - monotonic()) / min(len(patches) - done, 2)
            safe = max(reach - ROUNDING, reach / 4)
            centres += list(cover_region(patch, safe, monotonic() + share))
        # The polygons are only a guide. The arcs say exactly whether anything is left.
        while rim := dark_rim(self._with(centres), self._ground, self._tolerance):
            centres += self._spread([line[len(line) // 2] for line in rim])
        if self._snug:
            offered = centres + [np.array(centre, float) for centre in self._snug]
            disks = self._with(offered)
            fixed = np.arange(len(disks)) < len(self._lit)
            costs = np.where(fixed, 0.0, 1.0)
            chosen, _ = select(disks, costs, fixed, 0.2 * seconds, ground=self._ground)
            if len(chosen) <= len(centres):
                centres = [offered[row - len(self._lit)] for row in sorted(chosen)]
        return np.array(centres)

    def _patches(self, region: shapely.Geometry) -> list[shapely.Geometry]:
        """Groups of pieces too far apart for one disk to serve two groups, the smallest first."""
        pieces = shapely.get_parts(region)
        reaches = [1.1 * self._reach(piece.centroid.coords[0]) for piece in pieces]
        zones = shapely.get_parts(shapely.union_all(shapely.buffer(pieces, reaches, quad_segs=2)))
        owner = shapely.STRtree(zones).nearest(shapely.point_on_surface(pieces))
        patches = [shapely.union_all(pieces[owner == zone]) for zone in np.unique(owner)]
        return sorted(patches, key=shapely.length)

    def _spread(self, points: list[Floats]) -> list[Floats]:
        """Leaves out each point that a disk at an earlier one would cover."""
        kept: list[Floats] = []
        for point in points:
            if all(math.dist(point, other) > self._reach(other) for other in kept):
                kept.append(point)
        return kept

    def _with(self, centres: list[Floats]) -> Disks:
        return np.concatenate([self._lit, self._new.disks(list(map(self._position, centres)))])

    def _position(self, centre: Floats) -> Point:
        snug = self._snug.get((round(centre[0]), round(centre[1])))
        return snug or self._new.position(centre)

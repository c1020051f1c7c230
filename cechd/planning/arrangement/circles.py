"""The faces of an arrangement of disks, seen one circle at a time.

Every face borders an arc of some circle. So the two sides of all the arcs show every face, however
thin, and no face is ever built.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from cechd.geometry.exact.crossings import order_crossings
from cechd.geometry.exact.disks import Disks, Floats, Indices, Mask, boxes, clearance, contains


@dataclass(frozen=True)
class Ground:
    """The part of the plane that matters: within some disks, within a polygon, or else all."""

    disks: Disks = field(default_factory=lambda: np.empty((0, 3), np.int64))
    polygon: shapely.Geometry | None = None
    """Its edges must run through ground that stays covered, so that no dark arc crosses them."""


@dataclass
class Side:
    """The faces along the inside or the outside of a circle, one for each arc.

    The disk `cells[i]` covers the arcs from `first[i]` up to but not including `last[i]`.
    """

    disk: Disks
    angles: Floats
    error: float
    cells: Indices
    sites: Indices
    first: Indices
    last: Indices
    wanted: Mask

    def depth(self, among: Mask) -> Indices:
        """For each arc, how many sites cover it with one of these cells."""
        chosen = among[self.cells]
        size = len(self.angles)
        first, last = self.first[chosen], self.last[chosen]
        if self._shares_sites:
            # Give each site its own lane, and cut from each span what earlier ones there cover.
            lane = self.sites[chosen] * size
            order = (first + lane).argsort()
            first, last = (first + lane)[order], np.maximum.accumulate((last + lane)[order])
            first[1:] = np.maximum(first[1:], last[:-1])
            first, last = first % size, last % size
        steps = np.bincount(first, minlength=size) - np.bincount(last, minlength=size)
        return steps[:-1].cumsum()

    @cached_property
    def _shares_sites(self) -> bool:
        return len(set(self.sites.tolist())) < len(set(self.cells.tolist()))

    def covering(self, arc: int) -> Indices:
        return self.cells[(self.first <= arc) & (arc < self.last)]

    def shrinks(self) -> tuple[Mask, Mask]:
        """The arcs whose cover is more than all of the next arc's, and of the previous arc's."""
        arcs = len(self.wanted)
        enter = np.bincount(self.first, minlength=arcs)
        leave = np.bincount(self.last % arcs, minlength=arcs)
        # A disk that spans the first point is held as two spans, which meet there.
        through = len(set(self.covering(0).tolist()) & set(self.covering(arcs - 1).tolist()))
        enter[0] -= through
        leave[0] -= through
        return rotated((leave > 0) & (enter == 0), 1), (enter > 0) & (leave == 0)

    def points(self, angles: Floats) -> Floats:
        offsets = self.disk[2] * np.column_stack([np.cos(angles), np.sin(angles)])
        located: Floats = self.disk[:2] + offsets
        return located


def rotated(arcs: Mask, ahead: int) -> Mask:
    """For each arc, the value of the one so far ahead. `np.roll` takes ten times as long."""
    return np.concatenate([arcs[ahead:], arcs[:ahead]])


class Arrangement:
    """Cells' disks, then those of the ground. A cell's disk may be replaced by one within it."""

    def __init__(self, cells: Disks, sites: Indices | None = None, ground: Ground | None = None):
        self.ground = ground or Ground()
        self.disks = np.concatenate([cells, self.ground.disks])
        self.sites = np.arange(len(self.disks))
        if sites is not None:
            self.sites[: len(cells)] = sites
        self.is_ground = np.arange(len(self.disks)) >= len(cells)
        self._boxes = boxes(self.disks)
        self._tree = shapely.STRtree(self._boxes)

    def mask(self, cells: Mask | bool) -> Mask:
        """Extends a mask over the cells to all the disks."""
        chosen = np.zeros(len(self.disks), bool)
        chosen[~self.is_ground] = cells
        return chosen

    def near(self, circle: int, among: Mask) -> Indices:
        """Those of these cells, and of the ground's disks, that may meet the circle's disk."""
        found: Indices = self._tree.query(self._boxes[circle])
        return found[among[found] | self.is_ground[found]]

    def sides(self, circle: int, near: Indices) -> tuple[Side, Side]:
        """The outside and the inside of a circle, as the disks in `near` divide them."""
        disk, others = self.disks[circle], self.disks[near]
        offsets = others - disk
        twin = ~offsets.any(axis=1)
        unnested = clearance(offsets, offsets[:, 2]) < 0
        around = near[~unnested & (offsets[:, 2] > 0)]
        meets = unnested & (clearance(offsets, others[:, 2] + disk[2]) >= 0)
        offsets[:, 2] = others[:, 2]
        enter, leave, angles, error = order_crossings(int(disk[2]), offsets[meets])
        arcs = len(angles) - 1

        wraps = enter > leave
        cells = np.concatenate([near[meets], near[meets][wraps], around, near[twin]])
        first, last = np.zeros(len(cells), np.int64), np.full(len(cells), arcs)
        first[: len(enter)] = enter
        last[: len(enter) + wraps.sum()] = np.append(np.where(wraps, arcs, leave), leave[wraps])
        inside = first < last
        outside = inside & (np.arange(len(cells)) < len(cells) - twin.sum())

        def side(spans: Mask) -> Side:
            spanned = cells[spans], self.sites[cells[spans]], first[spans], last[spans]
            return self._limit(Side(disk, angles, error, *spanned, np.ones(arcs, bool)))

        return side(outside), side(inside)

    def containing_sites(self, circle: int, near: Indices) -> int:
        """How many sites hold the circle's whole disk within one of the disks in `near`."""
        holders = near[contains(self.disks[near], self.disks[circle])]
        return len(set(self.sites[holders].tolist()))

    def _limit(self, side: Side) -> Side:
        if len(self.ground.disks):
            side.wanted = side.depth(self.is_ground) > 0
        elif self.ground.polygon is not None:
            middles = side.points((side.angles[:-1] + side.angles[1:]) / 2)
            side.wanted = shapely.intersects_xy(self.ground.polygon, middles)
        return side

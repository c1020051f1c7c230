"""Turns the faces that lack cover into the rows of a cover problem."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cechd.geometry.exact.disks import Indices, Mask
from cechd.planning.arrangement.circles import Arrangement, Side, rotated
from cechd.planning.setcover.presolve import Row, Rows

_ENTRIES_A_CIRCLE = 600
"""Enough for all the faces of a circle with some tens of neighbours."""


class _Face(NamedTuple):
    depth: int
    side: Side
    arc: int
    lacks_cover: bool


class Faces:
    """Lists faces lazily, the least covered first: a dense layer has billions, and few matter.

    Any list of rows gives a lower bound. A choice of cells is valid once `lacking` finds nothing.
    """

    def __init__(self, arrangement: Arrangement, fixed: Mask, min_cover: int):
        self._arrangement = arrangement
        self._min_cover = min_cover
        self._fixed = fixed.copy()
        """The cells known to be on in every valid choice."""
        self._usable = ~arrangement.is_ground
        self._open: list[int] = np.argsort(-arrangement.disks[:, 2], kind="stable").tolist()
        """The circles that may have faces not yet listed. Large ones hide others, so they lead."""

    @property
    def unfinished(self) -> bool:
        """Whether a choice that satisfies every row so far may still lack cover."""
        return bool(self._open)

    def lacking(self, chosen: Mask) -> Rows:
        """Rows that the chosen and the fixed cells together do not satisfy."""
        rows: Rows = {}
        on = chosen | self._fixed
        self._open = [circle for circle in self._open if self._survey(circle, on, rows)]
        return rows

    def _survey(self, circle: int, on: Mask, rows: Rows) -> bool:
        """Adds rows from around one circle, and says whether it may have more."""
        arrangement = self._arrangement
        near = arrangement.near(circle, self._usable)
        holders = near[self._fixed[near] & (near != circle)]
        if len(holders) and arrangement.containing_sites(circle, holders) >= self._min_cover:
            self._usable[circle] = False
            return False
        if self._fixed[near[self._usable[near]]].all():
            return False
        entries, more = 0, False
        for face in sorted(self._least_faces(circle, near, on), key=lambda face: face.depth):
            if not face.lacks_cover or entries > _ENTRIES_A_CIRCLE:
                more = True
                continue
            cells = face.side.covering(face.arc)
            cells = np.sort(cells[self._usable[cells]])
            entries += len(cells)
            # One row cannot say that two cells of a site count once; see `_rows`.
            more = more or len(cells) > face.depth
            for row, need in self._rows(cells, on):
                rows[row] = max(need, rows.get(row, 0))
                if need == len(row):
                    self._fixed[list(row)] = on[list(row)] = True
        return more

    def _least_faces(self, circle: int, near: Indices, on: Mask) -> Iterator[_Face]:
        """The faces along a circle, but for those whose cover follows from the next face's."""
        implied: Mask | bool = False
        for side in self._arrangement.sides(circle, near):
            least = side.wanted & ~np.asarray(implied)
            if not least.any():
                continue
            depth = side.depth(self._usable)
            need = np.minimum(depth, self._min_cover)
            full = side.wanted & (depth >= self._min_cover)
            implied = full
            least &= side.depth(self._fixed) < need
            if not least.any():
                continue
            forwards, backwards = side.shrinks()
            least &= ~(forwards & rotated(full, 1)) & ~(backwards & rotated(full, -1))
            lacking = side.depth(on) < need
            for arc in np.flatnonzero(least).tolist():
                yield _Face(depth[arc], side, arc, lacking[arc])

    def _rows(self, cells: Indices, on: Mask) -> Iterator[tuple[Row, int]]:
        """What a face demands of the cells that cover it."""
        sites = defaultdict(list)
        for cell, site in zip(cells.tolist(), self._arrangement.sites[cells].tolist(), strict=True):
            sites[site].append(cell)
        free = [site for site in sites.values() if not any(self._fixed[cell] for cell in site)]
        need = min(self._min_cover, len(sites)) - (len(sites) - len(free))
        if need <= 0:
            return
        if need == len(free):
            yield from ((tuple(site), 1) for site in free)
            return
        # A site gives one at most, so the others must give the rest. Leaving out the sites that
        # have two cells on makes a row that the present choice cannot satisfy by counting twice.
        counted = [site for site in free if len(site) == 1 or on[site].sum() < 2]
        need -= len(free) - len(counted)
        if need > 0:
            yield tuple(sorted(cell for site in counted for cell in site)), need

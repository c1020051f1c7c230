"""Chooses the cheapest disks that keep the cover which all of them give."""

from collections.abc import Iterator
from time import monotonic

import numpy as np
import shapely

from cechd.geometry.exact.disks import Disks, Floats, Indices, Mask, boxes, contains
from cechd.planning.arrangement.circles import Arrangement, Ground
from cechd.planning.arrangement.faces import Faces
from cechd.planning.setcover import solver
from cechd.planning.setcover.presolve import Rows
from cechd.planning.setcover.solver import Cover

_BATCH = 512


def select(
    disks: Disks,
    costs: Floats,
    fixed: Mask,
    seconds: float,
    *,
    sites: Indices | None = None,
    min_cover: int = 1,
    ground: Ground | None = None,
) -> Cover:
    """The disks to keep beside the fixed ones, and a bound on their cost.

    Each point of the ground keeps the lesser of `min_cover` and the number of sites that cover it.
    The search for a cheaper choice lasts `seconds` at most, from when the first valid one is found.
    """
    if sites is None or min_cover == 1:
        sites = np.arange(len(disks))
    kept = np.flatnonzero(worth_keeping(disks, costs, fixed, sites, min_cover))
    if fixed[kept].all():
        return Cover(set(), 0.0)
    arrangement = Arrangement(disks[kept], sites[kept], ground)
    search = _CoverSearch(arrangement, costs[kept], arrangement.mask(fixed[kept]), min_cover)
    cells, bound = search.run(seconds)
    return Cover(set(kept[sorted(cells)].tolist()), bound)


def outermost(disks: Disks) -> Mask:
    """The disks that lie within no other, and one of each set of identical ones."""
    count = len(disks)
    return worth_keeping(disks, np.zeros(count), np.zeros(count, bool), np.arange(count), 1)


def worth_keeping(disks: Disks, costs: Floats, fixed: Mask, sites: Indices, min_cover: int) -> Mask:
    """Leaves out disks that some optimum does without, since others hold them at no more cost."""
    count = len(disks)
    rank = np.empty(count, np.int64)
    rank[np.lexsort((-disks[:, 2], np.where(fixed, -1, costs)))] = np.arange(count)
    keep = np.ones(count, bool)
    for inner, outer in _site_pairs(sites, rank):
        keep[inner[contains(disks[outer], disks[inner])]] = False
    # Swapping a cell for one whose site is counted already would lose cover. That cannot happen
    # with a site's only cell, and a fixed cell is never swapped in.
    sure = fixed | (np.bincount(sites[keep], minlength=sites.max(initial=0) + 1) == 1)[sites]

    def drop_held(cells: Indices, holders: Indices) -> None:
        for inner, outer in _nested_pairs(
            disks, cells[keep[cells]], holders[(keep & sure)[holders]]
        ):
            better = rank[outer] < rank[inner]
            inner, outer = inner[better], outer[better]
            if min_cover > 1:
                span = sites.max() + 1
                pairs = np.unique(inner * span + sites[outer])
                inner, counts = np.unique(pairs // span, return_counts=True)
                inner = inner[counts >= min_cover]
            keep[inner] = False

    # Whatever holds a dropped disk also holds all within it, so only kept disks need be tried.
    # In a dense layer the first few drop nearly all the rest.
    order, start = np.argsort(rank), 0
    while start < count:
        end = start + max(_BATCH, start // 2)
        drop_held(order[start:end], order[:start])
        drop_held(order[start:end], order[:end])
        start = end
    return keep


def _nested_pairs(
    disks: Disks, cells: Indices, holders: Indices
) -> Iterator[tuple[Indices, Indices]]:
    """Batches of a cell, and a holder whose disk contains its. One cell's pairs come together."""
    tree = shapely.STRtree(boxes(disks[holders]))
    for start in range(0, len(cells), _BATCH):
        batch = cells[start : start + _BATCH]
        found = tree.query(shapely.points(disks[batch, :2]))
        inner, outer = batch[found[0]], holders[found[1]]
        nested = contains(disks[outer], disks[inner])
        yield inner[nested], outer[nested]


def _site_pairs(sites: Indices, rank: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Batches of a cell, and a cell of its site that ranks before it."""
    order = np.lexsort((rank, sites))
    places, apart = np.arange(len(order)), 1
    while len(places := places[places >= apart]):
        places = places[sites[order[places - apart]] == sites[order[places]]]
        yield order[places], order[places - apart]
        apart += 1


class _CoverSearch:
    """Solves for the faces listed so far, and lists more wherever the solution falls short."""

    def __init__(self, arrangement: Arrangement, costs: Floats, fixed: Mask, min_cover: int):
        self._faces = Faces(arrangement, fixed, min_cover)
        self._size = len(fixed)
        self._costs: list[float] = costs.tolist()
        self._rows: Rows = {}

    def run(self, seconds: float) -> Cover:
        self._extend(set())
        best = self._complete(set())
        deadline = monotonic() + seconds
        bound, share = 0.0, 0.5 if self._faces.unfinished else 1.0
        while True:
            known = len(self._rows)
            limit = monotonic() + (deadline - monotonic()) * share
            cover = solver.solve(self._rows, self._costs, limit)
            bound = max(bound, cover.bound)
            best = min(self._complete(cover.cells), best, key=self._cost)
            proven = self._cost(best) <= bound * (1 + solver.TOLERANCE)
            if proven or share == 1 or monotonic() >= deadline:
                return Cover(self._tighten(best), bound)
            if len(self._rows) == known:
                share = 1.0

    def _complete(self, cells: set[int]) -> set[int]:
        """Adds to the cells until no face lacks cover."""
        while True:
            cells = solver.complete(self._rows, self._costs, cells)
            if not self._extend(cells):
                return cells

    def _tighten(self, cells: set[int]) -> set[int]:
        """Drops the cells that no face needs."""
        while True:
            fewer = solver.prune(self._rows, self._costs, cells)
            if fewer == cells or not self._extend(fewer):
                return fewer

    def _extend(self, cells: set[int]) -> bool:
        """Lists faces that these cells leave short, and says whether there were any."""
        chosen = np.zeros(self._size, bool)
        chosen[list(cells)] = True
        rows = self._faces.lacking(chosen)
        for row, need in rows.items():
            self._rows[row] = max(need, self._rows.get(row, 0))
        return bool(rows)

    def _cost(self, cells: set[int]) -> float:
        return solver.total(cells, self._costs)

"""The Čech complex of a layer: held as far as its budget allows, and listed on demand beyond."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from cechd.errors import CechdError
from cechd.geometry.grid import NONE, neighbours, new_grid
from cechd.jit import CHECKS
from cechd.model.packed import CELL_MASK, PackedComplex, unfold
from cechd.topology.complex.log import Segment, SimplexLog, Words, live_words, up_to
from cechd.topology.complex.samples import has_more_triangles
from cechd.topology.complex.stars import (
    CROWD,
    DONE,
    FRAME,
    LOG_FULL,
    Walk,
    list_star,
    log_stars,
)
from cechd.topology.complex.validation import validate_complex
from cechd.topology.edit_rows import Edits

Run = tuple[Words, int, int, int]
"""Words, and where in them the removed stars start, the added stars start, and those end."""

_CHUNK = 1 << 16
"""Words that are turned into simplices at a time."""
_MOVES = 1 << 12
"""Moves of a walk in one call, so that a long search can be interrupted."""
_CROWDED_STAR = 200
"""A step whose stars have this many simplices on average may well pass the budget."""


class Delta(Struct, gc=False):
    """The stars that a step removed and added. A simplex may be in both."""

    runs: list[Run]
    held_dim: int

    @property
    def removed(self) -> list[Words]:
        return [words[start:middle] for words, start, middle, _ in self.runs]

    @property
    def added(self) -> list[Words]:
        return [words[middle:end] for words, _, middle, end in self.runs]


@dataclass(frozen=True)
class FrozenComplex:
    """The held simplices at one instant. Later steps never change the segments that it shares."""

    segments: list[Segment]
    blocks: NDArray[np.int64]
    held_dim: int
    size: int
    keys: list[int]
    """Of all the layer's cells, in order."""

    def pack(self) -> PackedComplex:
        words = live_words(self.segments, self.blocks, self.held_dim, self.size)
        ranks = np.empty(len(self.blocks), np.int32)
        ranks[np.array(self.keys, np.int64) & CELL_MASK] = np.arange(len(self.keys))
        for start in range(0, len(words), _CHUNK):
            part = words[start : start + _CHUNK]
            part[:] = part & ~CELL_MASK | ranks[part & CELL_MASK]
        return PackedComplex(self.held_dim, words.astype("<i4", copy=False).tobytes())


class CechComplex:
    """Owns a layer's disks by slot, and every simplex of theirs up to dimension `held_dim`.

    After each `update` those simplices are exact, and number at most `budget` unless only vertices
    are held. `held_dim` only ever falls.
    """

    def __init__(self, max_dim: int, budget: int, capacity: int) -> None:
        self.held_dim = max_dim
        self._budget = budget
        self._grid = new_grid(capacity)
        self._walk = _new_walk(max_dim, capacity, capacity)
        self._log = SimplexLog(capacity)
        self._version = 0

    def reserve(self, capacity: int) -> None:
        self._grid = new_grid(capacity, self._grid)
        self._log.reserve(capacity)
        self._walk = _new_walk(self.held_dim, capacity, capacity)._replace(frames=self._walk.frames)

    @property
    def counts(self) -> list[int]:
        """The simplices of each dimension held."""
        return self._walk.frames["held"][: self.held_dim + 1].tolist()

    def update(self, edits: Edits) -> Delta:
        """Replaces some cells' disks. Gives up the top dimension each time the budget is passed."""
        self._version += 1
        log, runs, task, unchecked = self._log, [], 0, True
        while True:
            start = log.end
            stop, task, middle, log.end = log_stars(
                self._grid, self._walk, log.blocks, log.tail, log.base, start, edits, task,
                self.held_dim, self._budget,
            )  # fmt: skip
            runs.append((log.tail, start, middle, log.end))
            if stop == DONE:
                if CHECKS:
                    self.validate()
                return Delta(runs, self.held_dim)
            fitting = self.held_dim if stop == LOG_FULL else self.held_dim - 1
            if unchecked and fitting >= 2 and self._is_crowded(runs, task - len(edits), len(edits)):
                unchecked = False
                fitting = 1 if self._has_too_many_triangles(edits) else fitting
            if fitting < self.held_dim:
                self.held_dim = fitting
                log.sweep_all(fitting)
                runs = [_cut_down(run, fitting) for run in runs]
            else:
                log.extend(sum(self.counts), fitting)

    def validate(self) -> None:
        """Raises `AssertionError` if the grid, the log or the counts are wrong."""
        validate_complex(self._grid, self._log, self.counts)

    def freeze(self, keys: list[int]) -> FrozenComplex:
        log = self._log
        return FrozenComplex(
            log.segments(), log.blocks.copy(), self.held_dim, sum(self.counts), keys
        )

    def neighbours(self, slot: int) -> NDArray[np.int64]:
        """The slots of the disks that overlap one."""
        return self._grid.disks["slot"][self._neighbour_entries(slot)]

    def disks(self, slots: NDArray[np.int64] | list[int]) -> NDArray[np.int64]:
        """Rows of x, y, r."""
        records = self._grid.disks[self._grid.entries[slots]]
        return np.column_stack([records["x"], records["y"], records["r"]])

    def simplices(self, dim: int) -> Iterator[NDArray[np.int32]]:
        """Every simplex of one dimension, as rows of slots, a batch at a time."""
        version = self._version
        if dim <= self.held_dim:
            size = sum(self.counts[: dim + 1])
            live = live_words(self._log.segments(), self._log.blocks, dim, size)
            return self._while_unchanged(version, spell_out(live, dim))
        stars = (
            batch
            for slot in np.flatnonzero(self._grid.entries != NONE).tolist()
            for batch in self._star(slot, dim, later_only=True)
        )
        return self._while_unchanged(version, stars)

    def star(self, slot: int, dim: int) -> Iterator[NDArray[np.int32]]:
        """The simplices of one dimension that contain a cell."""
        return self._while_unchanged(self._version, self._star(slot, dim, later_only=False))

    def _star(self, slot: int, dim: int, later_only: bool) -> Iterator[NDArray[np.int32]]:
        if dim == 0:
            yield np.array([[slot]], np.int32)
            return
        # Sorted, so that a later candidate is the same whether it comes from here or the grid.
        entry, others = self._grid.entries[slot], np.sort(self._neighbour_entries(slot))
        if later_only:
            others = others[others > entry]
        if len(others) < dim:
            return
        walk = _new_walk(dim, len(others), len(self._grid.entries))
        walk.pool[: len(others)] = others
        walk.frames[0] = (entry, 0, len(others), 0, 0)
        rows, depth = np.empty((_MOVES, dim + 1), np.int32), 0
        while depth >= 0:
            depth, count = list_star(self._grid, walk, depth, rows)
            yield rows[:count].copy()

    def _while_unchanged(
        self, version: int, batches: Iterator[NDArray[np.int32]]
    ) -> Iterator[NDArray[np.int32]]:
        while version == self._version:
            batch = next(batches, None)
            if batch is None:
                return
            yield batch
        raise CechdError("the layer changed while its simplices were being listed; list them again")

    def _neighbour_entries(self, slot: int) -> NDArray[np.int32]:
        """Valid until the next use of the walk."""
        pool = self._walk.pool
        return pool[: neighbours(self._grid, slot, pool)]

    def _is_crowded(self, runs: list[Run], done: int, rows: int) -> bool:
        """Whether a step looks likely to pass the budget, once it has added `done` of its rows."""
        written = sum(end - middle for _, _, middle, end in runs)
        return written > max(_CROWDED_STAR * done, self._budget // 64) and rows**3 > self._budget

    def _has_too_many_triangles(self, edits: Edits) -> bool:
        """Tells early, for most such steps, that their triangles would only be thrown away."""
        found, masks = np.empty((2, len(edits)), np.int32)
        return has_more_triangles(new_grid(len(edits)), edits, found, masks, self._budget)


def _cut_down(run: Run, top: int) -> Run:
    """A copy of a run without the dimensions above `top`, so that their memory can be freed."""
    words, start, middle, end = run
    removed, added = up_to(words[start:middle], top), up_to(words[middle:end], top)
    return np.concatenate([removed, added]), 0, len(removed), len(removed) + len(added)


def spell_out(words: Words, dim: int) -> Iterator[NDArray[np.int32]]:
    """The simplices of one dimension in whole blocks of words, a batch at a time."""
    blocks = np.flatnonzero(words <= CELL_MASK)
    starts = blocks[np.flatnonzero(np.diff(blocks // _CHUNK, prepend=-1))].tolist()
    for start, end in zip(starts, [*starts[1:], len(words)], strict=False):
        yield unfold(words[start:end], dim)


def _new_walk(top: int, candidates: int, cells: int) -> Walk:
    """Has room for the candidates at each depth, and for one search of the grid."""
    pool = np.empty(top * candidates + cells + 1, np.int32)
    return Walk(np.zeros(top + 1, FRAME), pool, np.empty(min(candidates, CROWD), np.int32))

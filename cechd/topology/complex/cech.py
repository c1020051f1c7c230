"""The Čech complex of a layer: held as far as its budget allows, and listed on demand beyond."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cechd.errors import CechdError
from cechd.geometry.grid import NONE, neighbours, new_grid
from cechd.model.packed import CELL_MASK, PackedComplex, unfold
from cechd.topology.complex.stars import DONE, FRAME, LOG_FULL, Walk, list_star, log_stars, sweep
from cechd.topology.holes.edits import Edits

Words = NDArray[np.int32]

_SMALLEST_LOG = 1 << 12
_CHUNK = 1 << 16
"""Words spelt out at a time when listing."""
_MOVES = 1 << 12
"""Of a walk at a time, so that a long search can be interrupted."""


@dataclass(frozen=True, slots=True)
class Delta:
    """The stars that a step removed and added. A simplex may be in both."""

    removed: list[Words]
    added: list[Words]
    held_dim: int


@dataclass(frozen=True)
class FrozenComplex:
    """The held simplices at one instant. Later steps only append to the log that it shares."""

    log: Words
    blocks: NDArray[np.int64]
    held_dim: int
    size: int
    keys: list[int]
    """Of all the layer's cells, in order."""

    def pack(self) -> PackedComplex:
        words = np.empty(self.size, "<i4")
        sweep(self.log, self.blocks.copy(), self.held_dim, words)
        ranks = np.empty(len(self.blocks), np.int32)
        ranks[np.array(self.keys, np.int64) & CELL_MASK] = np.arange(len(self.keys))
        for start in range(0, len(words), _CHUNK):
            part = words[start : start + _CHUNK]
            part[:] = part & ~CELL_MASK | ranks[part & CELL_MASK]
        return PackedComplex(self.held_dim, words.tobytes())


class CechComplex:
    def __init__(self, max_dim: int, budget: int, capacity: int) -> None:
        self.held_dim = max_dim
        self._budget = budget
        self._grid = new_grid(capacity)
        self._blocks = np.full(capacity, NONE, np.int64)
        self._walk = _new_walk(max_dim, capacity, capacity)
        self._log = np.empty(max(32 * capacity, _SMALLEST_LOG), np.int32)
        self._end = 0
        self._version = 0

    def reserve(self, capacity: int) -> None:
        self._grid = new_grid(capacity, self._grid)
        self._blocks = np.pad(self._blocks, (0, capacity - len(self._blocks)), constant_values=NONE)
        self._walk = Walk(self._walk.frames, _new_walk(self.held_dim, capacity, capacity).pool)

    @property
    def counts(self) -> list[int]:
        """The simplices of each dimension held."""
        return self._walk.frames["held"][: self.held_dim + 1].tolist()

    def update(self, edits: Edits) -> Delta:
        """Replaces some cells' disks. Gives up the top dimension each time the budget is passed."""
        self._version += 1
        removed, added, task = [], [], 0
        while True:
            log, start = self._log, self._end
            stop, task, middle, self._end = log_stars(
                self._grid, self._walk, self._blocks, log, start, edits, task,
                self.held_dim, self._budget,
            )  # fmt: skip
            removed.append(log[start:middle])
            added.append(log[middle : self._end])
            if stop == DONE:
                return Delta(removed, added, self.held_dim)
            if stop != LOG_FULL:
                self.held_dim -= 1
            self._compact(stuck=stop == LOG_FULL and start == self._end)

    def freeze(self, keys: list[int]) -> FrozenComplex:
        log = self._log[: self._end]
        return FrozenComplex(log, self._blocks.copy(), self.held_dim, sum(self.counts), keys)

    def neighbours(self, slot: int) -> NDArray[np.int32]:
        pool = self._walk.pool
        return pool[: neighbours(self._grid, slot, pool)].copy()

    def disks(self, slots: NDArray[np.int32] | list[int]) -> NDArray[np.int64]:
        """Rows of x, y, r."""
        records = self._grid.disks[slots]
        return np.column_stack([records["x"], records["y"], records["r"]])

    def simplices(self, dim: int) -> Iterator[NDArray[np.int32]]:
        """Every simplex of one dimension, as rows of slots, a batch at a time."""
        version = self._version
        if dim <= self.held_dim:
            live = np.empty(sum(self.counts[: dim + 1]), np.int32)
            sweep(self._log[: self._end], self._blocks.copy(), dim, live)
            return self._while_unchanged(version, spell_out(live, dim))
        stars = (
            batch
            for slot in np.flatnonzero(self._blocks != NONE).tolist()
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
        others = np.sort(self.neighbours(slot))
        if later_only:
            others = others[others > slot]
        if len(others) < dim:
            return
        walk = _new_walk(dim, len(others), len(self._blocks))
        walk.pool[: len(others)] = others
        walk.frames[0] = (slot, 0, len(others), 0, 0)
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

    def _compact(self, stuck: bool) -> None:
        """Moves the live words to a new log, so that deltas and snapshots can keep the old one."""
        size = 2 * max(sum(self.counts), _SMALLEST_LOG, len(self._log) if stuck else 0)
        log = np.empty(size, np.int32)
        self._end = sweep(self._log[: self._end], self._blocks, self.held_dim, log)
        self._log = log


def spell_out(words: Words, dim: int) -> Iterator[NDArray[np.int32]]:
    """The simplices of one dimension in whole blocks of words, a batch at a time."""
    blocks = np.flatnonzero(words <= CELL_MASK)
    starts = blocks[np.flatnonzero(np.diff(blocks // _CHUNK, prepend=-1))].tolist()
    for start, end in zip(starts, [*starts[1:], len(words)], strict=False):
        yield unfold(words[start:end], dim)


def _new_walk(top: int, candidates: int, cells: int) -> Walk:
    """Has room for the candidates at each depth, and for one search of the grid."""
    return Walk(np.zeros(top + 1, FRAME), np.empty(top * candidates + cells + 1, np.int32))

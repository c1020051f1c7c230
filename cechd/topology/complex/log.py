"""The append-only log that holds a layer's simplices.

The log is a run of blocks in the words of `PackedComplex`. A cell that is added writes one block,
its star among the cells then present, so every simplex belongs to its newest cell. A cell that is
removed writes its star too, as the record of what went, and nothing is erased: a word is live only
if its cell's present block comes no later than the block that the word is in.

The log is kept in segments, and dead words are dropped from a few segments at a time, so that no
step pauses for long. A word that has been written never changes: a sweep copies the live ones to a
new array, and deltas and snapshots keep the old array for as long as they need it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.grid import NONE
from cechd.jit import fail, kernel
from cechd.model.packed import CELL_BITS, CELL_MASK

Words = NDArray[np.int32]

_SMALLEST_SEGMENT = 1 << 10
_LARGEST_SEGMENT = 1 << 17
"""In words, unless one star needs more."""
_SWEEP_RATE = 2
"""Words swept for each word written. At this rate about a third of the log is dead."""


class Segment(NamedTuple):
    base: int
    """The position of its first word. Positions rise along the log, with gaps."""
    words: Words


class SimplexLog:
    """The kernels append to `tail`, which starts at position `base` and is filled up to `end`."""

    def __init__(self, capacity: int) -> None:
        self.blocks = np.full(capacity, NONE, np.int64)
        """The position of each slot's present block."""
        self.tail: Words = np.empty(_segment_size(32 * capacity), np.int32)
        self.base = self.end = 0
        self._full: list[Segment] = []
        self._stored = 0
        self._next_to_sweep = 0

    def reserve(self, capacity: int) -> None:
        self.blocks = np.pad(self.blocks, (0, capacity - len(self.blocks)), constant_values=NONE)

    def segments(self) -> list[Segment]:
        return [*self._full, Segment(self.base, self.tail[: self.end])]

    def extend(self, live: int, top: int) -> None:
        """Starts a new tail, a longer one if no star fitted. Sweeps if enough words are dead."""
        owed = _SWEEP_RATE * self.end
        self._start_tail(max(_segment_size(live), 4 * len(self.tail) if not self.end else 0))
        for _ in range(len(self._full)):
            if owed <= 0 or 2 * self._stored <= 3 * live:
                break
            owed -= self._sweep_next(top)

    def sweep_all(self, top: int) -> None:
        """Drops every dead word, and every word above dimension `top`."""
        self._start_tail(len(self.tail))
        self._next_to_sweep = 0
        while self._next_to_sweep < len(self._full):
            self._sweep_next(top)

    def _start_tail(self, size: int) -> None:
        if self.end:
            self._full.append(Segment(self.base, self.tail[: self.end]))
        self._stored += self.end
        self.tail, self.base, self.end = np.empty(size, np.int32), self.base + self.end, 0

    def _sweep_next(self, top: int) -> int:
        """Replaces the next few segments with one. Returns the number of words that they had."""
        full = self._full
        first = self._next_to_sweep if self._next_to_sweep < len(full) else 0
        last, size = first + 1, len(full[first].words)
        while last < len(full) and size + len(full[last].words) <= 2 * _LARGEST_SEGMENT:
            last, size = last + 1, size + len(full[last].words)
        live = np.empty(size, np.int32)
        count = _sweep_into(live, full[first].base, full[first:last], self.blocks, top)
        full[first:last] = [Segment(full[first].base, live[:count].copy())]
        self._stored -= size - count
        self._next_to_sweep = first + 1
        return size


def live_words(segments: list[Segment], blocks: NDArray[np.int64], top: int, size: int) -> Words:
    """All `size` live words of up to `top` dimensions, in one array."""
    live = np.empty(size, np.int32)
    if _sweep_into(live, 0, segments, blocks.copy(), top) != size:
        raise AssertionError("engine bug: the log has fewer simplices than were counted")
    return live


def up_to(words: Words, top: int) -> Words:
    return words[words >> CELL_BITS <= top]


def _segment_size(words: int) -> int:
    return min(max(words, _SMALLEST_SEGMENT), _LARGEST_SEGMENT)


def _sweep_into(
    live: Words, base: int, segments: list[Segment], blocks: NDArray[np.int64], top: int
) -> int:
    count = 0
    for segment in segments:
        count += _sweep(segment.words, segment.base, blocks, top, live[count:], base + count)
    return count


@kernel
def _sweep(
    words: Words, base: int, blocks: NDArray[np.int64], top: int, live: Words, new_base: int
) -> int:
    """Copies the live words of up to `top` dimensions, moves `blocks` along, and counts them."""
    count, block, deepest = 0, 0, 0
    for at in range(len(words)):
        dim, cell = words[at] >> CELL_BITS, words[at] & CELL_MASK
        if dim == 0:
            block = base + at
            alive = blocks[cell] == block
            if alive:
                blocks[cell] = new_base + count
        elif dim <= deepest:
            alive = 0 <= blocks[cell] < block
        else:
            continue
        # Whatever extends a dead word is dead with it.
        deepest = min(dim + alive, top)
        if alive:
            if count == len(live):
                fail("the log has more simplices than were counted")
            live[count] = words[at]
            count += 1
    return count

"""The simplices that a layer holds, in the compact form that snapshots store."""

from typing import TYPE_CHECKING

from msgspec import Struct

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

CELL_BITS = 26
CELL_MASK = (1 << CELL_BITS) - 1


class PackedComplex(Struct, frozen=True):
    """A simplex tree in pre-order, one little-endian 32-bit word a simplex.

    A word is `dimension << 26 | cell`, where `cell` is a rank among the layer's cells. It stands
    for that cell added to the nearest earlier word of one dimension less.
    """

    held_dim: int
    words: bytes

    def simplices(self, dim: int) -> "NDArray[np.int32]":
        """One row of cell ranks for each simplex of this dimension."""
        import numpy as np

        return unfold(np.frombuffer(self.words, "<i4"), dim)


def unfold(words: "NDArray[np.int32]", dim: int) -> "NDArray[np.int32]":
    """Spells out the simplices of one dimension in a run of words, one to a row."""
    import numpy as np

    dims = words >> CELL_BITS
    positions = np.flatnonzero(dims == dim)
    rows = np.empty((len(positions), dim + 1), np.int32)
    rows[:, dim] = words[positions] & CELL_MASK
    for lower in range(dim):
        faces = np.flatnonzero(dims == lower)
        rows[:, lower] = words[faces[np.searchsorted(faces, positions) - 1]] & CELL_MASK
    return rows

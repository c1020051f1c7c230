"""An order in which many disks are quick to insert."""

import numpy as np
from numpy.typing import NDArray

_SPREAD = {
    16: 0x0000FFFF0000FFFF,
    8: 0x00FF00FF00FF00FF,
    4: 0x0F0F0F0F0F0F0F0F,
    2: 0x3333333333333333,
    1: 0x5555555555555555,
}
_CURVE_BITS = 26


def insertion_order(disks: NDArray[np.int64]) -> NDArray[np.intp]:
    """Sorts rows of x, y, r into rounds, and each round along a space-filling curve.

    Large disks go first, since they hide small ones. Rounds are random and each is eight times
    the last, which bounds the expected work on any input (Amenta, Choi and Rote's BRIO).
    """
    size = np.frexp(disks[:, 2].max() / np.maximum(disks[:, 2], 1))[1].astype(np.int64) // 3
    rounds = 15 - np.minimum(np.random.default_rng(0).geometric(7 / 8, len(disks)), 15)
    offsets = disks[:, :2] - disks[:, :2].min(axis=0)
    offsets >>= max(int(offsets.max()).bit_length() - _CURVE_BITS, 0)
    for shift, mask in _SPREAD.items():
        offsets = (offsets | offsets << shift) & mask
    return np.argsort((size << 4 | rounds) << 2 * _CURVE_BITS | offsets[:, 0] << 1 | offsets[:, 1])

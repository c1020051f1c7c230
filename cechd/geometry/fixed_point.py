"""Sums of areas that do not depend on the order of their terms, or on terms since taken back.

A sum is a fixed-point number in four signed digits. Nothing is carried between digits, so each
has 27 bits of room to spare. Terms are cut at 2**-36, and may be as large as 2**108.
"""

import numpy as np
from numpy.typing import NDArray

from cechd.jit import routine

DIGITS = 4
_BASE = 2.0**36

FixedPoint = NDArray[np.int64]


@routine
def add_term(digits: FixedPoint, term: float) -> None:
    rest = term / (_BASE * _BASE)
    for place in range(DIGITS):
        digit = int(rest)
        digits[place] += digit
        rest = (rest - digit) * _BASE


@routine
def total(digits: FixedPoint) -> float:
    """Digits that cancel do so before any rounding, so a small sum of large terms is accurate."""
    value = 0.0
    for place in range(DIGITS):
        value = value * _BASE + digits[place]
    return value / _BASE

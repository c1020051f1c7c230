"""Covered and lost ground as pictures, for views that hold more disks than a browser can draw."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.disks import Floats
from cechd.jit import kernel, routine

_MOST_PIXELS = 1_600_000
_MOST_SPANS = 6_000_000
"""Rows of disks to fill for one picture. Past it the picture gets coarser, not slower."""
_SMALLEST_RADIUS = 0.8
_HALF_BRIGHT_DEPTH = 11.0


def mean_depth(disks: Floats, width: int, height: int) -> float:
    """Roughly how many of the disks lie over a pixel."""
    return float(np.minimum(np.pi * disks[:, 2] ** 2 / (width * height), 1).sum())


class Pictures(NamedTuple):
    depth: NDArray[np.uint8]
    """Rises to 32 as a pixel gets covered, and on towards 252 as more disks overlap there."""
    lost: NDArray[np.uint8]
    """The share of each pixel, out of 255, that only cells that are off would cover."""
    pixel: float
    """How many of the view's pixels one of these is across."""


def ground_pictures(on: Floats, off: Floats, width: int, height: int) -> Pictures:
    """Takes the disks of the cells that are on and of those that are off, in the view's pixels."""
    spans = sum(np.minimum(2 * disks[:, 2], height).sum() for disks in (on, off))
    pixel = float(max(1, math.sqrt(width * height / _MOST_PIXELS), min(4, spans / _MOST_SPANS)))
    depth, lost = np.empty((2, math.ceil(height / pixel), math.ceil(width / pixel)), np.uint8)
    # Scaled to the view's own depth, or a city of a thousand overlaps would be one flat colour.
    half_bright = max(_HALF_BRIGHT_DEPTH, 3 * mean_depth(on, width, height))
    on, off = (np.ascontiguousarray(disks / pixel) for disks in (on, off))
    _shade(on, off, half_bright, depth, lost)
    return Pictures(depth, lost, pixel)


def warm_up() -> None:
    """Compiling holds the GIL, so it must be done before the feed opens."""
    ground_pictures(np.zeros((1, 3)), np.zeros((1, 3)), 1, 1)


@kernel
def _shade(
    on: Floats, off: Floats, half_bright: float, shades: NDArray[np.uint8], lost: NDArray[np.uint8]
) -> None:
    height, width = shades.shape
    steps = np.zeros((2, height, width + 2), np.float32)
    _mark_spans(on, steps[0])
    _mark_spans(off, steps[1])
    for row in range(height):
        depth = off_depth = 0.0
        for column in range(width):
            depth += steps[0, row, column]
            off_depth += steps[1, row, column]
            shade = 32 * min(depth, 1) + 220 * depth / (depth + half_bright)
            # Dropping two bits that the eye would miss makes the picture compress better.
            shades[row, column] = int(max(shade, 0) + 2) & 0xFC
            lost[row, column] = 17 * int(15 * max(min(off_depth, 1) - max(depth, 0), 0) + 0.5)


@routine
def _mark_spans(disks: Floats, steps: NDArray[np.float32]) -> None:
    """Marks only the two ends of each disk's span on a row; a running sum fills in the rest."""
    height, width = steps.shape[0], steps.shape[1] - 2
    for disk in range(len(disks)):
        x, y = disks[disk, 0], disks[disk, 1]
        radius = max(disks[disk, 2], _SMALLEST_RADIUS)
        first = int(min(max(y - radius + 0.5, 0), height))
        for row in range(first, int(min(max(y + radius + 0.5, 0), height))):
            half = math.sqrt(max(radius * radius - (row + 0.5 - y) ** 2, 0))
            for end, sign in ((x - half, 1), (x + half, -1)):
                inside = min(max(end, 0), width)
                column = int(inside)
                steps[row, column] += sign * (1 - (inside - column))
                steps[row, column + 1] += sign * (inside - column)

"""Coverage as a picture, for views that hold more disks than a browser can draw."""

import math

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.display import Floats
from cechd.jit import kernel

_MOST_PIXELS = 1_600_000
_MOST_SPANS = 6_000_000
"""Rows of disks to fill for one picture. Past it the picture gets coarser, not slower."""
_SMALLEST_RADIUS = 0.8
_HALF_BRIGHT_DEPTH = 11.0


def mean_depth(disks: Floats, width: int, height: int) -> float:
    """Roughly how many of the disks lie over a pixel."""
    return float(np.minimum(np.pi * disks[:, 2] ** 2 / (width * height), 1).sum())


def depth_picture(disks: Floats, width: int, height: int) -> tuple[NDArray[np.uint8], float]:
    """Shades, and how many of the view's pixels one is across.

    A shade rises to 32 as a pixel gets covered, and on towards 252 as more disks overlap there.
    """
    spans = np.minimum(2 * disks[:, 2], height).sum()
    pixel = float(max(1, math.sqrt(width * height / _MOST_PIXELS), min(4, spans / _MOST_SPANS)))
    shades = np.empty((math.ceil(height / pixel), math.ceil(width / pixel)), np.uint8)
    # As a camera does, expose for the view, or a city of a thousand overlaps would be one glare.
    half_bright = max(_HALF_BRIGHT_DEPTH, 3 * mean_depth(disks, width, height))
    _shade(np.ascontiguousarray(disks / pixel), half_bright, shades)
    return shades, pixel


def warm_up() -> None:
    """Compiling holds the GIL, so it must be done before the feed opens."""
    depth_picture(np.zeros((1, 3)), 1, 1)


@kernel
def _shade(disks: Floats, half_bright: float, shades: NDArray[np.uint8]) -> None:
    """Marks only the two ends of each disk's span on a row; a running sum fills in the rest."""
    height, width = shades.shape
    steps = np.zeros((height, width + 2), np.float32)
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
    for row in range(height):
        depth = 0.0
        for column in range(width):
            depth += steps[row, column]
            shade = 32 * min(depth, 1) + 220 * depth / (depth + half_bright)
            # Dropping two bits that the eye would miss makes the picture compress better.
            shades[row, column] = int(max(shade, 0) + 2) & 0xFC

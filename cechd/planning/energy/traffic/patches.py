"""Cuts the ground into rectangles, small where the disks are small. All cells share them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.disks import Floats, Indices

_ASPECT = math.sqrt(2)
"""A rectangle of this shape keeps it when it is halved."""


class Patches(NamedTuple):
    """Which disk holds how much of which patch: one entry for each pair, in the order of disks."""

    size: int
    """How many patches there are."""
    starts: Indices
    """The entries of disk i are those from `starts[i]` up to `starts[i + 1]`."""
    patch: NDArray[np.int32]
    share: Floats
    """The share of the disk's area that lies in the patch."""


class _Cut(NamedTuple):
    """Pairs of a disk and a patch that it touches, with the patch's centre from the disk's."""

    disk: NDArray[np.int32]
    patch: NDArray[np.int32]
    x: Floats
    y: Floats
    half_width: Floats
    half_height: Floats


def sampled_patches(disks: Floats, per_disk: float, most: int) -> Patches | None:
    """Each patch belongs wholly to the disks that hold its centre.

    A disk has about `per_disk` patches or more. None if that takes over `most` entries.
    """
    if (cut := _cut(disks, per_disk, most)) is None:
        return None
    inside = cut.x**2 + cut.y**2 <= disks[cut.disk, 2] ** 2
    areas = cut.half_width * cut.half_height
    return _gather(len(disks), cut.disk[inside], cut.patch[inside], areas[inside])


def exact_patches(disks: Floats, per_disk: float, most: int) -> Patches | None:
    """Each disk has every patch that it touches, with the true area of their overlap."""
    if (cut := _cut(disks, per_disk, most)) is None:
        return None
    radius = disks[cut.disk, 2]
    areas = np.zeros(len(radius))
    for east in (-1, 1):
        for north in (-1, 1):
            x, y = cut.x + east * cut.half_width, cut.y + north * cut.half_height
            areas += east * north * _corner_area(x / radius, y / radius)
    return _gather(len(disks), cut.disk, cut.patch, np.maximum(areas, 0))


def _cut(disks: Floats, per_disk: float, most: int) -> _Cut | None:
    """Halves each patch until it is small enough for the smallest disk that touches it."""
    radii = disks[:, 2]
    low = (disks[:, :2] - disks[:, 2:]).min(axis=0)
    width, height = (disks[:, :2] + disks[:, 2:]).max(axis=0) - low
    # A width that ends on a set size of patch, for the median disk, makes `per_disk` typical.
    unit = np.median(radii) * math.sqrt(math.pi * _ASPECT / per_disk)
    width = unit * 2 ** math.ceil(math.log2(max(width, height * _ASPECT) / unit))
    long, short = width / 2, width / _ASPECT / 2
    disk = np.arange(len(disks), dtype=np.int32)
    patch = np.zeros(len(disks), np.int32)
    along, across = (low + np.array([long, short]) - disks[:, :2]).T
    largest = math.pi * radii**2 / per_disk * _ASPECT
    done: list[_Cut] = []
    numbered = entries = 0
    upright = False
    while len(disk):
        if entries + len(disk) > most:
            return None
        splits = np.zeros(patch.max() + 1, bool)
        splits[patch[largest[disk] < 4 * long * short]] = True
        ends = ~splits[patch]
        number = (np.cumsum(~splits) - 1 + numbered).astype(np.int32)
        halves = np.full(ends.sum(), long), np.full(ends.sum(), short)
        centre, order = (along[ends], across[ends]), -1 if upright else 1
        done.append(_Cut(disk[ends], number[patch[ends]], *centre[::order], *halves[::order]))
        numbered += int((~splits).sum())
        entries += int(ends.sum())

        first = (2 * np.cumsum(splits) - 2).astype(np.int32)[patch[~ends]]
        disk, patch = np.tile(disk[~ends], 2), np.concatenate([first, first + 1])
        along, across = (
            np.tile(across[~ends], 2),
            np.concatenate([along[~ends] - long / 2, along[~ends] + long / 2]),
        )
        long, short, upright = short, long / 2, not upright
        gaps = np.maximum(abs(along) - long, 0) ** 2 + np.maximum(abs(across) - short, 0) ** 2
        touches = gaps < radii[disk] ** 2
        disk, patch, along, across = (each[touches] for each in (disk, patch, along, across))
    return _Cut(*map(np.concatenate, zip(*done, strict=True)))


def _gather(
    disks: int, disk: NDArray[np.int32], patch: NDArray[np.int32], areas: Floats
) -> Patches:
    order = np.lexsort((patch, disk))
    disk, patch, areas = disk[order], patch[order], areas[order]
    used = np.cumsum(np.bincount(patch) > 0).astype(np.int32)
    starts = np.searchsorted(disk, np.arange(disks + 1))
    return Patches(int(used[-1]), starts, used[patch] - 1, areas / np.bincount(disk, areas)[disk])


def _corner_area(x: Floats, y: Floats) -> Floats:
    """The signed area of the unit disk within the rectangle from its centre to (x, y)."""
    width, height = np.minimum(abs(x), 1), np.minimum(abs(y), 1)
    flat = np.minimum(width, np.sqrt(1 - height**2))

    def under_arc(end: Floats) -> Floats:
        return (end * np.sqrt(1 - end**2) + np.arcsin(end)) / 2

    area: Floats = np.sign(x * y) * (flat * height + under_arc(width) - under_arc(flat))
    return area

"""Finds a point in lost ground where nobody lives, however thin that ground is."""

import math

import numpy as np

from cechd.geometry.exact.disks import Disks, Floats

_CENTRES_TRIED = 200
_PAIRS_AT_ONCE = 1_000_000
_STEPS_INWARD = 1 - 0.5 ** np.arange(1, 45)


def lost_point(down: Disks, on: Disks, hole_points: Floats) -> tuple[float, float]:
    """A point under a disk of `down` and under none of `on`, as far from their rims as it finds.

    `hole_points` has a point in each hole of `on`. The search is complete: either the lost ground
    is made of whole holes, or the rim of a disk that is down runs through uncovered ground.
    """
    centres = down[:: math.ceil(len(down) / _CENTRES_TRIED), :2].astype(float)
    depth, point = _deepest(np.concatenate([centres, hole_points]), down, on)
    for disk in down:
        if depth > 0:
            break
        direction = _open_direction(disk, on)
        if direction is not None:
            ray = disk[:2] + np.outer(_STEPS_INWARD * disk[2], direction)
            depth, point = max((depth, point), _deepest(ray, down, on))
    return point


def _deepest(points: Floats, down: Disks, on: Disks) -> tuple[float, tuple[float, float]]:
    depths = np.minimum(-_distance(points, down), _distance(points, on))
    x, y = points[depths.argmax()].tolist()
    return float(depths.max()), (x, y)


def _distance(points: Floats, disks: Disks) -> Floats:
    """From each point to the nearest disk. It is negative inside one."""
    least = np.full(len(points), np.inf)
    at_once = max(_PAIRS_AT_ONCE // len(points), 1)
    for start in range(0, len(disks), at_once):
        x, y, r = disks[start : start + at_once].T
        apart = np.sqrt((points[:, :1] - x) ** 2 + (points[:, 1:] - y) ** 2)
        least = np.minimum(least, (apart - r).min(axis=1))
    return least


def _open_direction(disk: Disks, on: Disks) -> tuple[float, float] | None:
    """Towards the middle of the longest arc of a disk's rim that no disk of `on` covers."""
    radius, (dx, dy, r) = float(disk[2]), (on - (disk[0], disk[1], 0)).astype(float).T
    apart = np.hypot(dx, dy)
    if (apart + radius <= r).any():
        return None
    crosses = (apart < radius + r) & (apart + r > radius)
    if not crosses.any():
        return 1.0, 0.0
    apart, r, towards = apart[crosses], r[crosses], np.arctan2(dy, dx)[crosses]
    half = np.arccos(np.clip((radius**2 + apart**2 - r**2) / (2 * radius * apart), -1, 1))
    starts = (towards - half) % math.tau
    order = np.argsort(starts)
    # Twice round, so that the second turn knows of the arcs that wrap past 0.
    starts = np.concatenate([starts[order], starts[order] + math.tau])
    ends = np.maximum.accumulate(starts + 2 * np.tile(half[order], 2))
    gaps = (starts[1:] - ends[:-1])[len(order) - 1 :]
    if gaps.max() <= 0:
        return None
    angle = starts[len(order) + gaps.argmax()] - gaps.max() / 2
    return math.cos(angle), math.sin(angle)

"""Finds the crossings of circles that may be corners of a maximal simplex's region.

Such a region is convex, so on each of its circles it has an arc that runs anticlockwise from
entering one disk to leaving one, with no crossing in between. This works in floating point, and
keeps every corner that it cannot rule out. `index` judges those exactly.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.exact.predicates import nested, overlap
from cechd.jit import kernel, routine

_DOUBT = 1e-6
"""Radians within which the order of two crossings is not trusted. An angle that is found from its
cosine errs by a few times the square root of 2**-53, which is 1e-8."""

# Another circle's arc on the circle being walked: its direction, and half of its angle.
_ARC = np.dtype([*((name, "f8") for name in ("dx", "dy", "cos")), ("disk", "i8")])
# Where the walk enters a disk, or leaves one if `disk` is inverted.
_CROSSING = np.dtype([("angle", "f8"), ("disk", "i4"), ("weight", "i4")])

_ROWS = 1 << 16
_UNKNOWN = -1


def promising_corners(
    disks: NDArray[Any], copies: NDArray[np.int64], own: int
) -> NDArray[np.int32]:
    """The corners in the disk `own` that are not ruled out. No other disk may contain `own`.

    A row is a lower bound on the disks that cover the corner, the disk entered and the circle
    walked. A circle paired with itself stands for its whole disk.
    """
    count, circle, parts = len(disks), 0, []
    arcs, crossings = np.empty(count, _ARC), np.empty((2, 2 * count), _CROSSING)
    bins, rows = np.empty(2 * count + 2, np.int32), np.empty((_ROWS + count, 4), np.int32)
    while circle < count:
        circle, written = _walk_circles(disks, copies, own, circle, arcs, crossings, bins, rows)
        parts.append(rows[:written].copy())
    return _on_cycles(np.concatenate(parts), count)[:, :3]


def _on_cycles(rows: NDArray[np.int32], circles: int) -> NDArray[np.int32]:
    """Round a region, the arc of one circle that leaves a disk is followed by an arc of that disk.

    This keeps the rows from which such a chain goes on for ever, or comes to an arc in doubt.
    """
    entered, walked, left = rows[:, 1], rows[:, 2].astype(np.int64), rows[:, 3].astype(np.int64)
    starts, wanted = walked * circles + entered, left * circles + walked
    # Searching in sorted order is several times quicker.
    by_start, by_wanted = np.argsort(starts), np.argsort(wanted)
    successors = np.empty(len(rows), np.intp)
    places = np.searchsorted(starts[by_start], wanted[by_wanted]).clip(max=len(rows) - 1)
    successors[by_wanted] = by_start[places]
    unknown = left == _UNKNOWN
    successors[unknown] = np.flatnonzero(unknown)
    kept = unknown | (starts[successors] == wanted)
    alive = np.flatnonzero(kept)
    while len(ended := alive[~kept[successors[alive]]]):
        kept[ended] = False
        alive = alive[kept[alive]]
        successors[alive] = successors[successors[alive]]
    return rows[alive]


@kernel
def _walk_circles(
    disks: NDArray[Any],
    copies: NDArray[np.int64],
    own: int,
    first: int,
    arcs: NDArray[Any],
    crossings: NDArray[Any],
    bins: NDArray[np.int32],
    rows: NDArray[np.int32],
) -> tuple[int, int]:
    """Walks circles from `first` until `rows` is full. Returns the next circle, and the rows used.

    A row is as in `promising_corners`, and then the disk left, or _UNKNOWN.
    """
    written = 0
    for circle in range(first, len(disks)):
        if written + len(disks) > len(rows):
            return circle, written
        count, around, doubt = _find_arcs(disks, copies, circle, arcs)
        if count == 0:
            written = _write(rows, written, around, circle, circle, _UNKNOWN)
            continue
        found, cover, limit = _find_crossings(arcs, count, copies, own, doubt, crossings[0])
        _sort(crossings[0], found, limit, bins, crossings[1])
        written = _find_corners(
            crossings[1], found, copies, circle, around, cover, doubt, rows, written
        )
    return len(disks), written


@routine
def _find_arcs(
    disks: NDArray[Any], copies: NDArray[np.int64], circle: int, arcs: NDArray[Any]
) -> tuple[int, int, float]:
    """Returns the number of circles that cross one, the disks around it, and its doubt in radians.

    Disks that touch from outside cross.
    """
    disk, count, around, longest = disks[circle], 0, 0, 0.0
    for other in range(len(disks)):
        near = disks[other]
        is_nested = nested(disk, near)
        around += copies[other] * (is_nested & (near.r >= disk.r))
        arcs[count].disk = other
        count += overlap(disk, near) & (not is_nested)
    for position in range(count):
        arc = arcs[position]
        near = disks[arc.disk]
        arc.dx, arc.dy = near.x - disk.x, near.y - disk.y
        squared = arc.dx * arc.dx + arc.dy * arc.dy
        distance = math.sqrt(squared)
        cos = (squared + float(disk.r - near.r) * (disk.r + near.r)) / (2 * distance * disk.r)
        arc.cos, longest = min(max(cos, -1.0), 1.0), max(longest, distance)
    # The cosine's two terms cancel when a far larger disk crosses this one.
    return count, around, _DOUBT * math.sqrt(1 + longest / disk.r)


@routine
def _find_crossings(
    arcs: NDArray[Any],
    count: int,
    copies: NDArray[np.int64],
    own: int,
    doubt: float,
    crossings: NDArray[Any],
) -> tuple[int, int, float]:
    """Writes the crossings on the part of a circle that is in `own`, with angles from its middle.

    Returns their number, the disks that cover the start of that part, and the largest angle.
    """
    ax, ay, limit = 1.0, 0.0, 2.0
    for position in range(count):
        arc = arcs[position]
        if arc.disk == own:
            ax, ay = arc.dx, arc.dy
            limit = min(_angle(arc.cos, math.sqrt(1 - arc.cos**2)) + 3 * doubt, 2.0)
    found = cover = 0
    for position in range(count):
        arc = arcs[position]
        x, y, sin = arc.dx * ax + arc.dy * ay, arc.dy * ax - arc.dx * ay, math.sqrt(1 - arc.cos**2)
        enters = _angle(x * arc.cos + y * sin, y * arc.cos - x * sin)
        leaves = _angle(x * arc.cos - y * sin, y * arc.cos + x * sin)
        # The two ends of an almost empty or almost full arc may come in either order.
        weight = copies[arc.disk] * (sin > doubt)
        cover += weight * ((enters > leaves) + (enters < -limit) - (leaves < -limit))
        for angle, disk, sign in ((enters, arc.disk, 1), (leaves, ~arc.disk, -1)):
            crossing = crossings[found]
            crossing.angle, crossing.disk, crossing.weight = angle, disk, sign * weight
            found += abs(angle) <= limit
    return found, cover, limit


@routine
def _angle(x: float, y: float) -> float:
    """Rises from -2 to 2 with the angle of a vector, and never faster than that angle."""
    return math.copysign(1 - x / (abs(x) + abs(y)), y)


@routine
def _sort(
    crossings: NDArray[Any],
    count: int,
    limit: float,
    bins: NDArray[np.int32],
    ordered: NDArray[Any],
) -> None:
    """Sorts by angle: into as many bins as there are crossings, and then by Shell's method."""
    scale = count / (2 * limit)
    for position in range(count + 2):
        bins[position] = 0
    for position in range(count):
        bins[int((crossings[position].angle + limit) * scale) + 1] += 1
    gap = 1
    for position in range(count + 1):
        gap = max(gap, bins[position + 1] // 16)
        bins[position + 1] += bins[position]
    for position in range(count):
        number = int((crossings[position].angle + limit) * scale)
        ordered[bins[number]] = crossings[position]
        bins[number] += 1
    while gap:
        for position in range(gap, count):
            if ordered[position - gap].angle > ordered[position].angle:
                crossings[0], place = ordered[position], position
                while place >= gap and ordered[place - gap].angle > crossings[0].angle:
                    ordered[place] = ordered[place - gap]
                    place -= gap
                ordered[place] = crossings[0]
        gap = (gap + 1) // 3


@routine
def _find_corners(
    crossings: NDArray[Any],
    count: int,
    copies: NDArray[np.int64],
    circle: int,
    around: int,
    cover: int,
    doubt: float,
    rows: NDArray[np.int32],
    written: int,
) -> int:
    """Takes the sorted crossings in clusters, within which their order is in doubt."""
    start = 0
    while start < count:
        end = start + 1
        while end < count and crossings[end].angle - crossings[end - 1].angle <= doubt:
            end += 1
        surely = cover
        for position in range(start, end):
            surely += min(crossings[position].weight, 0)
            cover += crossings[position].weight
        # Angles of -2 and 2 are the same, so a cluster there may go on at the other end.
        wraps = max(-crossings[start].angle, crossings[end - 1].angle) > 2 - doubt
        clear = end == start + 1 and end + 1 < count and not wraps
        clear = clear and crossings[end + 1].angle - crossings[end].angle > doubt
        for position in range(start, end):
            entered = crossings[position].disk
            if entered >= 0 and not (clear and crossings[end].disk >= 0):
                bound = around + copies[entered] + (0 if wraps else max(surely, 0))
                left = ~crossings[end].disk if clear else _UNKNOWN
                written = _write(rows, written, bound, entered, circle, left)
        start = end
    return written


@routine
def _write(rows: NDArray[np.int32], row: int, a: int, b: int, c: int, d: int) -> int:
    rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3] = a, b, c, d
    return row + 1

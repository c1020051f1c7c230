"""Every decision about disks, made exactly.

A disk is a record with integer `x`, `y` and `r`, within `REACH` of the origin. The power of a point
is its squared distance from a disk's centre less the squared radius: at most zero where the disk
covers it. The orthocentre of three disks is the point whose power is the same for all three.

Disks are closed. To settle ties, each squared radius is grown by its own infinitesimal, ordered
by `outranks`. That keeps every intersection and creates none, and as the order depends only on
the disks, so does everything built on these predicates.
"""

from typing import Any

from cechd.geometry.exact.signs import INPUT_LIMIT, Term, exact_sign
from cechd.jit import routine

Disk = Any
"""A NumPy record, which has no static type."""

FRAME = INPUT_LIMIT // 2
"""Points this far out still differ by no more than `exact_sign` takes."""
REACH = FRAME // 2


@exact_sign
def _cross(bx: Term, by: Term, cx: Term, cy: Term) -> Term:
    return bx * cy - by * cx


@exact_sign
def _excess(x: Term, y: Term, plus: Term, minus: Term) -> Term:
    return x * x + y * y + plus * plus - minus * minus


# In the next few the first disk is at the origin. The orthocentre z of it and disks b and c then
# solves 2 z·b = lift(b) and 2 z·c = lift(c).
def _lift(x: Term, y: Term, r: Term, origin_r: Term) -> Term:
    return x * x + y * y + (origin_r * origin_r - r * r)


@exact_sign
def _last_weight(ar: Term, bx: Term, by: Term, br: Term, cx: Term, cy: Term, cr: Term) -> Term:
    b, c = _lift(bx, by, br, ar), _lift(cx, cy, cr, ar)
    return c * (bx * bx + by * by) - b * (bx * cx + by * cy)


@exact_sign
def _first_weight(ar: Term, bx: Term, by: Term, br: Term, cx: Term, cy: Term, cr: Term) -> Term:
    b, c = _lift(bx, by, br, ar), _lift(cx, cy, cr, ar)
    cross, dot = bx * cy - by * cx, bx * cx + by * cy
    others = (c * (bx * bx + by * by) - b * dot) + (b * (cx * cx + cy * cy) - c * dot)
    return cross * (cross + cross) - others


@exact_sign
def _power(ar: Term, bx: Term, by: Term, br: Term, cx: Term, cy: Term, cr: Term) -> Term:
    b, c = _lift(bx, by, br, ar), _lift(cx, cy, cr, ar)
    zx, zy, radius = b * cy - c * by, c * bx - b * cx, (bx * cy - by * cx) * (ar + ar)
    return zx * zx + zy * zy - radius * radius


@exact_sign
def _lifted_volume(*terms: Term) -> Term:
    r, ax, ay, ar, bx, by, br, cx, cy, cr = terms
    return (
        _lift(ax, ay, ar, r) * (bx * cy - by * cx)
        + _lift(bx, by, br, r) * (cx * ay - cy * ax)
        + _lift(cx, cy, cr, r) * (ax * by - ay * bx)
    )


@routine
def outranks(a: Disk, b: Disk) -> bool:
    """Whether a grows by the greater infinitesimal.

    The larger disk does, so a disk that adds nothing to those around it never surfaces by a tie.
    """
    return a.r > b.r or (a.r == b.r and (a.x > b.x or (a.x == b.x and a.y > b.y)))


@routine
def identical(a: Disk, b: Disk) -> bool:
    return a.x == b.x and a.y == b.y and a.r == b.r


@routine
def orientation(a: Disk, b: Disk, c: Disk) -> int:
    """1 if the centres turn left, -1 if they turn right, 0 if they are in line."""
    return _cross(b.x - a.x, b.y - a.y, c.x - a.x, c.y - a.y)


@routine
def overlap(a: Disk, b: Disk) -> bool:
    return _excess(b.x - a.x, b.y - a.y, 0, a.r + b.r) <= 0


@routine
def covers(disk: Disk, x: int, y: int) -> bool:
    return _excess(x - disk.x, y - disk.y, 0, disk.r) <= 0


@routine
def nested(a: Disk, b: Disk) -> bool:
    """Whether the smaller disk lies in the larger."""
    return _excess(b.x - a.x, b.y - a.y, 0, a.r - b.r) <= 0


@routine
def keeps_centre(a: Disk, b: Disk) -> bool:
    """Whether a's centre has less power for a than for b."""
    return _excess(b.x - a.x, b.y - a.y, a.r, b.r) > 0


@routine
def weight(a: Disk, b: Disk, c: Disk) -> int:
    """The sign of c's barycentric weight in the orthocentre: 1 on c's side of the line ab."""
    return _last_weight(a.r, b.x - a.x, b.y - a.y, b.r, c.x - a.x, c.y - a.y, c.r)


@routine
def power(a: Disk, b: Disk, c: Disk) -> int:
    """The sign of the orthocentre's power, ties left as they are."""
    return _power(a.r, b.x - a.x, b.y - a.y, b.r, c.x - a.x, c.y - a.y, c.r)


@routine
def tie_is_uncovered(a: Disk, b: Disk, c: Disk) -> bool:
    """For three circles through their orthocentre: whether it is uncovered once they grow.

    Growing a disk changes the power there by minus the disk's barycentric weight.
    """
    leader, sign = a, 0
    for _ in range(3):
        a, b, c = b, c, a
        own = weight(a, b, c)
        if own != 0 and (sign == 0 or outranks(c, leader)):
            leader, sign = c, own
    return sign < 0


@routine
def displaces(d: Disk, a: Disk, b: Disk, c: Disk) -> bool:
    """Whether d has less power than a, b and c at their orthocentre, if they turn left.

    This is the orientation of the four disks lifted to 3D, so it is defined for any a, b and c.
    """
    sign = _lifted_volume(
        d.r, a.x - d.x, a.y - d.y, a.r, b.x - d.x, b.y - d.y, b.r, c.x - d.x, c.y - d.y, c.r
    )
    if sign != 0:
        return sign > 0
    # Growing d helps it. Growing another hinders it in proportion to its weight in d's centre.
    leader, sign = d, -orientation(a, b, c)
    for _ in range(3):
        a, b, c = b, c, a
        own = orientation(a, b, d)
        if own != 0 and (sign == 0 or outranks(c, leader)):
            leader, sign = c, own
    return sign < 0


@routine
def share_point(a: Disk, b: Disk, c: Disk) -> bool:
    """Whether three disks that overlap in pairs have a point in common.

    The greatest of the three powers is least at the orthocentre if that lies strictly between the
    centres. Otherwise it is least on a side, where the overlap of two disks makes it at most zero.
    Centres in line have weights that sum to zero, so they take the second case.
    """
    bx, by, cx, cy = b.x - a.x, b.y - a.y, c.x - a.x, c.y - a.y
    # All four signs are found, since they share most terms and a branch would be hard to predict.
    least = min(
        _first_weight(a.r, bx, by, b.r, cx, cy, c.r),
        _last_weight(a.r, bx, by, b.r, cx, cy, c.r),
        _last_weight(a.r, cx, cy, c.r, bx, by, b.r),
        _power(a.r, bx, by, b.r, cx, cy, c.r),
    )
    return least <= 0


@routine
def covers_crossing(c: Disk, a: Disk, b: Disk) -> bool:
    """Whether c covers the point left of a→b where those two circles cross or touch."""
    side, lean = orientation(a, b, c), weight(a, b, c)
    if side == 0:
        return lean <= 0
    # On the line through both crossings, c covers those on its own side of the orthocentre.
    beyond_both = power(a, b, c)
    if side > 0:
        return lean <= 0 or beyond_both <= 0
    return lean <= 0 and beyond_both >= 0

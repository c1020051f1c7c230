"""Judges plans by a method of its own, and imports nothing from cechd.

The plane is cut into vertical slabs at every crossing and every end of a circle, in 90-digit
decimals. Within a slab no two arcs meet, so a line up its middle passes through every face.
"""

from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from itertools import combinations, pairwise

_SAME = Decimal("1e-60")


@dataclass(frozen=True)
class Disk:
    id: str
    x: float
    y: float
    radius: float
    state: str = "on"
    layer: str = "default"
    site: str | None = None
    power: float | None = None
    max_radius: float | None = None
    protected: bool = False

    @property
    def mast(self):
        return self.site or (self.x, self.y)


def faces(disks):
    """For every face of the arrangement, the positions in `disks` of those that cover it."""
    with localcontext(prec=90):
        exact = [tuple(Decimal(f"{v:.6f}") for v in (d.x, d.y, d.radius)) for d in disks]
        cuts = {x + side * r for x, _, r in exact for side in (-1, 1)}
        for one, other in combinations(set(exact), 2):
            cuts.update(_crossing_xs(one, other))
        found = set()
        for left, right in pairwise(sorted(cuts)):
            if right - left > _SAME:
                # Off the middle, where symmetric circles would touch.
                found.update(_climb(exact, left + (right - left) / Decimal(5).sqrt()))
        return found - {frozenset()}


def _crossing_xs(one, other):
    (x, y, r), (u, v, s) = one, other
    apart = (u - x) ** 2 + (v - y) ** 2
    square = ((r + s) ** 2 - apart) * (apart - (r - s) ** 2)
    if apart == 0 or square < 0:
        return []
    foot = x + (u - x) * (apart + r * r - s * s) / (2 * apart)
    return [foot + side * (v - y) * square.sqrt() / (2 * apart) for side in (-1, 1)]


def _climb(exact, at):
    ends = sorted(
        (y + side * (r * r - (at - x) ** 2).sqrt(), number)
        for number, (x, y, r) in enumerate(exact)
        if abs(at - x) < r
        for side in (-1, 1)
    )
    inside = set()
    for (height, number), (above, _) in pairwise(ends):
        inside ^= {number}
        if above > height:
            yield frozenset(inside)


def lit(disks):
    return [disk for disk in disks if disk.state == "on"]


def keeps_cover(before, after, min_cover=1):
    """Whether each point keeps the lesser of `min_cover` and the sites that it had."""
    before, after = lit(before), lit(after)
    both = before + after
    for face in faces(both):
        had = {both[number].mast for number in face if number < len(before)}
        has = {both[number].mast for number in face if number >= len(before)}
        if len(has) < min(min_cover, len(had)):
            return False
    return True


def covers(covering, wanted, within=None):
    """Whether `covering` covers `wanted`, or only the part of it that lies in `within`."""
    everything = [*covering, *wanted, *(within or [])]
    first, second = len(covering), len(covering) + len(wanted)
    return not any(
        min(face) >= first and min(face) < second and (within is None or max(face) >= second)
        for face in faces(everything)
    )


def least_power(disks, min_cover=1):
    """The optimum, from trying every subset."""
    disks = lit(disks)
    needs = [
        (face, min(min_cover, len({disks[number].mast for number in face})))
        for face in faces(disks)
    ]
    protected = {number for number, disk in enumerate(disks) if disk.protected}
    return min(
        power(disks[number] for number in subset)
        for size in range(len(disks) + 1)
        for subset in map(set, combinations(range(len(disks)), size))
        if protected <= subset
        and all(len({disks[number].mast for number in face & subset}) >= k for face, k in needs)
    )


def power(disks):
    return sum(1 if disk.power is None else disk.power for disk in disks if disk.state == "on")


def carry_out(disks, events):
    """The disks after these events, which are plain dicts."""
    now = {disk.id: disk for disk in disks}
    for event in events:
        name = event["cell"]
        if event["type"] == "off":
            now[name] = replace(now[name], state=event["reason"])
        elif event["type"] == "radius":
            now[name] = replace(now[name], radius=event["radius"])
        elif "x" in event:
            assert name not in now
            now[name] = Disk(name, event["x"], event["y"], event["radius"], layer=event["layer"])
        else:
            now[name] = replace(now[name], state="on")
    return list(now.values())

"""Finds a disk so large that it covers much of its layer, and with it any holes there."""

from collections import defaultdict
from heapq import nlargest
from math import hypot
from operator import attrgetter
from statistics import median

from cechd.formats.names import quote
from cechd.geometry.geodesy import rough_distance
from cechd.model.inventory import Row
from cechd.text import count

_TIMES_THE_MEDIAN = 5
_SHARE_COVERED = 1 / 3
_CELLS_ROUND_A_HOLE = 3
_SAMPLE = 2000


def warn_of_outsized(rows: list[Row]) -> list[str]:
    """One warning, on the largest such disk, or none."""
    layers = defaultdict(list)
    for row in rows:
        layers[row.layer].append(row)
    found = [finding for layer in layers.values() if (finding := _outsized(layer))]
    if not found:
        return []
    disk, share, typical = max(found, key=lambda finding: finding[0].radius)
    unit = "" if disk.lon is None else " m"
    others = f" (likewise in {count(len(found) - 1, 'other layer')})" if len(found) > 1 else ""
    return [
        f"cell {quote(disk.id)} has a radius of {disk.radius:,.10g}{unit}, where "
        f"{typical:,.6g}{unit} is typical. It alone covers {share:.0%} of the cells of layer "
        f"{quote(disk.layer)}, and hides any holes among them{others}; --max-radius caps it"
    ]


def _outsized(layer: list[Row]) -> tuple[Row, float, float] | None:
    sample = layer[:: len(layer) // _SAMPLE + 1]
    typical = median(row.radius for row in sample)
    active = (row for row in layer if row.state in (None, "on"))
    for disk in nlargest(5, active, key=attrgetter("radius")):
        if disk.radius < _TIMES_THE_MEDIAN * typical:
            break
        others = [row for row in sample if row is not disk]
        covered = sum(_distance(disk, row) + row.radius <= disk.radius for row in others)
        if covered >= max(_CELLS_ROUND_A_HOLE, _SHARE_COVERED * len(others)):
            return disk, covered / len(others), typical
    return None


def _distance(a: Row, b: Row) -> float:
    if a.lon is None or a.lat is None or b.lon is None or b.lat is None:
        return hypot((a.x or 0) - (b.x or 0), (a.y or 0) - (b.y or 0))
    return rough_distance((a.lon, a.lat), (b.lon, b.lat))

"""Cells that are valid, but more likely a mistake."""

from collections import defaultdict
from heapq import nlargest
from math import dist, hypot
from operator import attrgetter
from statistics import median

from cechd.formats.names import quote
from cechd.geometry.geodesy import rough_distance
from cechd.geometry.sectors import footprint
from cechd.model.cells import Cell
from cechd.model.inventory import Row
from cechd.text import count

_TIMES_THE_MEDIAN = 5
_SHARE_COVERED = 1 / 3
_CELLS_ROUND_A_HOLE = 3
_SAMPLE = 2000
_FIRST_SAMPLE = 100


def warn_of_null_island(rows: list[Row]) -> list[str]:
    """Many systems store 0, 0 for a position that nobody has set."""
    zeros = [row for row in rows if row.lon == 0 == row.lat]
    others = [row for row in rows if row.lon or row.lat] if zeros else []
    if not others or any(hypot(row.lon or 0, row.lat or 0) < 1 for row in others):
        return []
    more = f" (and {count(len(zeros) - 1, 'other')})" if len(zeros) > 1 else ""
    return [
        f"cell {quote(zeros[0].id)}{more} is at 0, 0, far from the rest, which often stands for "
        "a missing position; correct the row or remove it"
    ]


def warn_of_outsized(rows: list[Row]) -> list[str]:
    """One warning, or none, on a disk that covers much of its layer and any holes there."""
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
        # Most large disks are ruled out by a few of the cells.
        few = others[:: len(others) // _FIRST_SAMPLE + 1]
        if _covered(disk, few) < _SHARE_COVERED / 3 * len(few):
            continue
        covered = _covered(disk, others)
        if covered >= max(_CELLS_ROUND_A_HOLE, _SHARE_COVERED * len(others)):
            return disk, covered / len(others), typical
    return None


def _covered(row: Row, others: list[Row]) -> int:
    x, y, radius = _disk(row)
    distance = dist if row.lon is None else rough_distance
    return sum(distance((x, y), each[:2]) + each[2] <= radius for each in map(_disk, others))


def _disk(row: Row) -> tuple[float, float, float]:
    return footprint(
        Cell(
            row.id,
            row.layer,
            "on",
            row.radius,
            row.x,
            row.y,
            row.lon,
            row.lat,
            azimuth=row.azimuth,
            beamwidth=row.beamwidth,
        )
    )

"""Covers a region with few disks of one radius."""

from time import monotonic

import numpy as np
import shapely
from scipy.spatial import KDTree

from cechd.geometry.exact.disks import Floats
from cechd.planning.arrangement.uncovered import polygons
from cechd.planning.placement.lattice import hexagonal

_LATTICES = 24
_WINDOW = 30
"""How many disks move to fill the gap that one leaves."""
_ROUNDS = 150
_PATIENCE = 10
_STRIDE = 1.7
"""Moving past the target converges in far fewer rounds."""
_TOLERANCE = 0.001
"""Disks that stay put are drawn this much too large, so the search works that much too small."""


def cover_region(region: shapely.Geometry, radius: float, deadline: float) -> Floats:
    """Centres that cover the region, however early the deadline.

    Starts from the best of some hexagonal lattices. Then it takes away one disk after another, for
    as long as the disks around can be moved to close the gap.
    """
    radius /= 1 + _TOLERANCE
    origin = np.array(region.centroid.coords[0])
    region = shapely.transform(region, lambda points: (points - origin) / radius)
    centres = _enclosing(np.array([region]))[0]
    if shapely.minimum_bounding_radius(region) > 1:
        centres = _thin(region, _best_lattice(region, deadline), deadline)
    placed: Floats = origin + radius * centres
    return placed


def _best_lattice(region: shapely.Geometry, deadline: float) -> Floats:
    rng = np.random.default_rng(0)
    best = hexagonal(region, 1, rng)
    deadline = monotonic() + (deadline - monotonic()) / 4
    for _ in range(_LATTICES):
        if monotonic() < deadline:
            best = min(best, hexagonal(region, 1, rng), key=len)
    return best


def _thin(region: shapely.Geometry, centres: Floats, deadline: float) -> Floats:
    untried = np.ones(len(centres), bool)
    loads = shapely.area(shapely.intersection(polygons(_unit(centres), 0.02), region))
    while untried.any() and len(centres) > 1 and monotonic() < deadline:
        victim = np.flatnonzero(untried)[np.argmin(loads[untried])]
        untried[victim] = False
        window = KDTree(centres).query(centres[victim], min(_WINDOW + 1, len(centres)))[1]
        rest = np.delete(np.arange(len(centres)), window)
        duty = _duty(region, centres[window], centres[rest])
        relaxed = _relax(duty, centres[window[window != victim]])
        if relaxed is not None:
            moved, shares = relaxed
            centres = np.concatenate([centres[rest], moved])
            loads = np.concatenate([loads[rest], shares])
            untried = np.concatenate([untried[rest], np.ones(len(moved), bool)])
    return centres


def _duty(region: shapely.Geometry, free: Floats, held: Floats) -> shapely.Geometry:
    """The part of the region that depends on the free disks."""
    if not len(held):
        return region
    near = held[KDTree(free).query(held)[0] < 2.1]
    reach = shapely.union_all(polygons(_unit(free), 0.02, grow=0.03))
    others = shapely.union_all(polygons(_unit(near), _TOLERANCE, grow=_TOLERANCE))
    return region.intersection(reach).difference(others)


def _relax(region: shapely.Geometry, centres: Floats) -> tuple[Floats, Floats] | None:
    """Moves each disk to the middle of the ground nearest to it, until all of that is in reach.

    Gives the centres and the area that each serves, or None if they get no closer to covering.
    """
    if region.is_empty:
        return np.empty((0, 2)), np.empty(0)
    frame = shapely.envelope(region)
    history: list[float] = []
    for _ in range(_ROUNDS):
        try:
            cells = shapely.voronoi_polygons(
                shapely.multipoints(centres), extend_to=frame, ordered=True
            )
            shares = shapely.intersection(
                shapely.get_parts(cells) if len(centres) > 1 else [frame], region
            )
        except shapely.errors.GEOSException:
            return None  # Two centres coincide.
        busy = ~shapely.is_empty(shares)
        middles, radii = _enclosing(shares[busy])
        if radii.max() <= 1:
            return middles, shapely.area(shares[busy])
        history.append(min([radii.max(), *history[-1:]]))
        if len(history) > _PATIENCE:
            progress = history[-1 - _PATIENCE] - history[-1]
            if progress * 6 < history[-1] - 1:
                return None
        centres = centres[busy] + _STRIDE * (middles - centres[busy])
    return None


def _enclosing(shapes: np.ndarray) -> tuple[Floats, Floats]:
    """The centres and radii of the smallest circles around these shapes."""
    bounds = shapely.bounds(shapely.minimum_bounding_circle(shapes))
    return (bounds[:, :2] + bounds[:, 2:]) / 2, (bounds[:, 2] - bounds[:, 0]) / 2


def _unit(centres: Floats) -> Floats:
    return np.column_stack([centres, np.ones(len(centres))])

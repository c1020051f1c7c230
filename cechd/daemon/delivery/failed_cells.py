"""The cells that are off with a fault, and which of them need another look."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from cechd.geometry.geodesy import MEAN_RADIUS
from cechd.geometry.sectors import footprint
from cechd.model.cells import Cell

# Covers the Earth's flattening and the projection's bending of the largest disks.
_REACH_MARGIN = 1.05
_PAIRS_AT_ONCE = 100_000
_MAX_PAIRS = 20_000_000


class FailedCells:
    """A failed cell's dark ground can change only when a disk that overlaps it does."""

    def __init__(self) -> None:
        self._layers: defaultdict[str, dict[str, Cell]] = defaultdict(dict)
        self._balls: dict[str, NDArray[np.float64]] = {}

    def ids(self, layers: Iterable[str]) -> list[str]:
        return [id for layer in layers for id in self._layers.get(layer, ())]

    def follow(
        self, changes: Iterable[tuple[Cell | None, Cell | None]], ignored: Collection[str] = ()
    ) -> set[str]:
        """Takes cells before and after. Returns the ids of those whose dark ground may differ.

        The failed cells of the `ignored` layers are only kept track of.
        """
        unsure: set[str] = set()
        moved: defaultdict[str, list[Cell]] = defaultdict(list)
        for before, after in changes:
            if before and before.state == "fault":
                self._layers[before.layer].pop(before.id, None)
            if after and after.state == "fault":
                self._layers[after.layer][after.id] = after
            for cell in filter(None, (before, after)):
                if cell.state == "fault":
                    self._balls.pop(cell.layer, None)
                if cell.layer in ignored:
                    continue
                if cell.state == "fault":
                    unsure.add(cell.id)
                elif cell.state == "on":
                    moved[cell.layer].append(cell)
        for layer in [layer for layer, failed in self._layers.items() if not failed]:
            del self._layers[layer]
        for layer in moved.keys() & self._layers.keys():
            unsure.update(self._near(layer, moved[layer]))
        return unsure

    def _near(self, layer: str, cells: list[Cell]) -> Iterable[str]:
        failed = self._layers[layer]
        if len(failed) * len(cells) > _MAX_PAIRS:
            return failed
        if layer not in self._balls:
            self._balls[layer] = _balls(failed.values())
        ours, theirs = self._balls[layer], _balls(cells)
        near = np.zeros(len(failed), bool)
        stride = max(_PAIRS_AT_ONCE // len(failed), 1)
        for start in range(0, len(cells), stride):
            some = theirs[start : start + stride, None]
            squared = sum((some[..., axis] - ours[:, axis]) ** 2 for axis in range(3))
            near |= (squared <= (some[..., 3] + ours[:, 3]) ** 2).any(axis=0)
        ids = list(failed)
        return [ids[index] for index in np.flatnonzero(near)]


def _balls(cells: Collection[Cell]) -> NDArray[np.float64]:
    """A centre in space and a radius for each cell, such that disks meet only if balls do."""
    across, up, radius, geographic = np.array(
        [(*footprint(cell), cell.geographic) for cell in cells], float
    ).T
    lon, lat = np.radians(across), np.radians(up)
    globe = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    centres = np.where(geographic, MEAN_RADIUS * globe, [across, up, 0 * up])
    return np.column_stack([*centres, radius * _REACH_MARGIN])

"""Finds the people or the places that some cells have left without service."""

import numpy as np

from cechd.geometry.exact.disks import Disks
from cechd.geometry.point_index import Rows, nearest
from cechd.model.cells import Point
from cechd.network.services.point_cover import PointCover
from cechd.network.services.view import PointsView


class PointSearch:
    """The people or the places of a service, which may have none."""

    def __init__(self, view: PointsView | None) -> None:
        self._view = view
        self._cover = view and PointCover(view.points)

    def under(self, disks: Disks) -> Rows:
        """The lost points under some disks."""
        if not self._view or not self._cover:
            return np.empty(0, np.int32)
        runs = np.array_split(disks, len(disks) // 32 + 1)
        rows = np.concatenate([self._cover.move(run, disks[:0]).gained for run in runs])
        for run in runs:
            self._cover.move(disks[:0], run)
        return np.sort(rows[~self._view.covered[rows]])

    def count_under(self, disks: Disks) -> float:
        return self._view.points.people(self.under(disks)) if self._view else 0.0

    def middle(self, rows: Rows) -> tuple[Point, tuple[float, float]] | None:
        """The one of these points that is nearest to their centre of mass."""
        if not self._view or not len(rows := rows[self._view.points.parts[rows] > 0]):
            return None
        points = self._view.points
        spots = np.column_stack([points.index.x[rows], points.index.y[rows]]).astype(float)
        centre = np.average(spots, axis=0, weights=points.parts[rows])
        best = np.square(spots - centre).sum(axis=1).argmin()
        x, y = points.source.positions[points.source_rows[rows[best]]].tolist()
        return (x, y), (spots[best, 0], spots[best, 1])

    def nearest_name(self, spot: tuple[float, float]) -> tuple[float, str]:
        if not self._view or not self._view.points.source.names:
            return np.inf, ""
        points = self._view.points
        distance, row = nearest(points.index, round(spot[0]), round(spot[1]), points.named)
        return distance, points.source.name(int(points.source_rows[row])) or ""

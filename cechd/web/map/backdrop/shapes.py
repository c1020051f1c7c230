"""Outlines and names from a GeoJSON file: borders, coasts, roads, towns or a floor plan."""

import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from cechd.errors import InputError
from cechd.geometry.display import Floats, Plane
from cechd.web.map.outlines import visible_points
from cechd.web.map.view import View

MAX_BYTES = 50_000_000
_MOST_POINTS = 100_000
"""Of the lines in one view. Past that, only every so many are used."""
_MOST_NAMES = 150
_NAME_KEYS = ("name", "nom", "nome", "nombre", "nimi", "label")
_DEGREES = ("CRS84", "4326", "4258", "4269", "4674")
"""The ends of the names of the usual reference systems of longitude and latitude."""


class _Projected(NamedTuple):
    plane: Plane
    points: Floats
    boxes: Floats
    """The middle and the half-side of a square around each line."""
    anchors: Floats


class Shapes:
    def __init__(self, path: str) -> None:
        geometries, names = _read(path)
        parts = shapely.get_parts(shapely.get_parts(geometries))
        lines = np.concatenate(
            [shapely.get_rings(parts), parts[shapely.get_dimensions(parts) == 1]]
        )
        lines = lines[~shapely.is_empty(lines)]
        self._positions = shapely.get_coordinates(lines)
        self._sizes = shapely.get_num_coordinates(lines).astype(np.intp)
        self._starts = np.cumsum(self._sizes) - self._sizes
        # Names of points come first, then those of the largest areas.
        area = shapely.area(geometries)
        order = np.argsort(
            -np.where(shapely.get_dimensions(geometries), area, np.inf), kind="stable"
        )
        named = [at for at in order.tolist() if names[at]]
        self._names = [names[at] for at in named]
        self._anchors = shapely.get_coordinates(shapely.point_on_surface(geometries[named]))
        if not len(lines) + len(named):
            raise InputError(f"`map.outlines`: {path} has no line, polygon or named point to draw")
        everything = np.concatenate([self._positions, self._anchors])
        self._in_degrees = bool((np.abs(everything) <= (360, 90)).all())
        self._last: _Projected | None = None

    def fit(self, plane: Plane) -> bool:
        """Whether the file's coordinates can be those of this plane."""
        return self._in_degrees or not plane.geographic

    def lines(self, plane: Plane, view: View) -> tuple[NDArray[np.float32], list[int]]:
        """The points of the lines in view, in pixels, and how many each line has."""
        _, points, (x, y, reach), _ = self._project(plane)
        seen = np.flatnonzero(view.touches(x, y, reach) & (reach * view.scale >= 1))
        seen = seen[np.argsort(-reach[seen])[: _MOST_POINTS // 8]]
        starts, sizes = self._starts[seen], self._sizes[seen]
        stride = 1 + int(sizes.sum()) // _MOST_POINTS
        counts = -(-(sizes - 1) // stride) + 1
        within = (np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)) * stride
        rows = np.repeat(starts, counts) + np.minimum(within, np.repeat(sizes - 1, counts))
        return visible_points(view, points[rows], counts.tolist())

    def names(self, plane: Plane, view: View) -> list[tuple[str, float, float]]:
        anchors = self._project(plane).anchors
        rows = np.flatnonzero(view.touches(anchors[:, 0], anchors[:, 1], 0))[:_MOST_NAMES]
        pixels = view.pixels(anchors[rows]).round(1).tolist()
        return [(self._names[row], x, y) for row, (x, y) in zip(rows.tolist(), pixels, strict=True)]

    def _project(self, plane: Plane) -> _Projected:
        if self._last is None or self._last.plane.name != plane.name:
            points = plane.project(self._positions)
            low, high = (each.reduceat(points, self._starts) for each in (np.minimum, np.maximum))
            boxes = np.vstack([((low + high) / 2).T, (high - low).max(axis=1) / 2])
            self._last = _Projected(plane, points, boxes, plane.project(self._anchors))
        return self._last


def _read(path: str) -> tuple[NDArray[np.object_], list[str]]:
    """Each feature's geometry, and its name or an empty string."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise InputError(
                f"`map.outlines`: {path} is over {MAX_BYTES // 10**6} MB; simplify it, or use tiles"
            )
        document = json.loads(content)
        system = str(((document.get("crs") or {}).get("properties") or {}).get("name", "CRS84"))
        if not system.endswith(_DEGREES):
            raise InputError(
                f"`map.outlines`: {path} is in {system[:60]!r}; convert it to longitude and "
                "latitude, as with `ogr2ogr -t_srs EPSG:4326`"
            )
        features = document.get("features", [document])
        shapes = [feature.get("geometry", feature) for feature in features]
        found = [
            (geometry, _name(feature))
            for feature, shape in zip(features, shapes, strict=True)
            if shape and not (geometry := shapely.from_geojson(json.dumps(shape))).is_empty
        ]
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        TypeError,
        AttributeError,
        RecursionError,
        shapely.errors.GEOSException,
    ) as error:
        raise InputError(
            f"`map.outlines`: cannot read {path} as GeoJSON ({error!s:.200}); convert it first"
        ) from None
    return np.array([each[0] for each in found], object), [each[1] for each in found]


def _name(feature: dict[str, Any]) -> str:
    properties = {key.lower(): value for key, value in (feature.get("properties") or {}).items()}
    name = next((properties[key] for key in _NAME_KEYS if properties.get(key)), "")
    return str(name)[:60].encode(errors="replace").decode()

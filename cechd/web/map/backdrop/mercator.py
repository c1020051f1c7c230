"""Lays web map tiles, which are in the Mercator projection, over the map's own plane."""

import math
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from cechd.geometry.display import Plane
from cechd.web.map.view import View

MOST_ZOOM = 24
_TILE_PIXELS = 256
_MOST_TILES = 200
_LEAST_STEP = 32
"""Pixels. Within a square of this side, the two projections differ by a rotation and a scale."""
_MOST_STEPS = 64


class TileLayout(Struct, frozen=True):
    """A block of tiles, which may run past the antimeridian, and the shape of its mesh."""

    zoom: int
    left: int
    top: int
    across: int
    down: int
    step: int
    columns: int


class TileMesh(NamedTuple):
    layout: TileLayout
    points: NDArray[np.float32]
    """Where each corner of a grid over the view is in the block, in tiles. NaN near a pole."""


def tile_mesh(plane: Plane, view: View, least_zoom: int, most_zoom: int) -> TileMesh | None:
    """None on a plane that is not the Earth, and where the tiles are too small for the view."""
    if not plane.geographic:
        return None
    step = max(_LEAST_STEP, math.ceil(max(view.width, view.height) / _MOST_STEPS))
    across, down = (np.arange(0, side + step, step) for side in (view.width, view.height))
    box = view.box
    corners = np.stack(np.meshgrid(box.left + across / view.scale, box.top - down / view.scale), -1)
    lon, lat = plane.unproject(corners).T
    middle = plane.unproject([(view.x, view.y)])[0, 0]
    # Longitudes run on through the antimeridian, so that the block is in one piece.
    lon = middle + (lon - middle + 180) % 360 - 180
    world = np.column_stack([lon / 360, -np.arcsinh(np.tan(np.radians(lat))) / (2 * np.pi)]) + 0.5
    world[~((world[:, 1] >= 0) & (world[:, 1] < 1))] = np.nan
    strides = np.linalg.norm(np.diff(world.reshape(corners.shape), axis=1), axis=-1)
    if not len(strides := strides[strides > 0]):
        return None
    sharp = round(math.log2(step / float(np.median(strides)) / _TILE_PIXELS))
    for zoom in range(min(max(sharp, least_zoom), most_zoom), least_zoom - 1, -1):
        tiles = world * 2**zoom
        first = np.floor(np.nanmin(tiles, axis=0))
        size = np.floor(np.nanmax(tiles, axis=0)) - first + 1
        if size.prod() <= _MOST_TILES:
            left, top, wide, tall = map(int, (*first, *size))
            layout = TileLayout(zoom, left, top, wide, tall, step, len(across))
            return TileMesh(layout, (tiles - first).astype(np.float32))
    return None

"""A GeoTIFF whose pixels each hold a count of people."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cechd.errors import InputError, TooLargeError
from cechd.formats.extra import require_gis
from cechd.formats.names import listing
from cechd.formats.reading.columns import named
from cechd.formats.reading.fields.grids import Grid, is_local
from cechd.formats.reading.tables.archives import Content
from cechd.formats.reading.vocabulary import rank
from cechd.model.points import Points, require_few_enough
from cechd.text import count

MAX_PIXELS = 4 * 10**9
_PIXELS_AT_ONCE = 2**22
_LARGEST_BLOCK = 2**28


def read_raster(content: Content, column: str | None) -> tuple[Points, list[str]]:
    """A point at the centre of each pixel that has people. `column` picks a band."""
    require_gis("reading a GeoTIFF", "rasterio")
    import rasterio

    try:
        with ExitStack() as stack, warnings.catch_warnings(action="ignore"):
            stack.enter_context(rasterio.Env(GDAL_CACHEMAX=256))
            if content.path:
                raster = rasterio.open(content.path.absolute(), driver="GTiff")
            else:
                raster = stack.enter_context(rasterio.MemoryFile(content.take())).open(
                    driver="GTiff"
                )
            return _read(stack.enter_context(raster), column)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        reason = error.__cause__ or error
        raise InputError(f"the GeoTIFF cannot be read ({reason}); fetch it again") from None


def _read(raster: Any, column: str | None) -> tuple[Points, list[str]]:
    if raster.transform.is_identity:
        raise InputError("this TIFF does not say where it lies; give a GeoTIFF")
    band = _choose_band(raster, column)
    if (
        raster.width * raster.height > MAX_PIXELS
        or np.prod(raster.block_shapes[band]) > _LARGEST_BLOCK
    ):
        raise TooLargeError(
            f"it has over {MAX_PIXELS:,} pixels, or over {_LARGEST_BLOCK:,} in one block; "
            "cut it to the network's region"
        )
    places, counts, points, negative = [], [], 0, 0
    for top, left, values in _windows(raster, band):
        rows, columns = np.nonzero(np.isfinite(values) & (values > 0))
        require_few_enough(points := points + len(rows))
        negative += int((values < 0).sum())
        a, b, c, d, e, f = raster.transform[:6]
        across, down = columns + left + 0.5, rows + top + 0.5
        places.append(np.column_stack([a * across + b * down + c, d * across + e * down + f]))
        counts.append(values[rows, columns])
    if not points:
        raise InputError("no pixel has any people; give a raster of counts")
    notes = [f"left out {count(negative, 'pixel')} below 0, as having no data"] if negative else []
    return _to_points(np.concatenate(places), np.concatenate(counts), raster.crs, notes), notes


def _to_points(
    positions: NDArray[np.float64], people: NDArray[np.float64], crs: Any, notes: list[str]
) -> Points:
    if not crs or is_local(crs.to_wkt()):
        notes.append("it states no coordinate system, so it is taken to be in that of the cells")
        return Points.of(positions, people)
    grid = Grid(crs.to_wkt())
    xs, ys = positions.T
    if doubt := grid.doubt(xs, ys, range(len(xs))):
        notes.append(doubt)
    positions = np.column_stack(grid.transformer.transform(xs, ys))
    on_globe = np.isfinite(positions).all(axis=1)
    if not on_globe.all():
        notes.append(f"left out {count(int((~on_globe).sum()), 'pixel')} off the globe")
        positions, people = positions[on_globe], people[on_globe]
    positions[positions[:, 0] < -180, 0] += 360
    return Points.of(positions, people, geographic=True)


def _choose_band(raster: Any, column: str | None) -> int:
    """Its index from 0."""
    names = [name or str(number) for number, name in enumerate(raster.descriptions, 1)]
    if column is not None:
        found = named(column, names)
    else:
        found = [i for i, name in enumerate(names) if len(names) == 1 or rank("people", name) == 0]
    if len(found) != 1:
        raise InputError(f"it has the bands {listing(names)}; pick one with --population-column")
    return found[0]


def _windows(raster: Any, band: int) -> Iterator[tuple[int, int, NDArray[np.float64]]]:
    """The top, the left and the values of each part, with 0 where there is no data."""
    block_height, block_width = raster.block_shapes[band]
    width = min(raster.width, block_width * max(_PIXELS_AT_ONCE // (block_height * block_width), 1))
    width = min(width, _PIXELS_AT_ONCE)
    height = _PIXELS_AT_ONCE // width
    height -= height % block_height if height > block_height else 0
    for top in range(0, raster.height, height):
        for left in range(0, raster.width, width):
            window = (
                (top, min(top + height, raster.height)),
                (left, min(left + width, raster.width)),
            )
            values = raster.read(band + 1, window=window, masked=True).astype(float)
            yield top, left, (values * raster.scales[band] + raster.offsets[band]).filled(0)

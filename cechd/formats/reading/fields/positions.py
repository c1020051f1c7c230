"""Where the cells are: on a plane, in degrees, or on a grid that is converted to degrees."""

from math import isfinite
from statistics import median
from typing import NamedTuple

from cechd.formats.names import as_argument, quote
from cechd.formats.options import ReadOptions
from cechd.formats.reading.fields.coordinates import join_angles, unpack_positions
from cechd.formats.reading.numbers import is_blank, read_amounts, read_angles, settle_marks
from cechd.formats.reading.table import GEOMETRY, Table
from cechd.formats.reading.units import METRES, unit_in
from cechd.model import limits

_LEAST_METRES = 50
"""A typical radius below this is more likely in a plane's own unit than in metres."""
_BOUNDS = {
    "lon": (-180, 360, "`lon` is not from -180 to 360; --crs reads a national grid"),
    "lat": (-90, 90, "`lat` is not from -90 to 90; --crs reads a national grid"),
    "x": (-limits.MAX_COORDINATE, limits.MAX_COORDINATE, "`x` is too large"),
    "y": (-limits.MAX_COORDINATE, limits.MAX_COORDINATE, "`y` is too large"),
}


class Positions(NamedTuple):
    east: list[float]
    north: list[float]
    geographic: list[bool]


def read_positions(table: Table, options: ReadOptions, polygons: bool = False) -> Positions:
    """Reads every position, and skips the rows that have none.

    With `polygons`, an area counts as a position. Sets `table.crs` to the system that was used.
    """
    join_angles(table, options.columns)
    unpack_positions(table, polygons)
    table.crs = options.crs or table.crs
    if table.crs:
        return _from_grid(table, table.crs, options)
    if table.titles.get("lon") == GEOMETRY["lon"] and (table.unsure_degrees or polygons):
        _guess_system(table)
    settle_marks(table, options.decimal, degrees=("lon", "lat"))
    if "lon" not in table.columns:
        east, north = (read_amounts(table.columns[axis], 1, {}) for axis in "xy")
        geographic = _are_degrees(table, east, north, options)
        _skip_unplaced(table, "x", east)
        _skip_unplaced(table, "y", north)
        return Positions(east, north, [geographic] * len(table))
    positions = Positions(*_angles(table, "lon", "lat"), [True] * len(table))
    if "x" in table.columns:
        _fall_back_on_plane(table, positions)
    _check_degrees(table, positions, "lon", "lat")
    return positions


def _guess_system(table: Table) -> None:
    """For geometry with no stated system, as in a Shapefile that has lost its .prj."""
    pairs = zip(*_angles(table, "lon", "lat"), strict=True)
    if sum(abs(x) > 360 or abs(y) > 90 for x, y in pairs) > len(table) / 2:
        for angle, axis in (("lon", "x"), ("lat", "y")):
            table.columns[axis] = table.columns.pop(angle)
            table.titles[axis] = table.titles.pop(angle)
        table.unsure_degrees = False
        table.warnings.append(
            "it states no coordinate system, and is read as a plane; --crs names one"
        )
    elif table.unsure_degrees:
        table.warnings.append(
            "it states no coordinate system, and is read as degrees; --crs names one"
        )


def _angles(table: Table, lon: str, lat: str) -> tuple[list[float], list[float]]:
    return read_angles(table.columns[lon], "EW"), read_angles(table.columns[lat], "NS")


def _fall_back_on_plane(table: Table, positions: Positions) -> None:
    """A file with both kinds of layer fills one pair of columns in each row."""
    columns = table.columns
    xs, ys = (read_amounts(columns[axis], 1, {}) for axis in "xy")
    for row, (lon, lat, x) in enumerate(zip(columns["lon"], columns["lat"], xs, strict=True)):
        if isfinite(x) and is_blank(lon) and is_blank(lat):
            positions.east[row], positions.north[row], positions.geographic[row] = x, ys[row], False
    planar = [not geographic for geographic in positions.geographic]
    _skip_unplaced(table, "x", xs, planar)
    _skip_unplaced(table, "y", ys, planar)


def _check_degrees(table: Table, positions: Positions, lon: str, lat: str) -> None:
    east, north, geographic = positions
    swapped = [row for row, y in enumerate(north) if 90 < abs(y) <= 180 and geographic[row]]
    if len(swapped) > len(table) / 2 and all(abs(east[row]) <= 90 for row in swapped):
        raise table.error(
            swapped[0],
            f"{north[swapped[0]]} is no latitude, so the columns seem to be swapped; give "
            f"--column lon={quote(table.titles[lat])} --column lat={quote(table.titles[lon])}",
        )
    _skip_unplaced(table, "lon", east, geographic, lon)
    _skip_unplaced(table, "lat", north, geographic, lat)


def _skip_unplaced(
    table: Table, axis: str, values: list[float], rows: list[bool] | None = None, field: str = ""
) -> None:
    low, high, beyond = _BOUNDS[axis]
    # The sum is NaN if any value is, which `min` and `max` may miss.
    if isfinite(sum(values)) and low <= min(values) and max(values) <= high:
        return
    for row in [row for row, value in enumerate(values) if not low <= value <= high]:
        if rows is None or rows[row]:
            text = table.columns[field or axis][row]
            unread = f"`{axis}` is {'missing' if is_blank(text) else 'not a coordinate'}"
            table.skip(row, beyond if isfinite(values[row]) else unread, text)


def _are_degrees(table: Table, xs: list[float], ys: list[float], options: ReadOptions) -> bool:
    """Whether to take x and y for degrees, as a file with no header may need. Says so."""
    radii = read_amounts(table.columns.get("radius", [])[:1000], 1, {})
    radius = median([*filter(isfinite, radii)] or [options.radius or 0])
    xs, ys = ([*filter(isfinite, values)] if radius >= _LEAST_METRES else [] for values in (xs, ys))
    degrees = _fits_a_disk(xs, 180, radius) and _fits_a_disk(ys, 90, radius)
    lat_first = not degrees and _fits_a_disk(xs, 90, radius) and _fits_a_disk(ys, 180, radius)
    if lat_first:
        table.warn(
            [0],
            "the positions are read as x and y on a plane, but look like degrees with the latitude "
            f"first; if they are, give {_options_for_lat_first(table)}",
        )
    elif table.assumed:
        order = ",".join(table.names)
        order = order.replace("x,y", "lon,lat") if degrees else order
        table.warn(
            [0],
            f"there is no header, so the columns are read as {order}; "
            "--column FIELD=NUMBER, for each field, reads them otherwise",
        )
    elif degrees:
        table.warn(
            [0],
            "x and y are read as a plane in the unit of the radius, but look like degrees; "
            "if they are, give --crs EPSG:4326",
        )
    return degrees and table.assumed


def _options_for_lat_first(table: Table) -> str:
    if table.assumed:
        columns = {name: str(number) for number, name in enumerate(table.names, 1)}
    else:
        columns = {axis: as_argument(table.titles[axis]) for axis in "xy"}
    fields = {"x": "lat", "y": "lon"}
    return " ".join(f"--column {fields.get(f, f)}={column}" for f, column in columns.items())


def _fits_a_disk(values: list[float], bound: float, radius: float) -> bool:
    """Degrees taken for a plane, with radii in metres, put the whole network inside one disk."""
    return bool(values) and max(map(abs, values)) <= bound and max(values) - min(values) < radius


def _from_grid(table: Table, name: str, options: ReadOptions) -> Positions:
    from cechd.formats.reading.fields.grids import Grid

    grid = Grid(name)
    crs, transformer = grid.crs, grid.transformer
    fits, other = (("lon", "lat"), ("x", "y"))[:: 1 if crs.is_geographic else -1]
    fields = fits if fits[0] in table.columns else other
    settle_marks(table, options.decimal, degrees=fields if crs.is_geographic else other)
    if crs.is_geographic:
        xs, ys = _angles(table, *fields)
        _check_degrees(table, Positions(xs, ys, [True] * len(table)), *fields)
    else:
        grid_unit = crs.axis_info[0].unit_conversion_factor
        stated = unit_in(table.titles[fields[0]], METRES) or grid_unit
        # The survey foot is within a few parts in a million of the foot, and is meant by "ft".
        scale = 1 if abs(stated / grid_unit - 1) < 1e-4 else stated / grid_unit
        xs, ys = (read_amounts(table.columns[field], scale, {}) for field in fields)
        _skip_unplaced(table, "x", xs, field=fields[0])
        _skip_unplaced(table, "y", ys, field=fields[1])
    lons, lats = transformer.transform(xs, ys)
    kept = [row for row in range(len(table)) if row not in table.skips]
    if strays := grid.strays(lons, lats, kept):
        problem = f"the position lies outside the area of {crs.name}"
        mostly = len(strays) > len(kept) / 2
        if mostly and not grid.strays(*transformer.transform(ys, xs), strays):
            x, y = (quote(table.titles[field]) for field in fields)
            remedy = f"the axes seem to be swapped; give --column x={y} --column y={x}"
            raise table.error(strays[0], f"{problem}: {remedy}")
        table.warn(strays, f"{problem}; check --crs")
    for row in kept:
        if not (-180 <= lons[row] <= 360 and abs(lats[row]) <= 90):
            table.skip(row, "the position is not on the globe; check --crs")
    if doubt := grid.doubt(xs, ys, [row for row in kept if row not in table.skips]):
        table.warnings.append(doubt)
    return Positions(lons, lats, [True] * len(table))

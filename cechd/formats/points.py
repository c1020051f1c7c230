"""Reads people and places: from any format that an inventory may have, and from polygons."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cechd.errors import InputError
from cechd.formats.names import listing, read_names
from cechd.formats.options import POSITION_FIELDS, DecimalMark, ReadOptions
from cechd.formats.reading.fields.positions import read_positions
from cechd.formats.reading.numbers import is_blank, read_amounts
from cechd.formats.reading.source import TIFF, read_tables, unpack
from cechd.formats.reading.table import GEOMETRY, Numeral, Table
from cechd.formats.reading.tables.archives import Content, open_content
from cechd.formats.reading.wanted import Wanted
from cechd.model import limits
from cechd.model.points import Points, require_few_enough

__all__ = ["read_places", "read_population"]

_BATCH = 100_000
"""Rows held as text at one time. As text, a point takes over ten times the memory."""
_TOTAL = re.compile(r"(grand )?total:?|summ?e?:?|gesamt:?", re.IGNORECASE)
# The readers' remedies are options for the cells' file, which do not apply to these.
_REMEDIES = {
    r"pick one with --(table|sheet).*": "pick one by adding #NAME to the file's path",
    r"--table (.*) names no": r"#\1 names no",
    r"(give their names|choose with --column|give --column).*": (
        "name the position's columns lon and lat, or x and y on a plane"
    ),
    r"if that is wrong, name the encoding.*": "if that is wrong, save it as UTF-8",
    r"--column lonlat=.*": "name the column lonlat if it has the other order",
    r"--column latlon=.*": "name the column latlon if it has the other order",
    r"name the decimal mark.*": "write the numbers with no thousands separator",
    r"; [^;]*--(crs|column|encoding)\b.*": "",
}


def read_population(
    path: str | PathLike[str], column: str | None = None
) -> tuple[Points, list[str]]:
    """Reads where people are, and returns them with warnings for the user.

    The file is a table of points or polygons with a count, or a GeoTIFF of counts. The count is in
    `column` (a name, a number from 1, or a raster's band), or else is found by its name. Where a
    file has several tables, `path` may end in `#NAME`. Raises InputError if it cannot be read.

    >>> people, warnings = read_population("tracts.csv", "POP2022")  # doctest: +SKIP
    """
    chosen = {"people": column} if column else {}
    with _opened(path, "point or area", ("people", "name"), chosen) as (content, wanted):
        if content.head.startswith(TIFF):
            from cechd.formats.reading.people.raster import read_raster

            points, warnings = read_raster(content, column or None)
        else:
            points, warnings = _collect(read_tables(content, wanted), counted=True)
    return points, [f"{Path(path).name}: {_reworded(warning)}" for warning in warnings]


def read_places(path: str | PathLike[str]) -> tuple[Points, list[str]]:
    """Reads named points, such as hospitals, and returns them with warnings for the user.

    A polygon stands for one point inside it. A place with no name is called by its id, or by its
    line. Raises InputError if the file cannot be read.
    """
    with _opened(path, "place", ("name", "id"), {}) as (content, wanted):
        points, warnings = _collect(read_tables(content, wanted), counted=False)
    return points, [f"{Path(path).name}: {_reworded(warning)}" for warning in warnings]


@contextmanager
def _opened(
    path: str | PathLike[str], noun: str, fields: tuple[str, ...], chosen: dict[str, str]
) -> Iterator[tuple[Content, Wanted]]:
    file, picks = Path(path), {}
    if "#" in str(file) and not file.exists():
        whole, _, picks["--table"] = str(file).rpartition("#")
        file = Path(whole)
    wanted = Wanted(
        noun, POSITION_FIELDS + fields, chosen, picks=picks, polygons=True, batch=_BATCH
    )
    try:
        yield unpack(open_content(file), wanted)
    except InputError as error:
        raise type(error)(f"{file}: {_reworded(str(error))}") from None


def _reworded(message: str) -> str:
    if "--column people=" in message:
        return message.replace("--column people=", "--population-column ")
    for pattern, replacement in _REMEDIES.items():
        message = re.sub(pattern, replacement, message)
    return message


class _Collected:
    """The points of a file, gathered a table at a time."""

    def __init__(self) -> None:
        self.positions: list[NDArray[np.float64]] = []
        self.people: list[NDArray[np.float64]] = []
        self.names: list[str] = []
        self.polygons: dict[int, Any] = {}
        """By the index of the point that stands for each."""
        self.kinds: set[bool | None] = set()
        self.crs: str | None = None
        self.left_out = Table()
        """Only the skipped rows, and one of each warning."""
        self._spellings: dict[str, str] = {}

    def add(self, table: Table, counted: bool) -> None:
        if len(table.skips) < len(table):
            options = ReadOptions(decimal=_decimal_mark(table))
            east, north, geographic = read_positions(table, options, polygons=True)
            people = _read_people(table) if counted else np.ones(len(table))
            usable = people > 0
            usable[list(table.skips)] = False
            kept = np.flatnonzero(usable).tolist()
            if counted and table.polygons:
                start, found = len(self.names), table.polygons
                self.polygons |= {start + n: found[r] for n, r in enumerate(kept) if r in found}
            self.positions.append(np.column_stack([east, north])[usable])
            self.people.append(people[usable])
            self.names += self._names(table, kept, counted)
            self.kinds |= {None} if table.unsure_degrees else {geographic[row] for row in kept}
            self.crs = table.crs
            require_few_enough(len(self.names))
        report = self.left_out
        report.place_word = table.place_word
        for row, why in sorted(table.skips.items()):
            report.skips[len(report)] = why
            report.places.append(table.places[row])
        told = {_gist(warning) for warning in report.warnings}
        report.warnings += [warning for warning in table.warnings if _gist(warning) not in told]

    def _names(self, table: Table, kept: list[int], counted: bool) -> list[str]:
        columns = [read_names(table.columns[f]) for f in ("name", "id") if f in table.columns]
        table.warn_of_guess(columns[:1], kept)
        names = [""] * len(kept)
        for texts in columns:
            # An outage "near 4012" tells nobody where it is, but a place may go by its number.
            fit = {t: "" if counted and t.isdigit() else self._spelling(t) for t in set(texts)}
            names = [name or fit[texts[row]] for name, row in zip(names, kept, strict=True)]
        if counted:
            return names
        return [name or f"place at {table.place(r)}" for name, r in zip(names, kept, strict=True)]

    def _spelling(self, text: str) -> str:
        """One shared string for equal names, cut to the limit and fit to be stored."""
        name = "" if is_blank(text) else text[: limits.MAX_NAME_LENGTH]
        return self._spellings.setdefault(name, name.encode(errors="replace").decode())


def _collect(tables: Iterable[Table], counted: bool) -> tuple[Points, list[str]]:
    found = _Collected()
    for table in tables:
        found.add(table, counted)
    skips = found.left_out.report_skips(found.left_out.skips)[1]
    if not found.names:
        nothing = "it lists nobody; give counts above 0" if counted else "it lists no places"
        raise InputError("no row is usable: " + "; ".join(skips) if skips else nothing)
    if len(found.kinds - {None}) > 1:
        raise InputError("it mixes x and y with lon and lat; give every row the same pair")
    geographic = next(iter(found.kinds - {None}), None)
    positions, people, names = (
        np.concatenate(found.positions),
        np.concatenate(found.people),
        found.names,
    )
    if found.polygons:
        positions, people, sources = _spread(found, positions, people, geographic)
        names = [names[source] for source in sources.tolist()] if any(names) else []
    points = Points.of(positions, people, names if any(names) else None, geographic)
    return points, skips + found.left_out.warnings


def _spread(
    found: _Collected,
    positions: NDArray[np.float64],
    people: NDArray[np.float64],
    geographic: bool | None,
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.intp]]:
    """Swaps the point that stands for each polygon for many. Also gives the old index of each."""
    from cechd.formats.reading.fields.grids import Grid
    from cechd.formats.reading.people.polygons import spread

    grid = Grid(found.crs) if found.crs else None
    areas = np.fromiter(found.polygons, np.intp)
    degrees = grid.crs.is_geographic if grid else bool(geographic)
    inside, counts, polygon = spread(list(found.polygons.values()), people[areas], degrees)
    if grid:
        inside = np.column_stack(grid.transformer.transform(*inside.T))
    single = np.setdiff1d(np.arange(len(people)), areas)
    return (
        np.concatenate([positions[single], inside]),
        np.concatenate([people[single], counts]),
        np.concatenate([single, areas[polygon]]),
    )


def _read_people(table: Table) -> NDArray[np.float64]:
    if "people" not in table.columns:
        names = listing(name for name in table.names if name not in GEOMETRY.values())
        raise InputError(
            f"no column among {names} is known as a count of people; "
            "name one with --population-column NAME"
        )
    texts = table.columns["people"]
    people = np.array(read_amounts(texts, 1, {}))
    for row in np.flatnonzero(~(np.isfinite(people) & (people >= 0))).tolist():
        problem = "missing" if is_blank(texts[row]) else "not a number of 0 or more"
        table.skip(row, f"the count of people is {problem}", texts[row])
    labelled = any(_TOTAL.fullmatch(each[-1].strip()) for each in table.columns.values())
    if labelled and len(table) > 2 and np.isclose(np.nansum(people[:-1]), people[-1], rtol=1e-2):
        table.skip(len(table) - 1, "it is a total of the rows above")
    return people


def _decimal_mark(table: Table) -> DecimalMark | None:
    """The mark in the positions, by which 1,500 or 1.500 people is read."""
    texts = (table.columns.get("lon") or [])[:1000]
    typed = "".join(text for text in texts if not isinstance(text, Numeral))
    return "comma" if "," in typed else "point" if "." in typed else None


def _gist(warning: str) -> str:
    """Equal for a warning on one batch of rows and the same warning on the next."""
    return re.sub(r"^\w+ \d+( and [\d,]+ others?)?: |'[^']*'", "", warning)

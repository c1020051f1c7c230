"""Tells which columns of a load file hold cells, times, loads and capacities."""

import re
from typing import NamedTuple

from cechd import text
from cechd.errors import InputError
from cechd.formats import periods
from cechd.formats.names import listing, quote, tidy
from cechd.formats.reading.numbers import is_blank, is_number
from cechd.formats.reading.raw import Rows
from cechd.formats.reading.vocabulary import key, words

_CELL = ["cell", "cellid", "id", "cellname", "ecgi", "ncgi", "cgi", "eci", "sectorid", "sector"]
_CELL += ["eutrancell", "nrcell", "name"]
_TIME = ["time", "period", "timestamp", "datetime", "starttime", "periodstarttime", "begintime"]
_TIME += ["start", "hour", "hourofday", "interval", "slot"]
_DATE = "date", "day"
_LOAD = {"load", "loads", "utilisation", "utilization", "util", "usage", "occupancy"}
_OTHER = re.compile(
    "site(id|name)?|layer|band|vendor|region|state|lon(gitude)?|lat(itude)?|x|y|radius|azimuth"
    "|power|total|mean|average|avg|min|max|notes?|comment|index|unnamed0"
)
"""Columns that are no periods, even where they hold numbers."""
_PERCENT = re.compile("[%％]|percent|pct", re.IGNORECASE)


class Readings(NamedTuple):
    """Columns of text, with an entry for each cell and period that the file has."""

    cells: list[str]
    times: list[str]
    loads: list[str]
    capacities: list[str]
    in_percent: bool
    """Whether the header says so."""

    def place(self, entry: int) -> str:
        return f"cell {quote(self.cells[entry])} at {quote(self.times[entry])}"


def is_header(row: list[str]) -> bool:
    if sum(bool(name.strip()) for name in row) < 2:
        return False
    clocks = [name for name in row[1:] if ":" in name and periods.is_time(name)]
    named = _find(row, _CELL) is not None or _find(row[:1], [*_TIME, *_DATE]) is not None
    return named or len(clocks) > 1


def readings_of(header: list[str], rows: Rows, warnings: list[str]) -> Readings:
    """Raises InputError if the header has no column of loads."""
    width = len(header)
    if long := [row for row in rows if "".join(row[width:]).strip()]:
        warnings.append(
            f"skipped {text.count(len(long), 'row')} with more fields than the header, such as "
            f"that of {quote(long[0][0])}; quote the values that hold a separator"
        )
    rows = [(row + [""] * width)[:width] for row in rows if not "".join(row[width:]).strip()]
    cell = _find(header, _CELL)
    when = [at for names in (_DATE, _TIME) if (at := _find(header, names)) is not None]
    loads = [at for at, name in enumerate(header) if _is_load(name)]
    if cell is None and when == [0] and not loads:
        # A row for each period, and a column for each cell.
        header, *rows = map(list, zip(header, *rows, strict=True))
        when = []
    elif not loads and not any(map(periods.is_time, header)):
        # Beside `night`, `day` is a period.
        when = [at for at in when if key(header[at]) != "day"]
    capacity = next((at for at, name in enumerate(header) if _is_capacity(name)), None)
    if cell is None:
        cell = next((at for at in range(len(header)) if at not in [*when, *loads, capacity]), None)
        if cell is None or periods.is_time(header[cell]):
            raise InputError(
                f"no column among {listing(header)} is named `cell`; add the cells' ids"
            )
    rows = [row for row in rows if row[cell].strip()]
    if not rows:
        raise InputError("it lists no cells; give a row for each cell below the header")

    if when and loads:
        load = _one_load(header, loads)
        rows, times = _timed(rows, when, warnings)
        columns, values = [load], [row[load] for row in rows]
    else:
        taken = {cell, capacity, *when}
        columns = _period_columns(header, rows, taken, warnings)
        if when and not any(periods.is_time(header[at]) for at in columns):
            raise InputError(f"no column among {listing(header)} is named `load`; rename one")
        days = [" ".join(tidy(row[at]) for at in when) for row in rows]
        labels = [tidy(header[at]) for at in columns]
        times = [f"{day} {label}" if day else label for day in days for label in labels]
        values = [row[at] for row in rows for at in columns]
    return Readings(
        [row[cell] for row in rows for _ in columns],
        times,
        values,
        ["" if capacity is None else row[capacity] for row in rows for _ in columns],
        all(_PERCENT.search(header[at]) for at in columns),
    )


def _find(header: list[str], names: list[str] | tuple[str, ...]) -> int | None:
    """The column with the earliest of these names."""
    keys = [key(name).removesuffix("utc") for name in header]
    return next((keys.index(name) for name in names if name in keys), None)


def _is_load(name: str) -> bool:
    return not _LOAD.isdisjoint(words(name))


def _is_capacity(name: str) -> bool:
    return ("capacity" in words(name) or key(name) == "cap") and not _is_load(name)


def _one_load(header: list[str], columns: list[int]) -> int:
    plain = [at for at in columns if key(header[at]) == "load"] or columns
    if len(plain) > 1:
        names = listing(header[at] for at in plain)
        raise InputError(f"{names} could each be the load; name the one to use `load`")
    return plain[0]


def _timed(rows: Rows, when: list[int], warnings: list[str]) -> tuple[Rows, list[str]]:
    """The rows that name a period, and its label. Among times, a word such as `Total` is none."""
    labels = [" ".join(tidy(row[at]) for at in when).strip() for row in rows]
    distinct = set(labels)
    has_times = 2 * sum(map(periods.is_time, distinct)) > len(distinct)
    wrong = {each for each in distinct if not each or (has_times and not re.search(r"\d", each))}
    if skipped := sum(label in wrong for label in labels):
        warnings.append(f"skipped {text.count(skipped, 'row')} with no time")
    kept = [row for row, label in zip(rows, labels, strict=True) if label not in wrong]
    return kept, [label for label in labels if label not in wrong]


def _period_columns(
    header: list[str], rows: Rows, taken: set[int | None], warnings: list[str]
) -> list[int]:
    """The columns that are headed like times; with none, all that hold numbers."""
    named = [at for at, name in enumerate(header) if at not in taken and name.strip()]
    named = [at for at in named if not _OTHER.fullmatch(key(header[at]))]
    named = [at for at in named if key(header[at]) not in _CELL]
    shapes = {at: re.sub(r"\d+", "0", tidy(header[at])) for at in named}
    timely = {shapes[at] for at in named if periods.is_time(header[at])}
    numeric = [at for at in named if _holds_numbers(rows, at)]
    columns = [at for at in named if shapes[at] in timely] or numeric
    if not columns:
        raise InputError(f"no column among {listing(header)} holds loads; add one for each period")
    if left := [header[at] for at in numeric if at not in columns]:
        warnings.append(f"the columns {listing(left)} are not times, and are left out")
    return columns


def _holds_numbers(rows: Rows, column: int) -> bool:
    values = [row[column].replace("%", "") for row in rows[:200] if not is_blank(row[column])]
    return 2 * sum(map(is_number, values)) >= len(values)

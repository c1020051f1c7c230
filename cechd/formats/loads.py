"""Reads each cell's load in each period, from a table in any format."""

import re
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cechd import text
from cechd.errors import InputError
from cechd.formats import periods
from cechd.formats.lists import read_list
from cechd.formats.load_columns import Readings, is_header, readings_of
from cechd.formats.names import listing, quote, read_names
from cechd.formats.reading.numbers import is_blank, read_amounts

Floats = NDArray[np.float64]

MAX_VALUES = 20_000_000
"""Cells times periods."""
_MOST_LOAD = 2.0
"""A counter can pass 100% a little. A value above this is in some other unit."""
_STRAYS = 0.5
"""With a larger share of such values, the file is in percent."""
_CAPACITY_UNITS = {"mbps": 1, "gbps": 1000, "mhz": 1, "prb": 1, "prbs": 1}


@dataclass(frozen=True)
class Loads:
    cells: list[str]
    times: list[str]
    """The periods' labels as the file has them, in the order of time."""
    hours: list[float]
    """How long each period lasts."""
    values: Floats
    """A row for each cell and a column for each period: shares of capacity, or NaN for none."""
    capacities: Floats
    """In the same shape."""

    def of(self, cells: list[str]) -> tuple[Floats, Floats]:
        """The values and the capacities of these cells. One that is not listed has no loads."""
        numbers = {cell: row for row, cell in enumerate(self.cells)}
        rows = np.array([numbers.get(cell, -1) for cell in cells], np.int64)
        return np.where(rows[:, None] < 0, np.nan, self.values[rows]), self.capacities[rows]

    def only(self, label: str) -> "Loads":
        """One period, by its label or by another spelling of its time."""
        found = periods.matching(label, self.times)
        if len(found) != 1:
            problem = "fits several periods" if found else "is not in the load file"
            choices = listing([self.times[index] for index in found] or self.times, 30)
            raise InputError(f"--period {quote(label)} {problem}; choose from {choices}")
        return replace(
            self,
            times=[self.times[found[0]]],
            hours=[self.hours[found[0]]],
            values=self.values[:, found],
            capacities=self.capacities[:, found],
        )


def read_loads(path: str | PathLike[str]) -> tuple[Loads, list[str]]:
    """The loads in a file, and warnings about what was assumed or left out.

    The file has a row for each cell and a column for each period, or the reverse, or rows of
    `cell,time,load`. Raises InputError if it has no such header, or no usable load.
    """
    try:
        header, rows, _ = read_list(Path(path), is_header)
        if header is None:
            raise InputError(
                "no header names a `cell` column; give `cell,time,load`, or `cell` and a column "
                "for each period"
            )
        warnings: list[str] = []
        loads = _tabulate(readings_of(header, rows, warnings), warnings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return loads, [f"{Path(path).name}: {warning}" for warning in warnings]


def _tabulate(readings: Readings, warnings: list[str]) -> Loads:
    values = _shares(readings, warnings)
    capacities = _capacities(readings)
    _warn_of(readings, readings.capacities, ~(capacities > 0), "a capacity above 0", warnings)
    usable = np.isfinite(values) & (capacities > 0)
    if not usable.any():
        raise InputError(
            "; ".join(["it has no usable load", *warnings, "give shares such as 0.35, or 35%"])
        )

    spellings = list(dict.fromkeys(readings.cells))
    numbers: dict[str, int] = {}
    row_of = {
        spelling: numbers.setdefault(name, len(numbers))
        for spelling, name in zip(spellings, read_names(spellings), strict=True)
    }
    times, hours, column_of = periods.lay_out(_labels(readings), warnings)
    if len(numbers) * len(times) > MAX_VALUES:
        raise InputError(
            f"{len(numbers):,} cells in {len(times):,} periods are over the limit of "
            f"{MAX_VALUES:,} loads; give one day, with the same times for every cell"
        )
    places = np.array([row_of[cell] * len(times) for cell in readings.cells])
    places += [column_of[time] for time in readings.times]
    table = np.full((2, len(numbers) * len(times)), np.nan)
    np.fmax.at(table[0], places[usable], values[usable])
    np.fmax.at(table[1], places[usable], capacities[usable])
    if (outdone := np.flatnonzero(usable & (values < table[0, places]))).size:
        warnings.append(
            f"{readings.place(outdone[0])} has several loads; the highest counts "
            f"({text.count(len(outdone), 'load')} passed over)"
        )
    shaped = table.reshape(2, len(numbers), len(times))
    return Loads(list(numbers), times, hours, shaped[0], np.nan_to_num(shaped[1], nan=1))


def _labels(readings: Readings) -> list[str]:
    """In the order of the cell that has the most, as the first cell may lack some."""
    counts: dict[str, int] = {}
    for cell in readings.cells:
        counts[cell] = counts.get(cell, 0) + 1
    fullest = max(counts, key=counts.__getitem__)
    its = [
        time for cell, time in zip(readings.cells, readings.times, strict=True) if cell == fullest
    ]
    return list(dict.fromkeys(its + readings.times))


def _shares(readings: Readings, warnings: list[str]) -> Floats:
    texts = readings.loads
    percent = np.array(["%" in value or "％" in value for value in texts], bool)
    if percent.any():
        texts = [value.replace("%", "").replace("％", "") for value in texts]
    values = np.array(read_amounts(texts, 1, {}))
    bare = values[~percent & (values > 0)]
    # A spreadsheet shows 0.35 as 35%, under a heading that says so, and stores the 0.35.
    if readings.in_percent and bare.max(initial=0) > 1:
        percent[:] = True
    elif len(bare) and np.mean(bare > _MOST_LOAD) > _STRAYS:
        warnings.append("many loads are above 2, so all are read as percentages")
        percent[:] = True
    elif readings.in_percent and len(bare):
        warnings.append("no load is above 1, so they are read as shares, though the header says %")
    values = np.where(percent, (values / 100).round(12), values)
    wrong = ~((values >= 0) & (values <= _MOST_LOAD))
    _warn_of(readings, readings.loads, wrong, "a load from 0 to 200%", warnings)
    return np.where(wrong, np.nan, values)


def _capacities(readings: Readings) -> Floats:
    """A blank stands for the capacity in the cell's other rows, or else for 1."""
    # The mark that the loads do not use for decimals groups thousands.
    mark = "." if any("," in load for load in readings.loads) else ","
    grouped = re.compile(rf"\s*[1-9]\d{{0,2}}[{mark}]\d{{3}}\s*")
    stated = [each for each in set(readings.capacities) if not is_blank(each)]
    plain = [each.replace(mark, "") if grouped.fullmatch(each) else each for each in stated]
    amounts = dict(zip(stated, read_amounts(plain, 1, _CAPACITY_UNITS), strict=True))
    pairs = list(zip(readings.cells, readings.capacities, strict=True))
    usual = {cell: amounts[each] for cell, each in pairs if each in amounts}
    values = np.array([amounts.get(each, usual.get(cell, 1.0)) for cell, each in pairs])
    return np.where(values < 1e15, values, np.nan)


def _warn_of(
    readings: Readings, texts: list[str], wrong: NDArray[np.bool_], wanted: str, warnings: list[str]
) -> None:
    if rows := [row for row in np.flatnonzero(wrong).tolist() if not is_blank(texts[row])]:
        others = f", nor are {text.count(len(rows) - 1, 'other')}" if len(rows) > 1 else ""
        warnings.append(
            f"{quote(texts[rows[0]])} for {readings.place(rows[0])} is not {wanted}{others}; "
            "that counts as no load"
        )

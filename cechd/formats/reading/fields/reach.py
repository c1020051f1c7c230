"""The radius of rows that give a power and a frequency in place of one."""

from collections.abc import Iterable

import numpy as np

from cechd.errors import InputError
from cechd.formats.names import listing
from cechd.formats.options import DEFAULT_THRESHOLD, RADIO_FIELDS, ReadOptions
from cechd.formats.reading.fields.radio import QUANTITIES, expected, read_default, read_quantity
from cechd.formats.reading.table import Table
from cechd.radio import Model
from cechd.radio.budget import allowed_loss, reach
from cechd.radio.path_loss import MODELS, Floats
from cechd.text import count


class Reach:
    """Works out reaches for one table, and sums up in one warning what that took."""

    def __init__(self, table: Table, options: ReadOptions, model: Model) -> None:
        self._table, self._options, self._model = table, options, model
        self._units: list[str] = []
        self._worked: set[int] = set()
        self._noted: dict[str, list[int]] = {}
        self._beyond: dict[str, list[int]] = {}
        self._problems: dict[int, tuple[str, str]] = {}
        self._defaults = {f: read_default(f, options.defaults.get(f)) for f in RADIO_FIELDS}

    def of(self, rows: list[int]) -> dict[int, float]:
        """The reach in metres of these rows. One that has none takes `--radius`, or is skipped."""
        values = {field: self._column(field, rows) for field in RADIO_FIELDS}
        usable = ~np.isnan(list(values.values())).any(axis=0)
        power, frequency, height, gain, bandwidth = (each[usable] for each in values.values())
        threshold = self._options.threshold or DEFAULT_THRESHOLD
        model, worked = MODELS[self._model], np.array(rows, int)[usable]
        metres = reach(model, allowed_loss(power, bandwidth, gain, threshold), frequency, height)
        for row in worked[metres == 0].tolist():
            self._problems[row] = (f"its signal is under {threshold:g} dBm even at the mast", "")
        for name, (low, high), given in (
            ("frequency", model.frequency, frequency),
            ("height", model.height, height),
            ("distance", model.distance, metres),
        ):
            self._beyond[name] = worked[(given < low) | (given > high)].tolist()
        self._worked = set(worked[metres > 0].tolist())
        for row, problem in self._problems.items() if self._options.radius is None else ():
            self._table.skip(row, *problem)
        pairs = zip(worked.tolist(), metres.tolist(), strict=True)
        return {row: distance for row, distance in pairs if distance}

    def warnings(self, reported: list[int]) -> list[str]:
        """On these rows, if anything was assumed, skipped or extrapolated."""
        skips = self._table.skips
        worked = {row for row in reported if row in self._worked and row not in skips}
        assumed = self._units + [
            f"{what} for {number:,}"
            for what, rows in self._noted.items()
            if (number := len(worked.intersection(rows)))
        ]
        beyond = {name: worked.intersection(rows) for name, rows in self._beyond.items()}
        parts = [f"assumed {', '.join(assumed)}"] if assumed and worked else []
        if outside := set().union(*beyond.values()):
            which = ", ".join(f"{len(rows):,} in {name}" for name, rows in beyond.items() if rows)
            parts.append(f"extrapolated {len(outside):,} beyond the model's range ({which})")
        failed = [row for row in reported if row in self._problems]
        if self._options.radius is None:
            parts += self._table.report_skips(self.skipped(failed))[1]
        elif failed:
            parts.append(f"gave --radius to {len(failed):,} whose reach cannot be worked out")
        summary = f"{self._model} gave a reach to {count(len(worked), 'row')}: {'; '.join(parts)}"
        return [summary] if parts else []

    def skipped(self, rows: Iterable[int]) -> set[int]:
        """Those of the rows that are skipped for want of a reach."""
        skips, problems = self._table.skips, self._problems
        return {row for row in rows if row in problems and skips.get(row) == problems[row]}

    def _column(self, field: str, rows: list[int]) -> Floats:
        table, default = self._table, self._defaults[field]
        if field not in table.columns and default is None and len(rows) == len(table):
            raise InputError(
                f"no column among {listing(table.names)} is known as `{field}`; name one with "
                f"--column {field}=NAME, or give every row one with --default {field}=VALUE"
            )
        given = read_quantity(table, field, self._units)
        blank = [row for row in rows if given[row] is None]
        if default is None:
            for row in blank:
                problem = f"no `{field}`; --default {field}=VALUE gives such rows one"
                self._problems.setdefault(row, (problem, ""))
        elif field not in self._options.defaults:
            self._noted[f"{field} {default:g} {QUANTITIES[field].unit}"] = blank
        for row in rows:
            if given[row] != given[row]:
                problem = f"`{field}` is not {expected(field)}"
                self._problems.setdefault(row, (problem, table.columns[field][row]))
        return np.array([default if given[row] is None else given[row] for row in rows], float)

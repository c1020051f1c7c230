"""One reader for every kind of inventory file."""

import re
from math import fsum, isclose, isfinite
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

from cechd.errors import InputError
from cechd.formats.names import fold, quote
from cechd.formats.options import ReadOptions
from cechd.formats.reading.fields import attributes, labels, oddities
from cechd.formats.reading.fields.positions import read_positions
from cechd.formats.reading.fields.sectors import read_sectors
from cechd.formats.reading.fields.selection import select_rows
from cechd.formats.reading.numbers import add_units
from cechd.formats.reading.source import read_tables, unpack
from cechd.formats.reading.table import Table
from cechd.formats.reading.tables.archives import open_content
from cechd.formats.reading.wanted import Wanted
from cechd.model import limits
from cechd.model.cells import DEFAULT_LAYER
from cechd.model.inventory import Row

if TYPE_CHECKING:
    from cechd.formats.reading.fields.reach import Reach

__all__ = ["Inventory", "ReadOptions", "read_inventory"]

_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|summ?e?:?|gesamt:?")


class Inventory(Struct, frozen=True):
    rows: list[Row]
    skipped: int
    skip_reasons: dict[str, int]
    """How many rows each reason accounts for."""
    warnings: list[str]
    """All that the user should be told, a sentence on each reason for skipping included."""
    numbered: frozenset[str] = frozenset()
    """The ids that were made from row numbers. They shift when a row is added or removed."""
    id_candidates: tuple[str, ...] = ()
    """For a file with no id column, the columns that could serve as one, likeliest first."""


def read_inventory(path: str | PathLike[str], options: ReadOptions | None = None) -> Inventory:
    """Reads a file of cells, whose format is told by its content and not by its name.

    Raises InputError if the file is ambiguous or has no usable row.
    """
    options = options or ReadOptions()
    try:
        tables = read_tables(*unpack(open_content(Path(path)), Wanted.of_cells(options)))
        [table] = list(tables) or [Table()]
        return _read_rows(table, options)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def _read_rows(table: Table, options: ReadOptions) -> Inventory:
    select_rows(table, options.where)
    _require_rows(table, list(range(len(table))))
    add_units(table)
    east, north, geographic = read_positions(table, options)
    reach = _reach(table, options)
    radii = attributes.read_radii(table, geographic, options, reach.of if reach else None)
    azimuths, beamwidths = read_sectors(table, options)
    ids, layers, sites = labels.read_labels(table, options.columns)
    _skip_total(table, ids, [east, radii])
    layers, wanted = _choose_layers(table, layers, options)
    _require_rows(table, wanted)
    kept = [row for row in wanted if row not in table.skips] if table.skips else wanted
    _check_layers(table, layers, geographic, kept)
    candidates = labels.find_id_columns(table, kept)
    numbered = labels.number_rows(table, ids, kept, candidates)
    labels.separate_ids(table, ids, kept)
    states = attributes.read_states(table, options)
    max_radii = attributes.read_max_radii(table, geographic, options)
    powers = attributes.read_powers(table)
    protection = attributes.read_protection(table)
    _warn_of_uneven_rows(table)
    table.warn_of_guess([ids, layers, sites], kept)
    rows = [
        Row(
            ids[row],
            radii[row],
            layers[row],
            None if geographic[row] else east[row],
            None if geographic[row] else north[row],
            east[row] if geographic[row] else None,
            north[row] if geographic[row] else None,
            states[row],
            sites[row] or None,
            max_radii[row],
            powers[row],
            protection[row],
            azimuths[row],
            beamwidths[row],
        )
        for row in kept
    ]
    skipped = table.skips.keys() & wanted if table.skips else set()
    reasons, _ = table.report_skips(skipped)
    warnings = table.report_skips(skipped - reach.skipped(skipped) if reach else skipped)[1]
    warnings += table.warnings + (reach.warnings(wanted) if reach else [])
    warnings += oddities.warn_of_outsized(rows) + oddities.warn_of_null_island(rows)
    made_up = frozenset(ids[row] for row in numbered)
    return Inventory(rows, len(skipped), reasons, warnings, made_up, tuple(candidates))


def _reach(table: Table, options: ReadOptions) -> "Reach | None":
    if not options.propagation:
        return None
    # Most files need no NumPy, which is slow to import.
    from cechd.formats.reading.fields.reach import Reach

    return Reach(table, options, options.propagation)


def _require_rows(table: Table, rows: list[int]) -> None:
    if not rows:
        raise InputError("it lists no cells; give a file with a row for each cell")
    if all(row in table.skips for row in rows):
        raise InputError("no row is usable: " + "; ".join(table.report_skips(rows)[1]))


def _skip_total(table: Table, ids: list[str], measures: list[list[float]]) -> None:
    """A spreadsheet's last row may add up the others, and pass for one more cell."""
    if len(table) > 2 and _TOTAL.fullmatch(fold(ids[-1])):
        for *values, last in measures:
            if last and isclose(fsum(v for v in values if isfinite(v)), last, rel_tol=1e-2):
                table.skips[len(table) - 1] = ("it is a total of the rows above", "")


def _choose_layers(
    table: Table, layers: list[str], options: ReadOptions
) -> tuple[list[str], list[int]]:
    """Each row's layer, and the rows that `--layer` asks for."""
    everything = list(range(len(table)))
    if not any(layers) or options.columns.get("layer") == "":
        return [options.layer or DEFAULT_LAYER] * len(table), everything
    unnamed = {row for row, layer in enumerate(layers) if not layer}
    table.warn(sorted(unnamed), f"no layer is named, so it is in {DEFAULT_LAYER!r}")
    layers = [layer or DEFAULT_LAYER for layer in layers]
    if options.layer is None:
        return layers, everything
    name = labels.find_layer(options.layer, layers)
    # A row too broken to show its layer might have been in this one.
    broken = unnamed & table.skips.keys()
    return layers, [row for row in everything if layers[row] == name or row in broken]


def _check_layers(table: Table, layers: list[str], geographic: list[bool], kept: list[int]) -> None:
    kinds: dict[str, bool] = {}
    for row in kept:
        if kinds.setdefault(layers[row], geographic[row]) != geographic[row]:
            raise table.error(
                row,
                f"layer {quote(layers[row])} mixes x and y with lon and lat; "
                "read only one pair with --column x= or --column lon=",
            )
    if len(kinds) > limits.MAX_LAYERS:
        raise InputError(
            f"it has {len(kinds):,} layers, over the limit of {limits.MAX_LAYERS:,}; "
            "pick one with --layer, or another column with --column layer=NAME"
        )


def _warn_of_uneven_rows(table: Table) -> None:
    """A separator too few or too many may have moved values into the wrong columns."""
    table.warn(table.short_rows, "fewer fields than the header; the last are taken to be empty")
    if len(table.long_rows) < len(table):
        table.warn(table.long_rows, "more fields than the header; check for a stray separator")

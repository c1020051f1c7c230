"""One reader for every kind of inventory file."""

import re
from math import fsum, isclose, isfinite
from os import PathLike
from pathlib import Path

from msgspec import Struct

from cechd.errors import InputError
from cechd.formats.names import fold, quote
from cechd.formats.options import ReadOptions
from cechd.formats.reading.fields import attributes, labels
from cechd.formats.reading.fields.outsized import warn_of_outsized
from cechd.formats.reading.fields.positions import read_positions
from cechd.formats.reading.table import Table
from cechd.formats.reading.tables.decoding import decode, read_bytes
from cechd.formats.reading.tables.delimited import read_delimited
from cechd.formats.reading.tables.records import is_json, read_records
from cechd.model import limits
from cechd.model.cells import DEFAULT_LAYER
from cechd.model.inventory import Row

__all__ = ["Inventory", "ReadOptions", "read_inventory"]

_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|summ?e?:?|gesamt:?")


class Inventory(Struct, frozen=True):
    rows: list[Row]
    skipped: int
    skip_reasons: dict[str, int]
    """How many rows each reason accounts for."""
    warnings: list[str]
    """All that the user should be told, a sentence on each reason for skipping included."""


def read_inventory(path: str | PathLike[str], options: ReadOptions | None = None) -> Inventory:
    """Reads a file of cells, whose format is told by its content and not by its name.

    Raises InputError if the file is ambiguous or has no usable row.
    """
    options = options or ReadOptions()
    try:
        table, code_page = _read_table(Path(path), options)
        return _read_rows(table, code_page, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_table(path: Path, options: ReadOptions) -> tuple[Table, str | None]:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        from cechd.formats.reading.tables.workbook import read_workbook

        return read_workbook(data, options), None
    text, code_page = decode(data, options.encoding)
    del data
    return (read_records if is_json(text) else read_delimited)(text, options), code_page


def _read_rows(table: Table, code_page: str | None, options: ReadOptions) -> Inventory:
    _require_rows(table, list(range(len(table))))
    east, north, geographic = read_positions(table, options)
    radii = attributes.read_radii(table, geographic, options)
    ids, layers, sites = labels.read_labels(table)
    _skip_total(table, ids, [east, radii])
    layers, wanted = _choose_layers(table, layers, options)
    _require_rows(table, wanted)
    kept = [row for row in wanted if row not in table.skips] if table.skips else wanted
    _check_layers(table, layers, geographic, kept)
    labels.complete_ids(table, ids, kept)
    states = attributes.read_states(table, options)
    max_radii = attributes.read_max_radii(table, geographic, options)
    powers = attributes.read_powers(table)
    protection = attributes.read_protection(table)
    _warn_of_uneven_rows(table)
    if code_page:
        _warn_of_guess(table, code_page, [ids, layers, sites], kept)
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
        )
        for row in kept
    ]
    reasons, sentences = table.report_skips(table.skips.keys() & wanted if table.skips else ())
    warnings = sentences + table.warnings + warn_of_outsized(rows)
    return Inventory(rows, sum(reasons.values()), reasons, warnings)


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


def _warn_of_guess(table: Table, code_page: str, columns: list[list[str]], kept: list[int]) -> None:
    """A guessed code page matters only where it decides a name."""
    foreign = ((row, names[row]) for row in kept for names in columns if not names[row].isascii())
    if first := next(foreign, None):
        table.warn(
            [first[0]],
            f"the file is not UTF-8, and reading it as {code_page} gives {quote(first[1])}; "
            "if that is wrong, name the encoding with --encoding",
        )

"""A list of the cells or sites that are down."""

import re
from pathlib import Path
from typing import NamedTuple

from cechd.errors import InputError
from cechd.formats.lists import Listed, read_list
from cechd.formats.names import listing, quote, read_names
from cechd.formats.reading.columns import named
from cechd.formats.reading.vocabulary import NAMES, key
from cechd.model.limits import MAX_NAME_LENGTH
from cechd.text import count

_SITE_TITLES = [*NAMES["site"], "sites", "stationid", "sitesdown", "downsites"]
_CELL_TITLES = ["cellid", "cell", "cells", "cellname", "cellsdown", "downcells"]
_CELL_TITLES += ["ecgi", "cgi", "eci", "sectorid", "sector"]
_GENERAL_TITLES = ["id", "ids", "name", "names", "down"]
_NOT_DOWN = {"on", "up", "inservice", "restored", "cleared", "closed", "resolved", "sleep"}


class DownList(NamedTuple):
    names: list[str]
    """Each name once, in the file's order."""
    warnings: list[str]


def read_down_list(
    path: Path, *, column: str | None = None, table: str | None = None, encoding: str | None = None
) -> DownList:
    """Reads a table in any format, or plain lines with a name on each. It may have no names.

    A row gives its cell, or its site if it has no cell. `column` is the name or number of the
    column to read instead. Raises InputError if it is not clear which column holds the names.
    """
    # The commands that read inventories spell it `--column id=NAME`.
    column = column and re.sub("^(id|cell|site)=", "", column)

    def is_header(row: list[str]) -> bool:
        if column and not column.isdigit():
            return bool(named(column, row))
        return bool(_usual_columns(row))

    try:
        listed = read_list(path, is_header, table=table, encoding=encoding)
        warnings = _warn_of_states(listed)
        names = list(dict.fromkeys(filter(None, read_names(_texts(listed, column, warnings)))))
        if long := next((name for name in names if len(name) > MAX_NAME_LENGTH), None):
            raise InputError(f"{quote(long)} is too long for a name; give one name on each line")
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    return DownList(names, warnings)


def _texts(listed: Listed, column: str | None, warnings: list[str]) -> list[str]:
    header, rows, _ = listed
    if not rows:
        return []
    if column:
        titles = header or [""] * max(map(len, rows))
        if not (columns := named(column, titles)[:1]):
            first = listing(header or rows[0])
            raise InputError(f"--column {column} names no column; the first row has {first}")
    elif header:
        columns = _usual_columns(header)
    else:
        return _without_header(listed, warnings)
    return [next((row[i] for i in columns if row[i:] and row[i].strip()), "") for row in rows]


def _without_header(listed: Listed, warnings: list[str]) -> list[str]:
    _, rows, lines = listed
    filled = [[field for field in row if field.strip()] or [""] for row in rows]
    if lines is not None:
        # A distinguished name has commas of its own.
        filled = [
            [line.strip()] if len(row) > 1 and all("=" in field for field in row) else row
            for line, row in zip(lines, filled, strict=False)
        ]
    if len(filled) == 1 or all(len(row) == 1 for row in filled):
        return [name for row in filled for name in row]
    if lines is not None and any(len(row) == 1 for row in rows):
        return [row[0] if len(row) == 1 else line for line, row in zip(lines, filled, strict=False)]
    if all(row[0].strip().isdigit() for row in filled[1:]):
        raise InputError(
            f"no column among {listing(rows[0])} is known to hold cells or sites; "
            "give its name or number with --column"
        )
    warnings.append("no column is titled cell or site, so the first is read; see --column")
    return [row[0] for row in filled]


def _usual_columns(header: list[str]) -> list[int]:
    """The column of cells and then that of sites, as far as the header has them."""
    keys = [key(title) for title in header]
    cells, sites, others = (
        [keys.index(title) for title in titles if title in keys][:1]
        for titles in (_CELL_TITLES, _SITE_TITLES, _GENERAL_TITLES)
    )
    # Beside a site, `id` is its cell's in an inventory, and `name` is the site's own.
    return (cells or [i for i in others if keys[i] == "id" or not sites]) + sites


def _warn_of_states(listed: Listed) -> list[str]:
    for index, title in enumerate(listed.header or ()):
        if key(title) in NAMES["state"]:
            values = [row[index] for row in listed.rows if row[index:]]
            if others := [value for value in values if key(value) in _NOT_DOWN]:
                rows = count(len(others), "row")
                return [
                    f"{quote(title)} is {quote(others[0])} or the like in {rows}, but every row "
                    "counts as down; remove the rows of cells that work"
                ]
    return []

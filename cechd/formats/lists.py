"""Lists of names, which have no positions: a table in any format, or plain lines."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from cechd.errors import InputError
from cechd.formats.names import listing
from cechd.formats.reading.raw import Rows, read_raw
from cechd.formats.reading.tables.headers import is_filler

IsHeader = Callable[[list[str]], bool]

_DELIMITERS = ("\t", ";", ",", "|")
_MARKS = re.compile('[\t;,|"]')
_HEAD_ROWS = 20
_SEPARATOR_LINE = re.compile("sep=.")


class Listed(NamedTuple):
    header: list[str] | None
    rows: Rows
    """Those below the header, without blank rows and comments."""
    lines: list[str] | None = None
    """For text with no header, the same rows before they were split."""


def read_list(
    path: Path, is_header: IsHeader, *, table: str | None = None, encoding: str | None = None
) -> Listed:
    """Raises InputError without the path, which the caller adds."""
    content = read_raw(path, table=table, encoding=encoding)
    if isinstance(content, str):
        return _read_text(content, is_header)
    tables = {name: [row for row in rows if not is_filler(row)] for name, rows in content.items()}
    found = {name: _under_header(rows, is_header) for name, rows in tables.items() if rows}
    found = {name: each for name, each in found.items() if each.header} or found
    if len(found) > 1:
        raise InputError(f"it has the tables {listing(found)}; keep one, or pick it with --table")
    return next(iter(found.values()), Listed(None, []))


def _read_text(text: str, is_header: IsHeader) -> Listed:
    lines = [
        line
        for line in re.split("\r\n|\r|\n", text.replace("\x1a", ""))
        if not (is_filler([_MARKS.sub("", line).strip()]) or _SEPARATOR_LINE.fullmatch(line))
    ]
    head = lines[:_HEAD_ROWS]
    marks = [mark for mark in _DELIMITERS if any(mark in line for line in head)]
    # The mark that most lines have comes first. A sort is stable, so a comma wins no tie.
    marks.sort(key=lambda mark: -sum(mark in line for line in head))
    for mark in marks or ",":
        if header := _under_header(_split(head, mark), is_header).header:
            rows = _under_header(_split(lines, mark, skip_spaces=len(header) > 1), is_header).rows
            # In a lone column, a mark is part of a name.
            return Listed(header, rows if header[1:] else [[mark.join(row)] for row in rows])
    if head and len(titles := re.split(r" {2,}", head[0].strip())) > 1 and is_header(titles):
        return Listed(titles, [re.split(r" {2,}", line.strip()) for line in lines[1:]])
    return Listed(None, _split(lines, marks[0] if marks else ","), lines)


def _split(lines: list[str], mark: str, skip_spaces: bool = True) -> Rows:
    try:
        reader = csv.reader(
            (line + "\n" for line in lines), delimiter=mark, skipinitialspace=skip_spaces
        )
        rows = list(reader)
    except csv.Error:
        raise _open_quote() from None
    # A remark may have a few lines. An open quotation mark would hide all the names below it.
    if rows and rows[-1][-1].endswith("\n"):
        raise _open_quote()
    return rows


def _open_quote() -> InputError:
    return InputError("a field runs on over the rows below; close its quotation mark")


def _under_header(rows: Rows, is_header: IsHeader) -> Listed:
    for index, row in enumerate(rows[:_HEAD_ROWS]):
        # Below the first row of a plain list, a lone word such as `site` may be a name.
        if is_header(row) and (index == 0 or sum(map(bool, row)) > 1 or _are_titles(rows[:index])):
            return Listed(row, [below for below in rows[index + 1 :] if below != row])
    return Listed(None, rows)


def _are_titles(rows: Rows) -> bool:
    return all(" " in " ".join(row).strip() for row in rows)

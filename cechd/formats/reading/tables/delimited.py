"""CSV and its relatives: fields parted by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from cechd.errors import InputError
from cechd.formats.options import ReadOptions
from cechd.formats.reading.table import Table
from cechd.formats.reading.tables import grid

# The comma comes late because it is also a decimal mark, and is common in column names.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEAD_CHARACTERS = 2**18


def read_delimited(text: str, options: ReadOptions) -> Table:
    heads = {delimiter: _head(text, delimiter) for delimiter in _DELIMITERS}
    headers = grid.find_headers(heads, options)
    if not headers:
        likeliest = max(_DELIMITERS[:-1], key=text[:4000].count)
        raise grid.no_header(heads[likeliest if likeliest in text[:4000] else " "], "line")
    # Any title splits on spaces, so they count only where nothing else does.
    delimiter = min(headers, key=lambda mark: (mark == " ", headers[mark].place))
    lines = _split(text, delimiter, len(headers[delimiter].names))
    return grid.gather(lines, headers[delimiter], options, Table(delimiter=delimiter))


def _head(text: str, delimiter: str) -> list[grid.Line]:
    head: list[grid.Line] = []
    # The wrong delimiter can make nonsense of the quotes. The right one reports them later.
    with suppress(InputError):
        head.extend(islice(_split(text[:_HEAD_CHARACTERS], delimiter), grid.HEAD_ROWS))
    return head


def _split(text: str, delimiter: str, width: int | None = None) -> Iterator[grid.Line]:
    lines: Iterator[str] = io.StringIO(text, newline="")
    if delimiter == " ":
        # `# x y radius` is how NumPy and gnuplot write a header.
        lines = (re.sub(r"^#\s+(?=\D*$)", "#", line.strip()).replace("\t", " ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    place = 1
    try:
        for fields in reader:
            if width and reader.line_num > place:
                _check_quotes(place, fields, delimiter, width)
            yield place, fields
            place = reader.line_num + 1
    except csv.Error:
        raise _open_quote(place) from None


def _check_quotes(place: int, fields: list[str], delimiter: str, width: int) -> None:
    """A field may hold a line break, but one that holds whole rows has swallowed them."""
    for field in fields:
        if re.search("[\r\n]", field) and field.count(delimiter) >= width - 1:
            raise _open_quote(place)


def _open_quote(place: int) -> InputError:
    return InputError(
        f"line {place}: a field runs on over the rows below; close its quotation mark or remove it"
    )

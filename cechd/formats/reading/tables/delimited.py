"""CSV and its relatives: fields separated by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, repeat

from cechd.errors import InputError
from cechd.formats.reading.table import Table
from cechd.formats.reading.tables import fixed_width, grid
from cechd.formats.reading.tables.headers import HEAD_ROWS, Line, find_headers, no_header
from cechd.formats.reading.wanted import Wanted

# The comma comes late because it is also a decimal mark, and is common in column names.
_DELIMITERS = ("\t", ";", ",", "|", " ")
_HEAD_CHARACTERS = 2**18
_CHUNK_CHARACTERS = 2**16
_LONGEST_FIELD = 2**26
"""Room for the outline of a county as WKT."""


def read_delimited(text: str, wanted: Wanted) -> Iterator[Table]:
    if csv.field_size_limit() < _LONGEST_FIELD:
        csv.field_size_limit(_LONGEST_FIELD)
    heads = _heads(text)
    headers = find_headers(heads, wanted)
    if not headers and "\xa0" in text:
        # A table pasted from a web page may be lined up with no-break spaces.
        return read_delimited(text.replace("\xa0", " "), wanted)
    if not headers:
        likeliest = max(_DELIMITERS[:-1], key=text[:4000].count)
        raise no_header(heads[likeliest if likeliest in text[:4000] else " "], "line", wanted)
    # Any title splits on spaces, so they count only where nothing else does.
    delimiter = min(headers, key=lambda mark: (mark == " ", headers[mark].place))
    header = headers[delimiter]
    if delimiter == " " and (aligned := fixed_width.align(lambda: _lines(text), header, wanted)):
        return grid.gather(*aligned, wanted, Table(delimiter=delimiter))
    split = _split if delimiter == " " or '"' in text else _split_in_blocks
    lines = split(text, delimiter, len(header.names))
    return grid.gather(lines, header, wanted, Table(delimiter=delimiter))


def has_header(text: str, wanted: Wanted) -> bool:
    """Whether the start of a text is that of a table with a position."""
    return bool(find_headers(_heads(text), wanted))


def _heads(text: str) -> dict[str, list[Line]]:
    # A row with an outline can be longer than the usual head, and must not be cut short.
    end = text.find("\n", _HEAD_CHARACTERS, _LONGEST_FIELD)
    head = text[: max(end, _HEAD_CHARACTERS)]
    return {delimiter: _head(head, delimiter) for delimiter in _DELIMITERS}


def _chunks(text: str) -> Iterator[str]:
    """Parts of whole lines."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK_CHARACTERS) + 1 or len(text)
        yield text[start:end]
        start = end


def _lines(text: str) -> Iterator[str]:
    """A StringIO takes four bytes for each character, so it is given a part at a time."""
    return chain.from_iterable(io.StringIO(chunk, newline="") for chunk in _chunks(text))


def _split_in_blocks(text: str, delimiter: str, width: int) -> Iterator[Line]:
    """As `_split` for a text with no quotes, and twice as fast where its rows are all alike."""
    before = 0
    for chunk in _chunks(text):
        plain = chunk.replace("\r\n", "\n").removesuffix("\n")
        lines = plain.split("\n")
        flat = delimiter.join(lines)
        even = set(map(str.count, lines, repeat(delimiter))) == {width - 1}
        padded = flat.startswith(" ") or delimiter + " " in flat
        if before >= HEAD_ROWS and even and not padded and "\r" not in plain:
            yield before + 1, grid.Block(flat.split(delimiter))
        else:
            yield from ((before + place, fields) for place, fields in _split(chunk, delimiter))
        before += len(lines) + plain.count("\r")


def _head(text: str, delimiter: str) -> list[Line]:
    head: list[Line] = []
    # The wrong delimiter can make nonsense of the quotes. The right one reports them later.
    with suppress(InputError):
        head.extend(islice(_split(text, delimiter), HEAD_ROWS))
    return head


def _split(text: str, delimiter: str, width: int | None = None) -> Iterator[Line]:
    lines = _lines(text)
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

"""Excel workbooks."""

import io
import re
import warnings
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any
from zipfile import BadZipFile

from openpyxl import load_workbook

from cechd.errors import InputError
from cechd.formats.names import fold, listing
from cechd.formats.options import ReadOptions
from cechd.formats.reading.table import Numeral, Table
from cechd.formats.reading.tables import grid

# What openpyxl lets through from a damaged archive. An XML parse error is a SyntaxError.
_DAMAGE = (BadZipFile, zlib.error, LookupError, OSError, SyntaxError, TypeError, ValueError)


def read_workbook(data: bytes, options: ReadOptions) -> Table:
    try:
        with warnings.catch_warnings():
            # openpyxl remarks on styles and extensions, which have no bearing on the values.
            warnings.simplefilter("ignore", UserWarning)
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return _read_sheets({sheet.title: sheet for sheet in book.worksheets}, options)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            "this zip archive is not a sound .xlsx workbook; unpack it, or save it again as .xlsx"
        ) from None


def _read_sheets(sheets: dict[str, Any], options: ReadOptions) -> Table:
    wanted = [name for name in sheets if options.sheet is None or fold(name) == fold(options.sheet)]
    if not wanted:
        raise InputError(f"--sheet {options.sheet} names no sheet; there are {listing(sheets)}")
    heads = {name: list(islice(_rows(sheets[name]), grid.HEAD_ROWS)) for name in wanted}
    headers = grid.find_headers(heads, options)
    if not headers:
        raise grid.no_header(max(heads.values(), key=len), "row")
    if len(headers) > 1:
        raise InputError(f"the sheets {listing(headers)} all list cells; pick one with --sheet")
    [(name, header)] = headers.items()
    # Unlike in text, a value right of the header has not pushed the others out of place.
    rows = ((place, fields[: len(header.names)]) for place, fields in _rows(sheets[name]))
    return grid.gather(rows, header, options, Table(place_word="row"))


def _rows(sheet: Any) -> Iterator[grid.Line]:
    # Some programs record a wrong extent, and openpyxl would stop there.
    sheet.reset_dimensions()
    for place, cells in enumerate(sheet.iter_rows(), 1):
        yield place, [_text(cell) for cell in cells]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if value % 1:
        return Numeral(value)
    # The id 007 is often the number 7, shown in the format 000.
    digits = cell.number_format if re.fullmatch("0+", cell.number_format) else ""
    return str(int(value)).zfill(len(digits))

"""Excel workbooks."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from defusedxml import DefusedXmlException
from openpyxl import load_workbook
from openpyxl.utils import get_column_letter, range_boundaries

from cechd.errors import InputError
from cechd.formats.names import listing
from cechd.formats.reading.angle_parts import MOST_PARTS
from cechd.formats.reading.table import Numeral, Table
from cechd.formats.reading.tables import grid
from cechd.formats.reading.tables.archives import DAMAGE, Archive
from cechd.formats.reading.tables.headers import HEAD_ROWS, Line, find_headers, no_header
from cechd.formats.reading.tables.markup import ENTITIES_REFUSED
from cechd.formats.reading.wanted import Wanted

# What openpyxl lets through from a damaged archive. An XML parse error is a SyntaxError.
_DAMAGE = (*DAMAGE, LookupError, SyntaxError, TypeError, ValueError)
# In its streaming mode openpyxl shows neither merged cells, nor formulas along with their values.
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\b[^<>]*?\bref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(?:<(?:\w+:)?v\b[^<>/]*>([^<]*))?"
)


class _Unsaved(str):
    """Stands for a formula whose value is not in the file. It holds the cell's reference."""

    __slots__ = ()


class _Sheet:
    """A sheet's rows as a person sees them."""

    def __init__(self, sheet: Any, archive: Archive, recalculates: bool) -> None:
        self._sheet = sheet
        xml = archive.read(sheet._worksheet_path)
        self._merged: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for reference in _MERGED.findall(xml):
            column, top, _, bottom = range_boundaries(reference.decode())
            if bottom > top:
                self._merged[top].append((column - 1, bottom))
        formulas = _FORMULA.findall(xml) if re.search(rb"[<:]f[ >]", xml) else []
        # XlsxWriter stores 0 for every formula, and leaves it to Excel to work them out.
        all_zero = recalculates and all(value == b"0" for _, value in formulas)
        self._unsaved: dict[int, list[int]] = defaultdict(list)
        for attributes, value in formulas:
            lacking = all_zero or (not value and b't="str"' not in attributes)
            if lacking and (reference := re.search(rb'\br="([A-Z]{1,3}\d+)"', attributes)):
                column, row, *_ = range_boundaries(reference[1].decode())
                self._unsaved[row].append(column - 1)
        self.has_unsaved = bool(self._unsaved)

    def rows(self) -> Iterator[Line]:
        # Some programs record a wrong extent, and openpyxl would stop there.
        self._sheet.reset_dimensions()
        spans: dict[int, tuple[int, str]] = {}
        for place, cells in enumerate(self._sheet.iter_rows(), 1):
            fields = [_text(cell) for cell in cells]
            for column in self._unsaved.get(place, ()):
                _put(fields, column, _Unsaved(f"={get_column_letter(column + 1)}{place}"))
            # A row with nothing of its own only makes the row above it taller.
            if spans and any(fields):
                spans = {column: span for column, span in spans.items() if span[0] >= place}
                for column, (_, value) in spans.items():
                    _put(fields, column, value)
            for column, bottom in self._merged.get(place, ()):
                spans[column] = bottom, fields[column] if column < len(fields) else ""
            yield place, fields


def read_workbook(archive: Archive, wanted: Wanted) -> Table:
    with _opened(archive, wanted) as sheets:
        return _read_sheets(sheets, replace(wanted, batch=Wanted.batch))


def read_all_rows(archive: Archive, wanted: Wanted) -> dict[str, list[list[str]]]:
    """Every row of every sheet, by the sheet's name."""
    with _opened(archive, wanted) as sheets:
        found = {name: [fields for _, fields in sheet.rows()] for name, sheet in sheets.items()}
    for name, rows in found.items():
        # Formatting alone makes a row exist.
        while rows and not any(rows[-1]):
            rows.pop()
        _refuse_unsaved(name, chain.from_iterable(rows))
    return found


@contextmanager
def _opened(archive: Archive, wanted: Wanted) -> Iterator[dict[str, _Sheet]]:
    if "mimetype" in archive.names:
        raise InputError("this is an OpenDocument file; save it as .xlsx or CSV")
    archive.require_small()
    try:
        with warnings.catch_warnings():
            # openpyxl remarks on styles and extensions, which have no bearing on the values.
            warnings.simplefilter("ignore", UserWarning)
            book = load_workbook(io.BytesIO(archive.data), read_only=True, data_only=True)
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            if picked := wanted.picked(sheets, "sheet"):
                sheets = {picked: sheets[picked]}
            settings = (
                archive.read("xl/workbook.xml") if "xl/workbook.xml" in archive.names else b""
            )
            recalculates = b'fullCalcOnLoad="1"' in settings
            yield {name: _Sheet(sheet, archive, recalculates) for name, sheet in sheets.items()}
    except InputError:
        raise
    except _DAMAGE as error:
        if any(isinstance(cause, DefusedXmlException) for cause in (error, error.__cause__)):
            raise InputError(ENTITIES_REFUSED) from None
        raise InputError(
            "this zip archive is not a sound .xlsx workbook; unpack it, or save it again as .xlsx"
        ) from None


def _read_sheets(sheets: dict[str, _Sheet], wanted: Wanted) -> Table:
    heads = {name: list(islice(sheet.rows(), HEAD_ROWS)) for name, sheet in sheets.items()}
    headers = find_headers(heads, wanted)
    if not headers:
        raise no_header(max(heads.values(), key=len), "row", wanted)
    if len(headers) > 1:
        raise InputError(
            f"the sheets {listing(headers)} all list {wanted.noun}s; pick one with --sheet"
        )
    [(name, header)] = headers.items()
    # A merged heading at the right edge has columns beyond the header's last value.
    if header.written:
        header = header._replace(names=header.names + [""] * MOST_PARTS)
    # Unlike in text, a value right of the header has not pushed the others out of place.
    blank = [""] * len(header.names)
    rows = ((place, (fields + blank)[: len(blank)]) for place, fields in sheets[name].rows())
    [table] = grid.gather(rows, header, wanted, Table(place_word="row"))
    for field, texts in table.columns.items() if sheets[name].has_unsaved else ():
        if "?" not in field:
            _refuse_unsaved(field, texts)
    return table


def _refuse_unsaved(where: str, texts: Iterable[str]) -> None:
    for text in texts:
        if isinstance(text, _Unsaved):
            raise InputError(
                f"cell {text[1:]} ({where}) has a formula whose value is not in the file; open "
                "the workbook in a spreadsheet program and save it, which stores the values"
            )


def _put(fields: list[str], column: int, value: str) -> None:
    fields += [""] * (column + 1 - len(fields))
    fields[column] = value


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

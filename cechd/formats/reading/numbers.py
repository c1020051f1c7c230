"""Numbers and angles as people write them. What cannot be read comes out as NaN."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from math import nan

from cechd.formats.names import fold, quote
from cechd.formats.options import RADIO_FIELDS, DecimalMark
from cechd.formats.reading.table import Numeral, Table

_ANGLES = ("lon", "lat")
_NUMERIC = (*_ANGLES, "x", "y", "radius", "max_radius", "power", "people", *RADIO_FIELDS)
_BLANKS = {"", "-", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_SIGNS = str.maketrans("−–‐’′‘´`”“˚", "---'''''\"\"°")

_GROUPED = re.compile(r"[1-9]\d{0,2}([ ',.])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_AMOUNT = re.compile(r"([-+(]?) ?([\d.,][\d ',.]*?(?:e[-+]?\d+)?)([-)]?) ?([a-z]*)")
_PART = r"(\d+(?:\.\d*)?)"
_ANGLE = re.compile(
    rf"([-+]?) ?{_PART}(?:(?: ?[°od:] ?| ){_PART}(?:(?: ?[':] ?| ){_PART})?)?[ °o'\"]*"
)
_PACKED_ANGLE = re.compile(r"(\d{1,3})([NSEW])(\d\d)(\d\d(?:\.\d+)?)")

# One mark with three digits after it may be a decimal mark, or may group thousands.
_DOUBTFUL = r"[^\d\n.,]*[1-9]\d{0,2}MARK\d{3}[^\d\n.,]*$"
_SURELY_DECIMAL = rf"(?m)^(?!{_DOUBTFUL})[^\nMARK]*MARK\d+[^\n.,]*$"
_SURELY_GROUPS = r"MARK\d{3}[.,]\d"
_MARKS = {",": "comma", ".": "point"}


def is_blank(text: str) -> bool:
    """Whether a field says that it has no value."""
    return fold(text) in _BLANKS


def is_number(text: str) -> bool:
    """Whether a field is a number or an angle, in any spelling."""
    return any(value == value for value in (_amount(text), _angle(text, "NSEW")))


def read_amounts(texts: list[str], scale: float, units: Mapping[str, float]) -> list[float]:
    """A column's values times `scale`, or times the unit that a value itself carries."""
    values = _read(texts, lambda text: _amount(text, units, scale))
    # Rounding gives 1.1 km the same value as 1100 m.
    return values if scale == 1 else [round(value * scale, 9) for value in values]


def read_angles(texts: list[str], hemispheres: str) -> list[float]:
    """A column of degrees. `hemispheres` is "NS" or "EW"."""
    return _read(texts, lambda text: _angle(text, hemispheres))


def add_units(table: Table) -> None:
    """Where a column such as `radius_unit` gives each row's unit, adds it to the value."""
    for field in _NUMERIC:
        if units := table.columns.get(f"{field} unit"):
            pairs = zip(table.columns[field], units, strict=True)
            table.columns[field] = [
                type(text)(f"{text} {unit}") if text[-1:].isdigit() and not is_blank(unit) else text
                for text, unit in pairs
            ]


def settle_marks(table: Table, decimal: DecimalMark | None, degrees: tuple[str, ...]) -> None:
    """Rewrites values like 1,500 and 1.500 in plain form, going by the file's other numbers.

    The fields in `degrees` never reach a thousand, so their marks are never in doubt.
    """
    texts = {field: "\n".join(table.columns[field]) for field in _NUMERIC if field in table.columns}
    texts = {field: unicodedata.normalize("NFKC", text) for field, text in texts.items()}
    angles = "\n".join(texts.pop(field) for field in degrees if field in texts)
    amounts = "\n".join(texts.values())
    commas = decimal == "comma" or "," in angles or "," in amounts
    if not commas and not _search(_SURELY_GROUPS, ".", amounts):
        return
    for mark, name in _MARKS.items():
        if not _search("(?m)^" + _DOUBTFUL, mark, amounts):
            continue
        groups = decimal != name if decimal else _groups(mark, amounts, angles, table.delimiter)
        if groups is False:
            continue
        doubtful = re.compile(_DOUBTFUL.replace("MARK", re.escape(mark)))
        for field in texts:
            column = table.columns[field]
            for row, text in enumerate(column):
                plain = unicodedata.normalize("NFKC", text)
                if row in table.skips or isinstance(text, Numeral) or not doubtful.match(plain):
                    continue
                if groups is None:
                    raise table.error(
                        row,
                        f"the {name} in {quote(text)} ({field}) may mark decimals or thousands; "
                        "name the decimal mark with --decimal point or --decimal comma",
                    )
                column[row] = plain.replace(mark, "")


def _groups(mark: str, amounts: str, angles: str, delimiter: str | None) -> bool | None:
    """Whether the mark groups thousands in this file; None if the file does not tell."""
    groups = _search(_SURELY_GROUPS, mark, amounts)
    if groups != _search(_SURELY_DECIMAL, mark, amounts):
        return groups
    if groups:
        return None
    other = "." if mark == "," else ","
    if other not in angles and not _search(_SURELY_DECIMAL, other, amounts):
        return False if mark == "." or mark in angles or delimiter == ";" else None
    return True if mark == delimiter and mark not in angles else None


def _search(pattern: str, mark: str, text: str) -> bool:
    return mark in text and bool(re.search(pattern.replace("MARK", re.escape(mark)), text))


def _read(texts: list[str], careful: Callable[[str], float]) -> list[float]:
    joined = "".join(texts)
    # `float` would take 1_2 for twelve, and the angle 19E05 for 1,900,000.
    if "_" in joined or "E" in joined:
        return list(map(careful, texts))
    try:
        return list(map(float, texts))
    except ValueError:
        pass
    values = []
    for text in texts:
        try:
            values.append(float(text.replace(",", ".")) if text else nan)
        except ValueError:
            values.append(careful(text))
    return values


def _plain(text: str) -> str:
    # No number is this long, and the patterns need not search a paragraph for one.
    text = unicodedata.normalize("NFKC", text.translate(_SIGNS)) if len(text) <= 64 else ""
    return " ".join(text.translate(_SIGNS).strip("\x00\ufeff").lstrip("'").split())


def _amount(text: str, units: Mapping[str, float] | None = None, scale: float = 1) -> float:
    match = _AMOUNT.fullmatch(_plain(text).lower())
    if not match:
        return nan
    before, digits, after, unit = match.groups()
    if before + after not in ("", "+", "-", "()") or (unit and unit not in (units or {})):
        return nan
    digits = digits.strip()
    grouped = _GROUPED.fullmatch(digits)
    # A lone comma or point that groups thousands was removed by `settle_marks`.
    if grouped and (grouped[1] in " '" or len(re.findall("[.,]", digits)) > 1):
        digits = digits.replace(grouped[1], "")
    try:
        value = float(digits.replace(",", "."))
    except ValueError:
        return nan
    value = value if before + after in ("", "+") else -value
    return round(value * units[unit] / scale, 12) if units and unit else value


def _angle(text: str, hemispheres: str) -> float:
    plain = _plain(text).replace(",", ".")
    if packed := _PACKED_ANGLE.fullmatch(plain):
        plain = "{} {} {} {}".format(*packed.group(1, 3, 4, 2))
    elif re.fullmatch(r"\d{1,3}E[0-5]\d", plain):
        plain += "'"
    elif re.fullmatch(r"[-+(]?[\d.]+([eE][-+]?\d+)?[-)]?", plain):
        return _amount(plain) if plain.count(".") <= 1 else nan
    letters = re.findall("[NSEW]", plain.upper())
    # The letter may stand first, last, or in place of the degree sign.
    match = _ANGLE.fullmatch(" ".join(re.sub("[nsew]", " ", plain.lower()).split()))
    if not match or len(letters) > 1 or not set(letters) <= set(hemispheres):
        return nan
    sign, *texts = match.groups()
    parts = [float(part) for part in texts if part is not None]
    if any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
        return nan
    if sign == "-" and letters in (["N"], ["E"]):
        return nan
    value = sum(part / 60**rank for rank, part in enumerate(parts))
    return -value if sign == "-" or letters in (["S"], ["W"]) else value

"""Power, frequency, height, gain and bandwidth, each in its one unit."""

import re
from collections.abc import Callable, Mapping
from math import isfinite, log10, nan
from statistics import median
from typing import NamedTuple

from cechd.errors import InputError
from cechd.formats.names import fold, quote
from cechd.formats.reading.numbers import is_blank, read_amounts
from cechd.formats.reading.table import Table
from cechd.formats.reading.units import bracketed_unit, unit_ending
from cechd.formats.reading.vocabulary import key

Convert = Callable[[float], float]

_WITH_UNIT = re.compile(r"(.*[\d.)]) ?([a-z]+)")
_DIPOLE_GAIN = 2.15


def _times(factor: float) -> Convert:
    return lambda value: value * factor


def _plus(decibels: float) -> Convert:
    return lambda value: value + decibels


def _linear(milliwatts: float) -> Convert:
    return lambda value: 10 * log10(value * milliwatts) if value > 0 else nan


class Quantity(NamedTuple):
    unit: str
    units: Mapping[str, Convert]
    """From each unit that is known, to `unit`."""
    least: float
    most: float
    default: float | None


_HERTZ = {"hz": _times(1e-6), "khz": _times(1e-3), "mhz": _times(1), "ghz": _times(1e3)}
_POWERS = {
    "dbm": _plus(0),
    "dbw": _plus(30),
    "mw": _linear(1),
    **dict.fromkeys(["w", "watt", "watts"], _linear(1e3)),
    "kw": _linear(1e6),
}
_HEIGHTS = {
    **dict.fromkeys(["m", "meter", "meters", "metre", "metres", "metros"], _times(1)),
    **dict.fromkeys(["ft", "feet"], _times(0.3048)),
}
_GAINS = {"dbi": _plus(0), "db": _plus(0), "dbd": _plus(_DIPOLE_GAIN)}
QUANTITIES = {
    "tx_power": Quantity("dBm", _POWERS, -50, 90, None),
    "frequency": Quantity("MHz", _HERTZ, 30, 100_000, None),
    "height": Quantity("m", _HEIGHTS, -100, 10_000, 30),
    "gain": Quantity("dBi", _GAINS, -30, 60, 17),
    "bandwidth": Quantity("MHz", _HERTZ, 0.001, 2000, 20),
}
_EVIDENT_UNITS = {"frequency": ("GHz", "kHz", "Hz"), "bandwidth": ("kHz", "Hz")}


def read_default(field: str, given: float | str | None) -> float | None:
    """The value for rows without one: what `--default` gave, or else the usual one."""
    quantity = QUANTITIES[field]
    if given is None:
        return quantity.default
    value = _value(str(given), quantity.unit.lower(), quantity)
    if not quantity.least <= value <= quantity.most:
        raise InputError(f"--default {field}={given} is not {expected(field)}; give one")
    return value


def expected(field: str) -> str:
    quantity = QUANTITIES[field]
    return f"a value from {quantity.least:g} to {quantity.most:,g} {quantity.unit}"


def read_quantity(table: Table, field: str, assumed: list[str]) -> list[float | None]:
    """Each row's value: None where it is blank, and NaN where it makes no sense.

    The unit is the value's own, or that of a unit column, or that of the column's name.
    """
    if field not in table.columns:
        return [None] * len(table)
    quantity, texts = QUANTITIES[field], table.columns[field]
    unit = unit_ending(table.titles[field], quantity.units)
    if not unit and (unknown := bracketed_unit(table.titles[field])):
        raise InputError(
            f"the unit {quote(unknown)} of column {quote(table.titles[field])} is not known; "
            f"give `{field}` in one of {', '.join(quantity.units)}"
        )
    if not unit and f"{field} unit" not in table.columns:
        unit = _evident_unit(field, texts, assumed)
        # Under another name, such as `Potencia`, a power is as often in watts.
        if field == "tx_power" and key(table.titles[field]) != "txpower":
            assumed.append(f"{quote(table.titles[field])} to be in dBm")
    known: dict[str, float | None] = {}
    for text in set(texts):
        value = _value(text, unit or quantity.unit.lower(), quantity)
        in_range = quantity.least <= value <= quantity.most
        # Registers write a bandwidth or a frequency of 0 where they have none.
        known[text] = value if in_range else None if value == 0 or is_blank(text) else nan
    return [known[text] for text in texts]


def _value(text: str, unit: str, quantity: Quantity) -> float:
    if own := _WITH_UNIT.fullmatch(fold(text)[:64]):
        text, unit = own.groups()
    [number] = read_amounts([text], 1, {})
    return quantity.units[unit](number) if unit in quantity.units else nan


def _evident_unit(field: str, texts: list[str], assumed: list[str]) -> str | None:
    """A typical frequency of 1,800,000,000 can only be in hertz."""
    quantity = QUANTITIES[field]
    bare = [text for text in texts[:5000] if not _WITH_UNIT.fullmatch(fold(text)[:64])]
    numbers = [value for value in read_amounts(bare, 1, {}) if isfinite(value) and value > 0]
    if not numbers or quantity.least <= (typical := median(numbers)) <= quantity.most:
        return None
    for unit in _EVIDENT_UNITS.get(field, ()):
        if quantity.least <= quantity.units[unit.lower()](typical) <= quantity.most:
            assumed.append(f"{field} to be in {unit}")
            return unit.lower()
    return None

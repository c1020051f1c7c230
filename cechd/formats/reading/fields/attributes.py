"""A cell's radius, state, power and protection."""

import re
from collections.abc import Callable, Mapping
from math import inf, isfinite, nan
from statistics import median
from typing import TypeVar

from cechd.errors import InputError
from cechd.formats.names import as_argument, fold, listing, quote
from cechd.formats.options import ReadOptions
from cechd.formats.reading.numbers import is_blank, read_amounts
from cechd.formats.reading.table import Table
from cechd.formats.reading.units import METRES, USUAL_METRES, WATTS, bracketed_unit, unit_in
from cechd.formats.reading.vocabulary import rank
from cechd.model import limits
from cechd.model.cells import State

T = TypeVar("T")

_ROUNDS_TO_ZERO = 5e-7
_STATE_WORDS: dict[State, str] = {
    "on": "on,active,up,online,enabled,in service,on air,operational,true,1",
    "sleep": "sleep,sleeping,asleep,standby",
    "fault": "fault,faulty,failed,off,down,offline,out of service,false,0",
}
_STATES = {word: state for state, words in _STATE_WORDS.items() for word in words.split(",")}
_REGION_CODES = ("[A-Z]{2}", "0?[1-9][0-9]?")
_FLAGS = {
    **dict.fromkeys(["true", "t", "yes", "y", "x", "1", "1.0", "ja", "wahr", "vrai", "oui"], True),
    **dict.fromkeys(["false", "f", "no", "n", "0", "0.0", "nein", "falsch", "faux", "non"], False),
}


def read_radii(
    table: Table,
    geographic: list[bool],
    options: ReadOptions,
    reach: Callable[[list[int]], dict[int, float]] | None = None,
) -> list[float]:
    """Each row's radius, in metres or in the plane's unit. Skips the rows that have none.

    `reach` is asked for the rows without a radius, and gives metres for those that it can.
    """
    if "radius" in table.columns:
        texts = table.columns["radius"]
        radii = _lengths(table, "radius", geographic, options)
        _question_unit(table, radii, geographic, options)
    elif reach:
        texts, radii = [""] * len(table), [nan] * len(table)
    elif options.radius is None:
        has_power = any(rank("tx_power", name) is not None for name in table.names)
        raise table.error(
            0,
            "no column is known as a radius; "
            + "work it out from the power with --propagation hata-urban (or another model), "
            * has_power
            + "give every cell one with --radius R, or name the column with --column radius=NAME",
        )
    else:
        texts, radii = [""] * len(table), [options.radius] * len(table)
    # OpenCelliD writes a range of 0 where it has no estimate.
    zero = 0 if "mcc" in table.columns else nan
    lacking = [
        row
        for row, radius in enumerate(radii)
        if not radius > 0 and (radius == zero or not texts[row] or is_blank(texts[row]))
    ]
    reaches, plane = (
        reach(lacking) if reach and lacking else {},
        _plane_unit(table, geographic) or 1,
    )
    for row in lacking:
        if row in reaches:
            radii[row] = reaches[row] / plane
        elif options.radius is None:
            table.skip(row, "no radius; --radius gives such rows one", texts[row])
        else:
            radii[row] = options.radius
    top = min(options.max_radius or inf, limits.MAX_GEOGRAPHIC_RADIUS)
    for row in [row for row, radius in enumerate(radii) if not _ROUNDS_TO_ZERO < radius <= top]:
        radius, text = radii[row], texts[row]
        if not isfinite(radius):
            table.skip(row, "`radius` is not a number", text)
        elif radius <= _ROUNDS_TO_ZERO:
            table.skip(row, "`radius` is not above 0 at six decimals", text)
        radii[row] = min(radius, options.max_radius or inf)
        if radii[row] > (limit := _radius_limit(geographic[row])):
            table.skip(row, f"`radius` is over {limit:,.0f}; --max-radius caps it", text)
    return radii


def read_max_radii(
    table: Table, geographic: list[bool], options: ReadOptions
) -> list[float | None]:
    if "max_radius" not in table.columns:
        return [None] * len(table)
    lengths = _lengths(table, "max_radius", geographic, options)
    capped = [min(length, options.max_radius or inf) for length in lengths]
    values = [
        length if _ROUNDS_TO_ZERO < length <= _radius_limit(on_globe) else None
        for length, on_globe in zip(capped, geographic, strict=True)
    ]
    _warn_unread(table, "max_radius", values, "a radius")
    return values


def read_powers(table: Table) -> list[float | None]:
    if "power" not in table.columns:
        return [None] * len(table)
    watts = read_amounts(table.columns["power"], unit_in(table.titles["power"], WATTS) or 1, WATTS)
    values = [power if 0 <= power <= limits.MAX_POWER else None for power in watts]
    _warn_unread(table, "power", values, "a number of watts")
    return values


def read_states(table: Table, options: ReadOptions) -> list[State | None]:
    if "state" not in table.columns:
        _warn_of_likely_state(table)
        return [None] * len(table)
    texts = table.columns["state"]
    distinct = {text.strip() for text in set(texts) if not is_blank(text)}
    known = {text for text in distinct if fold(text) in _STATES}
    # ON is also Ontario, UP is Uttar Pradesh, and 1 is Alabama.
    regions = any(all(re.fullmatch(code, text) for text in distinct) for code in _REGION_CODES)
    if known != distinct and (regions or not known) and "state" not in options.columns:
        table.warnings.append(
            f"column {quote(table.titles['state'])} is ignored: it holds "
            f"{listing((text for text in dict.fromkeys(texts) if not is_blank(text)), 3)}, "
            "not on, sleep or fault"
        )
        return [None] * len(table)
    return _keywords(table, "state", _STATES, "on, sleep or fault")


def read_protection(table: Table) -> list[bool | None]:
    if "protected" not in table.columns:
        return [None] * len(table)
    return _keywords(table, "protected", _FLAGS, "true or false")


def _radius_limit(geographic: bool) -> float:
    return limits.MAX_GEOGRAPHIC_RADIUS if geographic else limits.MAX_RADIUS


def _warn_of_likely_state(table: Table) -> None:
    """Reading a column such as `online` unasked would change what a file has always meant."""
    for name in table.keys("state?"):
        texts, title = table.columns[name], table.titles[name]
        states = {text: _STATES.get(fold(text)) for text in set(texts) if not is_blank(text)}
        if all(states.values()):
            table.warn(
                (row for row, text in enumerate(texts) if states.get(text, "on") != "on"),
                f"{quote(title)} says that the cell is not on, but the column is ignored; "
                f"--column state={as_argument(title)} reads it",
            )


def _plane_unit(table: Table, geographic: list[bool]) -> float | None:
    """Metres in the unit of the positions. None for a plane that states no unit."""
    return 1.0 if any(geographic) else unit_in(table.titles["x"], METRES)


def _lengths(table: Table, field: str, geographic: list[bool], options: ReadOptions) -> list[float]:
    title, scaled = table.titles[field], _plane_unit(table, geographic)
    # On a plane of no stated unit, `radius (mm)` is likely to be in the plane's own.
    known, plane = METRES if scaled else USUAL_METRES, scaled or 1.0
    stated = unit_in(title, known)
    if scaled and not (stated or options.radius_unit) and (unknown := bracketed_unit(title)):
        raise InputError(
            f"the unit {quote(unknown)} of column {quote(title)} is not known; "
            "give one of m, km, ft, mi or nmi with --radius-unit, or convert the values"
        )
    if field == "radius" or not stated:
        stated = METRES.get(options.radius_unit or "") or stated
    stated = stated or unit_in(table.titles.get("radius", ""), known) or plane
    units = {name: size / plane for name, size in METRES.items()}
    return read_amounts(table.columns[field], stated / plane, units)


def _question_unit(
    table: Table, radii: list[float], geographic: list[bool], options: ReadOptions
) -> None:
    if options.radius_unit:
        return
    title = table.titles["radius"]
    stated = unit_in(title, METRES)
    if not any(geographic):
        if unit_in(title, USUAL_METRES) not in (None, 1) and not unit_in(table.titles["x"], METRES):
            table.warnings.append(
                f"x and y are taken to be in metres, and {quote(title)} is converted to match; "
                "--radius-unit m leaves it as it is"
            )
    elif not stated:
        sample = [
            r for r, on_globe in zip(radii[:5000], geographic, strict=False) if on_globe and r > 0
        ]
        if sample and median(sample) < 20:
            table.warnings.append(
                f"{quote(title)} is read in metres, which makes a typical radius "
                f"{median(sample):g} m; --radius-unit km reads kilometres"
            )


def _warn_unread(table: Table, field: str, values: list[float | None], expected: str) -> None:
    texts = table.columns[field]
    table.warn(
        (
            row
            for row, text in enumerate(texts)
            if text and values[row] is None and not is_blank(text)
        ),
        f"`{field}` is not {expected}, and is left out; --column {field}= ignores the column",
    )


def _keywords(table: Table, field: str, meanings: Mapping[str, T], expected: str) -> list[T | None]:
    texts = table.columns[field]
    known = {text: meanings.get(fold(text)) for text in set(texts)}
    if odd := {text for text, meaning in known.items() if meaning is None and not is_blank(text)}:
        for row, text in enumerate(texts):
            if text in odd and row not in table.skips:
                raise table.error(
                    row,
                    f"`{field}` is {quote(text)}; write {expected}, "
                    f"or ignore the column with --column {field}=",
                )
    return [known[text] for text in texts]

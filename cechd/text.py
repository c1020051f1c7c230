"""Numbers, times and names as people read them. Alerts, tables, plots and pages all use these."""

import math
import re
from collections.abc import Sequence
from datetime import datetime

# Control characters, line separators and the marks that reorder text.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_LEAST_AREA = {True: 1e-4, False: 1e-12}
"""The least area that is written out, on the Earth and on a plane."""


def safe(words: str) -> str:
    """The text, with whatever could steer a terminal written as an escape."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), words)


def count(number: float, noun: str, plural: str = "") -> str:
    """`1 cell`, `1,200 cells`."""
    whole = round(number)
    return f"{whole:,} {noun if whole == 1 else plural or noun + 's'}"


def people(number: float) -> str:
    """`1 person`, `493,366 people`."""
    return "under 1 person" if 0 < number < 1 else count(number, "person", "people")


def figure(value: float, digits: int = 3) -> str:
    """At least `digits` significant digits, and never an exponent."""
    if 0.001 < value < 99 and digits > 1:
        return f"{value:.{digits}g}"  # The same text, several times sooner.
    if not value or not math.isfinite(value):
        return f"{value:zg}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    written = f"{value:,.{decimals}f}"
    return written.rstrip("0").rstrip(".") if decimals else written


def area(ground: float, geographic: bool) -> str:
    """In m² or km² on the Earth, and as a bare number on a plane."""
    if 0 < ground < _LEAST_AREA[geographic]:
        return f"under {area(_LEAST_AREA[geographic], geographic)}"
    if not geographic:
        return figure(ground, 4)
    return f"{figure(ground / 1e6)} km²" if abs(ground) >= 1e4 else f"{figure(ground, 4)} m²"


def named_area(ground: float, geographic: bool) -> str:
    """For a sentence, where a bare number would not say what it is: `43 km²`, `area 0.29`."""
    return area(ground, True) if geographic else f"area {area(ground, False)}"


def exact(value: float) -> str:
    """A coordinate or a radius, to the six decimals that count."""
    return f"{value:.6f}".rstrip("0").rstrip(".")


def point(position: tuple[float, float]) -> str:
    return f"{exact(position[0])}, {exact(position[1])}"


def moment(time: datetime) -> str:
    """In the local time zone, to the second."""
    return f"{time.astimezone():%Y-%m-%d %H:%M:%S}"


def duration(seconds: float) -> str:
    """`40 s`, `12 min`, `3 h 5 min`, `2 d 4 h`."""
    minutes = int(seconds // 60)
    if not minutes:
        return f"{max(int(seconds), 0)} s"
    days, hours = divmod(minutes // 60, 24)
    if days:
        return f"{days} d {hours} h"
    return f"{hours} h {minutes % 60} min" if hours else f"{minutes} min"


def some(names: Sequence[str], shown: int) -> str:
    """The first few names, and how many more there are."""
    listed = ", ".join(names[:shown])
    return listed if len(names) <= shown else f"{listed} and {len(names) - shown:,} more"


def headcount(number: float | None) -> str:
    """For a column of people. None stands for a service that has no population."""
    return "-" if number is None else "under 1" if 0 < number < 0.5 else f"{number:,.0f}"

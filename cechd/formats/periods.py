"""The periods of a load file: what time each label means, their order, and how long they last."""

import re
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from statistics import median_low

from cechd.formats.names import fold, listing

_DAY = 24.0
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH_NAME = re.compile(
    rf"(?:(\d\d?)[ -])?({'|'.join(_MONTHS)})[a-z]*[ -](?:(\d\d?),? )?(\d{{4}})"
)
_CLOCK = re.compile(
    r"(?:(?:hour|hr|h|load|t)[ _]?)?(\d{1,2})(?:[:h.](\d\d)?(?::(\d\d)(?:\.0+)?)?)? ?([ap])?\.?m?"
)
_RANGE = re.compile(r"(.*\d:\d\d) ?[-–] ?\d{1,2}:\d\d|(\d\d?) ?[-–] ?\d\d?h?")
_DATE = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})(?:(?:t|,? +)(.+))?")


def clock_time(label: str) -> float | None:
    """The hours since midnight of `7`, `07:30`, `7h`, `7 PM` or `07:00-08:00`."""
    text = fold(label)
    if span := _RANGE.fullmatch(text):
        text = span[1] or span[2]
    if not (found := _CLOCK.fullmatch(text)):
        return None
    hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
    if hours > (12 if found[4] else 24) or minutes > 59:
        return None
    if found[4]:
        hours = hours % 12 + 12 * (found[4] == "p")
    return hours + minutes / 60 + seconds / 3600


def is_time(label: str) -> bool:
    return clock_time(label) is not None or any(_dated(label, way) for way in (True, False))


def moments(labels: list[str]) -> list[float] | None:
    """Each label in hours, since midnight or since 1970. None unless all are times of one kind."""
    clocks = [hours for label in labels if (hours := clock_time(label)) is not None]
    if len(clocks) == len(labels):
        return clocks
    readings = []
    for day_first in (True, False):
        dates = [date for label in labels if (date := _dated(label, day_first))]
        if len(dates) == len(labels):
            readings.append([(date - _EPOCH) / timedelta(hours=1) for date in dates])
    # 03/01 and 03/02 are more likely a day apart than a month.
    return min(readings, key=lambda hours: max(hours) - min(hours), default=None)


def lay_out(
    labels: list[str], warnings: list[str]
) -> tuple[list[str], list[float], dict[str, int]]:
    """The periods in order, their lengths in hours, and the period that each label means.

    A period lasts until the next begins, and the last as long as most do.
    """
    hours = moments(labels)
    if hours is None:
        if all(label.isdecimal() for label in labels):
            labels = sorted(labels, key=float)
        if len(labels) > 1:
            warnings.append("the periods are not named by times, so each counts as one hour")
        return labels, [1.0] * len(labels), {label: at for at, label in enumerate(labels)}
    named = dict(zip(hours[::-1], labels[::-1], strict=True))
    starts = list(dict.fromkeys(hours))
    span = sum((later - earlier) % _DAY for earlier, later in pairwise(starts))
    # A night that is given from 22:00 to 06:00 stays in that order.
    if max(starts) > _DAY or span > max(starts) - min(starts):
        starts.sort()
    steps = [round(b - a if b > a else b - a + _DAY, 6) for a, b in pairwise(starts)]
    usual = median_low(steps) if steps else 1.0
    if gaps := [named[start] for start, step in zip(starts, steps, strict=False) if step > usual]:
        warnings.append(
            f"periods seem to be missing after {listing(gaps, 3)}; a plan stays in force until "
            "the next period that the file has"
        )
    places = {start: at for at, start in enumerate(starts)}
    period_of = {label: places[start] for label, start in zip(labels, hours, strict=True)}
    return [named[start] for start in starts], [*steps, usual], period_of


def matching(wanted: str, labels: list[str]) -> list[int]:
    """The labels that are the wanted one, or else mean its moment, or else its time of day."""
    if same := [at for at, label in enumerate(labels) if fold(label) == fold(wanted)]:
        return same
    if hours := moments([*labels, wanted]):
        return [at for at, start in enumerate(hours[:-1]) if start == hours[-1]]
    dates = [_dated(label, True) or _dated(label, False) for label in labels]
    clock = clock_time(wanted)
    return [at for at, date in enumerate(dates) if date and date.hour + date.minute / 60 == clock]


def _dated(label: str, day_first: bool) -> datetime | None:
    text = label.strip()
    try:
        if re.fullmatch(r"1\d{9}(\d{3})?", text):
            return _EPOCH + timedelta(seconds=int(text[:10]))
        if re.fullmatch(r"[45]\d{4}(\.\d+)?", text):
            return _SPREADSHEET_EPOCH + timedelta(minutes=round(float(text) * 1440))
        if re.fullmatch(r"20\d{10}(\d\d)?", text):
            text = f"{text[:8]}T{text[8:]}"
        date = datetime.fromisoformat(text.removesuffix(" UTC"))
        return date if date.tzinfo else date.replace(tzinfo=UTC)
    except ValueError:
        pass
    text = _MONTH_NAME.sub(
        lambda found: f"{found[4]}-{_MONTHS.index(found[2]) + 1}-{found[1] or found[3]}", fold(text)
    )
    if not (found := _DATE.fullmatch(text)) or (hours := clock_time(found[4] or "0")) is None:
        return None
    year, month, day = map(int, found.groups()[:3])
    if len(found[1]) < 4:
        year, month, day = (day, month, year) if day_first else (day, year, month)
    try:
        return datetime(year + 2000 * (year < 100), month, day, tzinfo=UTC) + timedelta(hours=hours)
    except ValueError:
        return None

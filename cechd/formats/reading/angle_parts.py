"""Finds the columns of an angle that is split into degrees, minutes, seconds and hemisphere."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from cechd.formats.reading.vocabulary import NAMES, short_words

MOST_PARTS = 3
"""The columns that may follow the degrees."""

_PARTS = {
    "degrees": "d dg deg degs degree degrees grad graus grados",
    "minutes": "m mm mn min mins minute minutes minuten minutos",
    "seconds": "s ss sc sec secs second seconds sek sekunden seg segundos",
    "hemisphere": "dir direction hem hemisphere ref ns ew",
}
_PART_OF = {word: part for part, said in _PARTS.items() for word in said.split()}
_AXIS_OF = {word: axis for axis in ("lon", "lat") for word in NAMES[axis]}
_RUN_TOGETHER = re.compile(f"({'|'.join(_AXIS_OF)})({'|'.join(_PART_OF)})")
_UNNAMED = re.compile(r"\s*|Unnamed: \d+")


class _Meaning(NamedTuple):
    axis: str | None
    part: str | None
    rest: tuple[str, ...]


def is_lesser_part(name: str) -> bool:
    return _meaning(name).part not in (None, "degrees")


def whole_degrees(axis: str, column: int, names: Sequence[str]) -> int:
    """The column of degrees, where `column` has the minutes: `lat_m` also reads as metres."""
    own = _meaning(names[column])
    if own.part != "minutes":
        return column
    degrees = (axis, "degrees", own.rest)
    return next((i for i, name in enumerate(names) if _meaning(name) == degrees), column)


def lesser_parts(axis: str, column: int, names: Sequence[str]) -> dict[str, int]:
    """The columns that may go on with the angle in `column`. Their values settle if they do."""
    own = _meaning(names[column])
    parts: dict[str, int] = {}
    # `min_lat` beside `max_lat` is the edge of a box.
    boxed = any(_meaning(name) == (axis, None, ("max",)) for name in names)
    for i, name in enumerate(names):
        other = _meaning(name)
        if i != column and other.axis == axis and other.part and is_lesser_part(name):
            related = set(other.rest) <= set(own.rest) or other.rest[:1] == own.rest[:1]
            if related and not (boxed and other.part == "minutes"):
                parts.setdefault(other.part, i)
    # Under a merged heading the parts have no names, or bare ones such as `Min`.
    for i in range(column + 1, min(column + 1 + MOST_PARTS, len(names))):
        other = _meaning(names[i])
        bare = is_lesser_part(names[i]) and not other.axis and not other.rest
        if bare or _UNNAMED.fullmatch(names[i]) or names[i] == names[column]:
            parts[f"part {i - column}"] = i
        elif i not in parts.values():
            break
    return parts


@lru_cache(maxsize=4096)
def _meaning(name: str) -> _Meaning:
    said: list[str] = []
    for word in short_words(re.sub("(?i)n/s|e/w", "ns", name)):
        joined = word not in _AXIS_OF and _RUN_TOGETHER.fullmatch(word)
        said += joined.groups() if joined else [word]
    axis = next((_AXIS_OF[word] for word in said if word in _AXIS_OF), None)
    parts = {_PART_OF[word] for word in said if word in _PART_OF}
    rest = tuple(word for word in said if word not in _AXIS_OF and word not in _PART_OF)
    # `Latitude (D M S)` names several parts, and so holds the whole angle.
    return _Meaning(axis, parts.pop() if len(parts) == 1 else None, rest)

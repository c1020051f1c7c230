"""Which alarms take a cell down, and which bring it back."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Literal

from cechd.errors import InputError

Meaning = Literal["down", "up"]

_NOT_A_LETTER = re.compile(r"[\W_]+")
_JOINT = re.compile("[-_]")
_NAME_AND_WORD = re.compile(r"(.*=[^=,/]+)-[A-Za-z_ ]{4,}")
_LONGEST_NAME = 128
_MOST_WORDS = 8


class AlarmList:
    """Matches whole names, so `CELL DOWN` does not match `CellDownlinkLoad`.

    Case, spaces, punctuation and a final `alarm` do not count. `*` in a pattern matches any text.
    """

    def __init__(self, down: Iterable[str], up: Iterable[str]) -> None:
        self._down, self._up = _compile(down), _compile(up)

    def meaning(self, name: str) -> Meaning | None:
        folded = fold_alarm(name)
        if self._up.fullmatch(folded):
            return "up"
        return "down" if self._down.fullmatch(folded) else None

    def split(self, identifier: str, names: Sequence[str]) -> tuple[str, str]:
        """The object's name and the alarm's name in an id such as `NRCellDU=1-CELL_DOWN`.

        Only `ALARM`, one of `names` or a listed alarm is cut off, since a cell's name may have a
        hyphen too. A bare number is a counter, and names no object.
        """
        if identifier.isdigit():
            return "", ""
        own = {"alarm", *map(fold_alarm, names)} - {""}
        tail = max(len(identifier) - _LONGEST_NAME, 1)
        joints = [joint.start() for joint in _JOINT.finditer(identifier, tail)][-_MOST_WORDS:]
        cuts = [cut for cut in joints if fold_alarm(identifier[cut:]) in own]
        # A pattern that starts with `*` matches at every joint, so take the last.
        cuts += [cut for cut in joints if self.meaning(identifier[cut:])][-1:]
        if not cuts:
            return identifier, identifier
        return identifier[: min(cuts)], identifier[min(cuts) + 1 :]

    def objects_in(self, identifiers: Iterable[str], names: Sequence[str] = ()) -> tuple[str, ...]:
        """The names of objects that some ids may hold."""
        found = [self.split(identifier, names)[0] for identifier in identifiers]
        # A distinguished name is specific enough to be tried without any last word.
        shorter = [cut[1] for name in found if (cut := _NAME_AND_WORD.fullmatch(name))]
        return tuple(filter(None, found + shorter))


@lru_cache(maxsize=4096)
def fold_alarm(name: str) -> str:
    """Equal for the spellings of one alarm: `CELL DOWN`, `cellDown`, `Cell_Down_Alarm`."""
    folded = _NOT_A_LETTER.sub("", name[:_LONGEST_NAME]).casefold()
    return folded.removesuffix("alarm") or folded


def _compile(patterns: Iterable[str]) -> re.Pattern[str]:
    choices = []
    for pattern in patterns:
        *first, last = pattern.split("*")
        pieces = [_NOT_A_LETTER.sub("", piece).casefold() for piece in first]
        pieces.append(fold_alarm(last))
        if not any(pieces):
            raise InputError(f"the alarm {pattern!r} has no letter or digit; give its name")
        choices.append(".*".join(pieces))
    return re.compile("|".join(choices) or "(?!)")

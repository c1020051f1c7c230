"""What every format is read into: columns of text, and a record of what was wrong with them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Self

from cechd.errors import InputError
from cechd.formats.names import quote
from cechd.text import count

GEOMETRY = {"lon": "geometry lon", "lat": "geometry lat"}
"""The names under which a feature's own point is listed among its attributes."""


class Numeral(str):
    """A number that the file stored as a number, so that its point is surely a decimal point."""

    __slots__ = ()


@dataclass
class Table:
    columns: dict[str, list[str]] = field(default_factory=dict)
    """The text of each field, with one entry for each row."""
    titles: dict[str, str] = field(default_factory=dict)
    """What the file calls each field."""
    names: list[str] = field(default_factory=list)
    """The names of all the file's columns."""
    places: list[int] = field(default_factory=list)
    """Where each row is in the file, counted in `place_word`s."""
    place_word: str = "line"
    ordinals: list[int] | None = None
    """Each row's index before `--where` took rows out, if it did."""
    polygons: dict[int, Any] = field(default_factory=dict)
    """The Shapely geometry of each row that has an area. Its position is a point inside."""
    code_page: str | None = None
    """The encoding, if it had to be guessed."""
    delimiter: str | None = None
    crs: str | None = None
    """The coordinate system that the file declares."""
    unsure_degrees: bool = False
    """Whether `lon` and `lat` come from geometry with no stated system, and may be a plane."""
    assumed: bool = False
    """Whether the columns were named by their order alone, for want of a header."""
    short_rows: list[int] = field(default_factory=list)
    long_rows: list[int] = field(default_factory=list)
    """Rows with more fields than the header, all of them empty."""
    skips: dict[int, tuple[str, str]] = field(default_factory=dict)
    """For each row that is left out, the reason and the value at fault."""
    warnings: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.places)

    def blank(self) -> Self:
        """A table for the next rows of the same file."""
        return replace(
            self,
            columns={name: [] for name in self.columns},
            titles=dict(self.titles),
            places=[],
            polygons={},
            short_rows=[],
            long_rows=[],
            skips={},
            warnings=[],
        )

    def keep(self, rows: list[int]) -> None:
        """Drops all other rows without a word."""
        moved = {old: new for new, old in enumerate(rows)}
        self.columns = {name: [texts[row] for row in rows] for name, texts in self.columns.items()}
        self.places = [self.places[row] for row in rows]
        self.ordinals = rows
        self.short_rows = [moved[row] for row in self.short_rows if row in moved]
        self.long_rows = [moved[row] for row in self.long_rows if row in moved]
        self.skips = {moved[row]: why for row, why in self.skips.items() if row in moved}

    def keys(self, prefix: str) -> list[str]:
        """The keys of the columns that help with one field, such as `lat minutes`."""
        return [name for name in self.columns if name.startswith(prefix + " ")]

    def place(self, row: int) -> str:
        return f"{self.place_word} {self.places[row]}"

    def skip(self, row: int, reason: str, value: str = "") -> None:
        """Leaves a row out. The first reason given stands."""
        self.skips.setdefault(row, (reason, value))

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.place(row)}: {problem}")

    def warn(self, rows: Iterable[int], problem: str) -> None:
        """One warning for all the kept rows that share a problem, if there are any."""
        if kept := [row for row in rows if row not in self.skips]:
            others = f" and {count(len(kept) - 1, 'other')}" if len(kept) > 1 else ""
            self.warnings.append(f"{self.place(kept[0])}{others}: {problem}")

    def warn_of_guess(self, columns: list[list[str]], rows: Iterable[int]) -> None:
        """A guessed code page matters only where it decides a name."""
        if not self.code_page:
            return
        foreign = ((row, each[row]) for row in rows for each in columns if not each[row].isascii())
        if first := next(foreign, None):
            self.warn(
                [first[0]],
                f"the file is not UTF-8, and reading it as {self.code_page} gives "
                f"{quote(first[1])}; if that is wrong, name the encoding with --encoding",
            )

    def report_skips(self, rows: Iterable[int]) -> tuple[dict[str, int], list[str]]:
        """How many of these skipped rows each reason accounts for, and a sentence on each."""
        by_reason = defaultdict(list)
        for row in sorted(rows):
            by_reason[self.skips[row][0]].append(row)
        sentences = []
        for reason, group in by_reason.items():
            value = self.skips[group[0]][1].strip()
            example = self.place(group[0]) + (f" has {quote(value)}" if value else "")
            more = ", for one" if len(group) > 1 else ""
            sentences.append(f"skipped {count(len(group), 'row')} ({example}{more}): {reason}")
        return {reason: len(group) for reason, group in by_reason.items()}, sentences

"""What a caller wants from a file. The readers of all formats take this, and not the options."""

import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Self

from cechd.errors import InputError
from cechd.formats.names import fold, listing
from cechd.formats.options import CELL_FIELDS, RADIO_FIELDS, SECTOR_FIELDS, ReadOptions

OPENCELLID_FIELDS = ("mcc", "net", "radio", "area", "cell")
"""The columns from which OpenCelliD's layers and ids are made."""


@dataclass(frozen=True)
class Wanted:
    noun: str
    """What a row is, for messages."""
    fields: tuple[str, ...]
    """The fields to look for. With none, a format with named values gives them all."""
    chosen: Mapping[str, str] = field(default_factory=dict)
    """As `ReadOptions.columns`."""
    where: tuple[str, ...] = ()
    """The columns that `--where` tests."""
    picks: Mapping[str, str] = field(default_factory=dict)
    """The names that `--sheet` and `--table` gave, by flag."""
    encoding: str | None = None
    has_radius: bool = False
    """Whether an option gives a radius, so that the file need not."""
    polygons: bool = False
    """Whether a polygon counts as a position."""
    batch: int = sys.maxsize
    """A reader may hand over a long file as several tables of this many rows."""

    @classmethod
    def of_cells(cls, options: ReadOptions) -> Self:
        fields: tuple[str, ...] = (*CELL_FIELDS, *OPENCELLID_FIELDS)
        fields += SECTOR_FIELDS if options.reads_sectors else ()
        fields += RADIO_FIELDS if options.propagation else ()
        picks = {"--sheet": options.sheet, "--table": options.table}
        return cls(
            "cell",
            fields,
            options.columns,
            tuple(options.where),
            {flag: name for flag, name in picks.items() if name is not None},
            options.encoding,
            has_radius=options.radius is not None,
        )

    def choosing(self, columns: Mapping[str, str]) -> Self:
        """With more columns chosen. The user's own choices stand."""
        return replace(self, chosen={**columns, **self.chosen})

    def picked(self, names: Collection[str], noun: str) -> str | None:
        """The table that an option names, or None if no option names any.

        Either option picks any kind of table, so the two can pick a sheet inside an archive.
        """
        for spell in (str, fold, _file_name, _file_stem):
            for pick in self.picks.values():
                found = [name for name in names if spell(name) in (pick, fold(pick))]
                if len(found) == 1:
                    return found[0]
        for flag, pick in self.picks.items():
            raise InputError(f"{flag} {pick} names no {noun}; there are {listing(names)}")
        return None

    def inside(self, member: str) -> Self:
        """For a file in an archive: without the pick that named the file."""
        spellings = {fold(member), _file_name(member), _file_stem(member)}
        used = next((flag for flag, name in self.picks.items() if fold(name) in spellings), None)
        return replace(self, picks={f: name for f, name in self.picks.items() if f != used})


def _file_name(name: str) -> str:
    return fold(PurePosixPath(name).name)


def _file_stem(name: str) -> str:
    return fold(PurePosixPath(name).stem)

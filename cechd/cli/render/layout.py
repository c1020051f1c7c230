"""Lays rows out in columns.

Rich's own tables take about a millisecond a row, which is too slow for a national network, and
cut identifiers short when the terminal is narrow.
"""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from rich.cells import cell_len, chop_cells


class Styled(NamedTuple):
    """Text with a Rich style, such as `bold red`."""

    text: str
    style: str


Line = list[Styled]

_GAP = "  "
_NARROWEST_FLEXIBLE = 24
_NARROWEST = 8


def lay_out(
    headers: Sequence[str], rows: Sequence[Sequence[Styled]], flexible: str, width: int
) -> Iterator[Line]:
    """The header's line, then the rows' lines. See `output.table`."""
    to_right = [header.startswith(">") for header in headers]
    names = [header.removeprefix(">") for header in headers]
    rows = [[Styled(name, "bold") for name in names], *rows]
    widths = [max(cell_len(text) for text, _ in column) for column in zip(*rows, strict=True)]
    _squeeze(widths, names.index(flexible) if flexible else None, width)
    for row in rows:
        yield from row_lines(row, widths, to_right)


def row_lines(
    row: Sequence[Styled], widths: Sequence[int], to_right: Sequence[bool]
) -> Iterator[Line]:
    """One line, or more where a value is wider than its column."""
    wrapped = [_wrap(text, room) for (text, _), room in zip(row, widths, strict=True)]
    for texts in zip_longest(*wrapped, fillvalue=""):
        line = []
        for text, (_, style), room, right in zip(texts, row, widths, to_right, strict=True):
            padding = " " * (room - cell_len(text))
            before, after = (padding, _GAP) if right else ("", padding + _GAP)
            line += [Styled(before + text, style), Styled(after, "")]
        yield line[:-1]


def _squeeze(widths: list[int], flexible: int | None, width: int) -> None:
    excess = sum(widths) + len(_GAP) * (len(widths) - 1) - width
    if flexible is not None and excess > 0:
        given = min(excess, max(0, widths[flexible] - _NARROWEST_FLEXIBLE))
        widths[flexible] -= given
        excess -= given
    while excess > 0 and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1
        excess -= 1


def _wrap(text: str, room: int) -> list[str]:
    if cell_len(text) <= room:
        return [text]
    lines: list[str] = []
    for word in text.split(" "):
        if lines and cell_len(lines[-1]) + 1 + cell_len(word) <= room:
            lines[-1] += " " + word
        else:
            lines += chop_cells(word, room)
    return lines

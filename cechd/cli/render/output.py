"""Everything that the commands print. Answers go to stdout; notes and progress go to stderr.

Plain strings are always shown as text: never read as markup, and with control characters escaped.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING

import msgspec

from cechd.cli.render.layout import Styled as Styled
from cechd.cli.render.layout import lay_out
from cechd.text import count, safe

if TYPE_CHECKING:
    from rich.console import Console
    from rich.text import Text

Advance = Callable[[int, int | None], None]
"""Tells a progress bar how much is done, and of how much if that is known."""

_PIPE_WIDTH = 100_000


Piece = str | Styled


def emit_json(value: object) -> None:
    """Prints one line of JSON. Structs, datetimes and dataclasses are welcome."""
    sys.stdout.flush()
    sys.stdout.buffer.write(msgspec.json.encode(value) + b"\n")
    sys.stdout.buffer.flush()


def say(*pieces: Piece) -> None:
    """Prints one line of the answer."""
    console().print(_join(pieces))


def note(*pieces: Piece) -> None:
    """Prints a remark beside the answer."""
    console(stderr=True).print(_join(pieces))


def warn(message: str) -> None:
    note(Styled("warning: ", "bold yellow"), message)


def warn_if_stale(stale: bool) -> None:
    if stale:
        warn(
            "the daemon may have missed events, so this answer may be wrong. "
            "`cechd status` says why, and how to reconcile it."
        )


def error(message: str) -> None:
    first, *rest = message.splitlines() or [""]
    note(Styled("error: ", "bold red"), first)
    for line in rest:
        note(line)


def table(headers: Sequence[str], rows: Iterable[Sequence[Piece]], flexible: str = "") -> None:
    """Prints aligned columns. A header that starts with `>` is that of a column of numbers.

    In a narrow terminal the column named by `flexible` wraps first. Nothing is ever cut off.
    """
    lines = lay_out(headers, [[_styled(piece) for piece in row] for row in rows], flexible, width())
    print_lines(lines)


def facts(pairs: Iterable[tuple[str, Piece]]) -> None:
    """Prints a list of names and values."""
    rows = [[Styled(safe(name), "dim"), _styled(value)] for name, value in pairs]
    print_lines(list(lay_out(["", "value"], rows, "value", width()))[1:])


def print_lines(lines: Iterable[Sequence[Styled]]) -> None:
    """Prints lines that are safe and laid out already, fast enough for a million of them."""
    if not console().is_terminal:
        sys.stdout.writelines("".join(text for text, _ in line).rstrip() + "\n" for line in lines)
        sys.stdout.flush()
        return
    from rich.segment import Segment, Segments
    from rich.style import Style

    for line in lines:
        segments = [Segment(text, Style.parse(style or "none")) for text, style in line]
        console().print(Segments([*segments, Segment.line()]), crop=False)


@contextmanager
def progress(description: str, total: int | None = None) -> Iterator[Advance]:
    """Shows a bar on a terminal while the block runs. It pulses until something is done."""
    if not console(stderr=True).is_terminal:
        yield lambda done, total: None
        return
    from rich import progress as bars

    with bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
        console=console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as bar:
        task = bar.add_task(safe(description), total=total)
        yield lambda done, total: bar.update(task, completed=done, total=total if done else None)


def warm_up() -> None:
    """Readies the engine. Call it before the first use of a `Network`."""
    from concurrent.futures import ThreadPoolExecutor

    from cechd import jit
    from cechd.network import warmup

    if jit.is_cached():
        return
    note("Compiling the engine for this machine. Later runs start from the cache.")
    with progress("Compiling") as advance:
        # Raised inside one of LLVM's callbacks, Ctrl-C would be printed and then ignored.
        ThreadPoolExecutor(1).submit(warmup.warm_up, advance).result()


@cache
def console(stderr: bool = False) -> "Console":
    from rich.console import Console

    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = _PIPE_WIDTH
    return made


def width() -> int:
    """The columns of the terminal. A pipe is wide enough that no line wraps."""
    return console().width


def size(in_bytes: int) -> str:
    from rich.filesize import decimal

    return decimal(in_bytes)


def note_page(shown: int, total: int, offset: int, noun: str) -> None:
    """Says so when a listing is only part of the whole."""
    if shown < total:
        span = f"{offset + 1:,} to {offset + shown:,}" if shown else "none"
        note(Styled(f"Showing {span} of {count(total, noun)}. See --limit and --offset.", "dim"))


def note_cut(shown: int, total: int, which: str, noun: str) -> None:
    """Says so when `--limit` has cut a sorted listing short."""
    if shown < total:
        note(Styled(f"Showing the {shown:,} {which} of {count(total, noun)}. See --limit.", "dim"))


def _styled(piece: Piece) -> Styled:
    return Styled(safe(piece), "") if isinstance(piece, str) else Styled(safe(piece[0]), piece[1])


def _join(pieces: Iterable[Piece]) -> "Text":
    from rich.text import Text

    return Text.assemble(*map(_styled, pieces))

"""Text in columns that are lined up, where a value may be empty or have spaces in it."""

import re
from collections.abc import Callable, Iterator

from cechd.formats.names import fold
from cechd.formats.reading.columns import has_position
from cechd.formats.reading.numbers import is_number
from cechd.formats.reading.tables.headers import Header, Line, is_filler
from cechd.formats.reading.units import METRES
from cechd.formats.reading.vocabulary import rank
from cechd.formats.reading.wanted import Wanted

_FILLED = bytes(ord("0" if chr(byte).isspace() else "1") for byte in range(256))
_WIDEST = 4096
_SAMPLE = 200
_SEVERAL = re.compile(r"\s*[-\d.,]+(\s+[-\d.,]+)+\s*")
_TWO_NUMBERS = re.compile(r"\d\S*\s.*\d")


def align(
    lines: Callable[[], Iterator[str]], header: Header, wanted: Wanted
) -> tuple[Iterator[Line], Header] | None:
    """The rows cut by position, and their header. None if the columns are not lined up.

    `header` is what splitting on spaces gave. `lines` starts the file again at each call.
    """
    if not header.written:
        return None
    heading, filled = "", 0
    sample: list[str] = []
    for place, line in enumerate(lines(), 1):
        if place < header.place:
            continue
        if len(line) > _WIDEST or re.search(r'(?:^|\s)"', line):
            return None
        if place == header.place:
            heading = re.sub("^#", " ", line.expandtabs())
        elif _is_row(line):
            filled |= _mask(line.expandtabs())
            ragged = len(line.split()) != len(header.names)
            if len(sample) < _SAMPLE * (1 + ragged):
                sample.append(line.expandtabs())
    cuts = _cuts(heading, filled)
    names = _cut(heading, cuts)
    if not has_position(names, wanted.choosing(header.guessed).chosen):
        return None
    if not _reads_better(heading, header.names, cuts, sample):
        return None
    repeated = fold(heading)
    rows = (
        (place, _cut(line, cuts) if _is_row(line) else line.split())
        for place, line in enumerate(lines(), 1)
        if place != header.place and fold(line) != repeated
    )
    return rows, header._replace(names=names)


def _reads_better(heading: str, words: list[str], cuts: list[slice], lines: list[str]) -> bool:
    """Text that is only split by spaces may have blank places in all its lines by chance."""
    if all(len(line.split()) == len(words) for line in lines):
        return False
    names = _cut(heading, cuts)
    # A value that runs into the next column joins two names.
    if any(re.search(r"\s\s", name) for name in names):
        return False
    measures = [i for i, name in enumerate(names) if _is_measure(name)]
    if len(measures) < sum(map(_is_measure, words)):
        return False
    rows = [_cut(line, cuts) for line in lines]
    for values in ([row[i] for row in rows] for i in measures):
        if not any(values) or any(map(_is_two_values, values)):
            return False
    # With a word for each name, a row can only differ from its split by having gaps.
    if len(names) == len(words) and all(len(line.split()) <= len(words) for line in lines):
        under = (
            _mask(line[cut]) & _mask(heading[cut])
            for line in lines
            for cut in cuts
            if line[cut].strip()
        )
        return all(under) and not any(" " in value for row in rows for value in row)
    return any(len(line.split()) > len(words) for line in lines) or not any(
        _SEVERAL.fullmatch(value) or "  " in value for row in rows for value in row
    )


def _is_two_values(text: str) -> bool:
    """Of measures, only an angle and a length with its unit have spaces in them."""
    if " " not in text or text.rpartition(" ")[2].lower() in METRES:
        return False
    return bool(_SEVERAL.fullmatch(text)) or not is_number(text)


def _is_measure(name: str) -> bool:
    return any(rank(field, name) is not None for field in ("lon", "lat", "x", "y", "radius"))


def _cut(line: str, cuts: list[slice]) -> list[str]:
    plain = line.expandtabs()
    return [plain[cut].strip() for cut in cuts]


def _is_row(line: str) -> bool:
    """Rules, comments and footers such as `(4 rows)` cross the columns, and have no say."""
    return bool(_TWO_NUMBERS.search(line)) and not is_filler(line.split())


def _mask(line: str) -> int:
    """A bit for each character that is not a space, the first one lowest."""
    return int(line.encode("ascii", "replace").translate(_FILLED)[::-1] or b"0", 2)


def _cuts(heading: str, filled: int) -> list[slice]:
    """Cuts before each word of the heading that follows a place which all lines leave blank."""
    starts: list[int] = []
    end = 0
    for span in re.finditer("1+", bin(filled | _mask(heading))[:1:-1]):
        has_name = heading[span.start() : span.end()].strip()
        has_values = filled >> span.start() & (1 << len(span[0])) - 1
        # The second word of `Site Name` may stand over nothing, where all names are short.
        goes_on = not has_values and span.start() == end + 1 and heading[end - 1 : end].strip()
        if not starts or (has_name and not goes_on):
            starts.append(span.start() if starts else 0)
        end = span.end()
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], None], strict=True)]

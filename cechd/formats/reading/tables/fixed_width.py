"""Text in columns that are lined up, where a value may be empty or have spaces in it."""

import re
from collections.abc import Callable, Iterator

from cechd.formats.names import fold
from cechd.formats.reading.columns import has_position, map_columns
from cechd.formats.reading.tables.headers import Header, Line, is_filler
from cechd.formats.reading.wanted import Wanted

_FILLED = bytes(ord("0" if chr(byte).isspace() else "1") for byte in range(256))
_WIDEST = 4096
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
    for place, line in enumerate(lines(), 1):
        if place < header.place:
            continue
        if len(line) > _WIDEST or re.search(r'(?:^|\s)"', line):
            return None
        if place == header.place:
            heading = re.sub("^#", " ", line.expandtabs())
        elif _is_row(line):
            filled |= _mask(line.expandtabs())
    cuts = _cuts(heading, filled)
    names = [heading[cut].strip() for cut in cuts]
    wanted = wanted.choosing(header.guessed)
    if not has_position(names, wanted.chosen):
        return None
    # A value that runs into the next column joins two names, and then a field goes missing.
    joined = any(re.search(r"\s\s", name) for name in names)
    if joined or not _fields(header.names, wanted) <= _fields(names, wanted):
        return None
    repeated = fold(heading)
    rows = (
        (place, [line.expandtabs()[cut].strip() for cut in cuts] if _is_row(line) else line.split())
        for place, line in enumerate(lines(), 1)
        if place != header.place and fold(line) != repeated
    )
    return rows, header._replace(names=names)


def _is_row(line: str) -> bool:
    """Rules, comments and footers such as `(4 rows)` cross the columns, and have no say."""
    return bool(_TWO_NUMBERS.search(line)) and not is_filler(line.split())


def _fields(names: list[str], wanted: Wanted) -> set[str]:
    chosen = {field: name for field, name in wanted.chosen.items() if " " not in name.strip()}
    try:
        return set(map_columns(names, Wanted(wanted.noun, wanted.fields, chosen), []))
    except ValueError:
        return set()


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

"""The names file: rows of `name,target`, which say what cell or site a sender's name means."""

from pathlib import Path

from cechd.errors import InputError
from cechd.formats.lists import read_list
from cechd.formats.names import quote, read_names
from cechd.formats.reading.vocabulary import key


def read_names_file(path: Path) -> list[tuple[str, str]]:
    """The header is optional, and a name's commas need no quotes. Raises InputError.

    A row with no target, as `cechd gateway unknown` prints it, is left out.
    """
    try:
        header, rows, _ = read_list(path, lambda row: {"name", "target"} <= set(map(key, row)))
        titles = [key(title) for title in header or ("name", "target")]
        pairs = [_pair(row, titles) for row in rows]
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None
    return [(name, target) for name, target in pairs if name and target]


def _pair(row: list[str], titles: list[str]) -> tuple[str, str]:
    start = titles.index("name")
    end = start + 1
    # Extra fields are the other parts of a distinguished name.
    while len(row) - (end - start) >= len(titles) and "=" in row[end]:
        end += 1
    fields = [*row[:start], ",".join(row[start:end]), *row[end:]]
    if len(fields) < 2 or "".join(fields[len(titles) :]).strip():
        raise InputError(
            f"the row {quote(','.join(row))} is not a name and a target; write it as name,target"
        )
    fields += [""] * len(titles)
    name, target = read_names([fields[start], fields[titles.index("target")]])
    return name, target

"""All the columns to keep from a table: its fields, and those that help to read them."""

import re
from collections.abc import Iterator, Sequence

from cechd.errors import InputError
from cechd.formats.names import listing
from cechd.formats.options import RADIO_FIELDS
from cechd.formats.reading.angle_parts import lesser_parts
from cechd.formats.reading.columns import map_columns, named
from cechd.formats.reading.table import Table
from cechd.formats.reading.vocabulary import key, short_words
from cechd.formats.reading.wanted import Wanted

_LIKELY_STATE = re.compile(
    "(is)?(online|active|enabled|up|alive|connected|operational|onair|inservice|running)"
    "|.+(state|status)|estado|etat|statut|zustand|stato"
)
_ID_WORDS = {"id", "ids", "name", "code", "key", "mac", "eui", "uuid", "serial", "ref", "number"}
_MOST_SPARES = 4


def lay_out(
    table: Table, names: Sequence[str], sample: Sequence[Sequence[str]], wanted: Wanted
) -> dict[str, int]:
    """Titles the columns of `table`, and returns where in a row each of them is.

    A column that is not a field has a key with a space in it, such as `lat minutes`.
    `sample` is the first rows, each as long as `names`.
    """
    layout = map_columns(names, wanted, table.warnings)
    layout |= dict(_helpers(layout, names, sample, wanted))
    table.names = list(names)
    table.titles = {field: names[i].strip() or f"column {i + 1}" for field, i in layout.items()}
    return layout


def _helpers(
    layout: dict[str, int], names: Sequence[str], sample: Sequence[Sequence[str]], wanted: Wanted
) -> Iterator[tuple[str, int]]:
    free = [i for i in range(len(names)) if i not in layout.values()]
    for name in wanted.where:
        if not (columns := named(name, names)):
            raise InputError(f"--where {name} names no column; the columns are {listing(names)}")
        yield f"where {name}", columns[0]
    for axis in layout.keys() & {"lon", "lat"} if any(names) else ():
        parts = lesser_parts(axis, layout[axis], names)
        yield from ((f"{axis} {part}", i) for part, i in parts.items() if i in free)
    for field in layout.keys() & {"radius", *RADIO_FIELDS}:
        own = key(names[layout[field]])
        units = (own + "unit", own + "units", own + "uom")
        yield from ((f"{field} unit", i) for i in free if own and key(names[i]) in units)
    if "state" in wanted.fields and "state" not in layout and "state" not in wanted.chosen:
        yield from ((f"state? {i}", i) for i in free if _LIKELY_STATE.fullmatch(key(names[i])))
    if "layer" in wanted.fields and not layout.keys() & {"id", "cell"}:
        spares = [i for i in free if _may_be_ids([row[i] for row in sample])]
        spares.sort(key=lambda i: _ID_WORDS.isdisjoint(short_words(names[i])))
        yield from ((f"id? {i}", i) for i in spares[:_MOST_SPARES])


def _may_be_ids(texts: list[str]) -> bool:
    """Whether the values differ, and are neither measurements nor whole documents."""
    filled = [text for text in texts if text.strip()]
    unfit = (re.match(r"\s*(-?\d*[.,]\d+\s*$|[\[{])", text) for text in filled)
    return len(set(filled)) == len(filled) > len(texts) / 2 and not any(unfit)

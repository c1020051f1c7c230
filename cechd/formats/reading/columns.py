"""Which column holds which field, going by the names in the header and by `--column`."""

import re
from collections.abc import Mapping, Sequence

from cechd.errors import InputError
from cechd.formats.names import fold, listing, quote
from cechd.formats.options import PACKED_FIELDS, SECTOR_FIELDS
from cechd.formats.reading.angle_parts import whole_degrees
from cechd.formats.reading.vocabulary import LABEL_FIELDS, key, rank
from cechd.formats.reading.wanted import OPENCELLID_FIELDS, Wanted

PAIRS = (("lon", "lat"), ("x", "y"))


def has_position(names: Sequence[str], chosen: Mapping[str, str]) -> bool:
    """Whether a row of names could be the header."""
    if packed := [chosen[field] for field in PACKED_FIELDS if chosen.get(field)]:
        return bool(named(packed[0], names))
    return any(all(_candidates(field, names, chosen) for field in pair) for pair in PAIRS)


def is_export(names: Sequence[str]) -> bool:
    """Whether `cechd export cells` wrote these columns. A Shapefile cuts names to ten letters."""
    return not {"rated_radius", "rated_radi"}.isdisjoint(map(fold, names))


def map_columns(names: Sequence[str], wanted: Wanted, warnings: list[str]) -> dict[str, int]:
    """The column of each field that the file has."""
    chosen = wanted.chosen
    for field, name in chosen.items():
        if name and not named(name, names):
            raise InputError(
                f"--column {field}={name} names no column; the columns are {listing(names)}"
            )
    fields = wanted.fields + (SECTOR_FIELDS if is_export(names) else ())
    found = {field: _candidates(field, names, chosen) for field in fields}
    pairs = [pair for pair in PAIRS if all(found[field] for field in pair)]
    pairs = [pair for pair in pairs if any(map(chosen.get, pair))] or pairs
    if any(map(chosen.get, PACKED_FIELDS)):
        pairs = []
    unused = {field for pair in PAIRS if pair not in pairs for field in pair}
    if not (found.get("mcc") and found["net"]):
        unused.update(OPENCELLID_FIELDS)
    elif found["cell"] and "id" not in chosen and "id" not in map(key, names):
        unused.add("id")
    return {
        field: _pick(field, columns, names, warnings)
        for field, columns in found.items()
        if columns and field not in unused
    }


def named(name: str, names: Sequence[str]) -> list[int]:
    """The columns that an option means by a name or a number."""
    for same in (str.strip, fold, key):
        if same(name) and (found := [i for i, n in enumerate(names) if same(n) == same(name)]):
            return found
    is_number = re.fullmatch(r"[1-9][0-9]{0,5}", name) and int(name) <= len(names)
    return [int(name) - 1] if is_number else []


def _candidates(field: str, names: Sequence[str], chosen: Mapping[str, str]) -> list[int]:
    if field in chosen:
        return named(chosen[field], names)
    # A column given to one measure is no longer another, but a site's name may double as an id.
    taken = {
        column
        for other, name in chosen.items()
        if other not in LABEL_FIELDS or field not in LABEL_FIELDS
        for column in named(name, names)
    }
    found = [i for i, name in enumerate(names) if rank(field, name) is not None and i not in taken]
    if field in ("lon", "lat"):
        return list(dict.fromkeys(whole_degrees(field, column, names) for column in found))
    return found


def _pick(field: str, columns: list[int], names: Sequence[str], warnings: list[str]) -> int:
    if len(columns) == 1:
        return columns[0]
    ranks = {column: rank(field, names[column]) or 0 for column in columns}
    best, second, *_ = sorted(columns, key=ranks.__getitem__)
    # Any of a point's names will do to say what an outage is near.
    if ranks[best] == ranks[second] and field != "name":
        raise InputError(
            f"columns {best + 1} ({quote(names[best])}) and {second + 1} ({quote(names[second])}) "
            f"could each be `{field}`; choose with --column {field}={best + 1}"
        )
    # A structure's height is a stand-in for the antenna's, and no rival to it.
    stand_in = field == "height" and key(names[second]).startswith(("struct", "mast", "tower"))
    if field not in LABEL_FIELDS and not stand_in:
        warnings.append(
            f"`{field}` is read from {quote(names[best])}, not {quote(names[second])}; "
            f"--column {field}=NAME chooses"
        )
    return best

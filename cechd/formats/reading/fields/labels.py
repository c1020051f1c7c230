"""Ids, layers and sites."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping

from cechd.errors import InputError
from cechd.formats.names import as_argument, fold, listing, quote, read_names, tidy
from cechd.formats.reading.columns import is_export
from cechd.formats.reading.table import Table
from cechd.formats.reading.wanted import OPENCELLID_FIELDS
from cechd.model import limits

_SURROGATE = re.compile("[\ud800-\udfff]")
_WHOLE_NUMBER = re.compile(r"0*([1-9]\d{0,2}(?:[ ',.]\d{3})+|\d+?)(?:[.,]0{1,2})?")
_ROUNDED_BY_SPREADSHEET = re.compile(r"\d[.,]\d+E\+\d\d")
_SPREADSHEET_ERROR = re.compile(
    r"#(N/A|NV|N/D|REF!|BEZUG!|VALUE!|WERT!|VALEUR!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!|CALC!)"
)
_NO_SITE = {"n/a", "null", "nan", "none", "\\n", "-", "–", "—"}
_OPENSTREETMAP = {"tags", "@id", "osm_id", "man_made", "other_tags"}


def read_labels(table: Table, chosen: Mapping[str, str]) -> tuple[list[str], list[str], list[str]]:
    """The id, layer and site of each row; empty where the file gives none."""
    parts = {
        part: _key_part(table.columns[part]) for part in OPENCELLID_FIELDS if part in table.columns
    }
    layer_parts = [texts for part, texts in parts.items() if part not in ("area", "cell")]
    columns = {
        field: read_names(_without_gaps(table, field))
        for field in ("id", "layer", "site")
        if field in table.columns
    }
    if "layer" in columns and "layer" not in chosen and _is_height_order(table, columns["layer"]):
        del columns["layer"]
    if "cell" in parts:
        columns.setdefault("id", _joined(list(parts.values())))
    if parts:
        columns.setdefault("layer", _joined(layer_parts))
    for field, names in columns.items():
        _skip_unfit(table, field, names)
    ids, layers, sites = (columns.get(f) or [""] * len(table) for f in ("id", "layer", "site"))
    return ids, _one_spelling(table, layers), sites


def find_id_columns(table: Table, rows: list[int]) -> list[str]:
    """The unused columns in which each of these rows has a value of its own, likeliest first."""
    found = []
    for name in table.keys("id?"):
        texts = table.columns[name]
        if len({texts[row].strip() for row in rows} - {""}) == len(rows):
            named = table.titles[name] in map(str.strip, table.names)
            found.append(table.titles[name] if named else table.titles[name].split()[-1])
    return found


def number_rows(
    table: Table, ids: list[str], reported: list[int], candidates: list[str]
) -> list[int]:
    """Names each row without an id after its number, and returns those among `reported`."""
    if all(ids):
        return []
    unnamed = [row for row in reported if not ids[row]]
    numbers = table.ordinals or range(len(ids))
    ids[:] = [name or f"row-{number + 1}" for number, name in zip(numbers, ids, strict=True)]
    column = as_argument(candidates[0]) if candidates else "NAME"
    table.warn(
        unnamed, f"no id, so it is named row-N; --column id={column} gives the column of ids"
    )
    return unnamed


def separate_ids(table: Table, ids: list[str], reported: list[int]) -> None:
    """Gives every kept row an id of its own, and warns of what that did to the rows reported."""
    distinct = set(ids)
    if "E+" in "".join(ids):
        table.warn(
            (row for row in reported if _ROUNDED_BY_SPREADSHEET.fullmatch(ids[row])),
            "a spreadsheet has rounded the id to a form like 2.44E+14; save that column as text",
        )
    if len(distinct) == len(ids):
        return
    copies: Counter[str] = Counter()
    renamed = {}
    for row, name in enumerate(ids):
        if row in table.skips:
            continue
        copies[name] += 1
        if copies[name] > 1:
            stem = name[: limits.MAX_NAME_LENGTH - 12]
            while (unique := f"{stem}#{copies[name]}") in distinct:
                copies[name] += 1
            distinct.add(unique)
            ids[row], renamed[row] = unique, name
    if repeats := [row for row in reported if row in renamed]:
        table.warn(
            repeats,
            f"a repeated id is kept under a suffix ({quote(renamed[repeats[0]])} as "
            f"{quote(ids[repeats[0]])}); --column id=NAME takes ids from another column",
        )


def find_layer(wanted: str, layers: list[str]) -> str:
    """The file's own spelling of the layer that `--layer` asks for."""
    names = sorted(set(layers))
    for name in names:
        if fold(name) == fold(wanted):
            return name
    raise InputError(
        f"--layer {wanted} is not one of its layers, which are {listing(names, 40)}; "
        "to put all rows in that layer, add --column layer="
    )


def _without_gaps(table: Table, field: str) -> list[str]:
    """Empties what stands for no value. Cells would share it as a site, and fail together."""
    texts = table.columns[field]
    if is_export(table.names):
        return texts
    distinct = set(texts)
    errors = {
        text for text in distinct if "#" in text and _SPREADSHEET_ERROR.fullmatch(text.strip())
    }
    gaps = {t for t in distinct if len(t) < 9 and fold(t) in _NO_SITE} if field == "site" else set()
    if errors:
        table.warn(
            (row for row, text in enumerate(texts) if text in errors),
            f"`{field}` is a spreadsheet's error, such as {quote(min(errors))}, and is left out",
        )
    gaps |= errors
    return ["" if text in gaps else text for text in texts] if gaps else texts


def _is_height_order(table: Table, layers: list[str]) -> bool:
    """OpenStreetMap's `layer` tag, from -5 to 5, says what lies above what."""
    from_osm = not _OPENSTREETMAP.isdisjoint(table.names)
    return from_osm and all(re.fullmatch(r"([-+]?\d)?", layer) for layer in set(layers))


def _key_part(texts: list[str]) -> list[str]:
    """Spells 05 as 5, 7,308 as 7308 and lte as LTE, as OpenCelliD itself does."""

    def canonical(text: str) -> str:
        number = _WHOLE_NUMBER.fullmatch(fold(text))
        return re.sub(r"\D", "", number[1]) if number else tidy(fold(text)).upper()

    odd = {text for text in set(texts) if not (text.isdigit() and text.isascii() and text[0] > "0")}
    spelled = {text: usual for text in odd if (usual := canonical(text)) != text}
    return list(map(spelled.get, texts, texts)) if spelled else texts


def _joined(parts: list[list[str]]) -> list[str]:
    if any("" in part for part in parts):
        return ["-".join(filter(None, row)) for row in zip(*parts, strict=True)]
    return list(map("-".join, zip(*parts, strict=True)))


def _skip_unfit(table: Table, field: str, names: list[str]) -> None:
    limit = limits.MAX_NAME_LENGTH
    joined = "".join(names)
    if max(map(len, names)) <= limit and (joined.isascii() or not _SURROGATE.search(joined)):
        return
    for row, name in enumerate(names):
        if len(name) > limit:
            table.skip(row, f"`{field}` is longer than {limit} characters", name)
        elif _SURROGATE.search(name):
            table.skip(row, f"`{field}` is not valid Unicode", name)


def _one_spelling(table: Table, layers: list[str]) -> list[str]:
    """Joins `LTE` to `lte`, since a layer split by a typing slip would show false holes."""
    spellings = defaultdict(list)
    for name, _ in Counter(layers).most_common():
        spellings[fold(name) or name].append(name)
    usual = {name: group[0] for group in spellings.values() for name in group[1:]}
    # Equal names share one string, which matters with a million rows.
    shared = {name: usual.get(name, name) for group in spellings.values() for name in group}
    if odd := [row for row, name in enumerate(layers) if name in usual] if usual else []:
        name = layers[odd[0]]
        table.warn(
            odd, f"layer {quote(name)} is read as {quote(usual[name])}; rename it if they differ"
        )
    return [shared[name] for name in layers]

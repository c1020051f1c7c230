"""Ids, layers and sites."""

import re
from collections import Counter, defaultdict

from cechd.errors import InputError
from cechd.formats.names import fold, listing, quote, read_names, tidy
from cechd.formats.reading.columns import KEY_PARTS
from cechd.formats.reading.table import Table
from cechd.model import limits

_SURROGATE = re.compile("[\ud800-\udfff]")
_WHOLE_NUMBER = re.compile(r"0*([1-9]\d{0,2}(?:[ ',.]\d{3})+|\d+?)(?:[.,]0{1,2})?")
_ROUNDED_BY_SPREADSHEET = re.compile(r"\d[.,]\d+E\+\d\d")


def read_labels(table: Table) -> tuple[list[str], list[str], list[str]]:
    """The id, layer and site of each row; empty where the file gives none."""
    parts = {part: _key_part(table.columns[part]) for part in KEY_PARTS if part in table.columns}
    layer_parts = [texts for part, texts in parts.items() if part not in ("area", "cell")]
    columns = {
        field: read_names(table.columns[field])
        for field in ("id", "layer", "site")
        if field in table.columns
    }
    if "cell" in parts:
        columns.setdefault("id", _joined(list(parts.values())))
    if parts:
        columns.setdefault("layer", _joined(layer_parts))
    for field, names in columns.items():
        _skip_unfit(table, field, names)
    ids, layers, sites = (columns.get(f) or [""] * len(table) for f in ("id", "layer", "site"))
    return ids, _one_spelling(table, layers), sites


def complete_ids(table: Table, ids: list[str], reported: list[int]) -> None:
    """Gives every kept row an id of its own, and warns of what that did to the rows reported."""
    distinct = set(ids)
    if "" in distinct:
        unnamed = [row for row in reported if not ids[row]]
        ids[:] = [name or f"row-{row + 1}" for row, name in enumerate(ids)]
        table.warn(unnamed, "no id, so it is named row-N; --column id=NAME gives the column of ids")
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


def _key_part(texts: list[str]) -> list[str]:
    """Spells 05 as 5, 7,308 as 7308 and lte as LTE, as OpenCelliD itself does."""

    def canonical(text: str) -> str:
        number = _WHOLE_NUMBER.fullmatch(fold(text))
        return re.sub(r"\D", "", number[1]) if number else tidy(fold(text)).upper()

    odd = {text for text in set(texts) if not (text.isdigit() and text.isascii() and text[0] > "0")}
    spelled = {text: canonical(text) for text in odd}
    return list(map(spelled.get, texts, texts))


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

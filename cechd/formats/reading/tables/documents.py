"""Finds the list of rows in a JSON document."""

from collections.abc import Iterator
from typing import Any

from cechd.errors import InputError
from cechd.formats.names import listing
from cechd.formats.reading.columns import has_position
from cechd.formats.reading.guessing import guess_columns, names_own_position
from cechd.formats.reading.tables.columnar import as_text
from cechd.formats.reading.tables.headers import find_headers
from cechd.formats.reading.tables.nesting import unfold
from cechd.formats.reading.wanted import Wanted

_SAMPLE = 20
_DEEPEST = 3


def is_feature(item: Any) -> bool:
    if not isinstance(item, dict) or "geometry" not in item:
        return False
    return "properties" in item or item.get("type") == "Feature"


def find_items(document: Any, wanted: Wanted) -> list[Any]:
    """The rows of a document: itself, one of its lists, or its members keyed by id."""
    if isinstance(document, list):
        return document
    if is_feature(document):
        return [document]
    if has_position(list(document), wanted.chosen):
        return _transposed(document) or [document]
    lists = dict(_lists(document))
    if "--table" in wanted.picks and lists and (picked := wanted.picked(lists, "list")):
        return lists[picked]
    for name in ("features", "cells"):
        if name in lists:
            return lists[name]
    direct = {name: items for name, items in lists.items() if items and name in document}
    keyed = keyed_items(document)
    if placed := _placed(direct, wanted):
        return _only(placed)
    if placed := _placed(_inner_tables(document), wanted):
        return _only(placed)
    if keyed and not direct and _are_placed(keyed, wanted, deep=False):
        return keyed
    placed = _placed(lists, wanted)
    # Lists of one position each are the antennas of cells that are keyed by id.
    if placed and not (keyed and all(len(items) == 1 for items in placed.values())):
        return _only(placed)
    return _only(direct) if direct else keyed or [document] * bool(document)


def _lists(document: dict[str, Any], path: str = "") -> Iterator[tuple[str, list[Any]]]:
    for name, value in document.items():
        if isinstance(value, list) and (not value or isinstance(value[0], dict | list)):
            yield path + name, value
        elif isinstance(value, dict) and path.count(".") < _DEEPEST:
            yield from _lists(value, f"{path}{name}.")


def _inner_tables(document: dict[str, Any]) -> dict[str, list[Any]]:
    """The members that are themselves keyed by id, as in {"gateways": {"a": {...}, "b": {...}}}."""
    tables = {}
    for name, member in document.items() if len(document) <= _SAMPLE else ():
        items = keyed_items(member)
        # The parts of one cell, such as `location` and `radio`, have no names in common.
        alike = len(items) > 1 and len(items[0].keys() & items[1].keys()) > 1
        if alike and not any(map(names_own_position, member)):
            tables[name] = items
    return tables


def keyed_items(document: Any) -> list[Any]:
    """The members of an object of objects, each with its key as its id."""
    if isinstance(document, dict) and all(isinstance(value, dict) for value in document.values()):
        return [{"id": name} | value for name, value in document.items()]
    return []


def _transposed(document: dict[str, Any]) -> list[Any]:
    """Rows from a member for each column, which is how pandas writes JSON by default."""
    if not all(isinstance(column, list | dict) for column in document.values()):
        return []
    rows: dict[Any, dict[str, Any]] = {}
    for name, column in document.items():
        for row, value in column.items() if isinstance(column, dict) else enumerate(column):
            rows.setdefault(row, {})[name] = value
    placed = all(isinstance(value, str | None) for row in rows.values() for value in row.values())
    return list(rows.values()) if placed and len(document) > 1 else []


def _placed(lists: dict[str, list[Any]], wanted: Wanted) -> dict[str, list[Any]]:
    return {name: items for name, items in lists.items() if _are_placed(items, wanted)}


def _are_placed(items: list[Any], wanted: Wanted, deep: bool = True) -> bool:
    """Whether the first items have positions."""
    sample = items[:_SAMPLE]
    if all(isinstance(item, list) for item in sample):
        head = [(place, list(map(as_text, item))) for place, item in enumerate(sample)]
        return any(header.written for header in find_headers({"": head}, wanted).values())
    objects = [item for item in sample if isinstance(item, dict)]
    if not deep:
        objects = [{n: v for n, v in item.items() if not _holds_objects(v)} for item in objects]
    if any(is_feature(item) or unfold(item, wanted) for item in objects):
        return True
    names = list(dict.fromkeys(name for item in objects for name in item))
    rows = [[as_text(item.get(name)) for name in names] for item in objects]
    return bool(guess_columns(names, rows, wanted))


def _holds_objects(value: Any) -> bool:
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return any(isinstance(each, dict) for each in inner)


def _only(lists: dict[str, list[Any]]) -> list[Any]:
    if len(lists) > 1:
        raise InputError(f"it has the lists {listing(lists)}; pick one with --table")
    return next(iter(lists.values()))

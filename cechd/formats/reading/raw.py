"""The rows of a file in any format, for lists that have no positions."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cechd.formats.reading import source
from cechd.formats.reading.table import Table
from cechd.formats.reading.tables.archives import Archive, open_content
from cechd.formats.reading.tables.columnar import as_text, fill_from_records
from cechd.formats.reading.tables.documents import is_feature, keyed_items
from cechd.formats.reading.tables.records import is_json, parse_documents
from cechd.formats.reading.wanted import Wanted

Rows = list[list[str]]


def read_raw(
    path: Path, *, table: str | None = None, encoding: str | None = None
) -> str | dict[str, Rows]:
    """The text of a plain or delimited file, or else rows of text by the name of their table.

    Where values have names, those are the first row. `table` picks one table. The caller adds the
    path to the message of an InputError.
    """
    picks = {} if table is None else {"--table": table}
    content, wanted = source.unpack(
        open_content(path), Wanted("item", (), picks=picks, encoding=encoding)
    )
    if source.is_workbook(content):
        from cechd.formats.reading.tables.workbook import read_all_rows

        return read_all_rows(Archive(content), wanted)
    if source.is_gis(content):
        return {"": _rows(source.read_tables(content, wanted))}
    text, _ = source.read_text(content, wanted)
    if source.is_markup(text):
        return {"": _rows(source.parse_text(text, wanted))}
    if not is_json(text):
        return text
    lists = _json_lists([document for _, document in parse_documents(text)])
    if len(lists) > 1 and (picked := wanted.picked(lists, "list")):
        lists = {picked: lists[picked]}
    return {name: _json_rows(items, wanted) for name, items in lists.items()}


def _rows(tables: Iterable[Table]) -> Rows:
    columns = next((table.columns for table in tables), {})
    return [list(columns), *map(list, zip(*columns.values(), strict=True))] if columns else []


def _json_lists(documents: list[Any]) -> dict[str, list[Any]]:
    if len(documents) > 1 or is_feature(documents[0]):
        return {"": documents}
    [document] = documents
    if isinstance(document, list):
        return {"": document}
    if isinstance(document.get("features"), list):
        return {"": document["features"]}
    lists = {name: value for name, value in document.items() if isinstance(value, list)}
    return lists or {"": keyed_items(document) or [document]}


def _json_rows(items: list[Any], wanted: Wanted) -> Rows:
    if not any(isinstance(item, dict) for item in items):
        return [list(map(as_text, item if isinstance(item, list) else [item])) for item in items]
    table = Table(places=list(range(len(items))))
    return _rows([fill_from_records(table, list(map(_record, items)), wanted)])


def _record(item: Any) -> dict[str, Any]:
    if not isinstance(item, dict):
        return {"id": item}
    if is_feature(item):
        properties = item.get("properties")
        own = {"id": item["id"]} if "id" in item else {}
        return own | (properties if isinstance(properties, dict) else {})
    parts = [value for value in item.values() if isinstance(value, dict)]
    return {name: value for part in [*parts, item] for name, value in part.items()}

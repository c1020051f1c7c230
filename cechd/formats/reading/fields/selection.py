"""The rows that `--where` keeps."""

from collections import Counter
from collections.abc import Mapping
from decimal import Decimal, InvalidOperation

from cechd.errors import InputError
from cechd.formats.names import fold, listing
from cechd.formats.reading.table import Table


def select_rows(table: Table, where: Mapping[str, str | float]) -> None:
    """Drops the rows that do not match. Case and padding do not count, and 20 matches 20.0."""
    if not where or not table.columns:
        return
    rows = list(range(len(table)))
    for position, (name, value) in enumerate(where.items()):
        texts = table.columns[f"where {name}"]
        present = Counter(texts[row] for row in rows)
        wanted = _comparable(str(value))
        matching = {text for text in present if _comparable(text) == wanted}
        if rows and not matching:
            raise InputError(
                f"--where {name}={value} matches no row{' of those left' * bool(position)}; "
                f"the values there are {listing(text for text, _ in present.most_common())}"
            )
        rows = [row for row in rows if texts[row] in matching]
    table.keep(rows)


def _comparable(text: str) -> str | Decimal:
    try:
        number = Decimal(fold(text).replace(",", "."))
    except InvalidOperation:
        return fold(text)
    return number if number.is_finite() and "e" not in fold(text) else fold(text)

"""Names in files: how they are tidied on the way in, and kept as text on the way out."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import islice

_PADDING = " \t\r\n\x00\xa0\u200b\u3000\ufeff"
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def tidy(text: str) -> str:
    """Without padding, and with accents stored the same way on every system."""
    return unicodedata.normalize("NFC", text.strip(_PADDING))


def guard(name: str) -> str:
    """Puts an apostrophe before a name that a spreadsheet would run, or that `tidy` would alter."""
    return "'" + name if _needs_guard(name) else name


def read_names(texts: list[str]) -> list[str]:
    """Tidies a column of names, and undoes `guard`."""
    joined = "".join(texts)
    if joined.isascii() and joined.isprintable() and "'" not in joined and "=" not in joined:
        return list(map(str.strip, texts))
    return list(map(_read_name, texts))


def fold(text: str) -> str:
    """Equal for the spellings of one keyword: any case or width, with or without a full stop."""
    return unicodedata.normalize("NFKC", text).casefold().strip(_PADDING).removesuffix(".")


def quote(text: str) -> str:
    """A value from a file, short and free of control characters, for use in a message."""
    return repr(text if len(text) <= 48 else text[:47] + "…")


def as_argument(name: str) -> str:
    """A column's name as it can be typed after an option, with quotes only if it needs them."""
    return name if re.fullmatch(r"[\w.-]{1,48}", name) else quote(name)


def listing(texts: Iterable[str], limit: int = 20) -> str:
    shown = [quote(text) for text in islice(texts, limit + 1)]
    return ", ".join(shown[:limit] + ["…"] * (len(shown) > limit))


def _read_name(text: str) -> str:
    if text.startswith("'") and _needs_guard(text[1:]):
        return text[1:]
    # Exports meant for Excel write ="007" to keep the zeros.
    formula = re.fullmatch(r'="([^"]*)"', text)
    return tidy(formula[1] if formula else text)


def _needs_guard(name: str) -> bool:
    bare = name.lstrip("'")
    return bare.startswith(_FORMULA_STARTS) or tidy(bare) != bare

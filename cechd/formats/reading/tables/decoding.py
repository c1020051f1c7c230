"""From a path to bytes, and from bytes to text."""

import codecs
import re
from itertools import pairwise
from pathlib import Path

from cechd.errors import InputError
from cechd.formats.reading.tables.archives import decompress, open_content

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LATIN_PAGES = ["cp1252", "cp1250", "cp1254", "cp1257", "mac_roman", "cp850"]
_OTHER_PAGES = [
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
    "cp932",
    "cp949",
    "gb18030",
    "big5",
]
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_USUAL_SIGNS = "°ºª´µ–—‘’“”€©\xa0"


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is compressed."""
    content = open_content(path)
    return (decompress(content) or content).take()


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the code page that had to be guessed to get it, if one was."""
    known = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = encoding or known or _unmarked_utf16(data)
    if known and (encoding or known != "utf-8"):
        return _decode_as(data, known).removeprefix("\ufeff"), None
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode(), None
    except UnicodeDecodeError:
        escaped = data.decode(errors="surrogateescape")
    strays = len(_ESCAPED_BYTE.findall(escaped))
    if known or len(escaped) - len(escaped.encode("ascii", "ignore")) >= 2 * strays:
        # Mostly UTF-8, with a few letters pasted in from a Windows program.
        return _ESCAPED_BYTE.sub(_as_cp1252, escaped), "UTF-8 with stray cp1252 letters"
    code_page = _guess_code_page(data)
    return data.decode(code_page, "replace"), code_page


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:400]
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > len(head) / 4 and head[low::2].count(0) < len(head) / 20:
            return name
    return None


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(
            f"--encoding {encoding} is not known; give a name such as utf-8, cp1250 or shift_jis"
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line} is not valid {encoding}; name the file's encoding with --encoding"
        ) from None


def _as_cp1252(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _guess_code_page(data: bytes) -> str:
    # Digits and separators say nothing about a language, so only the words are judged.
    words = re.findall(rb"[A-Za-z ]{0,40}[\x80-\xff][^,;\t\r\n\"]*", data[: 2**22])
    sample = b" ".join(list(dict.fromkeys(words))[:2000])
    runs = re.findall(rb"[\x80-\xff]+", sample)
    oddities = {page: _oddities(sample.decode(page, "replace")) for page in _LATIN_PAGES}
    latin = min(oddities, key=oddities.__getitem__)
    # In the Latin script, accented letters come one or two at a time.
    if sum(map(len, runs)) <= 2.5 * len(runs) and oddities[latin] <= len(runs) / 20:
        return latin
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_PAGES + _LATIN_PAGES, threshold=0.5).best()
    return best.encoding if best else latin


def _oddities(text: str) -> int:
    """Counts what a wrong code page makes of letters: symbols, and capitals inside a word."""
    return sum(
        not letter.isalpha() or (letter.isupper() and before.islower())
        for before, letter in pairwise(" " + text)
        if not letter.isascii() and letter not in _USUAL_SIGNS
    )

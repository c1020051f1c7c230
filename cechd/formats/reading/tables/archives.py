"""Files on disk, and what packed files hold. Nothing is unpacked past a limit."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from cechd.errors import InputError, TooLargeError

MAX_UNPACKED_BYTES = 2**31
MAX_GROWTH = 250
"""Times its own size that a file may unpack to. Real tables grow up to about 50 times."""
ALWAYS_UNPACKED_BYTES = 2**27

_HEAD_BYTES = 4096
_CHUNK_BYTES = 2**22
_STREAMS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh[1-9]1AY": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
DAMAGE = (BadZipFile, EOFError, NotImplementedError, OSError, lzma.LZMAError, zlib.error)
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\.|~\$|Thumbs\.db$)|/$")


@dataclass
class Content:
    """The bytes of a file, of which a large one on disk is read only when they are asked for."""

    head: bytes
    limit: int
    """The most that it may unpack to."""
    path: Path | None = None
    data: bytes | None = None
    beside: dict[str, bytes] = field(default_factory=dict)
    """From an archive, the other files of a Shapefile, by their endings."""

    def take(self) -> bytes:
        """All the bytes, once only, so that they are freed as soon as the caller is done."""
        data, self.data = self.data, None
        return _read(self.path) if data is None and self.path else data or b""

    def holding(self, data: bytes) -> "Content":
        return Content(data[:_HEAD_BYTES], self.limit, data=data)


def open_content(path: Path) -> Content:
    if path.is_file():
        return Content(_read(path, _HEAD_BYTES), _limit(path.stat().st_size), path)
    # A pipe can be read only once.
    data = _read(path)
    return Content(data[:_HEAD_BYTES], _limit(len(data)), data=data)


def decompress(content: Content) -> Content | None:
    """What a gzip, bzip2 or xz file holds. None for any other file."""
    for magic, (name, opener) in _STREAMS.items():
        if re.match(magic, content.head):
            packed = content.take()
            try:
                return content.holding(_unpack(lambda: opener(io.BytesIO(packed)), content.limit))  # noqa: B023
            except DAMAGE as error:
                raise InputError(
                    f"the {name} data is damaged ({error}); fetch the file again"
                ) from None
    return None


class Archive:
    """A zip file, less its folders and the hidden files that desktops add."""

    def __init__(self, content: Content) -> None:
        self.data = content.take()
        self._room = content.limit
        with _explaining_damage():
            self._zip = ZipFile(io.BytesIO(self.data))
        self._members = {
            info.filename: info
            for info in self._zip.infolist()
            if not _CLUTTER.search(info.filename)
        }
        self.names = list(self._members)

    def require_small(self) -> None:
        """For a library that unpacks the whole archive by itself."""
        members = self._zip.infolist()
        for info in members:
            _require_plain(info)
        if sum(info.file_size for info in members) > self._room:
            raise _too_large(self._room)

    def head(self, name: str, size: int) -> bytes:
        _require_plain(self._members[name])
        with _explaining_damage(), self._zip.open(name) as member:
            return member.read(size)

    def read(self, name: str) -> bytes:
        # A member that unpacks to more than it states is cut there, and fails its checksum.
        size = self._members[name].file_size
        if size > self._room:
            raise _too_large(self._room)
        self._room -= size
        return self.head(name, size + 1)

    def beside(self, name: str, endings: tuple[str, ...]) -> dict[str, bytes]:
        """The members that differ from this one only in having one of these endings."""
        stem = name.removesuffix(PurePosixPath(name).suffix).lower()
        lowered = {other.lower(): other for other in self.names}
        return {end: self.read(lowered[stem + end]) for end in endings if stem + end in lowered}


def _require_plain(info: ZipInfo) -> None:
    if info.flag_bits & 1:
        raise InputError("the zip archive needs a password; unpack it first")
    # `zipfile` puts no bound on what one block of the other methods unpacks to.
    if info.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise InputError(
            "the zip archive is packed by a method other than deflate; unpack it first"
        )


@contextmanager
def _explaining_damage() -> Iterator[None]:
    try:
        yield
    except (*DAMAGE, ValueError):
        raise InputError(
            "this is not a sound .xlsx workbook or zip archive; fetch it again, or save it again"
        ) from None


def _read(path: Path, size: int = -1) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}); check the path") from None


def _limit(packed: int) -> int:
    return min(MAX_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_GROWTH * packed))


def _unpack(start: Callable[[], Any], limit: int) -> bytes:
    """A large stream is measured before it is kept, so that a refusal takes little memory."""
    with start() as stream:
        first: bytes = stream.read(8 * _CHUNK_BYTES)
        size = len(first)
        while size <= limit and (chunk := stream.read(_CHUNK_BYTES)):
            size += len(chunk)
    if size > limit:
        raise _too_large(limit)
    if size == len(first):
        return first
    with start() as stream:
        whole: bytes = stream.read(size)
    return whole


def _too_large(limit: int) -> TooLargeError:
    return TooLargeError(
        f"it unpacks to over {limit >> 20:,} MiB, the limit for a packed file of its size; "
        "if you trust it, unpack it first, or split it by country or operator"
    )

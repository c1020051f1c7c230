"""Picture tiles from an MBTiles file, which is an SQLite database."""

import html
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

from cechd.errors import InputError, NotFoundError
from cechd.web.map.backdrop.mercator import MOST_ZOOM
from cechd.web.replies import UnavailableError

_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}
_TILE = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
_REMEDY = "give an MBTiles file of PNG, JPEG or WebP tiles"


class TileFile:
    """Opens the file read-only for each request, so any thread may use it."""

    def __init__(self, path: str) -> None:
        self._uri = f"{Path(path).absolute().as_uri()}?mode=ro"
        try:
            sample = self._value("SELECT tile_data FROM tiles LIMIT 1")
            # Asked apart, since SQLite uses the index for only one of these in a query.
            least, most = (
                self._value(f"SELECT {f}(zoom_level) FROM tiles") for f in ("min", "max")
            )
            credit = self._value("SELECT value FROM metadata WHERE name = 'attribution'")
        except sqlite3.Error as error:
            raise InputError(f"`map.tiles`: cannot read {path} ({error}); {_REMEDY}") from None
        if not (isinstance(least, int) and isinstance(most, int) and 0 <= least <= MOST_ZOOM):
            raise InputError(f"`map.tiles`: {path} holds no tiles; {_REMEDY}")
        if not _content_type(sample):
            raise InputError(f"`map.tiles`: {path} holds vector tiles or other data; {_REMEDY}")
        self.zooms = least, min(most, MOST_ZOOM)
        self.attribution = html.unescape(re.sub(r"<[^<>]*>", "", str(credit or "")[:2000])) or None
        """The file's own credit. It is often HTML, and the page shows only its text."""

    def read(self, zoom: int, x: int, y: int) -> tuple[bytes, str]:
        """A tile and its content type. `y` counts from the north, but the file's rows do not."""
        try:
            tile = self._value(_TILE, zoom, x, 2**zoom - 1 - y)
        except sqlite3.Error as error:
            raise UnavailableError(f"The tile file cannot be read ({error}).") from None
        if not (content_type := _content_type(tile)):
            raise NotFoundError("There is no such tile.")
        return tile, content_type

    def _value(self, query: str, *parameters: int) -> Any:
        with closing(sqlite3.connect(self._uri, uri=True)) as connection:
            row = connection.execute(query, parameters).fetchone()
        return row[0] if row else None


def _content_type(tile: object) -> str | None:
    found = (
        kind
        for start, kind in _SIGNATURES.items()
        if isinstance(tile, bytes) and tile.startswith(start)
    )
    return next(found, None)

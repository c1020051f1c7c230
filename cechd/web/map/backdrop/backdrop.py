"""The backdrop that the `[map]` settings ask for."""

import re
from http import HTTPStatus
from typing import Annotated, Any
from urllib.parse import urlsplit

from msgspec import Meta, Struct
from numpy.typing import NDArray

from cechd.config.schema import MapSettings
from cechd.errors import InputError, NotFoundError
from cechd.geometry.display import Plane
from cechd.web import replies
from cechd.web.map.backdrop.mbtiles import TileFile
from cechd.web.map.backdrop.mercator import MOST_ZOOM, tile_mesh
from cechd.web.map.backdrop.shapes import Shapes
from cechd.web.map.view import View
from cechd.web.replies import HttpReply

_OWN_TILES = "api/tile?z={z}&x={x}&y={y}"
_URL_ZOOMS = (0, 19)
_TILE_HEADERS = {"Cache-Control": "private, max-age=3600"}

_TileNumber = Annotated[int, Meta(ge=0, lt=2**MOST_ZOOM)]


class TileQuery(Struct):
    z: Annotated[int, Meta(ge=0, le=MOST_ZOOM)]
    x: _TileNumber
    y: _TileNumber


class Backdrop:
    """Checks its files when it is made. The browser, not the daemon, asks a tile server."""

    def __init__(self, settings: MapSettings) -> None:
        self._url = settings.tiles_url and settings.tiles_url.replace("{s}", "a").replace("{r}", "")
        self.origin = _origin(self._url) if self._url else None
        """The one other host that the page may load pictures from."""
        self._file = TileFile(settings.tiles_file) if settings.tiles_file else None
        self._shapes = Shapes(settings.outlines) if settings.outlines else None
        self._attribution = settings.attribution or (self._file and self._file.attribution)

    @property
    def wanted(self) -> bool:
        return bool(self._url or self._file or self._shapes)

    def frame(self, plane: Plane, view: View) -> HttpReply:
        """Which tiles a view needs and where they go, and its outlines and names."""
        fields: dict[str, object] = {"tiles": None, "lines": [], "names": []}
        arrays: dict[str, NDArray[Any]] = {}
        zooms = self._file.zooms if self._file else _URL_ZOOMS
        if (self._url or self._file) and (mesh := tile_mesh(plane, view, *zooms)):
            fields |= {"tiles": mesh.layout, "template": self._url or _OWN_TILES}
            arrays["mesh"] = mesh.points
        if self._shapes and self._shapes.fit(plane):
            arrays["points"], fields["lines"] = self._shapes.lines(plane, view)
            fields["names"] = self._shapes.names(plane, view)
        fields["attribution"] = self._attribution if arrays else None
        return replies.frame(fields, arrays)

    def tile(self, query: TileQuery) -> HttpReply:
        if self._file is None:
            raise NotFoundError("This daemon has no tile file.")
        return HttpReply(*self._file.read(query.z, query.x, query.y), HTTPStatus.OK, _TILE_HEADERS)


def _origin(url: str) -> str:
    """As it goes into the page's Content-Security-Policy, which takes only plain host names."""
    parts = urlsplit(url)
    if not re.fullmatch(r"[A-Za-z0-9.-]+(:[0-9]+)?", parts.netloc):
        raise InputError(
            "`map.tiles` must name its server by an ASCII host name or an IPv4 address, with no "
            "user or password, or browsers will not load it; put any key in the URL's query"
        )
    return f"{parts.scheme}://{parts.netloc}"

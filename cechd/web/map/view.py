"""The layer or service that a page shows, and the part of its plane."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from cechd.errors import InputError
from cechd.geometry.display import Box, Floats
from cechd.web.map.cache.domain import DomainKey

Coordinate = Annotated[float, Meta(ge=-1e15, le=1e15)]
_Pixels = Annotated[int, Meta(ge=1, le=32_768)]


class DomainQuery(Struct, frozen=True, kw_only=True):
    """A request about one layer or one service."""

    layer: str | None = None
    service: str | None = None

    @property
    def named(self) -> DomainKey | None:
        if self.service is not None:
            return DomainKey("service", self.service)
        return None if self.layer is None else DomainKey("layer", self.layer)

    @property
    def key(self) -> DomainKey:
        if self.named is None:
            raise InputError("Give `layer` or `service`.")
        return self.named


class View(DomainQuery, frozen=True):
    x: Coordinate
    y: Coordinate
    scale: Annotated[float, Meta(ge=1e-15, le=1e18)]
    """Pixels to a unit of the plane."""
    width: _Pixels
    height: _Pixels
    complex: bool = False
    cell: str | None = None
    """The selected cell."""

    @property
    def box(self) -> Box:
        across, up = self.width / self.scale / 2, self.height / self.scale / 2
        return Box(self.x - across, self.y - up, self.x + across, self.y + up)

    def touches(self, x: Floats, y: Floats, reach: Floats | float) -> NDArray[np.bool_]:
        """Which squares of half-side `reach` about the points meet the view."""
        across, up = self.width / self.scale / 2, self.height / self.scale / 2
        return (np.abs(x - self.x) - reach <= across) & (np.abs(y - self.y) - reach <= up)

    def pixels(self, rows: Floats) -> Floats:
        """Rows of x, y and perhaps a radius, in pixels from the top left corner."""
        size = rows.shape[1]
        centred = rows - (self.x, self.y, 0)[:size]
        scaled: Floats = centred * (self.scale, -self.scale, self.scale)[:size]
        return scaled + (self.width / 2, self.height / 2, 0)[:size]

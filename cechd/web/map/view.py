"""The part of a layer's plane that a page shows."""

from typing import Annotated

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

from cechd.geometry.display import Floats
from cechd.web.map.layer_cache import Box

Coordinate = Annotated[float, Meta(ge=-1e15, le=1e15)]
_Pixels = Annotated[int, Meta(ge=1, le=32_768)]


class View(Struct, frozen=True):
    layer: str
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
        return self.x - across, self.y - up, self.x + across, self.y + up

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

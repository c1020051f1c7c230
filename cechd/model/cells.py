"""A cell as the network holds it."""

from typing import Literal

from msgspec import Struct

DEFAULT_LAYER = "default"
DEFAULT_BEAMWIDTH = 65.0

State = Literal["on", "sleep", "fault"]
Point = tuple[float, float]


class Cell(Struct, frozen=True, gc=False, omit_defaults=True):
    """One antenna and the closed disk that it covers.

    It has either `x` and `y`, or `lon` and `lat` with a radius in metres. With an `azimuth` it is
    a sector: the position is the mast's, and `radius` is the reach along the azimuth.
    """

    id: str
    layer: str
    state: State
    radius: float
    x: float | None = None
    y: float | None = None
    lon: float | None = None
    lat: float | None = None
    site: str | None = None
    max_radius: float | None = None
    power: float | None = None
    rated_radius: float | None = None
    """The radius at which `power` was given."""
    protected: bool = False
    azimuth: float | None = None
    """Degrees clockwise from north, which is +y on a plane."""
    beamwidth: float | None = None
    """Degrees at half power."""

    @property
    def is_sector(self) -> bool:
        """Whether the disk's centre lies away from the mast."""
        return self.azimuth is not None and self.beamwidth not in (0, 360)

    @property
    def geographic(self) -> bool:
        return self.lon is not None

    @property
    def position(self) -> Point:
        """`(x, y)` or `(lon, lat)`."""
        if self.lon is None:
            return self.x, self.y  # type: ignore[return-value]
        return self.lon, self.lat  # type: ignore[return-value]

    @property
    def site_key(self) -> str | tuple[bool, Point]:
        """Equal for the cells that fail together."""
        return (self.geographic, self.position) if self.site is None else self.site


ATTRIBUTES = tuple(
    name for name in Cell.__struct_fields__ if name not in ("id", "state", "rated_radius")
)
"""What an `on` event or an inventory row can say of a cell. Other code loops over these."""

CellChange = tuple[Cell | None, Cell | None]
"""A cell before and after a step. None stands for a cell that is not declared."""

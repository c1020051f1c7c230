"""A cell as the network holds it."""

from typing import Literal

from msgspec import Struct

DEFAULT_LAYER = "default"

State = Literal["on", "sleep", "fault"]
Point = tuple[float, float]


class Cell(Struct, frozen=True, gc=False, omit_defaults=True):
    """A closed disk. It has either `x` and `y`, or `lon` and `lat` with a radius in metres."""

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

"""The choices that settle how an inventory file is read."""

from typing import Literal

from msgspec import Struct, field

from cechd.errors import InputError
from cechd.model import limits

COLUMN_FIELDS = (
    "id",
    "lon",
    "lat",
    "x",
    "y",
    "radius",
    "layer",
    "state",
    "site",
    "max_radius",
    "power",
    "protected",
)
"""What `--column` can map."""

LengthUnit = Literal["m", "km", "ft", "mi"]
DecimalMark = Literal["point", "comma"]


class ReadOptions(Struct, frozen=True):
    layer: str | None = None
    """Picks one layer of a file that names layers, or names the layer of a file that does not."""
    radius: float | None = None
    """For rows without one."""
    max_radius: float | None = None
    """A cap on every radius."""
    columns: dict[str, str] = field(default_factory=dict)
    """For a field, its column's name or number (from 1). An empty name leaves the field unread."""
    crs: str | None = None
    radius_unit: LengthUnit | None = None
    decimal: DecimalMark | None = None
    """Settles numbers such as 1,500 and 1.500."""
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        for flag, value in (("--radius", self.radius), ("--max-radius", self.max_radius)):
            if value is not None and not 1e-6 <= value <= limits.MAX_RADIUS:
                raise InputError(
                    f"{flag} is {value:g}; give a number from 0.000001 to {limits.MAX_RADIUS:g}"
                )
        if self.layer is not None and not 0 < len(self.layer) <= limits.MAX_NAME_LENGTH:
            raise InputError(f"--layer needs a name of 1 to {limits.MAX_NAME_LENGTH} characters")
        for name in self.columns:
            if name not in COLUMN_FIELDS:
                raise InputError(f"--column cannot map {name!r}; map {', '.join(COLUMN_FIELDS)}")

"""The choices that settle how an inventory file is read."""

from typing import Literal, get_args

from msgspec import Struct, field

from cechd.errors import InputError
from cechd.model import limits
from cechd.radio import Model

PACKED_FIELDS = ("position", "lonlat", "latlon", "xy")
"""A whole position in one column. The last three say what a bare pair of numbers is."""
POSITION_FIELDS = ("lon", "lat", "x", "y", *PACKED_FIELDS)
CELL_FIELDS = (
    "id",
    *POSITION_FIELDS,
    "radius",
    "layer",
    "state",
    "site",
    "max_radius",
    "power",
    "protected",
)
SECTOR_FIELDS = ("azimuth", "beamwidth")
RADIO_FIELDS = ("tx_power", "frequency", "height", "gain", "bandwidth")
COLUMN_FIELDS = (*CELL_FIELDS, *SECTOR_FIELDS, *RADIO_FIELDS)
"""What `--column` can map."""

DEFAULT_THRESHOLD = -105.0
_THRESHOLDS = (-160, -30)

LengthUnit = Literal["m", "km", "ft", "mi", "nmi"]
DecimalMark = Literal["point", "comma"]


class ReadOptions(Struct, frozen=True):
    """Each field is the option of the same name in docs/files.md. Bad values raise InputError."""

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
    table: str | None = None
    """Picks a file in an archive, a layer of a GIS file, or a list in a JSON document."""
    sectors: bool = False
    propagation: Model | None = None
    """Gives each row without a radius its reach. Implies `sectors`."""
    threshold: float | None = None
    """The RSRP in dBm at which the reach ends."""
    defaults: dict[str, float | str] = field(default_factory=dict)
    """For a radio field, the value of rows without one. Text may have a unit, as in `20 W`."""
    where: dict[str, str | float] = field(default_factory=dict)
    """Keeps only the rows that have all these values in these columns."""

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
        for flag, word, words in (
            ("--radius-unit", self.radius_unit, get_args(LengthUnit)),
            ("--decimal", self.decimal, get_args(DecimalMark)),
            ("--propagation", self.propagation, get_args(Model)),
        ):
            if word is not None and word not in words:
                raise InputError(f"{flag} is {word!r}; give one of {', '.join(words)}")
        self._check_radio()

    @property
    def reads_sectors(self) -> bool:
        return bool(self.sectors or self.propagation or self.columns.get("azimuth"))

    def _check_radio(self) -> None:
        for name in self.defaults:
            if name not in RADIO_FIELDS:
                raise InputError(f"--default cannot set {name!r}; set {', '.join(RADIO_FIELDS)}")
        low, high = _THRESHOLDS
        if self.threshold is not None and not low <= self.threshold <= high:
            raise InputError(
                f"--threshold is {self.threshold:g}; give an RSRP in dBm from {low} to {high}"
            )
        given = ["--threshold"] * (self.threshold is not None) + ["--default"] * len(self.defaults)
        given += [f"--column {f}={self.columns[f]}" for f in RADIO_FIELDS if self.columns.get(f)]
        if given and not self.propagation:
            raise InputError(
                f"{given[0]} is for working out a reach; add --propagation with one of "
                f"{', '.join(get_args(Model))}"
            )

"""Conversion from a national grid, or from another datum, to degrees on WGS 84."""

import warnings
from collections.abc import Sequence

from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

from cechd.errors import InputError
from cechd.formats.names import quote

_WGS84 = "OGC:CRS84"
_SAMPLE = 50
_WORTH_A_WARNING = 10
"""Metres of error in a datum shift."""


class Grid:
    """A coordinate system that a file or the user names. Raises InputError if it is unknown."""

    def __init__(self, name: str) -> None:
        try:
            self.crs = CRS(name)
            self.transformer = Transformer.from_crs(self.crs, _WGS84, always_xy=True)
            known = self.crs.is_projected or self.crs.is_geographic
        except ProjError:
            known = False
        if not known:
            raise InputError(
                f"{quote(name)} is not a known map system; give one like --crs EPSG:2056"
            )

    def strays(self, lons: Sequence[float], lats: Sequence[float], rows: list[int]) -> list[int]:
        """The rows that lie outside the area that the system is meant for."""
        if not self.crs.area_of_use:
            return []
        # Grids are used some way past their official edge.
        margin = 3
        west, south, east, north = self.crs.area_of_use.bounds
        width = (east - west) % 360 or 360
        return [
            row
            for row in rows
            if not south - margin <= lats[row] <= north + margin
            or not (lons[row] - west + margin) % 360 <= width + 2 * margin
        ]

    def doubt(self, xs: Sequence[float], ys: Sequence[float], rows: Sequence[int]) -> str | None:
        """A warning if the datum shift is rough at these rows. PROJ picks one for each point."""
        worst = 0.0
        for row in rows[:: len(rows) // _SAMPLE + 1]:
            lon, lat = self.transformer.transform(xs[row], ys[row])
            try:
                used = self.transformer.get_last_used_operation()
            except ProjError:
                used = self.transformer
            if "ballpark" in used.description.lower():
                return (
                    f"the datum of {self.crs.name} is shifted to WGS 84 by a ballpark guess, whose "
                    f"accuracy is unknown: positions may be off by 100 m or more; "
                    + self._remedy(lon, lat)
                )
            worst = max(worst, used.accuracy)
        if worst > _WORTH_A_WARNING:
            return f"the datum shift from {self.crs.name} to WGS 84 has an accuracy of {worst:g} m"
        return None

    def _remedy(self, lon: float, lat: float) -> str:
        if self.crs.is_deprecated and (current := self.crs.get_non_deprecated()):
            return f"the system's code is withdrawn, and {CRS(current[0]).to_string()} replaces it"
        with warnings.catch_warnings(action="ignore"):
            group = TransformerGroup(
                self.crs, _WGS84, area_of_interest=AreaOfInterest(lon, lat, lon, lat)
            )
        for operation in group.unavailable_operations:
            if missing := [grid.short_name for grid in operation.grids if not grid.available]:
                return (
                    f"for an accuracy of {operation.accuracy:g} m, install PROJ's grid with "
                    f"`pyproj sync --file {missing[0]}`"
                )
        return "convert the file to WGS 84 if that matters"


def is_local(name: str) -> bool:
    """Whether a file's own system is a plane with no place on the Earth."""
    try:
        crs = CRS(name)
    except ProjError:
        return False
    return crs.is_engineering or crs.name.startswith("Undefined")

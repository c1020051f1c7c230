"""A cell's reach at its present transmit power.

    reach = reference reach × (power / reference power) ^ (1 / path-loss exponent)

The reach is always worked out from the stored reference, so a repeated message changes nothing,
and a return to the first power gives back the first reach.
"""

import math

from cechd.gateway.database import GatewayDatabase
from cechd.gateway.messages.reports import PowerReport
from cechd.model import limits
from cechd.model.cells import Cell

_SMALLEST_RADIUS = 1e-6


class Powers:
    """Every method must be called inside a transaction of the database."""

    def __init__(self, database: GatewayDatabase, exponent: float) -> None:
        self._execute = database.execute
        self._exponent = exponent

    def record(self, cell: Cell, radius: float, report: PowerReport) -> float | None:
        """The reach that the cell should have, or None if the report is late.

        `radius` is its reach now. The first report makes that the reference, at the old power if
        the report gives one, and else at the new power.
        """
        power, time = report.milliwatts, report.origin.time
        reference = (report.before or power, radius)
        row = self._execute("SELECT * FROM powers WHERE cell = ?", cell.id).fetchone()
        if row:
            _, reference_power, reference_radius, last_power, last_radius, last_time = row
            if time < last_time:
                return None
            if (power, time) == (last_power, last_time):
                return radius
            # Any other reach was set by someone else, for the power that the cell had then.
            ours = is_same(radius, last_radius) or is_same(radius, reference_radius)
            reference = (reference_power, reference_radius) if ours else (last_power, radius)
        largest = limits.MAX_GEOGRAPHIC_RADIUS if cell.geographic else limits.MAX_RADIUS
        scaled: float = reference[1] * (power / reference[0]) ** (1 / self._exponent)
        scaled = min(max(scaled, _SMALLEST_RADIUS), largest)
        self._execute(
            "INSERT OR REPLACE INTO powers VALUES (?, ?, ?, ?, ?, ?)",
            *(cell.id, *reference, power, scaled, time),
        )
        return scaled

    def scaled(self) -> dict[str, tuple[float, float]]:
        """For each cell that has reported its power: its reference reach, and its present one."""
        rows = self._execute("SELECT cell, reference_radius, radius FROM powers")
        return {cell: (reference, radius) for cell, reference, radius in rows}


def is_same(radius: float, other: float) -> bool:
    """The daemon keeps six decimals of a radius."""
    return math.isclose(radius, other, rel_tol=0, abs_tol=6e-7)

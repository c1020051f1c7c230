"""How severe a loss is."""

from typing import Annotated, Literal, get_args

from msgspec import Meta, Struct

Severity = Literal["info", "warning", "minor", "major", "critical"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)
"""From the least severe to the most."""

_THRESHOLDS: tuple[tuple[float, Severity], ...] = ((3, "critical"), (0.1, "major"), (0.01, "minor"))

People = Annotated[float, Meta(gt=0, le=1e12)]


def severity_of(lost_area: float, typical_area: float) -> Severity:
    """Grades a loss of ground by how many of the layer's typical cells it amounts to."""
    if not lost_area:
        return "info"
    for cells, severity in _THRESHOLDS:
        if lost_area >= cells * typical_area:
            return severity
    return "warning"


class OutageScale(Struct, frozen=True, forbid_unknown_fields=True):
    """The people without service from which an outage has each severity."""

    critical_people: People = 10_000
    major_people: People = 1_000
    minor_people: People = 1

    def grade(self, area: float, people: float | None, places: int, typical: float) -> Severity:
        """Any lost place is critical. With no population, the area decides, as for a layer."""
        if places or (people or 0) >= self.critical_people:
            return "critical"
        if people is None or not area:
            return severity_of(area, typical)
        if people >= self.major_people:
            return "major"
        return "minor" if people >= self.minor_people else "warning"

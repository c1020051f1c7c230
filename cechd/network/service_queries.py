"""The questions that a network answers about its services."""

from collections.abc import Iterable

from cechd.geometry.projection import Projection
from cechd.model.alerts import Hole
from cechd.model.cells import Cell, Point
from cechd.model.outages import Outage, worst_first
from cechd.model.points import Points
from cechd.model.services import ServiceDefinition, ServiceSummary
from cechd.network.domain import Domain
from cechd.network.queries import Queries
from cechd.network.services.outages import OutageFinder
from cechd.network.services.registry import Services
from cechd.network.services.view import ServiceView


class ServiceQueries(Queries):
    """Each method that takes a service's name raises `InputError` if there is no such service."""

    def __init__(self) -> None:
        super().__init__()
        self._services = Services()

    def services(self) -> dict[str, ServiceSummary]:
        return {name: service.summary() for name, service in self._services.items()}

    def service(self, name: str) -> ServiceSummary:
        """A service's figures: `beta0`, `beta1`, `covered_area`, `served`, `lost_people`, ..."""
        return self._services[name].summary()

    def service_holes(self, name: str) -> list[Hole]:
        """From the oldest to the newest."""
        return self._services[name].coverage.holes()

    def outages(self, name: str) -> list[Outage]:
        """A service's present outages, the worst first. They have no id and no times.

        >>> net.apply({"type": "off", "cell": "a", "reason": "fault"})
        >>> [(outage.people, outage.cells) for outage in net.outages("lte")]
        [(120.0, ['a'])]
        """
        groups = OutageFinder().groups(self.service_view(name))
        outages = sorted((group.outage for group in groups if group.outage), key=_first_cell)
        return sorted(outages, key=worst_first)

    def service_cells(self, name: str) -> list[Cell]:
        """On or off, in the order of declaration."""
        layers = set(self.service(name).layers)
        return [cell for cell in self._cells.values() if cell.layer in layers]

    def service_outline(self, name: str, potential: bool = False) -> list[list[Point]]:
        """As `coverage_outline`. With `potential`, it is as if every cell were on."""
        service = self._services[name]
        return (service.potential if potential else service.coverage).outline(None)

    def service_projection(self, name: str) -> Projection:
        return self._services[name].projection

    def service_points(self, name: str) -> tuple[Points | None, Points | None]:
        """The population and the places."""
        return self._services[name].population, self._services[name].places

    def service_view(self, name: str) -> ServiceView:
        """A copy of the service that later steps leave alone, and that any thread may read."""
        return self._services[name].view()

    def definitions(self) -> list[ServiceDefinition]:
        return [service.definition for service in self._services.values()]

    def services_of(self, layers: Iterable[str]) -> set[str]:
        """The services whose patterns match any of these layers."""
        return {name for layer in layers for name in self._services.names_for(layer)}

    def _domains(self) -> list[Domain]:
        return [*super()._domains(), *self._services.values()]


def _first_cell(outage: Outage) -> str:
    return min(outage.cells + outage.wake)

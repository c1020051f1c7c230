"""A service as the map knows it: the cells of its layers, its own holes, and its places."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cechd.geometry.display import Floats
from cechd.model.alerts import Hole
from cechd.model.points import Points
from cechd.model.services import ServiceDefinition
from cechd.model.state import NetworkState
from cechd.web.map.cache.domain import DomainCache, DomainKey

if TYPE_CHECKING:
    from cechd.network.core import Network


class ServiceFacts(NamedTuple):
    """What the map needs of a service besides its cells, which it has already."""

    definition: ServiceDefinition
    geographic: bool
    places: Points | None
    holes: list[Hole]


class ServiceCache(DomainCache):
    def __init__(self, facts: ServiceFacts) -> None:
        super().__init__(DomainKey("service", facts.definition.name), facts.geographic)
        self.definition = facts.definition
        self.places = facts.places
        self._place_points: Floats | None = None

    def place_points(self) -> Floats:
        """Where the places are in the plane. It needs no lock."""
        if self.places is None or self.plane.geographic != self.geographic:
            return np.empty((0, 2))
        if self._place_points is None:
            self._place_points = self.plane.project(self.places.positions)
        return self._place_points


def services_in_state(state: NetworkState) -> list[ServiceFacts]:
    return [
        _facts(name, each.summary.patterns, each.summary.geographic, places, each.holes)
        for name, each in state.services.items()
        for places in [state.points.get(each.definition.places or "")]
    ]


def services_in_network(network: "Network") -> list[ServiceFacts]:
    return [
        _facts(name, each.patterns, each.geographic, places, network.service_holes(name))
        for name, each in network.services().items()
        for _, places in [network.service_points(name)]
    ]


def _facts(
    name: str, patterns: list[str], geographic: bool, places: Points | None, holes: list[Hole]
) -> ServiceFacts:
    definition = ServiceDefinition(
        name, tuple(patterns), places=None if places is None else places.id
    )
    return ServiceFacts(definition, geographic, places, holes)

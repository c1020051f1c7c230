"""Every layer and service, kept in step with the commits."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from cechd.errors import NotFoundError
from cechd.model.alerts import Hole
from cechd.model.cells import Cell, CellChange, State
from cechd.model.state import NetworkState
from cechd.network.services.view import STATE_CODES
from cechd.web.map.cache.domain import DomainCache, DomainKey
from cechd.web.map.cache.service import ServiceCache, ServiceFacts, services_in_state
from cechd.web.map.pacing import batches, rest
from cechd.web.replies import UnavailableError

HoleChanges = Sequence[tuple[str, int, Hole | None]]

_PATIENCE_SECONDS = 2


class LayerTotals(NamedTuple):
    states: dict[State, int]
    hole_area: float


class NetworkCache:
    """One thread changes it, and any thread reads it while holding `lock`."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.layers: dict[str, DomainCache] = {}
        self.services: dict[str, ServiceCache] = {}
        self.services_outdated = False
        """Set when only the network can say which cells a service has. `set_services` clears it."""
        self._services_of: dict[str, list[ServiceCache]] = {}
        # Counting from the clock keeps versions apart across restarts.
        self._version = time.time_ns() // 1000
        self.roster = self._version
        """Changes whenever a layer or a service comes or goes."""

    def load(self, state: NetworkState) -> None:
        for cells in batches(state.cells):
            self.update([(None, cell) for cell in cells], ())
        for name, layer in state.layers.items():
            for holes in batches(layer.holes):
                self.update((), [(name, hole.id, hole) for hole in holes])
        self.set_services(services_in_state(state))

    def update(
        self, cells: Sequence[CellChange], holes: HoleChanges, service_holes: HoleChanges = ()
    ) -> None:
        self._version += 1
        for cell_batch in batches(cells):
            with self.lock:
                for before, after in cell_batch:
                    if before and (after is None or after.layer != before.layer):
                        self._remove(before)
                    if after:
                        self._put(after)
        for domains, changes in ((self.layers, holes), (self.services, service_holes)):
            for hole_batch in batches(changes):
                with self.lock:
                    for name, hole_id, hole in hole_batch:
                        if domain := domains.get(name):
                            domain.set_hole(hole_id, hole)
                            domain.version = self._version

    def set_services(self, described: list[ServiceFacts]) -> None:
        """The facts may be a few steps ahead of the cells. Those steps then change nothing."""
        self.services_outdated = False
        services = {facts.definition.name: self._service(facts) for facts in described}
        with self.lock:
            self.services = services
            self._services_of = {name: self._takers(layer) for name, layer in self.layers.items()}
            self.roster += 1
        for facts in described:
            name = facts.definition.name
            with self.lock:
                holes = dict.fromkeys(hole.id for hole in services[name].holes.values())
            holes.update((hole.id, hole) for hole in facts.holes)
            self.update((), (), [(name, hole_id, hole) for hole_id, hole in holes.items()])

    def find(self, key: DomainKey) -> DomainCache | None:
        return (self.services if key.kind == "service" else self.layers).get(key.name)

    def keys(self) -> list[DomainKey]:
        with self.lock:
            return [domain.key for domain in (*self.services.values(), *self.layers.values())]

    def totals(self) -> dict[str, LayerTotals]:
        with self.lock:
            return {
                name: LayerTotals({s: layer.states[s] for s in STATE_CODES}, layer.hole_area)
                for name, layer in self.layers.items()
            }

    def services_with(self, layer: str) -> list[str]:
        return [service.key.name for service in self._services_of.get(layer, ())]

    @contextmanager
    def reading(self, key: DomainKey) -> Iterator[DomainCache]:
        """A layer or a service, up to date. It does not change until the block ends."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with self.lock:
                if (domain := self.find(key)) is None:
                    raise NotFoundError(f"There is no {key.kind} {key.name!r}.")
                if domain.settle():
                    yield domain
                    return
            rest()
        raise UnavailableError(f"The daemon is laying out this {key.kind}.")

    def _service(self, facts: ServiceFacts) -> ServiceCache:
        known = self.services.get(facts.definition.name)
        if known and (known.definition, known.geographic) == (facts.definition, facts.geographic):
            return known
        service = ServiceCache(facts)
        self._version += 1
        service.version = self._version
        for layer in self.layers.values():
            if _takes(service, layer):
                with self.lock:
                    cells = layer.cells.values()
                for batch in batches(cells):
                    for cell in batch:
                        service.set_cell(cell.id, cell)
        return service

    def _takers(self, layer: DomainCache) -> list[ServiceCache]:
        return [service for service in self.services.values() if _takes(service, layer)]

    def _put(self, cell: Cell) -> None:
        if cell.layer not in self.layers:
            layer = DomainCache(DomainKey("layer", cell.layer), cell.geographic)
            self.layers[cell.layer], self._services_of[cell.layer] = layer, self._takers(layer)
            self.roster += 1
            # A service that has never had a cell takes the kind of coordinates of its first.
            self.services_outdated |= any(
                service.geographic != cell.geographic and service.definition.matches(cell.layer)
                for service in self.services.values()
            )
        self._set(cell.layer, cell.id, cell)

    def _remove(self, cell: Cell) -> None:
        self._set(cell.layer, cell.id, None)
        if not self.layers[cell.layer].states.total():
            del self.layers[cell.layer], self._services_of[cell.layer]
            self.roster += 1

    def _set(self, layer: str, cell_id: str, cell: Cell | None) -> None:
        for domain in (self.layers[layer], *self._services_of[layer]):
            domain.set_cell(cell_id, cell)
            domain.version = self._version


def _takes(service: ServiceCache, layer: DomainCache) -> bool:
    return service.geographic == layer.geographic and service.definition.matches(layer.key.name)

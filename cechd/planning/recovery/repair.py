"""Plans which failed sites the crews should repair, and in which order."""

import heapq
from collections.abc import Iterable
from time import monotonic

import numpy as np

from cechd.geometry.exact.disks import Disks
from cechd.geometry.overlaps import touching
from cechd.geometry.projection import PlanarProjection
from cechd.model.cells import Cell
from cechd.model.events import Event, Off, On
from cechd.model.state import NetworkState
from cechd.network.core import Network
from cechd.planning.arrangement.circles import Ground
from cechd.planning.layer_copy import (
    require_layer,
    require_member,
    require_service,
    service_as_layer,
)
from cechd.planning.options import RepairOptions
from cechd.planning.placement.best_subset import Offers
from cechd.planning.placement.ordering import soonest_first
from cechd.planning.placement.targets import (
    NO_TARGETS,
    SAMPLING_ERROR,
    joined,
    sample_ground,
    with_ties_by_area,
)
from cechd.planning.recovery.lost_points import LostPoints, sleepers_to_wake
from cechd.planning.recovery.results import Bound, CutOff, Repair, RepairPlan

_ROUNDING = 1e-9
"""Two sums of the same area differ by less than this share of it."""


def plan_repairs(state: NetworkState, options: RepairOptions) -> RepairPlan:
    """The best `options.count` sites together, or all the failed sites, in the order to visit them.

    People come first, then places, then area. With no service, area is summed over the layers.
    Raises `InputError` for a layer or a service that the state does not have.
    """
    sites: dict[object, list[Cell]] = {}
    for cell in _failed_cells(state, options):
        sites.setdefault(cell.site_key, []).append(cell)
    if options.service is None:
        planned = state.cut_to({cell.layer for cells in sites.values() for cell in cells})
    else:
        planned = service_as_layer(state, options.service)
    network = Network.restore(planned, max_dim=0)
    failed = [[network.cells[cell.id] for cell in cells] for cells in sites.values()]
    return _Repairs(network, state, failed, options).plan()


def _failed_cells(state: NetworkState, options: RepairOptions) -> list[Cell]:
    layers: Iterable[str] = state.layers
    if options.service is not None:
        layers = require_service(state, options.service).summary.layers
    if options.layer is not None:
        if options.service is not None:
            require_member(state, options.service, options.layer)
        layers = [require_layer(state, options.layer)]
    wanted = set(layers)
    return [cell for cell in state.cells if cell.state == "fault" and cell.layer in wanted]


class _Repairs:
    """Searches on points, and takes every figure from the engine. A site is its row in `sites`."""

    def __init__(
        self,
        network: Network,
        whole: NetworkState,
        sites: list[list[Cell]],
        options: RepairOptions,
    ):
        self._network, self._sites = network, sites
        self._options = options
        self._count = len(sites) if options.count is None else min(options.count, len(sites))
        self._down = [cell for cell in network.cells.values() if cell.state == "fault"]
        self._groups: list[Disks] = [np.empty((0, 3), np.int64)] * len(sites)
        """Each site's disks in the service. With no service they have no people to cover."""
        projection = network.projection(options.service) if options.service else PlanarProjection()
        ground, lit = Ground(), Ground().disks
        if options.service is not None:
            self._down += self._sleepers_to_wake()
            self._groups = [projection.disks(cells) for cells in sites]
            ground, lit = Ground(projection.disks(self._down)), self._lit(options.service)
        self._lost = LostPoints(
            whole, options.service, projection, ground, lit, options.place_weight
        )

    def plan(self) -> RepairPlan:
        before = self._lost_area()
        first, chosen, must_stay = self._for_people() if len(self._lost) else ([], [], 0.0)
        bound = None
        if self._options.count is not None and not len(self._lost):
            chosen, bound = self._for_area()
        order, areas = self._carry_out(first, chosen)
        groups = [self._groups[site] for site in order]
        added = np.concatenate([Ground().disks, *groups])
        if self._options.count is not None and len(self._lost):
            bound = self._lost.bound(added, must_stay)
        repairs = [
            Repair(cells[0].site, cells[0].position, [cell.id for cell in cells], *who, area)
            for cells, who, area in zip(
                (self._sites[site] for site in order),
                self._lost.restored(groups),
                areas,
                strict=True,
            )
        ]
        after = self._lost_area()
        useful = max((number for number, area in enumerate(areas, 1) if area), default=0)
        return RepairPlan(
            sites=repairs,
            events=self._events(order),
            failed_sites=len(self._sites),
            whole_after=None if after else useful,
            wake=[cell.id for cell in self._sleepers_to_wake()] if after else [],
            cut_off=CutOff(self._lost.loss(before, added[:0]), self._lost.loss(after, added)),
            bound=bound,
            geographic=any(layer.geographic for layer in self._network.layers().values()),
            service=self._options.service,
        )

    def _for_people(self) -> tuple[list[int], list[int], float]:
        """The sites that add people, in order; other chosen ones; and the weight left at best."""
        people = self._lost.targets.offers(self._groups)
        both = with_ties_by_area(people, self._samples(), self._lost.worth_of_ground)
        rows, must_stay = list(range(len(self._sites))), 0.0
        if self._options.count is not None:
            deadline = monotonic() + self._options.time_limit
            rows, _, bound = people.best(self._count, deadline)
            rows = both.improve(rows, self._count, deadline)
            must_stay = float(people.weights.sum()) - bound
        order = soonest_first(both, rows)
        first = int(np.flatnonzero(people.gains(order)).max(initial=-1)) + 1
        return order[:first], order[first:] if self._count < len(self._sites) else [], must_stay

    def _for_area(self) -> tuple[list[int], Bound]:
        """The better of the best sites on samples of the ground, and the engine's greedy ones."""
        everything = range(len(self._sites))
        alone = [self._gain([site]) for site in everything]
        most = min(self._gain(everything), _sum_of_best(alone, self._count))
        greedy = [site for site, _ in self._by_area(everything, self._count)]
        # A site adds no more to a larger set than it adds to this one.
        more = _sum_of_best([self._gain([site]) for site in everything], self._count)
        self._network.apply_events([Off(cell.id) for at in greedy for cell in self._sites[at]])
        most, chosen = min(most, self._gain(greedy) + more), greedy
        if self._gain(greedy) < most * (1 - _ROUNDING):
            samples, deadline = self._samples(), monotonic() + self._options.time_limit
            sampled = samples.best(self._count, deadline, greedy, SAMPLING_ERROR)
            chosen = max(greedy, sampled.rows, key=self._gain)
        return chosen, Bound.of("area", self._gain(chosen), most, _ROUNDING * most)

    def _carry_out(self, first: list[int], chosen: list[int]) -> tuple[list[int], list[float]]:
        """Repairs `first` in order, then `chosen`, then others. Gives the area that each adds."""
        done = {site: self._repair(site) for site in first}
        for offered in (chosen, range(len(self._sites))):
            rest = [site for site in offered if site not in done]
            done.update(self._by_area(rest, self._count - len(done)))
        # What is left restores no ground, but more cells restore more capacity.
        spare = [site for site in range(len(self._sites)) if site not in done]
        spare.sort(key=lambda site: -len(self._sites[site]))
        done.update((site, self._repair(site)) for site in spare[: self._count - len(done)])
        return list(done), list(done.values())

    def _by_area(self, offered: Iterable[int], count: int) -> list[tuple[int, float]]:
        """Repairs up to `count` sites, each time the one that adds the most ground, if any does."""
        queue = [(-self._gain([site]), site) for site in offered] if count else []
        heapq.heapify(queue)
        done: list[tuple[int, float]] = []
        # A site's gain can only fall, so only the leader's needs to be measured again.
        while queue and queue[0][0] and len(done) < count:
            _, site = heapq.heappop(queue)
            if not (gain := self._gain([site])):
                continue
            if queue and gain < -queue[0][0]:
                heapq.heappush(queue, (-gain, site))
            else:
                done.append((site, self._repair(site)))
        return done

    def _samples(self) -> Offers:
        """What each site covers of the lost ground of every layer."""
        parts = [NO_TARGETS.offers(self._groups)]
        for layer in sorted({cell.layer for cells in self._sites for cell in cells}):
            projection = self._network.projection(layer)
            groups = [
                projection.disks(c for c in cells if c.layer == layer) for cells in self._sites
            ]
            disks, lit = np.concatenate(groups), self._lit(layer)
            samples = sample_ground(projection, disks, Ground(disks), lit[touching(lit, disks)])
            parts.append(samples.offers(groups))
        return joined(parts)

    def _lit(self, layer: str) -> Disks:
        cells = self._network.cells.values()
        on = (cell for cell in cells if cell.state == "on" and cell.layer == layer)
        return self._network.projection(layer).disks(on)

    def _sleepers_to_wake(self) -> list[Cell]:
        if (service := self._options.service) is None:
            return []
        cells = list(self._network.cells.values())
        return sleepers_to_wake(self._network.projection(service), cells)

    def _lost_area(self) -> float:
        return self._network.preview([On(cell.id) for cell in self._down]).gained_area

    def _gain(self, sites: Iterable[int]) -> float:
        return self._network.preview(self._events(sites)).gained_area

    def _repair(self, site: int) -> float:
        return self._network.apply_events(self._events([site])).gained_area

    def _events(self, sites: Iterable[int]) -> list[Event]:
        return [On(cell.id) for site in sites for cell in self._sites[site]]


def _sum_of_best(gains: list[float], count: int) -> float:
    return sum(heapq.nlargest(count, gains))

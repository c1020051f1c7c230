"""Searches for the cheapest awake cells that keep the cover and carry the traffic."""

import math
from collections.abc import Iterator
from time import monotonic
from typing import NamedTuple, TypeVar

import numpy as np

from cechd.errors import InputError
from cechd.geometry.exact.disks import Disks, Floats, Indices, Mask
from cechd.planning.energy.traffic import moves
from cechd.planning.energy.traffic.bound import Period, Relaxation, Relaxer
from cechd.planning.energy.traffic.cover import find_gaps
from cechd.planning.energy.traffic.flow import Flow, empty_flow
from cechd.planning.energy.traffic.neighbours import holders, list_neighbours
from cechd.planning.energy.traffic.patches import exact_patches, sampled_patches

MAX_PAIRS = 30_000_000
"""Of two cells that overlap, and of a cell and a patch. This keeps the memory under 4 GB."""
_PATCHES = 12, 400
"""The least and the most patches in a disk, where no smaller disk makes them finer."""
_PATCHES_IN_ALL = 30_000
"""Shared among the disks, within those limits."""
_BOUND_SHARE = 0.35
"""Of the time."""
_BATCH_SECONDS = 0.05
"""Ctrl-C and the time limit take effect between batches."""
_TURNS_A_CELL = 100
_HEAT = 0.03
"""At first, an exchange may cost about this share of a cell's power."""
_BIAS = 6.0
"""How strongly the search favours waking the cells that the prices speak for."""
_REACH = 30
"""The cells that one search for room visits in a large network."""
_VISITS = 100_000
"""A smaller network shares this many among its cells."""
_FEW_CELLS = 1000
"""With no more cells, every first plan is made whatever the time limit."""
_Built = TypeVar("_Built")


class Choice(NamedTuple):
    awake: Mask
    bound: float
    """No valid choice has a lower sum of the period's `costs`."""


class TrafficSearch:
    """Owns the geometry of one layer or service, which all periods share.

    Every choice that it returns keeps the cover of the usable cells exactly, and carries the
    traffic as its patches sample it. Raises InputError if the cells overlap past `MAX_PAIRS`.
    """

    def __init__(self, disks: Disks, sites: Indices, min_cover: int) -> None:
        self._net = _within_limit(list_neighbours(disks, sites, min_cover, MAX_PAIRS))
        per_disk = float(np.clip(_PATCHES_IN_ALL / len(disks), *_PATCHES))
        self._sampled = _within_limit(sampled_patches(self._net.disks, per_disk, MAX_PAIRS))
        exact = _within_limit(exact_patches(self._net.disks, per_disk, MAX_PAIRS))
        self._relaxer = Relaxer(exact, math.pi * self._net.disks[:, 2] ** 2)
        self._random = np.random.default_rng(0)
        self._gaps = np.empty((0, 3))
        """Points at which cover is scarce, for the bound."""

    def choose(self, period: Period, before: Mask, switch_costs: Floats, seconds: float) -> Choice:
        """A cell that is not as it was `before` adds its switch cost."""
        started = monotonic()
        if not period.free.any():
            return Choice(period.usable.copy(), float(period.costs @ period.usable))
        period, (bound, regret) = self._relax(period, started + seconds * _BOUND_SHARE)
        costs = period.costs + np.where(before, -switch_costs, switch_costs)
        movable = period.free & (costs > 0)

        flow = None
        for order in _orders(period, before, costs, regret):
            other = self._sleep_in_order(period, order, movable)
            flow = other if flow is None or costs @ other.awake < costs @ flow.awake else flow
            if monotonic() > started + seconds * 0.6 and len(before) > _FEW_CELLS:
                break
        assert flow is not None
        best = flow.awake.copy()
        for awake in self._improve(flow, period, costs, regret, started + seconds):
            best = awake.copy() if costs @ awake < costs @ best else best
            if period.costs @ best <= bound * (1 + 1e-9) and not (best & ~before).any():
                break
        return Choice(best, bound)

    def _relax(self, period: Period, deadline: float) -> tuple[Period, Relaxation]:
        """The period with the cells that cover forces on held awake, and its bound."""
        net, free = self._net, np.flatnonzero(period.free)
        needed = find_gaps(net, period.usable.copy(), free, False)
        if not len(self._gaps):
            # Covers with no spare cell show other scarce points, each cover its own.
            orders = (self._random.permutation(free) for _ in range(min(30, 3 + 9000 // len(free))))
            self._gaps = np.concatenate(
                [find_gaps(net, period.usable.copy(), order, True) for order in orders]
            )
        gaps = np.unique(np.concatenate([needed, self._gaps]), axis=0)
        rows, needs = holders(net, gaps, period.usable)
        forced = np.zeros(len(period.free), bool)
        forced[rows[np.diff(rows.indptr) == needs].indices] = True
        period = period._replace(free=period.free & ~forced)
        return period, self._relaxer.relax(period, rows, needs, deadline)

    def _sleep_in_order(self, period: Period, order: Indices, movable: Mask) -> Flow:
        _, starts, patch, share = self._sampled
        reach = max(_REACH, _VISITS // len(order))
        flow = empty_flow(period.traffic, period.headroom, starts, patch, share, reach)
        moves.wake_all(flow, order[period.usable[order]][::-1].copy())
        moves.sleep_in_order(self._net, flow, order[movable[order]])
        return flow

    def _improve(
        self, flow: Flow, period: Period, costs: Floats, regret: Floats, deadline: float
    ) -> Iterator[Mask]:
        """Simulated annealing. Yields the awake cells at the start, and after each batch."""
        yield flow.awake
        cells = np.flatnonzero(period.free & (costs > 0))
        turns = len(cells) * min(_TURNS_A_CELL, 4 * len(cells))
        regret = np.clip(regret, -0.5, 0.5)
        started, taken, batch = monotonic(), 0, 10
        while taken < turns and (now := monotonic()) < deadline:
            # The last fifth takes only exchanges that pay.
            left = max(0.8 - max(taken / turns, (now - started) / (deadline - started)), 0)
            guided = costs + left * regret * period.costs
            # High for a cell that should sleep, by the prices and by the cost of switching it.
            surplus = (costs / np.maximum(period.costs, 1e-9) - 1).clip(-1, 1) + regret
            odds = np.exp(_BIAS * np.where(flow.awake, surplus - 0.5, -surplus))[cells]
            picked = self._random.choice(cells, batch, p=odds / odds.sum())
            allowances = self._random.exponential(_HEAT * left, batch) + 1e-9
            ranks = np.zeros(len(costs))
            ranks[cells] = np.exp(surplus[cells])
            allowances *= period.costs[picked]
            moves.exchange(self._net, flow, picked, allowances, guided, ranks, taken)
            yield flow.awake
            taken += batch
            if monotonic() - now < _BATCH_SECONDS:
                batch = min(2 * batch, max(10, len(cells) // 10))


def _orders(period: Period, before: Mask, costs: Floats, regret: Floats) -> Iterator[Indices]:
    """Orders in which to put cells to sleep, the most promising first."""
    yield np.argsort(-regret - costs / np.maximum(period.costs, 1e-9), kind="stable")
    if (period.free & ~before).any():
        yield np.lexsort((-regret, before))
    yield np.argsort(period.traffic / np.maximum(costs, 1e-9), kind="stable")


def _within_limit(built: _Built | None) -> _Built:
    if built is None:
        raise InputError(
            f"the cells overlap too much to plan their traffic (over {MAX_PAIRS:,} pairs); plan "
            "one layer at a time with --layer, or cap outsized radii with --max-radius"
        )
    return built


def warm_up() -> None:
    """Compiles the kernels, or loads them, so that no period's time is spent on that."""
    on = np.ones(3, bool)
    search = TrafficSearch(np.array([[0, 0, 9]] * 3), np.arange(3), 1)
    period = Period(np.ones(3), on, on, np.full(3, 0.4), np.full(3, 0.3))
    search.choose(period, ~on, np.zeros(3), 0.0)
    flow = search._sleep_in_order(period, np.arange(3), on)
    list(search._improve(flow, period, period.costs, np.zeros(3), math.inf))

"""A proven lower bound on the power of one period. `prices.py` gives the argument."""

import math
from itertools import product, starmap
from time import monotonic
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cechd.geometry.exact.disks import Floats, Indices, Mask
from cechd.planning.energy.traffic.patches import Patches
from cechd.planning.energy.traffic.prices import (
    LEAST_LOG_PRICE,
    MOST_LOG_PRICE,
    Market,
    adjust,
    find_limits,
    worth,
)

_SHARPNESS = 6.0, 50.0
"""At the first step and at the last. Blurred choices settle fast, and sharp ones bound well."""
_STEPS = 20, 1500
"""The least and the most."""
_MOMENTUM = 0.7
_SCALES = list(product((0, *np.linspace(0.96, 1.1, 29)), (0, 0.95, 1, 1.05, 1.1)))
"""Factors to try on the prices and on the rewards, which blurring leaves a little off."""


class Period(NamedTuple):
    """One period's problem, with an entry for each cell."""

    costs: Floats
    """What sleeping saves."""
    usable: Mask
    """The cells that may be awake."""
    free: Mask
    """Those of them that may also sleep."""
    traffic: Floats
    headroom: Floats
    """How much more traffic the cell may take while it is awake."""


class Relaxation(NamedTuple):
    bound: float
    """No valid plan has a lower sum of `costs` over its awake cells."""
    regret: Floats
    """For each cell, the share of its cost that it fails to earn. It is high for a good sleeper."""


class Relaxer:
    """Bounds the periods of one set of disks.

    The patches have true areas, so the bound holds for the disks themselves, and not for a sample.
    """

    def __init__(self, patches: Patches, disk_areas: Floats) -> None:
        self._patches, self._disk_areas = patches, disk_areas
        self._overlaps = patches.share * np.repeat(disk_areas, np.diff(patches.starts))
        self._order = np.lexsort((self._overlaps, patches.patch))

    def relax(self, period: Period, rows: csr_array, needs: Indices, deadline: float) -> Relaxation:
        """Each of `rows` lists the cells over a point, of which `needs` must be awake."""
        usable, free = period.usable, period.free
        costs = period.costs[free & (period.costs > 0)]
        unit = costs.mean() if len(costs) else 1.0
        market = self._market(period, unit)
        needs = needs - rows @ (usable & ~free)
        rows, needs = rows[needs > 0].multiply(free).tocsr(), needs[needs > 0]
        prices, rewards = _find_prices(market, self._patches.size, rows, needs, deadline)
        own, rewarded = period.costs * usable / unit, rewards @ rows
        paid, earned = worth(market, prices)

        def bound(on_prices: float, on_rewards: float) -> float:
            awake = own - on_prices * earned - on_rewards * rewarded
            cheaper = np.where(free, np.minimum(awake, on_prices * paid), awake)
            return float(cheaper.sum() + on_rewards * (rewards @ needs))

        best = max(starmap(bound, _SCALES))
        if np.allclose(costs, unit, rtol=1e-12, atol=0):
            # Cells that all draw the same can only be awake in whole numbers.
            held = own[~free].sum()
            best = held + math.ceil(best - held - 1e-6)
        return Relaxation(float(best * unit), (own - earned - rewarded - paid) / market.costs)

    def _market(self, period: Period, unit: float) -> Market:
        """In units that put a typical price near 1."""
        costs, usable, free, traffic, headroom = period
        volume = (traffic + headroom)[usable].mean() or 1.0
        traffic, headroom = traffic * free / volume, headroom * usable / volume
        _, starts, patch, share = self._patches
        density = np.repeat(traffic / self._disk_areas, np.diff(starts))
        limit = find_limits(self._order, patch, self._overlaps, density)
        costs = np.maximum(costs / unit, 1e-9)
        return Market(costs, free, traffic, headroom, starts, patch, share, limit)


def _find_prices(
    market: Market, patches: int, rows: csr_array, needs: Indices, deadline: float
) -> tuple[Floats, Floats]:
    """Raises the price where demand exceeds supply, and the reward where cover falls short."""
    logs = np.concatenate([np.zeros(patches), np.full(len(needs), -4.0)])
    speed = np.zeros(len(logs))
    thresholds, awake = np.zeros(len(market.costs)), np.where(market.free, 0.5, 1)
    columns = rows.T.tocsr()
    started, done, step = monotonic(), 0.0, 0
    while done < 1:
        sharpness = _SHARPNESS[0] * math.pow(_SHARPNESS[1] / _SHARPNESS[0], done)
        rewards = columns @ np.exp(logs[patches:])
        short = adjust(market, logs[:patches], thresholds, awake, rewards, sharpness)
        short = np.concatenate([short, needs / (rows @ awake + 1e-9)])
        speed = _MOMENTUM * speed + np.clip(np.log(short), -2, 2) / sharpness
        logs = np.clip(logs + speed, LEAST_LOG_PRICE, MOST_LOG_PRICE)
        step += 1
        elapsed = (monotonic() - started) / max(deadline - started, 1e-9)
        done = min(max(elapsed, step / _STEPS[1]), step / _STEPS[0])
    values = np.where(logs > LEAST_LOG_PRICE, np.exp(logs), 0)
    return values[:patches], values[patches:]

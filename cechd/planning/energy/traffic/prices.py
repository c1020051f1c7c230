"""Prices on traffic and on cover, which prove a lower bound and show which cells are worth most.

Put a price on a unit of traffic in each patch. A sleeping cell pays for its traffic. An awake cell
pays its power, and earns the most that it can by filling its headroom from the patches that it
touches, and a reward for each listed point that it covers. In a valid plan the earnings are at
least the payments for traffic plus the rewards that the points need. So if each cell takes the
cheaper of its two states, the sum, with those rewards added, is at most the power of any plan.
That holds for any prices (Lagrangian relaxation). `adjust` only looks for good ones.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cechd.jit import kernel

LEAST_LOG_PRICE, MOST_LOG_PRICE = -6.0, 4.0
"""A price to the power of the sharpness must fit in a double."""


class Market(NamedTuple):
    costs: NDArray[np.float64]
    free: NDArray[np.bool_]
    """The cells that may sleep. The others are awake."""
    traffic: NDArray[np.float64]
    headroom: NDArray[np.float64]
    starts: NDArray[np.int64]
    patch: NDArray[np.int32]
    share: NDArray[np.float64]
    limit: NDArray[np.float64]
    """For each entry, the most traffic that the cell could find in its part of the patch."""


@kernel
def find_limits(
    order: NDArray[np.int64],
    patch: NDArray[np.int32],
    overlap: NDArray[np.float64],
    density: NDArray[np.float64],
) -> NDArray[np.float64]:
    """`Market.limit`, from each entry's area and traffic per area. `order` sorts by patch and area.

    Two disks share no more of a patch than the lesser of their areas in it.
    """
    limit = np.empty(len(order))
    for step in (1, -1):
        last, total = -1, 0.0
        for entry in order[::step]:
            if patch[entry] != last:
                last, total = patch[entry], 0.0
            if step == 1:
                limit[entry] = total
                total += density[entry] * overlap[entry]
            else:
                limit[entry] += total * overlap[entry]
                total += density[entry]
    return limit


@kernel
def adjust(
    market: Market,
    log_prices: NDArray[np.float64],
    log_thresholds: NDArray[np.float64],
    awake: NDArray[np.float64],
    rewards: NDArray[np.float64],
    sharpness: float,
) -> NDArray[np.float64]:
    """One step in which every choice is blurred. Returns each patch's demand over its supply.

    A cell takes traffic that is priced above its threshold, and is `awake` to a degree.
    """
    prices, bids = np.exp(log_prices), np.exp(sharpness * log_prices)
    supply, demand = np.full(len(prices), 1e-12), np.full(len(prices), 1e-12)
    taken = np.empty(len(prices))
    for cell in range(len(awake)):
        first, last = market.starts[cell], market.starts[cell + 1]
        threshold = math.exp(sharpness * log_thresholds[cell])
        total, earned, paid = 1e-300, 0.0, 0.0
        for entry in range(first, last):
            patch = market.patch[entry]
            taken[entry - first] = market.limit[entry] * bids[patch] / (bids[patch] + threshold)
            total += taken[entry - first]
            earned += taken[entry - first] * prices[patch]
            paid += market.share[entry] * prices[patch]
        fill = market.headroom[cell] / total
        step = -math.log(min(max(fill, 1e-3), 1e3)) / sharpness
        log_thresholds[cell] = max(log_thresholds[cell] + step, LEAST_LOG_PRICE)
        fill = min(fill, 1.0)
        if market.free[cell]:
            value = earned * fill + paid * market.traffic[cell] + rewards[cell]
            odds = min(max(sharpness * (1 - value / market.costs[cell]), -30.0), 30.0)
            awake[cell] += 0.5 * (1 / (1 + math.exp(odds)) - awake[cell])
        for entry in range(first, last):
            supply[market.patch[entry]] += awake[cell] * fill * taken[entry - first]
            demand[market.patch[entry]] += (
                (1 - awake[cell]) * market.traffic[cell] * market.share[entry]
            )
    short: NDArray[np.float64] = demand / supply
    return short


@kernel
def worth(market: Market, prices: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each cell: what it pays asleep, and no less than what it can earn awake."""
    values = np.zeros((2, len(market.costs)))
    for cell in range(len(market.costs)):
        entries = range(market.starts[cell], market.starts[cell + 1])
        low = high = 0.0
        for entry in entries:
            price = prices[market.patch[entry]]
            values[0, cell] += market.traffic[cell] * market.share[entry] * price
            high = max(high, price)
        # Whatever the threshold, the cell earns at most that on its headroom, plus all above it.
        values[1, cell] = high * market.headroom[cell]
        threshold = 0.0
        for _ in range(12):
            above, earned = 0.0, threshold * market.headroom[cell]
            for entry in entries:
                margin = prices[market.patch[entry]] - threshold
                if margin > 0:
                    above += market.limit[entry]
                    earned += market.limit[entry] * margin
            values[1, cell] = min(values[1, cell], earned)
            if above > market.headroom[cell]:
                low = threshold
            else:
                high = threshold
            if high == 0:
                break
            threshold = (low + high) / 2
    return values

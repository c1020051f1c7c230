"""Puts chosen offers in the order that ends the waiting soonest."""

import numpy as np

from cechd.planning.placement.best_subset import Offers

EXACT_UP_TO = 16
"""The exact order takes time and memory for each subset of this many offers."""


def soonest_first(offers: Offers, rows: list[int]) -> list[int]:
    """The order with the least total wait, if each offer takes as long as any other.

    The order is greedy, and then its first `EXACT_UP_TO` are put in their best order. Offers that
    add nothing to those before them are left out.
    """
    own = Offers(offers.matrix[np.array(rows, np.int64)], offers.weights)
    order = own.improve([], len(rows), deadline=0)
    order[:EXACT_UP_TO] = _exact_order(own, order[:EXACT_UP_TO])
    return [rows[row] for row, gain in zip(order, own.gains(order), strict=True) if gain]


def _exact_order(offers: Offers, rows: list[int]) -> list[int]:
    """Dynamic programming over the subsets of `rows`, each held as a bit mask."""
    bits = 1 << np.arange(len(rows))
    covering = np.zeros(len(offers.weights), np.int64)
    for row, bit in zip(rows, bits, strict=True):
        covering[offers.targets(row)] |= bit
    subsets = np.arange(2 ** len(rows))
    # For each subset, the weight that only offers within it cover: what waits while it is to do.
    waiting = np.bincount(covering, offers.weights * (covering > 0), len(subsets))
    for bit in bits:
        halves = waiting.reshape(-1, 2, bit)
        halves[:, 1] += halves[:, 0]
    wait, first = np.zeros(len(subsets)), np.zeros(len(subsets), np.int64)
    sizes = np.bitwise_count(subsets)
    for size in range(1, len(rows) + 1):
        to_do = subsets[sizes == size, None]
        afterwards = np.where(to_do & bits, wait[to_do & ~bits], np.inf)
        first[to_do[:, 0]] = afterwards.argmin(axis=1)
        wait[to_do[:, 0]] = waiting[to_do[:, 0]] + afterwards.min(axis=1)
    order, left = [], len(subsets) - 1
    while left:
        order.append(rows[first[left]])
        left &= ~bits[first[left]]
    return order

"""Judges traffic by linear programming, and imports nothing from cechd."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, vstack


def rings(count, spokes):
    """Points of the unit disk, as complex numbers, that each stand for the same area."""
    ring, spoke = np.divmod(np.arange(count * spokes), spokes)
    return np.sqrt((ring + 0.5) / count) * np.exp(2j * np.pi * (spoke + 0.38 * ring) / spokes)


def cover_sets(disks, sleepers, takers, pattern):
    """Each set of takers that covers a sleeper's point, and each sleeper's share in each set."""
    centres = disks[:, 0] + 1j * disks[:, 1]
    points = (centres[sleepers, None] + disks[sleepers, 2:] * pattern).ravel()
    covers = np.packbits(abs(points[:, None] - centres[takers]) <= disks[takers, 2], axis=1)
    sets, which = np.unique(covers, axis=0, return_inverse=True)
    owners = np.repeat(np.arange(len(sleepers)), len(pattern))
    shares = csr_array((np.full(len(points), 1 / len(pattern)), (which.ravel(), owners)))
    return np.unpackbits(sets, axis=1, count=len(takers)).astype(bool), shares


def stranded_share(disks, loads, awake, max_load=0.7, capacities=1.0, pattern=None):
    """The share of the sleepers' traffic that the awake cells cannot take. NaN is no load."""
    traffic, room = loads * capacities, (max_load - loads) * capacities
    sleepers, takers = np.flatnonzero(~awake & (loads > 0)), np.flatnonzero(awake & (room > 0))
    if not len(sleepers) or not len(takers):
        return float(len(sleepers) > 0)
    sets, shares = cover_sets(
        disks, sleepers, takers, rings(10, 20) if pattern is None else pattern
    )
    group, cell = np.nonzero(sets)
    if not len(group):
        return 1.0
    ones, flow = np.ones(len(group)), np.arange(len(group))
    matrix = vstack(
        [
            csr_array((ones, (group, flow)), (len(sets), len(flow))),
            csr_array((ones, (cell, flow)), (len(takers), len(flow))),
        ]
    )
    limits = np.concatenate([shares @ traffic[sleepers], room[takers]])
    return max(1 + linprog(-ones, matrix, limits).fun / traffic[sleepers].sum(), 0.0)

"""Judges traffic by linear programming, and imports nothing from cechd."""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, vstack


def rings(count, spokes):
    """Points of the unit disk, as complex numbers, that each stand for the same area."""
    ring, spoke = np.divmod(np.arange(count * spokes), spokes)
    return np.sqrt((ring + 0.5) / count) * np.exp(2j * np.pi * (spoke + 0.38 * ring) / spokes)


def cover_sets(disks, sleepers, takers, pattern):
    """Groups the sleepers' points by the takers that cover them.

    Returns pairs of a group and a taker, and the share of each sleeper's points in each group.
    """
    centres, radii = disks[:, 0] + 1j * disks[:, 1], disks[:, 2]
    their_centres, their_radii = centres[takers], radii[takers]
    numbers, found = {}, []
    for sleeper in sleepers:
        near = np.flatnonzero(abs(their_centres - centres[sleeper]) < their_radii + radii[sleeper])
        points = centres[sleeper] + radii[sleeper] * pattern
        for covers in abs(points[:, None] - their_centres[near]) <= their_radii[near]:
            found.append(numbers.setdefault(near[covers].tobytes(), len(numbers)))
    members = [np.frombuffer(each, np.int64) for each in numbers]
    group = np.repeat(np.arange(len(members)), list(map(len, members)))
    owners = np.repeat(np.arange(len(sleepers)), len(pattern))
    shares = csr_array((np.full(len(found), 1 / len(pattern)), (found, owners)))
    return group, np.concatenate(members), shares


def stranded_share(disks, loads, awake, max_load=0.7, capacities=1.0, pattern=None):
    """The share of the sleepers' traffic that the awake cells cannot take. NaN is no load."""
    traffic, room = loads * capacities, (max_load - loads) * capacities
    sleepers, takers = np.flatnonzero(~awake & (loads > 0)), np.flatnonzero(awake & (room > 0))
    if not len(sleepers) or not len(takers):
        return float(len(sleepers) > 0)
    group, cell, shares = cover_sets(
        disks, sleepers, takers, rings(10, 20) if pattern is None else pattern
    )
    if not len(group):
        return 1.0
    ones, flow = np.ones(len(group)), np.arange(len(group))
    matrix = vstack(
        [
            csr_array((ones, (group, flow)), (shares.shape[0], len(flow))),
            csr_array((ones, (cell, flow)), (len(takers), len(flow))),
        ]
    )
    limits = np.concatenate([shares @ traffic[sleepers], room[takers]])
    return max(1 + linprog(-ones, matrix, limits).fun / traffic[sleepers].sum(), 0.0)

"""Disks placed among people, against every disk through two of them."""

from itertools import combinations
from time import monotonic

import numpy as np
import pytest

from cechd.geometry.projection import PlanarProjection
from cechd.planning.placement import among_people
from cechd.planning.placement.among_people import cover_people
from cechd.planning.placement.new_cell import NewCell
from cechd.planning.placement.targets import Targets

PLANE = PlanarProjection()


def placed(points, people, count, seconds=60):
    targets = Targets(PLANE.points(points), people)
    positions, bound = cover_people(targets, NewCell(PLANE, 1), count, monotonic() + seconds)
    assert len(positions) <= count
    return people[within(np.array(positions), points).any(axis=0)].sum(), bound


def within(centres, points):
    return np.linalg.norm(centres[:, None] - points, axis=2) <= 1 + 1e-9


def best_pair(points, people):
    centres = list(points)
    for one, other in combinations(points, 2):
        if 0 < (half := np.linalg.norm(other - one) / 2) <= 1:
            across = (other - one)[::-1] * (1, -1) * (1 - half**2) ** 0.5 / (2 * half)
            centres += [(one + other) / 2 + across, (one + other) / 2 - across]
    sets = np.unique(within(np.array(centres), points), axis=0)
    return ((sets[:, None] | sets) @ people).max()


@pytest.mark.parametrize("seed", range(5))
def test_the_best_two_disks_in_the_plane_are_found(seed):
    rng = np.random.default_rng(seed)
    points, people = rng.uniform(0, 5, (30, 2)).round(6), rng.integers(1, 99, 30) * 1.0
    reached, bound = placed(points, people, 2)
    assert reached == best_pair(points, people) == pytest.approx(bound)


def test_people_on_the_rim_and_at_one_point_are_reached():
    points = np.array([[0, 0], [0, 0], [2, 0], [9, 9]], float)
    assert placed(points, np.array([2, 2, 2, 5.0]), 1) == (6, pytest.approx(6))


@pytest.mark.parametrize("seconds", [0, 60])
def test_too_many_points_are_merged_and_nothing_is_claimed(seconds, monkeypatch):
    monkeypatch.setattr(among_people, "_MOST_ENTRIES", 20_000)
    rng = np.random.default_rng(0)
    towns = [rng.normal(centre, 0.3, (size, 2)) for centre, size in ((0, 900), (5, 700), (9, 400))]
    reached, bound = placed(np.concatenate(towns), np.ones(2000), 2, seconds)
    assert 1520 < reached <= 1600
    assert bound is None

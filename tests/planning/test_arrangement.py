"""The planner's geometry and its solver, apart from the engine."""

import random
import subprocess
import sys
from itertools import combinations
from pathlib import Path
from time import monotonic

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cechd.planning.arrangement.circles import Arrangement
from cechd.planning.setcover import highs, solver
from tests.planning import oracle
from tests.planning.oracle import Disk
from tests.support.daemon import wait_until


def faces_of(rows):
    arrangement = Arrangement(np.array(rows, np.int64))
    everything = arrangement.mask(True)
    return {
        frozenset(side.covering(arc).tolist())
        for circle in range(len(rows))
        for side in arrangement.sides(circle, arrangement.near(circle, everything))
        for arc in range(len(side.wanted))
    } - {frozenset()}


lattice = st.lists(
    st.tuples(st.integers(0, 8), st.integers(0, 8), st.sampled_from([1, 2, 3, 4, 5, 5])),
    min_size=1,
    max_size=9,
)


@settings(max_examples=150)
@given(lattice, st.sampled_from([1, 10**6, 10**14]), st.integers(0, 1000))
def test_every_face_is_seen_and_no_other(rows, scale, seed):
    """At the largest scale, a nudge by one opens slivers far below what a double can see."""
    nudge = random.Random(seed)
    rows = [
        [value * scale + (scale > 1) * nudge.choice([0, 0, 1, -1]) for value in r] for r in rows
    ]
    assert faces_of(rows) == oracle.faces([Disk("", *(v / 1e6 for v in row)) for row in rows])


def test_a_tiny_circle_on_the_rim_of_huge_ones():
    huge = 10**14
    rows = [
        [0, 0, 3],
        [5 * huge, 0, 5 * huge + 1],
        [-3 * huge, 4 * huge, 5 * huge],
        [1, -huge, huge],
    ]
    assert faces_of(rows) == oracle.faces([Disk("", *(v / 1e6 for v in row)) for row in rows])


def random_rows(rng, cells, count, most_need):
    rows = [tuple(sorted(rng.sample(range(cells), rng.randint(2, 5)))) for _ in range(count)]
    return {row: rng.randint(1, min(most_need, len(row))) for row in rows}


def satisfies(cells, rows):
    return all(len(cells.intersection(row)) >= need for row, need in rows.items())


@pytest.mark.parametrize("seconds", [0, 60])
@pytest.mark.parametrize("seed", range(12))
def test_the_bound_and_the_cover_bracket_the_optimum(seed, seconds):
    rng = random.Random(seed)
    costs = [rng.choice([1, 1, 2, 0.7, 0] if seed % 2 else [1]) for _ in range(11)]
    rows = random_rows(rng, 11, 25, 1 + seed % 3)
    optimum = min(
        sum(costs[cell] for cell in subset)
        for size in range(12)
        for subset in map(set, combinations(range(11), size))
        if satisfies(subset, rows)
    )
    cells, bound = solver.solve(rows, costs, monotonic() + seconds)
    assert satisfies(cells, rows)
    assert 0.5 * optimum <= bound <= optimum + 1e-9
    if seconds:
        assert solver.total(cells, costs) == pytest.approx(optimum) == bound


def test_a_part_too_hard_to_finish_still_gets_a_cover_and_a_bound(capfd):
    rows = random_rows(random.Random(1), 900, 4000, 1)
    costs = [1.0] * 900
    greedy, _ = solver.solve(rows, costs, 0)
    cells, bound = solver.solve(rows, costs, monotonic() + 2)
    assert satisfies(cells, rows)
    assert 0 < bound < len(cells) <= len(greedy)
    assert capfd.readouterr() == ("", "")


def test_a_solver_that_overruns_is_ended_and_the_next_one_works(monkeypatch):
    hard, _, _ = solver._program(random_rows(random.Random(1), 900, 4000, 1), [1.0] * 900)
    with monkeypatch.context() as patch:
        patch.setattr(highs, "_GRACE_SECONDS", -599.9)
        assert highs.solve(hard, 600) == highs.Answer(None, 0)
    easy, _, _ = solver._program({(0, 1): 1, (1, 2): 1}, [1.0] * 3)
    assert highs.solve(easy, 60).chosen.tolist() == [False, True, False]


def test_the_solver_ends_when_its_parent_is_killed():
    script = """if True:
        import random
        from tests.planning.test_arrangement import highs, random_rows, solver
        hard = solver._program(random_rows(random.Random(1), 900, 4000, 1), [1.0] * 900)[0]
        highs.solve(hard, 0.1)
        print(flush=True)
        highs.solve(hard, 600)
    """
    command = [sys.executable, "-c", script]
    with psutil.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as parent:
        try:
            parent.stdout.readline()
            (child,) = wait_until(parent.children)
            idle = child.cpu_times().user
            wait_until(lambda: child.cpu_times().user > idle + 1)
        finally:
            parent.kill()

    def ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert wait_until(ended)

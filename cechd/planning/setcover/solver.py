"""Weighted set multicover: the cheapest cells that satisfy every row, and a proven bound."""

import heapq
import math
from collections.abc import Sequence
from time import monotonic
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from cechd.planning.setcover import highs
from cechd.planning.setcover.presolve import Row, Rows, reduce, rows_by_cell, split, strike

_EASY_ROWS = 1500
"""A part with more rows is first improved piecewise, as the solver may not finish it whole."""
_WINDOW_CELLS = 250
_WINDOW_SECONDS = 1.0
_LEAST_SECONDS = 0.02
_MAX_COST = 1e9
"""Relative to the median. Lowering a cost keeps a bound valid."""
TOLERANCE = 1e-6
"""The solver's own: a cost within this fraction of the bound is optimal."""


class Cover(NamedTuple):
    cells: set[int]
    bound: float


def total(cells: set[int], costs: Sequence[float]) -> float:
    return math.fsum(costs[cell] for cell in cells)


def solve(rows: Rows, costs: Sequence[float], deadline: float) -> Cover:
    """Searches until the optimum is proven, or until `deadline` on the monotonic clock."""
    cells, left = reduce(rows, costs)
    bound = total(cells, costs)
    unsolved = len(left)
    for part in split(left):
        # Small parts come first and seldom use their share, so each may take up to half the rest.
        share = max(len(part) / unsolved, 0.5)
        cover = _solve_part(part, costs, monotonic() + (deadline - monotonic()) * share)
        cells |= cover.cells
        bound += cover.bound
        unsolved -= len(part)
    return Cover(cells, bound)


def complete(rows: Rows, costs: Sequence[float], cells: set[int]) -> set[int]:
    """Adds cells greedily, by cost for each row helped, until every row is satisfied."""
    left = strike(rows, cells)
    listed, needs = list(left), list(left.values())
    where = rows_by_cell(listed)
    queue = [(costs[cell] / len(helped), len(helped), cell) for cell, helped in where.items()]
    heapq.heapify(queue)
    cells = set(cells)
    while queue:
        _, counted, cell = heapq.heappop(queue)
        helped = [position for position in where[cell] if needs[position]]
        if len(helped) == counted:
            cells.add(cell)
            for position in helped:
                needs[position] -= 1
        elif helped:
            heapq.heappush(queue, (costs[cell] / len(helped), len(helped), cell))
    return cells


def prune(rows: Rows, costs: Sequence[float], cells: set[int]) -> set[int]:
    """Drops the cells that no row needs, the most costly first."""
    spare = [len(cells.intersection(row)) - need for row, need in rows.items()]
    where = rows_by_cell(list(rows))
    kept = set()
    for cell in sorted(cells, key=lambda cell: (-costs[cell], len(where.get(cell, ())), cell)):
        if all(spare[position] for position in where.get(cell, ())):
            for position in where.get(cell, ()):
                spare[position] -= 1
        else:
            kept.add(cell)
    return kept


def _solve_part(rows: Rows, costs: Sequence[float], deadline: float) -> Cover:
    cells = prune(rows, costs, complete(rows, costs, set()))
    if len(rows) > _EASY_ROWS:
        cells = _improve(rows, costs, cells, (monotonic() + deadline) / 2)
    program, columns, unit = _program(rows, costs)
    cells, bound = _optimise(program, columns, costs, cells, deadline - monotonic())
    cost = total(cells, costs) / unit
    if bound < cost * (1 - TOLERANCE):
        bound = max(bound, _lagrangian_bound(program, cost))
    if (program.costs == program.costs.round()).all():
        bound = math.ceil(bound * (1 - TOLERANCE))
    return Cover(prune(rows, costs, cells), min(bound, cost) * unit)


def _program(rows: Rows, costs: Sequence[float]) -> tuple[highs.Program, list[int], float]:
    """The rows as a matrix, the cell of each column, and the cost that counts as 1."""
    columns, indices = np.unique([cell for row in rows for cell in row], return_inverse=True)
    matrix = csr_array((np.ones(len(indices)), indices, np.cumsum([0, *map(len, rows)])))
    prices = np.array([costs[cell] for cell in columns])
    unit = float(np.median(prices[prices > 0])) if prices.any() else 1.0
    needs = np.array(list(rows.values()))
    return (
        highs.Program(np.minimum(prices / unit, _MAX_COST), matrix, needs),
        columns.tolist(),
        unit,
    )


def _optimise(
    program: highs.Program,
    columns: list[int],
    costs: Sequence[float],
    known: set[int],
    seconds: float,
) -> Cover:
    """The solver's cover if it is valid and costs no more than the known one, and its bound."""
    chosen, bound = highs.solve(program, seconds) if seconds > _LEAST_SECONDS else highs.Answer()
    if chosen is None or (program.matrix @ chosen < program.needs).any():
        return Cover(known, bound)
    found = {columns[column] for column in np.flatnonzero(chosen)}
    return Cover(min(found, known, key=lambda cells: total(cells, costs)), bound)


def _improve(rows: Rows, costs: Sequence[float], cells: set[int], deadline: float) -> set[int]:
    """Solves one window of neighbouring cells after another, with all the others held."""
    listed = list(rows)
    where = rows_by_cell(listed)
    cells, visited = set(cells), set[int]()
    for seed in where:
        if monotonic() > deadline:
            break
        if seed in visited:
            continue
        window = _neighbourhood(seed, listed, where)
        visited.update(window[: len(window) // 2 + 1])
        free = set(window)
        touched = {listed[at]: rows[listed[at]] for cell in window for at in where[cell]}
        held = {cell for row in touched for cell in row} - free
        local = strike(touched, held & cells, off=held)
        best: set[int] = set()
        if local:
            program, columns, _ = _program(local, costs)
            seconds = min(_WINDOW_SECONDS, deadline - monotonic())
            best = _optimise(program, columns, costs, free & cells, seconds).cells
        cells -= free
        cells |= best
    return cells


def _neighbourhood(seed: int, listed: list[Row], where: dict[int, set[int]]) -> list[int]:
    window, seen = [seed], {seed}
    for cell in window:
        reached = {other for position in where[cell] for other in listed[position]} - seen
        seen |= reached
        window += sorted(reached)
        if len(window) >= _WINDOW_CELLS:
            break
    return window


def _lagrangian_bound(program: highs.Program, known_cost: float) -> float:
    """Any prices on the rows, none negative, prove a bound. Subgradient steps raise it."""
    costs, matrix, needs = program
    prices = np.zeros(len(needs))
    best, stride = 0.0, 1.0
    for _ in range(300):
        reduced = costs - prices @ matrix
        bound = float(prices @ needs + reduced[reduced < 0].sum())
        if bound <= best:
            stride *= 0.95
        best = max(best, bound)
        slope = needs - matrix @ (reduced < 0)
        slope[(prices == 0) & (slope < 0)] = 0
        if not slope.any():
            break
        prices = np.maximum(prices + stride * (known_cost - bound) / (slope @ slope) * slope, 0)
    return best

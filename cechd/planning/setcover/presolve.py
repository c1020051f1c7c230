"""Makes a cover problem smaller without changing its optimum, and splits it into parts."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

Row = tuple[int, ...]
"""Cells, in rising order."""
Rows = dict[Row, int]
"""For each row, how many of its cells must be on."""


def rows_by_cell(rows: Sequence[Row]) -> dict[int, set[int]]:
    """The positions of the rows that each cell is in."""
    found = defaultdict(set)
    for position, row in enumerate(rows):
        for cell in row:
            found[cell].add(position)
    return dict(found)


def reduce(rows: Rows, costs: Sequence[float]) -> tuple[set[int], Rows]:
    """The cells that are forced on, and the rows that are left to satisfy."""
    taken: set[int] = set()
    while True:
        size = sum(map(len, rows))
        forced = {cell for row, need in rows.items() if need == len(row) for cell in row}
        taken |= forced
        rows = _without_implied(strike(rows, forced))
        rows = strike(rows, set(), off=_outdone(rows, costs))
        if sum(map(len, rows)) == size:
            return taken, rows


def strike(rows: Rows, on: set[int], off: Iterable[int] = ()) -> Rows:
    """What remains of the rows once these cells are decided."""
    decided = on.union(off)
    left: Rows = {}
    for row, need in rows.items():
        if not decided.isdisjoint(row):
            need -= len(on.intersection(row))
            if need <= 0:
                continue
            row = tuple(cell for cell in row if cell not in decided)
        left[row] = max(need, left.get(row, 0))
    return left


def split(rows: Rows) -> list[Rows]:
    """Parts that share no cell, the smallest first."""
    listed = list(rows)
    unvisited = rows_by_cell(listed)
    parts = []
    while unvisited:
        members = unvisited.popitem()[1]
        frontier = list(members)
        while frontier:
            for cell in listed[frontier.pop()]:
                reached = unvisited.pop(cell, set()) - members
                members |= reached
                frontier += reached
        parts.append({listed[position]: rows[listed[position]] for position in sorted(members)})
    return sorted(parts, key=len)


def _without_implied(rows: Rows) -> Rows:
    """Drops each row that holds all the cells of another and needs no more of them."""
    listed = sorted(rows, key=len)
    where = rows_by_cell(listed)
    implied: set[int] = set()
    for position, row in enumerate(listed):
        if position not in implied:
            wider = set.intersection(*sorted((where[cell] for cell in row), key=len)) - {position}
            implied.update(other for other in wider if rows[listed[other]] <= rows[row])
    return {row: rows[row] for position, row in enumerate(listed) if position not in implied}


def _outdone(rows: Rows, costs: Sequence[float]) -> set[int]:
    """The cells that can be swapped for others, no more costly, that are in all their rows."""
    listed = list(rows)
    where = rows_by_cell(listed)
    outdone: set[int] = set()
    for cell, positions in where.items():
        shortest = min((listed[position] for position in positions), key=len)
        rivals = sum(
            costs[rival] <= costs[cell] and positions <= where[rival]
            for rival in shortest
            if rival != cell and rival not in outdone
        )
        if rivals and rivals >= max(rows[listed[position]] for position in positions):
            outdone.add(cell)
    return outdone

"""Brute force in exact arithmetic, sharing no code with cechd. Disks are (x, y, r)."""

from fractions import Fraction
from functools import cache
from itertools import combinations


def exact(disk):
    return tuple(int(Fraction(str(value)) * 10**6) for value in disk)


def _inside(point, disk):
    """Whether ((x0 + x1 √n) / d, (y0 + y1 √n) / d) is in a closed disk."""
    (x0, x1, y0, y1, n, d), (x, y, r) = point, disk
    x0, y0 = x0 - x * d, y0 - y * d
    plain, radical = x0**2 + y0**2 + n * (x1**2 + y1**2) - (r * d) ** 2, 2 * (x0 * x1 + y0 * y1)
    return plain * abs(plain) + radical * abs(radical) * n <= 0


@cache
def _crossings(a, b):
    dx, dy = b[0] - a[0], b[1] - a[1]
    squared = dx * dx + dy * dy
    along = squared + a[2] ** 2 - b[2] ** 2
    n = 4 * squared * a[2] ** 2 - along**2
    if squared == 0 or n < 0:
        return []
    x0, y0 = 2 * squared * a[0] + along * dx, 2 * squared * a[1] + along * dy
    return [(x0, -side * dy, y0, side * dx, n, 2 * squared) for side in (1, -1)]


def maximal_simplices(disks):
    """A common part of disks holds a centre or a crossing, so those points show every simplex."""
    points = [(x, 0, y, 0, 0, 1) for x, y, _ in disks.values()]
    points += [point for pair in combinations(disks.values(), 2) for point in _crossings(*pair)]
    covers = {frozenset(n for n, disk in disks.items() if _inside(p, disk)) for p in points}
    return [cover for cover in covers if not any(cover < other for other in covers)]


class Complex:
    def __init__(self, disks):
        self.maximal = maximal_simplices({name: exact(disk) for name, disk in disks.items()})

    def simplices(self, dim):
        return {face for top in self.maximal for face in combinations(sorted(top), dim + 1)}

    def up_to(self, dim):
        return set().union(*(self.simplices(lower) for lower in range(dim + 1)))

    def index(self, name):
        return min(len(top) for top in self.maximal if name in top) - 1

    def betti(self):
        vertices, edges, triangles = map(self.simplices, range(3))
        first, second = _rank(edges, vertices), _rank(triangles, edges)
        return len(vertices) - first, len(edges) - first - second


def _rank(simplices, faces):
    bits = {face: 1 << row for row, face in enumerate(faces)}
    pivots = {}
    for simplex in simplices:
        column = sum(bits[face] for face in combinations(simplex, len(simplex) - 1))
        while column.bit_length() in pivots:
            column ^= pivots[column.bit_length()]
        if column:
            pivots[column.bit_length()] = column
    return len(pivots)

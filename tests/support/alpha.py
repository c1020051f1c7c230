"""Betti numbers from GUDHI, for tests and benchmarks."""

import gudhi


def gudhi_betti(disks, precision):
    """β0 and β1 of rows of x, y, radius, from the weighted alpha complex cut at 0."""
    alpha = gudhi.AlphaComplex(points=disks[:, :2], weights=disks[:, 2] ** 2, precision=precision)
    tree = alpha.create_simplex_tree(max_alpha_square=0)
    tree.compute_persistence(persistence_dim_max=True)
    return tuple([*tree.betti_numbers(), 0][:2])

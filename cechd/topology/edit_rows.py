"""The form in which a step reaches the compiled code."""

import numpy as np
from numpy.typing import NDArray

Edits = NDArray[np.int64]
"""One row for each cell whose disk changes."""

KEY, X, Y, R, OLD_VERTEX = range(5)
"""Columns of `Edits`. A key sorts by age and ends in the cell's slot. R is 0 for no disk, and
OLD_VERTEX is working space for the triangulation."""

"""Checks a network's state against a build from scratch, and against linear algebra."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from cechd.model.alerts import Hole
from cechd.model.cells import Cell
from cechd.model.packed import PackedComplex
from cechd.model.state import LayerState, NetworkState
from cechd.network.core import Network
from cechd.topology.complex.homology import betti_numbers

MOST_TRIANGLES_FOR_RANKS = 5_000_000


class Check(Struct, frozen=True):
    layer: str
    name: str
    outcome: Literal["passed", "failed", "skipped"]
    detail: str


def audit(state: NetworkState, complexes: Mapping[str, PackedComplex] | None) -> list[Check]:
    """Runs every check on every layer. `complexes` are the simplices held at the same step."""
    cells: dict[str, list[Cell]] = {name: [] for name in state.layers}
    for cell in state.cells:
        cells[cell.layer].append(cell)
    checks: list[Check] = []
    for name, layer in state.layers.items():
        alone = replace(state, cells=cells[name], layers={name: layer})
        checks += _audit_layer(name, alone, complexes.get(name) if complexes else None)
    return checks


def _audit_layer(name: str, state: NetworkState, held: PackedComplex | None) -> Iterator[Check]:
    def check(title: str, live: object, expected: object, subject: str) -> Check:
        if live == expected:
            return Check(name, title, "passed", f"{subject} {live}")
        return Check(name, title, "failed", f"{subject} {live}, but should be {expected}")

    layer = state.layers[name]
    summary, betti = layer.summary, (layer.summary.beta0, layer.summary.beta1)
    rebuilt = Network.restore(state, max_dim=summary.held_dim)
    counts = rebuilt.layers()[name].simplices
    yield check("Betti numbers against a rebuild", betti, rebuilt.betti(name), "(β0, β1) =")
    yield _check_ground(name, layer, rebuilt)
    yield check("counts against a rebuild", summary.simplices[: len(counts)], counts, "simplices:")
    fresh = rebuilt.freeze_complex()[name].pack()
    title = "simplices against a rebuild"
    if held is None:
        yield Check(name, title, "skipped", "the simplices held were not supplied")
    elif wrong := [dim for dim in range(len(counts)) if _digest(held, dim) != _digest(fresh, dim)]:
        yield Check(name, title, "failed", f"they differ in dimensions {wrong}")
    else:
        yield Check(name, title, "passed", f"the same in dimensions 0 to {summary.held_dim}")
    title = "Betti numbers against matrix ranks"
    triangles = counts[2] if len(counts) > 2 else None
    if triangles is None:
        yield Check(name, title, "skipped", "the layer holds no triangles")
    elif triangles > MOST_TRIANGLES_FOR_RANKS:
        yield Check(name, title, "skipped", f"over {MOST_TRIANGLES_FOR_RANKS:,} triangles")
    else:
        packed = held or fresh
        try:
            ranks = betti_numbers(summary.active, packed.simplices(1), packed.simplices(2))
        except ValueError as error:
            yield Check(name, title, "failed", str(error))
        else:
            yield check(title, betti, ranks, "(β0, β1) =")


def _check_ground(name: str, layer: LayerState, rebuilt: Network) -> Check:
    title = "holes and area against a rebuild"
    live, fresh = (
        {hole.id: hole for hole in holes} for holes in (layer.holes, rebuilt.holes(name))
    )
    if wrong := sorted(
        i for i in live.keys() | fresh.keys() if not _same(live.get(i), fresh.get(i))
    ):
        return Check(
            name, title, "failed", f"{len(wrong)} holes differ, the first being {wrong[0]}"
        )
    area, expected = layer.summary.covered_area, rebuilt.layers()[name].covered_area
    if not math.isclose(area, expected, rel_tol=1e-9):
        return Check(name, title, "failed", f"the covered area is {area}, but should be {expected}")
    return Check(name, title, "passed", f"holes with the same rim, point and area: {len(live):,}")


def _same(live: Hole | None, fresh: Hole | None) -> bool:
    return (
        live is not None
        and fresh is not None
        and math.isclose(live.area, fresh.area, rel_tol=1e-9)
        and math.dist(live.point, fresh.point) < 1e-6
    )


def _digest(packed: PackedComplex, dim: int) -> tuple[int, int]:
    """A count and a 64-bit hash of one dimension's simplices, whatever their order."""
    rows = packed.simplices(dim)
    total = np.zeros(len(rows), np.uint64)
    for column in rows.T:
        total += _scramble(column.astype(np.uint64) + np.uint64(1))
    return len(rows), int(_scramble(total).sum())


def _scramble(values: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for _ in range(2):
        values = values * np.uint64(0x9E3779B97F4A7C15)
        values ^= values >> np.uint64(31)
    return values

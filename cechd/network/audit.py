"""Checks a network's state against a build from scratch, and against linear algebra."""

import math
from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from cechd import text
from cechd.geometry.exact.disks import clearance
from cechd.geometry.projection import Projection
from cechd.model.alerts import Hole
from cechd.model.cells import Cell
from cechd.model.packed import PackedComplex
from cechd.model.points import Points
from cechd.model.state import NetworkState
from cechd.network.core import Network
from cechd.topology.complex.homology import betti_numbers

MOST_TRIANGLES_FOR_RANKS = 5_000_000


class Check(Struct, frozen=True, omit_defaults=True):
    layer: str
    name: str
    outcome: Literal["passed", "failed", "skipped"]
    detail: str
    service: str | None = None
    """Set for a check of a service, whose `layer` is then empty."""


def audit(state: NetworkState, complexes: Mapping[str, PackedComplex] | None) -> list[Check]:
    """Runs every check on every layer. `complexes` are the simplices held at the same step."""
    cells: dict[str, list[Cell]] = {name: [] for name in state.layers}
    for cell in state.cells:
        cells[cell.layer].append(cell)
    checks: list[Check] = []
    for name, layer in state.layers.items():
        alone = replace(state, cells=cells[name], layers={name: layer}, services={})
        checks += _audit_layer(name, alone, complexes.get(name) if complexes else None)
    return checks


def audit_service(name: str, state: NetworkState) -> Iterator[Check]:
    """Runs every check on one service."""

    def check(title: str, live: float | None, expected: float | None, subject: str) -> Check:
        if math.isclose(live or 0, expected or 0, rel_tol=1e-9, abs_tol=slack):
            return Check("", title, "passed", f"{subject} {text.figure(live or 0, 6)}", name)
        return Check("", title, "failed", f"{subject} {live}, but should be {expected}", name)

    service, rebuilt = state.services[name], Network.restore(state.cut_to((), [name]), 0)
    live, fresh, slack = service.summary, rebuilt.service(name), 0.0
    yield check("β0 against a rebuild", live.beta0, fresh.beta0, "β0 =")
    yield check("β1 against a rebuild", live.beta1, fresh.beta1, "β1 =")
    holes = rebuilt.service_holes(name)
    ground = _check_ground("", service.holes, live.covered_area, holes, fresh.covered_area)
    yield replace(ground, service=name)
    outages, slack = rebuilt.outages(name), 1e-12 * live.covered_area
    area = sum(outage.area for outage in outages)
    yield check("lost ground against the outages", live.lost_area, area, "lost area:")
    population, places = rebuilt.service_points(name)
    on = [cell for cell in rebuilt.service_cells(name) if cell.state == "on"]
    projection = rebuilt.service_projection(name)
    if population is not None:
        # Each point's people are rounded to a 16-millionth.
        slack = 1e-7 * len(population)
        served = population.people[_covered(population, on, projection)].sum()
        yield check("people against a search by tree", live.served, served, "served:")
        people = sum(outage.people or 0 for outage in outages)
        yield check("lost people against the outages", live.lost_people, people, "cut off:")
    if places is not None:
        served, slack = _covered(places, on, projection).sum(), 0.0
        yield check("places against a search by tree", live.served_places, served, "served:")


def _covered(points: Points, cells: list[Cell], projection: Projection) -> NDArray[np.bool_]:
    """Shares no search with the index that a service counts with."""
    from scipy.spatial import KDTree

    placed, covered = projection.points(points.positions), np.zeros(len(points), bool)
    disks = projection.disks(cells)
    rows, tree, work = np.arange(len(points)), KDTree(placed), 0
    for x, y, radius in disks[np.argsort(-disks[:, 2])].tolist():
        near = rows[tree.query_ball_point((x, y), radius * (1 + 1e-9) + 1)]
        covered[near[clearance(placed[near] - (x, y), np.full(len(near), radius)) >= 0]] = True
        # Dropping the covered points now and then keeps a dense network quick.
        if (work := work + len(near)) > 4 * len(rows):
            rows, work = np.flatnonzero(~covered), 0
            tree = KDTree(placed[rows])
    return covered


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
    area = rebuilt.layers()[name].covered_area
    yield _check_ground(name, layer.holes, summary.covered_area, rebuilt.holes(name), area)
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


def _check_ground(
    name: str, held: list[Hole], area: float, rebuilt: list[Hole], expected: float
) -> Check:
    title = "holes and area against a rebuild"
    live, fresh = ({hole.id: hole for hole in holes} for holes in (held, rebuilt))
    if wrong := sorted(
        i for i in live.keys() | fresh.keys() if not _same(live.get(i), fresh.get(i))
    ):
        return Check(
            name, title, "failed", f"{len(wrong)} holes differ, the first being {wrong[0]}"
        )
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

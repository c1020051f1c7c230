"""The planners, beside greedy methods and an optimum that is found without the planner's code."""

import json
import random
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from time import perf_counter

import numpy as np
import psutil
import shapely
from numpy.typing import NDArray
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from benchmarks import Result, duration
from benchmarks.workloads import PERU_LAYER, REAL_DATA, declare, paper_disks
from cechd.formats.inventory import ReadOptions, read_inventory
from cechd.model.inventory import load_step
from cechd.network.core import Network
from cechd.network.warmup import warm_up
from cechd.planning.energy.sleep import plan_sleep
from cechd.planning.options import RecoveryOptions, SleepOptions
from cechd.planning.recovery.recover import plan_recovery

Floats = NDArray[np.float64]

SEEDS = (1, 2, 3)


def run() -> Iterator[Result]:
    warm_up()
    yield from map(sleep_at_density_4, SEEDS)
    if REAL_DATA.is_dir():
        yield sleep_in_peru()
        yield double_cover_in_peru()
    yield from map(recover_from_disaster, SEEDS)


def sleep_at_density_4(seed: int) -> Result:
    disks = paper_disks(2000, 4, seed)
    state = network_of(disks).freeze()
    started = perf_counter()
    plan = plan_sleep(state, SleepOptions())
    seconds = perf_counter() - started

    asleep = {event.cell for event in plan.events}
    on = np.array([f"c{number}" not in asleep for number in range(len(disks))])
    faces = least_faces(disks)
    assert (faces @ on).min() >= 1, "the plan leaves a face uncovered"
    optimum = round(
        milp(
            np.ones(len(disks)),
            integrality=1,
            bounds=(0, 1),
            constraints=LinearConstraint(faces, 1),
            options={"mip_rel_gap": 0},
        ).fun
    )
    smallest_first = left_on(network_of(disks), [f"c{n}" for n in np.argsort(disks[:, 2])])
    shuffled = random.Random(seed).sample([f"c{n}" for n in range(len(disks))], len(disks))
    excess = on.sum() / optimum - 1
    return Result(
        f"`plan sleep`, 2,000 cells at density 4, seed {seed}",
        f"{on.sum()} on, {duration(seconds)}",
        f"optimum {optimum}, smallest first {smallest_first}, "
        f"random order {left_on(network_of(disks), shuffled)}",
        f"{excess:.1%} above the optimum",
        "≤ 2%, under 30 s",
        bool(excess <= 0.02 and seconds < 30),
    )


def sleep_in_peru() -> Result:
    """Times the whole command, the reading of the file included."""
    path = REAL_DATA / "peru.csv.gz"
    command = ["plan", "sleep", "--cells", str(path), "--layer", PERU_LAYER, "--json"]
    printed, seconds, peak = measure([sys.executable, "-m", "cechd", *command])
    plan = json.loads(printed)
    layer = plan["layers"][PERU_LAYER]

    network = Network(max_dim=0)
    network.apply_events(load_step(read_inventory(path, ReadOptions(layer=PERU_LAYER)).rows, {}))
    assert network.preview(plan["events"]).lost_area == 0, "the plan loses ground"
    by_size = sorted(network.cells, key=lambda cell: network.cells[cell].radius)
    return Result(
        f"`plan sleep`, Peru's {PERU_LAYER}, as a whole process",
        f"{layer['after']['active']:,} of {layer['before']['active']:,} on, "
        f"proven within {layer['optimality']['gap']:.1%}",
        f"smallest first {left_on(network, by_size):,}",
        f"{duration(seconds)}, {peak / 1e9:.2f} GB",
        "under 2 min and 4 GB",
        seconds < 120 and peak < 4e9,
    )


def double_cover_in_peru() -> Result:
    """With no time to search, all that is left is what comes on top of `--time-limit`."""
    cechd, path = [sys.executable, "-m", "cechd"], str(REAL_DATA / "peru.csv.gz")
    options = ["--min-cover", "2", "--time-limit", "0", "--json"]
    _, ours, _ = measure([*cechd, "plan", "sleep", "--cells", path, *options])
    _, loading, _ = measure([*cechd, "analyze", path, "--max-dim", "0", "--json"])
    return Result(
        "`plan sleep --min-cover 2 --time-limit 0`, all of Peru, as a whole process",
        duration(ours),
        f"`analyze --max-dim 0`: {duration(loading)}",
        f"{ours / loading:.1f}× the time",
    )


def recover_from_disaster(seed: int) -> Result:
    disks = paper_disks(800, 2, seed)
    failed = np.hypot(*(disks[:, :2] - 10).T) <= 4
    network = network_of(disks)
    network.apply([{"type": "off", "cell": f"c{number}"} for number in np.flatnonzero(failed)])
    started = perf_counter()
    plan = plan_recovery(network.freeze(), RecoveryOptions(new_radius=1))
    seconds = perf_counter() - started

    lost = union(disks[failed]).difference(union(disks[~failed]))
    placed = np.array([[event.x, event.y, event.radius] for event in plan.events])
    assert lost.difference(union(placed)).area < 1e-9, "the plan leaves ground dark"
    greedy = greedy_on_grid(lost, radius=1, pitch=0.25)
    return Result(
        f"`plan recover`, 800 cells at density 2, all within 4 of the centre failed, seed {seed}",
        f"{len(placed)} new cells, {duration(seconds)}",
        f"greedy on a grid of pitch 1/4: {greedy}",
        f"{len(placed) / greedy:.0%} of greedy",
        "≤ 75%, under 30 s",
        len(placed) <= 0.75 * greedy and seconds < 30,
    )


def network_of(disks: Floats) -> Network:
    network = Network(max_dim=0)
    network.apply(declare(disks))
    return network


def left_on(network: Network, order: list[str]) -> int:
    """Puts each cell in turn to sleep unless that loses ground."""
    needed = 0
    for cell in order:
        if network.apply({"type": "off", "cell": cell}).lost_area:
            network.apply({"type": "on", "cell": cell})
            needed += 1
    return needed


def least_faces(disks: Floats) -> csr_array:
    """The least covered faces at every crossing of two circles, for disks in general position."""
    points = disks[:, 0] + 1j * disks[:, 1]
    radii = disks[:, 2]
    tree = KDTree(disks[:, :2])
    rows = set()

    def covering(point: complex) -> set[int]:
        near = tree.query_ball_point([point.real, point.imag], radii.max())
        return {number for number in near if abs(points[number] - point) < radii[number]}

    for one, other in tree.query_pairs(2 * radii.max()):
        apart = abs(points[other] - points[one])
        along = (apart**2 + radii[one] ** 2 - radii[other] ** 2) / (2 * apart)
        if abs(along) < radii[one]:
            for side in (1j, -1j):
                offset = along + side * (radii[one] ** 2 - along**2) ** 0.5
                around = covering(points[one] + offset * (points[other] - points[one]) / apart)
                around -= {one, other}
                rows.update([frozenset(around)] if around else map(frozenset, [[one], [other]]))
    rows.update(frozenset(covering(point)) for point in points)
    return incidence([sorted(row) for row in rows], len(disks))


def greedy_on_grid(lost: shapely.Geometry, radius: float, pitch: float) -> int:
    """Takes the grid point that covers most of what is left, until nothing is."""
    inside = grid(lost, pitch / 10, 0)
    samples = np.concatenate(
        [inside[shapely.contains_xy(lost, inside)], shapely.get_coordinates(lost)]
    )
    reach = incidence(
        KDTree(samples).query_ball_point(grid(lost, pitch, radius), radius), len(samples)
    )
    # The outline's corners must be covered too, but only the samples within stand for area.
    dark = np.ones(len(samples))
    dark[-shapely.get_num_coordinates(lost) :] = 1e-6
    count = 0
    while dark.any():
        dark[reach[[np.argmax(reach @ dark)]].indices] = 0
        count += 1
    return count


def grid(region: shapely.Geometry, pitch: float, margin: float) -> Floats:
    low, high = np.reshape(region.bounds, (2, 2))
    axes = map(np.arange, np.floor(low - margin), high + margin, [pitch] * 2)
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)


def incidence(rows: list[list[int]], width: int) -> csr_array:
    columns = np.concatenate(list(rows)).astype(int)
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((np.ones(len(columns)), columns, starts), shape=(len(rows), width))


def union(disks: Floats) -> shapely.Geometry:
    centres = shapely.points(disks[:, :2])
    return shapely.union_all(shapely.buffer(centres, disks[:, 2], quad_segs=128))


def measure(command: list[str]) -> tuple[bytes, float, int]:
    """What a command prints, its seconds, and the peak memory of it and its children together."""
    started, peak = perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.PIPE) as process:
        while True:
            try:
                printed, _ = process.communicate(timeout=0.05)
                break
            except subprocess.TimeoutExpired:
                with suppress(psutil.NoSuchProcess):
                    family = [process, *process.children(recursive=True)]
                    peak = max(peak, sum(each.memory_info().rss for each in family))
    assert process.returncode == 0
    return printed, perf_counter() - started, peak

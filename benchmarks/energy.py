"""Sleep schedules, judged by linear programs that share no code with the planner."""

import json
import sys
from collections.abc import Iterator
from time import perf_counter

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog
from scipy.sparse import block_array, csr_array, diags_array

from benchmarks import Result, duration
from benchmarks.planning import SEEDS, least_faces, measure, network_of
from benchmarks.workloads import REAL_DATA, paper_disks
from cechd import Network
from cechd.formats.loads import Loads, read_loads
from cechd.geometry.projection import projection_for
from cechd.network import warmup
from cechd.planning.energy.schedule import ScheduleOptions
from cechd.planning.energy.scheduler import plan_schedule
from cechd.planning.energy.traffic import search
from tests.planning.energy.flows import cover_sets, rings, stranded_share

Floats = NDArray[np.float64]

CELLS = 300
MAX_LOAD = 0.7


def run() -> Iterator[Result]:
    warmup.warm_up()
    search.warm_up()
    yield from map(one_period_at_density_4, SEEDS)
    if REAL_DATA.is_dir():
        yield from a_day_in_sao_paulo()


def one_period_at_density_4(seed: int) -> Result:
    disks = paper_disks(CELLS, 4, seed)
    loads = np.random.default_rng(100 + seed).uniform(0.05, 0.45, CELLS)
    names = [f"c{number}" for number in range(CELLS)]
    table = Loads(names, ["12:00"], [1.0], loads[:, None], np.ones((CELLS, 1)))
    state = network_of(disks).freeze()
    started = perf_counter()
    [period] = plan_schedule(state, table, ScheduleOptions(max_load=MAX_LOAD)).periods
    seconds = perf_counter() - started

    awake = ~np.isin(names, [event.cell for event in period.events])
    faces = least_faces(disks)
    assert (faces @ awake).min() >= 1, "the plan leaves a face uncovered"
    stranded = stranded_share(disks, loads, awake, MAX_LOAD)
    greedy = lightest_first(disks, loads, faces)
    return Result(
        f"`plan sleep --load`, {CELLS} cells at density 4, seed {seed}",
        f"{period.active} on, proven at least {period.lower_bound:.0f}, {duration(seconds)}",
        f"lightest first {greedy}, HiGHS's relaxation {relaxed_optimum(disks, loads, faces):.1f}",
        f"{stranded:.2%} stranded at 200 points a disk, {period.gap:.1%} above the bound",
        "under 1% stranded, no more than lightest first; aim: 5% above the bound",
        bool(stranded < 0.01 and period.active <= greedy),
    )


def lightest_first(disks: Floats, loads: Floats, faces: csr_array) -> int:
    """Puts each cell in turn to sleep, unless that loses ground or strands traffic."""
    awake = np.ones(len(disks), bool)
    for cell in np.argsort(loads):
        awake[cell] = False
        if (faces @ awake).min() < 1 or stranded_share(disks, loads, awake, MAX_LOAD) > 1e-6:
            awake[cell] = True
    return int(awake.sum())


def relaxed_optimum(disks: Floats, loads: Floats, faces: csr_array) -> float:
    """The optimum if cells could be partly awake, with each disk's traffic at 12 points."""
    everyone = np.arange(len(disks))
    group, cell, shares = cover_sets(disks, everyone, everyone, rings(3, 4))
    ones, flow = np.ones(len(group)), np.arange(len(group))
    demand = shares @ diags_array(loads)
    matrix = block_array(
        [
            [-demand, -csr_array((ones, (group, flow)))],
            [diags_array(loads - MAX_LOAD), csr_array((ones, (cell, flow)))],
            [-faces, None],
        ]
    )
    limits = np.concatenate([-demand.sum(axis=1), np.zeros(len(disks)), -np.ones(faces.shape[0])])
    costs = np.concatenate([np.ones(len(disks)), 0 * ones])
    return linprog(costs, matrix, limits, bounds=(0, 1), method="highs-ipm").fun


def a_day_in_sao_paulo() -> Iterator[Result]:
    """Times the whole command, the reading of the files included."""
    command = [sys.executable, "-m", "cechd", "plan", "sleep", "--json", "--service", "all"]
    command += ["--cells", str(REAL_DATA / "sao-paulo.csv.gz"), "--propagation", "hata-urban"]
    command += ["--load", str(REAL_DATA / "sao-paulo-load.csv.gz")]
    printed, seconds, peak = measure(command)
    plan = json.loads(printed)
    periods = plan["periods"]
    yield Result(
        f"`plan sleep --load`, São Paulo's {len(periods)} hours, as a whole process",
        f"saves {plan['saved_share']:.1%} with {plan['switches']:,} switches",
        f"all {plan['cells']:,} cells on",
        f"{duration(seconds)}, {peak / 1e9:.2f} GB",
        "under 5 min and 4 GB",
        seconds < 300 and peak < 4e9,
    )
    for period, stranded in zip(periods, stranded_in_sao_paulo(periods), strict=True):
        judged = "" if stranded is None else f"HiGHS strands {stranded:.2%}"
        yield Result(
            f"São Paulo at {period['time']}",
            f"{period['active']:,} on, {period['stranded']:.2%} stranded by its own check",
            judged,
            f"{period['gap']:.1%} above the bound of {period['lower_bound']:,.0f}",
        )


def stranded_in_sao_paulo(periods: list[dict]) -> Iterator[float | None]:
    """For the hours with the fewest and the most cells on, as a linear program takes long."""
    network = Network.from_file(REAL_DATA / "sao-paulo.csv.gz", max_dim=0, propagation="hata-urban")
    cells = list(network.cells.values())
    names, disks = [cell.id for cell in cells], projection_for(cells).disks(cells)
    loads, capacities = read_loads(REAL_DATA / "sao-paulo-load.csv.gz")[0].of(names)
    counts = [period["active"] for period in periods]
    awake = dict.fromkeys(names, True)
    for hour, period in enumerate(periods):
        awake.update((event["cell"], event["type"] == "on") for event in period["events"])
        if hour not in (np.argmin(counts), np.argmax(counts)):
            yield None
            continue
        on = np.array(list(awake.values()))
        yield stranded_share(disks, loads[:, hour], on, MAX_LOAD, capacities[:, hour], rings(5, 10))

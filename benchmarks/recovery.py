"""Repairs and trucks in the São Paulo blackout, beside optima found without the planner's code.

The judge has its own sectors and its own distances, and gives the whole problem to SciPy's `milp`.
"""

import csv
import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from pyproj import Geod, Transformer
from scipy import sparse
from scipy.optimize import LinearConstraint, milp
from scipy.spatial import KDTree

from benchmarks import Result, duration
from benchmarks.planning import Floats, incidence, measure
from benchmarks.workloads import REAL_DATA
from cechd.network.warmup import warm_up
from tests.support.real_services import Disaster, blackout

TRUCK_RADIUS = 800
_COLUMNS = ("id", "layer", "site", "lon", "lat", "radius", "azimuth", "beamwidth")
_TO_SPACE = Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True)


def run() -> Iterator[Result]:
    if not REAL_DATA.is_dir():
        return
    warm_up()
    disaster = blackout(REAL_DATA)
    judge = Judge(disaster)
    with tempfile.TemporaryDirectory() as folder:
        cells = Path(folder) / "blackout.csv"
        write_cells(disaster, cells)
        yield from (repairs(judge, cells, count) for count in (5, 8, 10))
        yield from (trucks(judge, cells, count) for count in (5, 6))


class Judge:
    """Knows who is cut off. Up to 5 km, a straight line in space is the geodesic to 0.2 mm."""

    def __init__(self, disaster: Disaster):
        rows, struck = disaster.rows, set(disaster.struck)
        population = disaster.services[0][2]
        self.census = _in_space(*population.positions.T)
        lon, lat, reach, azimuth, beamwidth = np.array(
            [[r.lon, r.lat, r.radius, r.azimuth or 0, r.beamwidth or 65] for r in rows]
        ).T
        share = (1 - 0.82**2) / (2 * (1 - 0.82 * np.cos(np.radians(beamwidth) / 2)))
        sector = np.array([r.azimuth is not None and r.beamwidth not in (0, 360) for r in rows])
        share = sector * np.minimum(share, 0.49)
        lon, lat, _ = Geod(ellps="WGS84").fwd(lon, lat, azimuth, share * reach)
        covers = _covers(_in_space(lon, lat), (1 - share) * reach, self.census)

        failed = np.array([row.id in struck for row in rows])
        lost = (covers[failed].sum(axis=0) > 0) & (covers[~failed].sum(axis=0) == 0)
        self._homes, self._people = self.census[lost], population.people[lost]
        self.sites = sorted({row.site for row in rows if row.id in struck})
        members = [np.flatnonzero(failed & [r.site == site for r in rows]) for site in self.sites]
        self.by_site = incidence(members, len(rows)) @ covers[:, lost]

    def by_truck(self, centres: Floats) -> sparse.csr_array:
        return _covers(centres, TRUCK_RADIUS, self._homes)

    def restored(self, covers: sparse.csr_array) -> float:
        return self._people[covers.sum(axis=0) > 0].sum()

    def optimum(self, covers: sparse.csr_array, count: int) -> tuple[float, float]:
        """The most people that `count` rows cover, and the seconds that finding them took."""
        started = perf_counter()
        covers = covers[covers.sum(axis=1) > 0]
        offers, homes = covers.shape
        chosen = np.append(np.ones(offers), np.zeros(homes))
        solved = milp(
            np.append(np.zeros(offers), -self._people),
            integrality=chosen,
            bounds=(0, 1),
            constraints=[
                LinearConstraint(sparse.hstack([covers.T > 0, -sparse.eye_array(homes)]), lb=0),
                LinearConstraint(chosen, ub=count),
            ],
            options={"mip_rel_gap": 0},
        )
        assert solved.success, solved.message
        return self.restored(covers[solved.x[:offers] > 0.5]), perf_counter() - started


def repairs(judge: Judge, cells: Path, count: int) -> Result:
    plan, seconds = planned(cells, "repair", "--count", count)
    assert len(plan["sites"]) == count
    people = judge.restored(judge.by_site[[judge.sites.index(s["site"]) for s in plan["sites"]]])
    best, solving = judge.optimum(judge.by_site, count)
    return Result(
        f"`plan repair --count {count}`, São Paulo blackout, as a whole process",
        f"{people:,.0f} people, bound {plan['bound']['most']:,.0f}, {duration(seconds)}",
        f"optimum {best:,.0f}, solved in {duration(solving)}",
        f"{people / best:.2%} of the optimum",
        "≥ 99.5%, under 30 s",
        bool(people >= 0.995 * best and seconds < 30),
    )


def trucks(judge: Judge, cells: Path, count: int) -> Result:
    plan, seconds = planned(cells, "recover", "--new-radius", TRUCK_RADIUS, "--max-new", count)
    assert len(plan["events"]) == count
    centres = _in_space(*np.array([[event["lon"], event["lat"]] for event in plan["events"]]).T)
    people = judge.restored(judge.by_truck(centres))
    best, solving = judge.optimum(judge.by_truck(judge.census), count)
    return Result(
        f"`plan recover`, {count} trucks of {TRUCK_RADIUS} m there, as a whole process",
        f"{people:,.0f} people, bound {plan['bound']['most']:,.0f}, {duration(seconds)}",
        f"best among the census points {best:,.0f}, solved in {duration(solving)}",
        f"{people / best:.1%} of that",
        "≥ 99%, under 60 s",
        bool(people >= 0.99 * best and seconds < 60),
    )


def planned(cells: Path, *arguments: object) -> tuple[dict[str, Any], float]:
    people = REAL_DATA / "sao-paulo-people.csv.gz"
    words = ["plan", *arguments, "--cells", cells, "--sectors", "--population", people, "--json"]
    printed, seconds, _ = measure([sys.executable, "-m", "cechd", *map(str, words)])
    return json.loads(printed), seconds


def write_cells(disaster: Disaster, path: Path) -> None:
    struck = set(disaster.struck)
    with path.open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow([*_COLUMNS, "state"])
        for row in disaster.rows:
            state = "fault" if row.id in struck else "on"
            table.writerow([*(getattr(row, name) for name in _COLUMNS), state])


def _in_space(lon: Floats, lat: Floats) -> Floats:
    return np.column_stack(_TO_SPACE.transform(lon, lat, np.zeros(len(lon))))


def _covers(centres: Floats, radii: Floats | float, points: Floats) -> sparse.csr_array:
    return incidence(KDTree(points).query_ball_point(centres, radii), len(points))

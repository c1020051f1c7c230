"""After every step of a random stream, a service agrees with Shapely and with brute force."""

import random

import numpy as np
import pytest
import shapely

from cechd.geometry.overlaps import components, touching
from cechd.geometry.point_index import count_cover, nearest, new_index, shift_cover
from cechd.geometry.sectors import footprint
from cechd.network.core import Network
from cechd.network.services.outages import OutageFinder
from tests.support import oracle
from tests.support.engine import assert_consistent, off, on

LAYERS = ["lte-700", "lte-1800", "gsm"]


def scattered(rng):
    beam = {"azimuth": rng.randrange(360)} if rng.random() < 0.4 else {}
    return (rng.uniform(0, 7), rng.uniform(0, 7), rng.uniform(0.5, 1.6)), beam


def on_lattice(rng):
    return (rng.randrange(9), rng.randrange(9), rng.choice([1, 1, 2])), {}


def random_step(rng, network, draw):
    known, step = set(network.cells), []
    for _ in range(rng.choice([1, 1, 4])):
        name, (disk, beam) = f"c{rng.randrange(36)}", draw(rng)
        kind = rng.choice(["move", "on", "on", "fault", "sleep", "radius", "remove", "layer"])
        if name not in known or kind == "move":
            step.append(on(name, *disk, layer=rng.choice(LAYERS), **beam))
            known.add(name)
        elif kind in ("fault", "sleep"):
            step.append(off(name, reason=kind))
        elif kind == "layer":
            step.append({"type": "on", "cell": name, "layer": rng.choice(LAYERS)})
        elif kind == "radius":
            step.append({"type": "radius", "cell": name, "radius": disk[2]})
        else:
            step.append({"type": kind, "cell": name})
            known -= {name} if kind == "remove" else set()
    return step


def disks_of(network, *states):
    return {
        cell.id: tuple(round(value, 6) for value in footprint(cell))
        for cell in network.cells.values()
        if cell.layer.startswith("lte") and cell.state in states
    }


def ground(disks):
    return shapely.union_all([shapely.Point(x, y).buffer(r, 256) for x, y, r in disks.values()])


def meet(a, b):
    (ax, ay, ar), (bx, by, br) = oracle.exact(a), oracle.exact(b)
    return (ax - bx) ** 2 + (ay - by) ** 2 <= (ar + br) ** 2


def under(points, disks):
    """The rows of whole-numbered points that any of the disks covers."""
    covered = np.zeros(len(points), bool)
    for x, y, r in map(oracle.exact, disks.values()):
        covered |= (points[:, 0] * 10**6 - x) ** 2 + (points[:, 1] * 10**6 - y) ** 2 <= r * r
    return set(np.flatnonzero(covered).tolist())


def groups_of(disks):
    groups = []
    for name, disk in disks.items():
        met = [group for group in groups if any(meet(disk, disks[other]) for other in group)]
        groups = [group for group in groups if group not in met] + [{name}.union(*met)]
    return groups


@pytest.mark.parametrize("draw", [scattered, on_lattice])
@pytest.mark.parametrize("seed", range(3))
def test_every_step_agrees_with_shapely_and_brute_force(draw, seed):
    rng, network, finder = random.Random(seed), Network(), OutageFinder()
    people = np.array([(x, y, rng.randrange(50)) for x in range(-1, 10) for y in range(-1, 10)])
    clinics = np.array([(rng.randrange(9), rng.randrange(9)) for _ in range(6)])
    places = [(f"p{row}", x, y) for row, (x, y) in enumerate(clinics)]
    network.set_service("lte", ["lte-*"], people if seed else None, places)
    outages_seen = 0

    def count(rows):
        return people[sorted(rows), 2].sum() if seed else None

    def names(rows):
        return [f"p{row}" for row in sorted(rows)]

    for _ in range(110):
        step, before, state = (
            random_step(rng, network, draw),
            disks_of(network, "on"),
            network.freeze(),
        )
        foreseen = network.preview(step)
        assert network.freeze() == state
        change = network.apply(step)
        assert (foreseen.alerts, foreseen.services) == (change.alerts, change.services)
        active, dark = disks_of(network, "on"), disks_of(network, "sleep", "fault")
        covered, summary, impact = ground(active), network.service("lte"), change.services["lte"]
        lost = ground(dark) - covered

        assert (summary.beta0, summary.beta1) == oracle.Complex(active).betti()
        assert summary.covered_area == pytest.approx(covered.area, abs=2e-3)
        assert summary.lost_area == pytest.approx(lost.area, abs=2e-3)
        assert summary.served == count(under(people, active))
        assert summary.lost_people == count(under(people, dark) - under(people, active))
        assert impact.lost_area == pytest.approx((ground(before) - covered).area, abs=2e-3)
        assert impact.lost_people == count(under(people, before) - under(people, active))
        assert impact.places == names(under(clinics, before) - under(clinics, active))
        assert impact.gained_places == names(under(clinics, active) - under(clinics, before))

        outages = network.outages("lte")
        outages_seen += len(outages)
        down = disks_of(network, "fault") | {
            name: disk for name, disk in dark.items() if (ground({0: disk}) - covered).area > 1e-9
        }
        expected = {
            frozenset(group): disks
            for group in groups_of(down)
            if (ground(disks := {name: down[name] for name in group}) - covered).area > 1e-9
        }
        assert {frozenset(each.cells + each.wake) for each in outages} == set(expected)
        assert sum(each.area for each in outages) == pytest.approx(summary.lost_area, abs=1e-9)
        for outage in outages:
            disks = expected[frozenset(outage.cells + outage.wake)]
            assert outage.people == count(under(people, disks) - under(people, active))
            assert outage.places == names(under(clinics, disks) - under(clinics, active))
            by_mast = {}
            for name in outage.cells:
                by_mast.setdefault(network.cell(name).position, {})[name] = disks[name]
            gains = {
                name: (
                    count(under(people, site) - under(people, active)) or 0,
                    len(under(clinics, site) - under(clinics, active)),
                    (ground(site) - covered).area,
                )
                for site in by_mast.values()
                for name in site
            }
            best = max(gains.values(), default=(0, 0, 0))
            assert gains.get(outage.repair_first, (0, 0, 0)) == pytest.approx(best, abs=2e-3)
            point = (*(round(value, 6) for value in outage.point), 0)
            assert any(meet(point, disk) for disk in disks.values())
            assert not any(meet(point, disk) for disk in active.values())
        view = network.service_view("lte")
        followed = [group.outage for group in finder.groups(view) if group.outage]
        assert {(*each.cells, *each.wake): round(each.area, 9) for each in followed} == {
            (*each.cells, *each.wake): round(each.area, 9) for each in outages
        }
        if draw is scattered:
            unexplained = {hole.id for hole in view.unexplained_holes()}
            for hole in view.holes:
                rim, *islands = network.outline(hole.id)
                share = (shapely.Polygon(rim, islands) & lost).area / hole.area
                assert share < 0.02 if hole.id in unexplained else share > 0
        assert_consistent(network)
    assert outages_seen > 50


@pytest.mark.parametrize("seed", range(4))
def test_the_index_counts_points_on_a_rim_as_covered(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 40, (3000, 2)) * 10**13
    disks = rng.integers(1, 30, (40, 3)) * 10**13 - rng.integers(0, 2, (40, 3)) * (0, 0, 1)
    index, rows = new_index(points)
    exact = points[rows].astype(object)
    expected = sum((((exact - (x, y)) ** 2).sum(axis=1) <= r * r) for x, y, r in disks.tolist())
    counts, flipped = np.zeros(3000, np.int32), np.empty(3000, np.int32)

    gained = shift_cover(index, counts, disks, 1, flipped)

    assert sorted(gained) == np.flatnonzero(expected).tolist()
    assert counts.tolist() == count_cover(index, disks).tolist() == expected.tolist()
    among = rng.random(3000) < 0.01
    for x, y, _ in disks.tolist():
        least = np.hypot(index.x - x, index.y - y)[among].min()
        assert nearest(index, x, y, among)[0] == least


def test_overlaps_agree_with_brute_force():
    rng = np.random.default_rng(0)
    disks = np.column_stack([rng.integers(0, 150, (300, 2)), rng.integers(1, 6, 300)])
    named = dict(enumerate(map(tuple, disks.tolist())))

    assert {frozenset(rows.tolist()) for rows in components(disks)} == set(
        map(frozenset, groups_of(named))
    )
    assert touching(disks[50:], disks[:50]).tolist() == [
        any(meet(named[row], named[other]) for other in range(50)) for row in range(50, 300)
    ]

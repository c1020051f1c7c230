"""`cechd export`, checked with the tools that its files are for."""

import csv
import io
import json
import math
import random
from pathlib import Path

import gudhi
import networkx as nx
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely.geometry import shape

import cechd
from cechd.formats.writing import features, geojson, tables
from cechd.formats.writing.domain_view import DomainView
from cechd.model.inventory import Row, load_step
from tests.formats.places import EARTH, ring_around
from tests.support.daemon import Daemon, grid

CASES = Path(__file__).parents[2] / "cases"
DISK_SETS = [
    case
    for name in ("paper", "degenerate")
    for case in json.loads((CASES / f"{name}.json").read_text())
]


def network_of(rows):
    network = cechd.Network(max_dim=0)
    network.apply(load_step(rows, {}))
    return network


def layers(network):
    return [DomainView(network, name) for name in network.layers()]


def shapes(table, geographic):
    """Writes the features, and reads them back as a GIS would, checking what RFC 7946 asks."""
    geojson.write_geojson([table], file := io.BytesIO())
    found = []
    for feature in json.loads(file.getvalue())["features"]:
        geometry = shape(feature["geometry"])
        assert geometry.is_valid, shapely.is_valid_reason(geometry)
        for polygon in shapely.get_parts(geometry):
            assert polygon.exterior.is_ccw and not any(ring.is_ccw for ring in polygon.interiors)
        assert not geographic or shapely.box(-180, -90, 180, 90).covers(geometry)
        found.append((geometry, feature["properties"]))
    return found


def ground_area(geometry):
    # Geod measures at most half the globe at once, and takes every side for a geodesic.
    tiles = [shapely.box(west, -90, west + 90, 90) for west in range(-180, 180, 90)]
    parts = shapely.get_parts(shapely.orient_polygons(shapely.intersection(geometry, tiles)))
    return sum(
        EARTH.geometry_area_perimeter(part.segmentize(0.05))[0] for part in parts if part.area
    )


def check_layer(rows, geographic):
    network = network_of(rows)
    area = ground_area if geographic else shapely.area
    [(coverage, totals)] = shapes(features.coverage(layers(network)), geographic)
    assert area(coverage) == pytest.approx(totals["area"], rel=0.01)
    holes = shapes(features.holes(layers(network)), geographic)
    assert len(holes) == network.betti()[1]
    for geometry, hole in holes:
        assert geometry.covers(shapely.Point(hole["point"]))
        assert area(geometry) == pytest.approx(hole["area"], rel=0.05, abs=1e-3)
    for geometry, cell in shapes(features.cells(list(network.cells.values())), geographic):
        assert area(geometry) == pytest.approx(math.pi * cell["radius"] ** 2, rel=0.06)
    return holes


@pytest.mark.parametrize("case", DISK_SETS, ids=lambda case: case["name"])
def test_degenerate_disks_give_valid_polygons(case):
    check_layer([Row(str(n), r, x=x, y=y) for n, (x, y, r) in enumerate(case["disks"])], False)


@pytest.mark.parametrize("seed", range(12))
def test_touching_disks_give_valid_polygons(seed):
    rng = random.Random(seed)
    spots = [(x, y) for x in range(0, 14, 2) for y in range(0, 14, 2) if rng.random() < 0.8]
    rows = [Row(f"{x},{y}", rng.choice([1, 1, 1, 0.5, 2]), x=x, y=y) for x, y in spots]
    assert check_layer(rows, geographic=False)


@pytest.mark.parametrize(
    "centre",
    [
        (25, 60),
        (180, -17),
        (-179.9, 65),
        (0, 90),
        (0, -90),
        (40, 89.9),
        (170, -89.82),
        (10, 89.955),
    ],
)
def test_the_antimeridian_and_the_poles(centre):
    [(hole, _)] = check_layer(ring_around(*centre, distance=20_000), geographic=True)
    assert hole.distance(shapely.Point(centre)) == 0


def test_a_belt_round_the_globe_and_a_disk_through_a_pole():
    check_layer(ring_around(30, 50, distance=7e6, count=12), geographic=True)
    reach = EARTH.inv(20, 89, 20, 90)[2]
    check_layer([Row("a", reach, lon=20, lat=89), Row("b", 900, lon=200, lat=80)], geographic=True)


def test_a_real_country(real_data):
    network = cechd.Network.from_file(real_data / "finland.csv.gz", max_dim=0)
    for geometry, layer in shapes(features.coverage(layers(network)), geographic=True):
        parts = shapely.get_parts(geometry)
        assert (len(parts), sum(len(p.interiors) for p in parts)) == (
            layer["beta0"],
            layer["beta1"],
        )
    assert len(shapes(features.holes(layers(network)), geographic=True)) == 54


NAMES = st.text("=+-@'\"\t\r\n ,;#a1e\u0301\x00", min_size=1, max_size=5)


@given(st.lists(NAMES, min_size=1, max_size=6, unique=True), NAMES)
def test_names_stay_text_in_csv_and_read_back_the_same(read, ids, layer):
    rows = [
        Row(name, 1, layer, n, 0, state="on", site=name, protected=False)
        for n, name in enumerate(ids)
    ]
    tables.write_cells(network_of(rows).freeze(), file := io.BytesIO())
    for fields in csv.reader(io.StringIO(file.getvalue().decode(), newline="")):
        assert not any(field.startswith(tuple("=+-@\t\r")) for field in fields)
    assert read(file.getvalue()).rows == rows


@pytest.mark.parametrize("form", ["csv", "geojson"])
def test_exported_cells_are_an_inventory(cli, read, form):
    text = "id,lon,lat,x,y,radius,layer,state,site,max_radius,power,protected\n"
    text += "=1+1,24.9,60.1,,,900,lte,sleep,007,1200,40.5,true\nb,,,-1,2,0.5,lab,fault,,,,true\n"
    Path("in.csv").write_text(text)
    assert "Wrote 2 cells" in cli("export", "cells", "--cells", "in.csv", "-o", f"out.{form}").err
    assert read(Path(f"out.{form}").read_bytes()).rows == read(text).rows


@pytest.fixture
def scattered(cli):
    rng = random.Random(4)
    cells = [
        (
            f"<c{n}>",
            round(rng.uniform(0, 7), 3),
            round(rng.uniform(0, 7), 3),
            rng.choice([0.5, 0.8]),
            "on" if n % 7 else "sleep",
        )
        for n in range(90)
    ]
    lines = ["id,x,y,radius,state", *(",".join(map(str, cell)) for cell in cells)]
    Path("cells.csv").write_text("\n".join(lines))
    return [cell[:4] for cell in cells if cell[4] == "on"]


def test_simplices_load_into_gudhi(cli, scattered):
    exported = json.loads(cli("export", "simplices", "--cells", "cells.csv", "--max-dim", 3).out)
    tree = gudhi.SimplexTree()
    assert all(tree.insert(simplex) for simplex in exported["simplices"])
    assert tree.num_simplices() == len(exported["simplices"]) and tree.dimension() == 3
    assert exported["vertices"] == [cell[0] for cell in scattered]
    tree.compute_persistence()
    alpha = gudhi.AlphaComplex(
        [cell[1:3] for cell in scattered], weights=[cell[3] ** 2 for cell in scattered]
    ).create_simplex_tree(max_alpha_square=0)
    alpha.compute_persistence()
    assert tree.betti_numbers()[:2] == alpha.betti_numbers()[:2]
    assert tree.betti_numbers()[1] > 0


def test_the_graph_loads_into_networkx(cli, scattered):
    cli("export", "graph", "--cells", "cells.csv", "-o", "cells.graphml")
    graph = nx.read_graphml("cells.graphml")
    assert [(n, d["x"], d["y"], d["radius"]) for n, d in graph.nodes(data=True)] == scattered
    assert set(map(frozenset, graph.edges)) == {
        frozenset((a[0], b[0]))
        for a in scattered
        for b in scattered
        if a != b and math.dist(a[1:3], b[1:3]) <= a[3] + b[3]
    }


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simplices --limit 400 -o old.json", "--max-dim 1, a higher --limit"),
        ("graph --service all", "choose with --layer"),
        ("coverage -o old.csv", "end the file in .geojson"),
        ("cells -o cells.csv", "the file being read"),
        ("holes -o missing/holes.csv", "cannot write"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(cli, scattered, arguments, message):
    Path("old.json").write_text("kept")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert message in cli.refusal("export", *arguments.split(), "--cells", "cells.csv")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_from_a_daemon_and_from_its_snapshot(cli, tmp_path):
    with Daemon(tmp_path / "daemon") as daemon:
        daemon.submit(grid(7, 5))
        daemon.submit({"type": "off", "cell": "c16"})
        there = ["--control", daemon.control]
        snapshot = cli.json("snapshot", "take", *there)["snapshot"]["id"]
        daemon.submit([{"type": "on", "cell": "c16"}, {"type": "off", "cell": "c18"}])
        [now] = json.loads(cli("export", "holes", *there).out)["features"]
        then = cli("export", "holes", "--format", "csv", "--snapshot", snapshot, *there).out
        cli("plot", "--snapshot", snapshot, "--hole", 1, "-o", "then.svg", *there)
    assert now["properties"]["id"] == 2 and shape(now["geometry"]).contains(shapely.Point(4, 2))
    assert [hole["id"] for hole in csv.DictReader(io.StringIO(then))] == ["1"]
    assert f"snapshot {snapshot}" in Path("then.svg").read_text()

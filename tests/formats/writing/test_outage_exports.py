"""Sectors, services and outages in the exports."""

import csv
import io
import json
import math
import random
import sys
from pathlib import Path

import networkx as nx
import pyogrio
import pytest
import shapely
from msgspec.structs import asdict
from shapely.geometry import shape

import cechd
from cechd.formats.inventory import read_inventory
from cechd.formats.options import ReadOptions
from cechd.formats.writing import features
from cechd.formats.writing.domain_view import DomainView
from cechd.geometry.sectors import footprint
from cechd.model.cells import ATTRIBUTES
from cechd.model.inventory import load_step
from tests.formats.outage_files import LOST_AREA, outage_options
from tests.formats.places import EARTH, ring_around
from tests.formats.writing.test_export import ground_area, network_of
from tests.support.daemon import Daemon, grid, wait_until

DETAILS = {"layer": "lte", "site": "=007", "radius": 900.0, "max_radius": 1200.0, "power": 40.5}
DETAILS |= {"protected": True, "azimuth": 90.0, "beamwidth": 33.0}
POSITIONS = [{"lon": 24.9, "lat": 60.1}, {"x": 300.0, "y": -2.0}]


def exported(cli, *arguments):
    features = json.loads(cli("export", *arguments).out)["features"]
    return [(shape(each["geometry"]), each["properties"]) for each in features]


def write_sectors(position):
    full = {"id": "a", "state": "on"} | position | DETAILS
    # Due north with no beamwidth is a sector here, though a regulator's file would mean none.
    north = {"id": "b", "state": "sleep", "radius": 5, "azimuth": 0, "rated_radius": ""} | position
    plain = {"id": "c", "state": "fault", "radius": 7} | position
    with Path("in.csv").open("w") as file:
        writer = csv.DictWriter(file, [*full, "rated_radius"])
        writer.writeheader()
        writer.writerows(row | {"layer": "lte"} for row in (plain, full, north))
    return full


def test_the_sample_cell_has_every_attribute():
    assert {*DETAILS, *POSITIONS[0], *POSITIONS[1]} == set(ATTRIBUTES)


@pytest.mark.parametrize("position", POSITIONS)
@pytest.mark.parametrize("form", ["csv", "geojson", "gpkg"])
def test_every_attribute_reads_back_with_no_option(cli, form, position):
    full = write_sectors(position)
    cli("export", "cells", "--cells", "in.csv", "-o", f"out.{form}")
    before, after = (
        network_of(read_inventory(Path(name), ReadOptions()).rows).cells
        for name in ("in.csv", f"out.{form}")
    )
    assert after == before and asdict(after["a"]).items() >= full.items()
    assert [cell.is_sector for cell in after.values()] == [False, True, True]


@pytest.mark.parametrize("position", POSITIONS)
def test_the_graph_has_every_attribute(cli, position):
    full = write_sectors(position)
    cli("export", "graph", "--cells", "in.csv", "-o", "out.graphml")
    node = nx.read_graphml("out.graphml").nodes["a"]
    assert {"id": "a", "state": "on", **node}.items() >= full.items()


def test_a_sectors_shape_reaches_from_just_behind_its_mast_to_its_tip(cli):
    write_sectors(POSITIONS[1])
    _, (disk, _), _ = exported(cli, "cells", "--cells", "in.csv", "--format", "geojson")
    assert disk.bounds == pytest.approx((300 - 18, -2 - 459, 300 + 900, -2 + 459))
    write_sectors(POSITIONS[0])
    _, (disk, _), _ = exported(cli, "cells", "--cells", "in.csv", "--format", "geojson")
    inside = [disk.contains(shapely.Point(EARTH.fwd(24.9, 60.1, 90, d)[:2])) for d in (-30, 0, 890)]
    assert inside == [False, True, True]


def test_a_services_outage_holes_places_and_masts(cli):
    options = outage_options()
    [(ground, outage)] = exported(cli, "outages", *options)
    assert ground.area == pytest.approx(LOST_AREA, rel=0.005) and ground.contains(
        shapely.Point(4, 1)
    )
    assert outage.items() >= {"service": "all", "people": 120, "near": "Mill"}.items()
    assert (outage["places"], outage["cells"]) == (["Clinic"], ["high-4-1", "low-4-1"])
    holes = exported(cli, "holes", *options)
    assert {round(h.centroid.x): about["lost_ground"] for h, about in holes} == {1: False, 4: True}
    places = {about["name"]: about["state"] for _, about in exported(cli, "places", *options)}
    assert places == {"Clinic": "lost", "School": "served", "Hut": "never covered"}
    masts = csv.DictReader(io.StringIO(cli("export", "masts", *options, "--format", "csv").out))
    assert {m["site"]: (m["state"], m["failed_layers"]) for m in masts if m["state"] != "on"} == {
        "m41": ("fault", '["high","low"]'),
        "m62": ("partial fault", '["high"]'),
    }
    [(_, cover)] = exported(cli, "coverage", *options)
    assert (cover["served"], cover["lost_people"], cover["failed"]) == (50, 120, 3)
    table = cli("export", "holes", *options, "--format", "csv").out
    assert [row["service"] for row in csv.DictReader(io.StringIO(table))] == ["all", "all"]


def test_with_no_service_each_layer_has_its_own_outages(cli):
    outages = exported(cli, "outages", *outage_options()[:2])
    found = sorted((about["layer"], about["cells"], ground.area) for ground, about in outages)
    assert found == [
        ("high", ["high-4-1"], pytest.approx(math.pi / 4, rel=0.005)),
        ("high", ["high-6-2"], pytest.approx(math.pi / 4, rel=0.005)),
        ("low", ["low-4-1"], pytest.approx(LOST_AREA, rel=0.005)),
    ]


@pytest.mark.parametrize("seed", range(8))
def test_lost_ground_is_what_shapely_finds(seed):
    rng, network = random.Random(seed), cechd.Network(max_dim=0)
    for n in range(60):
        cell = {"cell": f"c{n}", "x": rng.randrange(14), "y": rng.randrange(14), "layer": "a[1]"}
        beam = {"azimuth": rng.choice([0, 120])} if n % 2 else {}
        network.apply({"type": "on", "radius": rng.choice([1, 2]), **cell, **beam})
        if rng.random() < 0.3:
            network.apply(
                {"type": "off", "cell": f"c{n}", "reason": rng.choice(["sleep", "fault"])}
            )

    def union(cells):
        disks = (shapely.Point(x, y).buffer(r, 128) for x, y, r in map(footprint, cells))
        return shapely.union_all(list(disks))

    view = DomainView(network, "a[1]")
    on = union(cell for cell in view.cells if cell.state == "on")
    assert len(view.outages) > 1 and not network.services()
    for outage, ground in zip(view.outages, view.lost_ground, strict=True):
        truth = union(map(network.cell, outage.cells + outage.wake)) - on
        assert ground.is_valid and (ground ^ truth).area < 0.001 * truth.length
    off = union(cell for cell in view.cells if cell.state != "on")
    for region, hole in features.holes([view]).features:
        assert hole["lost_ground"] == (((region & off) - on).area > 1e-9)


@pytest.mark.parametrize("centre", [(25, 60), (180, -17), (0, 90)])
def test_lost_ground_on_the_antimeridian_and_a_pole(centre):
    network = network_of(ring_around(*centre, distance=20_000))
    middle = {"cell": "middle", "lon": centre[0], "lat": centre[1], "radius": 15_000}
    network.apply([{"type": "on", **middle}, {"type": "off", "cell": "middle"}])
    view = DomainView(network, "default")
    [outage], [ground] = view.outages, view.lost_ground
    assert ground.is_valid and ground_area(ground) == pytest.approx(outage.area, rel=0.01)


def test_the_map_is_one_file_with_a_table_for_each_subject(cli):
    options = outage_options()
    counts = {"coverage": 1, "cells": 40, "holes": 2, "outages": 1, "masts": 20, "places": 3}
    cli("export", "map", *options, "-o", "map.gpkg")
    names = pyogrio.list_layers("map.gpkg")[:, 0]
    about = {name: pyogrio.read_info("map.gpkg", layer=name) for name in names}
    assert {name: each["features"] for name, each in about.items()} == counts
    assert about["cells"]["crs"] is None
    meta, _, [ground], values = pyogrio.raw.read("map.gpkg", layer="outages")
    outage = {name: value for name, [value] in zip(meta["fields"], values, strict=True)}
    assert (outage["people"], outage["places"], outage["x"]) == (120, '["Clinic"]', 4)
    assert shapely.from_wkb(ground).area == pytest.approx(outage["area"], rel=0.005)
    tables = [about["table"] for _, about in exported(cli, "map", *options)]
    assert {name: tables.count(name) for name in tables} == counts


def test_a_geopackage_with_no_features_keeps_its_columns_and_its_crs(cli):
    Path("in.csv").write_text("id,lon,lat,radius\na,25,60,100\n")
    assert "Wrote 0 outages" in cli("export", "outages", "--cells", "in.csv", "-o", "o.gpkg").err
    about = pyogrio.read_info("o.gpkg")
    assert about["crs"] == "EPSG:4326" and {"layer", "area", "lon"} <= set(about["fields"])


def test_refusals(cli, monkeypatch):
    assert "being read" in cli.refusal("export", "places", *outage_options(), "-o", "places.csv")
    Path("in.csv").write_text("id,lon,lat,x,y,radius,layer\na,25,60,,,9,p\nb,,,1,1,1,q\n")
    command = "export", "cells", "--cells", "in.csv", "-o", "out.gpkg"
    assert "cannot mix" in cli.refusal(*command)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert "pip install" in cli.refusal(*command)
    assert not Path("out.gpkg").exists()


def test_a_daemons_outage_keeps_its_id_and_stays_one_during_repairs(cli, tmp_path):
    with Daemon(tmp_path / "daemon") as daemon, cechd.Client(daemon.control) as client:
        there = ["--control", daemon.control]
        client.submit(grid(9, 1))
        client.set_service("lte")
        client.submit([{"type": "off", "cell": f"c{n}"} for n in range(2, 7)])
        wait_until(lambda: client.outages().outages)
        client.submit([{"type": "on", "cell": f"c{n}"} for n in (3, 4, 5)])
        [tracked] = client.outages().outages
        [(ground, outage)] = exported(cli, "outages", *there)
        lost = client.status().services["lte"].lost_area
        cli("plot", "--outage", tracked.id, "-o", "outage.svg", *there)
    assert (outage["id"], outage["cells"]) == (tracked.id, ["c2", "c6"]) and outage["opened"]
    assert len(ground.geoms) == 2 and outage["area"] == pytest.approx(lost)
    assert "2 cells down, since" in Path("outage.svg").read_text()


def test_every_export_and_plot_of_a_stale_state_says_so(cli, tmp_path):
    with Daemon(tmp_path / "daemon") as daemon:
        there = ["--control", daemon.control]
        daemon.submit(grid(3, 3))
        assert json.loads(cli("export", "holes", *there).out)["stale"] is False
        for seq in (1, 5):
            daemon.submit({"type": "on", "cell": "c0", "source": "oss", "seq": seq})
        files = {"outages": "a.geojson", "simplices": "a.json", "graph": "a.xml"}
        files |= {"map": "a.gpkg", "cells": "a.csv"}
        for subject, name in files.items():
            assert "may have missed events" in cli("export", subject, "-o", name, *there).err
        assert "may have missed events" in cli("plot", "-o", "a.svg", *there).err
    assert all(json.loads(Path(name).read_text())["stale"] for name in ("a.geojson", "a.json"))
    assert nx.read_graphml("a.xml").graph["stale"] is True
    assert pyogrio.read_info("a.gpkg", layer="cells")["dataset_metadata"] == {"stale": "true"}
    assert "may have missed events" in Path("a.svg").read_text()


def test_the_finnish_storm(real_data):
    rows = read_inventory(real_data / "finland.csv.gz", ReadOptions(layer="244-12-LTE")).rows
    network = cechd.Network(max_dim=0)
    network.apply(load_step(rows, {}))
    struck = (row for row in rows if EARTH.inv(25.75, 62.24, row.lon, row.lat)[2] <= 15_000)
    network.apply({"type": "off", "cell": row.id} for row in struck)
    [ground] = DomainView(network, "244-12-LTE").lost_ground
    assert ground.is_valid and ground_area(ground) == pytest.approx(395e6, rel=0.005)

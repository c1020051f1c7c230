"""What the routes behind the page send, from a real daemon."""

from itertools import combinations

import numpy as np
import pytest
import shapely

import cechd
from benchmarks.workloads import paper_disks
from tests.web.served import lattice, off


def hole_shape(scene):
    """The scene's only hole, in pixels."""
    (hole,) = scene["holes"]
    outer, *islands = np.split(scene["rims"].reshape(-1, 2), np.cumsum(hole["rings"])[:-1])
    return shapely.Polygon(outer, islands)


def test_a_hole_is_sent_with_its_true_outline_and_its_island(daemon):
    cells = lattice("moat", 9, 9)
    moat = [c for c in cells if 0 < max(abs(c["x"] - 4), abs(c["y"] - 4)) < 3]
    daemon.submit(cells + [off(cell["cell"]) for cell in moat])
    daemon.layer("moat", fault=24)
    shape = hole_shape(daemon.scene("moat", 4, 4, 100))
    live = [cell for cell in cells if cell not in moat]
    disks = [shapely.Point(100 + 100 * c["x"], 100 * c["y"]).buffer(75, 64) for c in live]
    truth = shapely.box(100, 0, 900, 800) - shapely.union_all(disks)
    assert len(shape.interiors) == 1
    assert shape.hausdorff_distance(truth) < 1.5

    daemon.submit({"type": "on", "cell": "moat/2,2"})
    daemon.layer("moat", fault=23)
    smaller = truth - shapely.Point(300, 200 + 400).buffer(75, 64)
    assert hole_shape(daemon.scene("moat", 4, 4, 100)).area == pytest.approx(smaller.area, rel=5e-3)


def test_a_hole_with_a_very_long_rim_is_outlined_too(daemon):
    cells = lattice("canal", 150, 5)
    daemon.submit(cells + [off(f"canal/{x},2") for x in range(1, 149)])
    layer = daemon.layer("canal", fault=148)
    shape = hole_shape(daemon.scene("canal", 74.5, 2, 100, width=16_000))
    assert shape.area == pytest.approx(layer["hole_area"] * 100**2, rel=5e-3)


def test_a_hole_on_the_antimeridian_is_one_shape(daemon):
    ring = [(179.99, 0), (-179.99, 0), (180, 0.01), (180, -0.01)]
    daemon.submit(
        [
            {"type": "on", "cell": f"f{n}", "layer": "fiji", "lon": x, "lat": y - 17, "radius": 850}
            for n, (x, y) in enumerate(ring)
        ]
    )
    layer = daemon.layer("fiji", on=4)
    left, _, right, _ = layer["bounds"]
    assert right - left == pytest.approx(2130 + 1700, rel=0.01)
    area = hole_shape(daemon.scene("fiji", 0, 0, 1)).area
    assert area == pytest.approx(layer["hole_area"], rel=0.02)


def test_a_scene_holds_only_what_its_view_needs(daemon):
    disks = paper_disks(20_000, 2)
    daemon.submit(
        [
            {"type": "on", "cell": f"big{n}", "layer": "big", "x": x, "y": y, "radius": radius}
            for n, (x, y, radius) in enumerate(disks.tolist())
        ]
    )
    holes = daemon.layer("big", on=20_000)["beta1"]
    x, y, radius = disks.T
    touching = ((np.abs(x - 50) <= 5 + radius) & (np.abs(y - 50) <= 4 + radius)).sum()
    near = daemon.scene("big", 50, 50, 100)
    assert len(near["on"]) == 3 * touching and "depth" not in near
    assert near["bytes"] < 30_000

    far = daemon.scene("big", 50, 50, 7, complex="true")
    assert "on" not in far and "edges" not in far and "Zoom in" in far["hint"]
    assert len(far["holes"]) + len(far["specks"]) // 2 == holes > 500
    picture = far["depth"].reshape(800, 1000)
    assert (picture[60:740, 160:840] > 0).mean() > 0.95 and not picture[:, :130].any()


def test_the_overlay_is_the_exact_complex_even_where_disks_only_touch(daemon):
    rng = np.random.default_rng(3)
    cells = [
        cell | {"radius": float(rng.choice([0.5, 1]))} for cell in lattice("touching", 5, 5)
    ] + [off("touching/2,2")]
    daemon.submit(cells)
    daemon.layer("touching", fault=1)
    scene = daemon.scene("touching", 2, 2, 100, complex="true")
    corners = scene["vertices"].reshape(-1, 2)
    names = [f"touching/{(x - 300) / 100:.0f},{(600 - y) / 100:.0f}" for x, y in corners]
    network = cechd.Network()
    network.apply(cells)
    for dim, array in ((1, "edges"), (2, "triangles")):
        drawn = {frozenset(names[v] for v in row) for row in scene[array].reshape(-1, dim + 1)}
        assert drawn == set(map(frozenset, network.simplices(dim, "touching"))) != set()


def test_a_cell_is_priced_alone_and_with_its_site_and_nothing_changes(daemon):
    twin = {"type": "on", "cell": "twin", "layer": "site", "x": 1, "y": 1, "radius": 0.75}
    step = daemon.submit([*lattice("site", 3, 3), twin])["step"]
    daemon.layer("site", on=10)
    card = daemon.api("cell", id="twin")
    disks = [shapely.Point(x, y).buffer(0.75, 256) for x in range(3) for y in range(3)]
    dark = disks.pop(4) - shapely.union_all(disks)
    assert (card["alone"]["lost"], card["mates"]) == (0, ["site/1,1"])
    assert card["site"]["lost"] == pytest.approx(dark.area, rel=1e-3)
    assert card["site"]["beta1"] == {"before": 0, "after": 1}
    status = daemon.status()
    assert (status["step"], status["layers"]["site"]["active"]) == (step, 10)


@pytest.mark.parametrize("sizes", list(combinations([1e-6, 1, 1e9], 2)))
def test_the_extremes_of_size_and_zoom_are_drawn(daemon, sizes):
    name = f"extreme{sizes}"
    daemon.submit(
        [
            {"type": "on", "cell": f"{name}{r}", "layer": name, "x": 1e9, "y": -1e9, "radius": r}
            for r in sizes
        ]
    )
    daemon.layer(name, on=2)
    for scale in (1e-15, 1, 1e18):
        assert len(daemon.scene(name, 1e9, -1e9, scale, complex="true")["edges"]) == 2


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("scene?layer=none&x=0&y=0&scale=1&width=9&height=9", 404, "no layer"),
        ("scene?layer=a&x=nan&y=0&scale=1&width=9&height=9", 400, "$.x"),
        ("scene?layer=a&x=0&y=0&scale=0&width=9&height=9", 400, "$.scale"),
        ("scene?layer=a&x=0&y=0&scale=1&width=99999999&height=9", 400, "$.width"),
        ("history?layer=a&span=7", 400, "$.span"),
        ("cell?id=%ff", 404, "no cell"),
        ("pulse?floor=loud", 400, "$.floor"),
        ("submit", 404, "no such page"),
    ],
)
def test_a_bad_request_is_refused_with_its_cause(daemon, query, status, words):
    daemon.api("pulse")
    answer = daemon.get(f"/api/{query}")
    assert answer.status == status and words in answer.text

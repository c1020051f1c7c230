"""Tiles and outlines under the map. The only tile server is the test's own, on loopback."""

import io
import json
import math
import re
import sqlite3
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from pyproj import Transformer

from cechd.config.schema import MapSettings
from cechd.errors import InputError
from cechd.geometry.display import Plane, Stereographic
from cechd.web.map.backdrop import shapes
from cechd.web.map.backdrop.backdrop import Backdrop
from cechd.web.map.backdrop.mercator import tile_mesh
from cechd.web.map.view import View
from tests.support.daemon import wait_until
from tests.web.map.looking import PIXEL, visit
from tests.web.served import Served

# At zoom 10 and above, four tiles meet here.
CORNER = 22.5, math.degrees(math.atan(math.sinh(math.pi * 7 / 16)))
CELL = {"type": "on", "cell": "a", "lon": CORNER[0], "lat": CORNER[1], "radius": 500}
PLANE = Stereographic(np.array([CORNER]))
RED, GREEN, BLUE, WHITE = [255, 0, 0], [0, 255, 0], [0, 0, 255], [255, 255, 255]


def tile(x, y):
    """One colour, by which side of the corner the tile is on."""
    picture = io.BytesIO()
    colour = [[WHITE, BLUE], [GREEN, RED]][y % 2][x % 2]
    Image.new("RGB", (256, 256), tuple(colour)).save(picture, "PNG")
    return picture.getvalue()


def tile_file(path, tiles, attribution=""):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("INSERT INTO metadata VALUES ('attribution', ?)", [attribution])
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", tiles)
    return str(path)


@contextmanager
def tile_server(most_zoom):
    """Yields its URL template. It lets no other site read its pictures, as many servers do not."""

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            z, x, y = map(int, re.fullmatch(r"/(\d+)/(\d+)/(\d+)\.png\?key=k", self.path).groups())
            self.send_response_only(200 if z <= most_zoom else 404)
            self.end_headers()
            self.wfile.write(tile(x, y) if z <= most_zoom else b"")

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png?key=k"
        server.shutdown()


def show_corner(page, daemon):
    daemon.submit(CELL)
    daemon.layer("default", on=1)
    x, y = PLANE.project([CORNER])[0]
    page.goto(f"{daemon.url}#layer=default&view={x},{y},0.2&plane={PLANE.name}")
    page.evaluate("document.getElementById('tiles').style.filter = 'none'")


def corner_is_in_the_middle(page):
    """From a screenshot, since a script may not read another site's pictures."""
    picture = np.array(Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB"))
    row, column = picture.shape[0] // 2, picture.shape[1] // 2
    spots = [(-150, -5), (-150, 5), (150, -5), (150, 5), (-5, -200), (5, -200)]
    found = [picture[row + down, column + across].tolist() for down, across in spots]
    return found == [RED, GREEN, BLUE, WHITE, RED, BLUE]


def test_tiles_from_a_server_lie_where_they_belong_and_coarser_ones_fill_in(page, tmp_path):
    with tile_server(most_zoom=12) as url:
        config = f'[map]\ntiles = "{url}"\nattribution = "<b id=markup>© Us"'
        with Served(tmp_path, config=config) as daemon:
            show_corner(page, daemon)
            wait_until(lambda: corner_is_in_the_middle(page))
            expect(page.locator("#attribution")).to_have_text("<b id=markup>© Us")
            # The cover is painted again once there are tiles, and must then let them show.
            wait_until(lambda: 0 < page.evaluate(PIXEL, [40, 40])[3] < 200)
            policy = daemon.get("/").headers["Content-Security-Policy"]
            assert f"img-src 'self' {url.split('/{')[0]};" in policy


def test_a_tile_file_and_outlines_need_no_other_host(page, tmp_path):
    rows = [(13, x, 8191 - y, tile(x, y)) for x in (4607, 4608) for y in (2303, 2304)]
    tiles = tile_file(tmp_path / "a b?.mbtiles", rows, '<a href="x">&copy; Them</a>')
    road = [[CORNER[0] + 0.03, CORNER[1] + way] for way in (-1, 0, 1)]
    (tmp_path / "roads.json").write_text(json.dumps({"type": "LineString", "coordinates": road}))
    config = f'[map]\ntiles = "{tiles}"\noutlines = "{tmp_path}/roads.json"'
    with Served(tmp_path, config=config) as daemon:
        asked = []
        page.on("request", lambda request: asked.append(request.url))
        show_corner(page, daemon)
        wait_until(lambda: corner_is_in_the_middle(page))
        expect(page.locator("#attribution")).to_have_text("© Them")
        expect(page.locator("#legend")).to_contain_text("Backdrop outline")
        across = round(0.2 * (PLANE.project(road)[1] - PLANE.project([CORNER])[0])[0])
        assert max(page.evaluate(PIXEL, [across + by, 20])[3] for by in (-1, 0, 1)) > 45
        assert all(url.startswith(daemon.url) for url in asked)
        assert daemon.get("/api/tile?z=10&x=0&y=0").status == 404
        assert daemon.get("/api/tile?z=99&x=0&y=0").status == 400


def test_with_no_backdrop_the_page_may_load_nothing_from_elsewhere(page, daemon):
    daemon.submit(CELL)
    visit(page, daemon, "default")
    assert "img-src 'self';" in daemon.get("/").headers["Content-Security-Policy"]
    expect(page.locator("#attribution")).to_be_hidden()


@pytest.mark.parametrize("centre", [(25, 62), (-46.5, -23.5), (179.99, -17), (0, 84)])
@pytest.mark.parametrize("scale", [2e-4, 0.01, 1])
def test_the_mesh_agrees_with_projs_web_mercator(centre, scale):
    plane, view = Stereographic(np.array([centre])), View(0, 0, scale, 640, 640)
    layout, points = tile_mesh(plane, view, 0, 19)
    to_mercator = Transformer.from_crs(4326, 3857, always_xy=True)
    for row, column in ((10, 10), (20, 0), (17, 19)):
        (spot,) = plane.unproject([((32 * column - 320) / scale, (320 - 32 * row) / scale)])
        x, y = np.array(to_mercator.transform(*spot)) / (2 * math.pi * 6378137) * (1, -1) + 0.5
        across, down = points[row * layout.columns + column]
        tiles = 2**layout.zoom
        assert math.remainder(layout.left + float(across) - x * tiles, tiles) == pytest.approx(
            0, abs=1e-3
        )
        assert layout.top + float(down) == pytest.approx(y * tiles, abs=1e-3)
    assert layout.across * layout.down <= 200


def test_there_are_no_tiles_on_a_plane_at_a_pole_or_far_above_a_files_zooms():
    view = View(0, 0, 0.01, 640, 640)
    assert tile_mesh(Plane(), view, 0, 19) is None
    assert tile_mesh(Stereographic(np.array([[0, 90]])), view, 0, 19) is None
    assert tile_mesh(PLANE, view, 16, 19) is None


def feature(kind, coordinates, **properties):
    geometry = kind and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties or None, "geometry": geometry}


def test_outlines_take_every_kind_of_geometry_with_its_name(tmp_path):
    square = [[0, 0], [400, 0], [400, 400], [0, 400], [0, 0]]
    island = [[x / 4 + 10, y / 4 + 10, 7] for x, y in square]
    features = [
        feature("MultiPolygon", [[[[*point, 7] for point in square], island]], NAME="Hall"),
        feature("LineString", [[0, 0], [100, -100]]),
        feature("LineString", [[9000, 0], [9100, 0]], name="Far away"),
        feature("Point", [-50, 50], name="Gate"),
        feature(None, None, name="Nowhere"),
    ]
    path = tmp_path / "plan.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8-sig")
    plan, view = shapes.Shapes(str(path)), View(0, 0, 1, 1000, 1000)
    points, sizes = plan.lines(Plane(), view)
    assert sorted(sizes) == [2, 5, 5] and points[:3].tolist() == [
        [500, 500],
        [900, 500],
        [900, 100],
    ]
    gate, hall = plan.names(Plane(), view)
    assert (gate, hall[0]) == (("Gate", 450, 450), "Hall")
    assert plan.lines(Plane(), View(-1e6, 0, 1, 9, 9))[1] == []
    assert plan.fit(Plane()) and not plan.fit(PLANE)


def test_a_file_of_named_points_alone_gives_names(tmp_path):
    (tmp_path / "towns.json").write_text(json.dumps(feature("Point", CORNER, nimi="Kylä")))
    towns, view = shapes.Shapes(str(tmp_path / "towns.json")), View(0, 0, 0.01, 999, 999)
    assert [name for name, _, _ in towns.names(PLANE, view)] == ["Kylä"]
    assert towns.lines(PLANE, view)[1] == []


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id,x,y", "cannot read .* as GeoJSON"),
        ("[1]", "cannot read .* as GeoJSON"),
        ("[" * 5000, "cannot read .* as GeoJSON"),
        ('{"type": "Topology", "arcs": []}', "cannot read .* as GeoJSON"),
        ('{"type": "LineString", "coordinates": [[0, NaN], [1, 1]]}', "cannot read .* as GeoJSON"),
        ('{"type": "FeatureCollection", "features": []}', "has no line"),
        ('{"crs": {"properties": {"name": "EPSG:3067"}}, "features": []}', "EPSG:3067.*ogr2ogr"),
        (" " * 10_001, "simplify it"),
    ],
    ids=range(8),
)
def test_bad_outlines_are_refused_with_the_cause(tmp_path, monkeypatch, content, words):
    monkeypatch.setattr(shapes, "MAX_BYTES", 10_000)
    (tmp_path / "bad.json").write_text(content)
    with pytest.raises(InputError, match=f"`map.outlines`.*{words}"):
        Backdrop(MapSettings(outlines=str(tmp_path / "bad.json")))


def test_bad_tiles_are_refused_with_the_cause(tmp_path):
    (tmp_path / "text.mbtiles").write_text("not a database, and long enough to show it")
    for tiles, words in (
        (str(tmp_path / "text.mbtiles"), "cannot read"),
        (tile_file(tmp_path / "empty.mbtiles", []), "holds no tiles"),
        (tile_file(tmp_path / "vector.mbtiles", [(0, 0, 0, b"\x1f\x8b")]), "vector tiles"),
        ("http://me:secret@127.0.0.1/{z}/{x}/{y}", "no user or password"),
    ):
        with pytest.raises(InputError, match=words):
            Backdrop(MapSettings(tiles=tiles))

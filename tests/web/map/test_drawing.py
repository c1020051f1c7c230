"""The plane, the grid and the picture of coverage."""

import numpy as np
import pytest
import shapely
from pyproj import Geod

from cechd.geometry.display import Plane, Stereographic
from cechd.web.map.graticule import grid
from cechd.web.map.outlines import visible_points
from cechd.web.map.raster import depth_picture
from cechd.web.map.view import View

PLACES = {"finland": (25, 62), "antimeridian": (179.9, -17), "pole": (40, 89.9), "peru": (-77, -12)}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("radius", [1, 900, 30_000])
def test_a_drawn_disk_follows_its_geodesic_rim(place, radius):
    lon, lat = PLACES[place]
    plane = Stereographic(np.array([[lon + 9, lat - 5]]))
    ((x, y, drawn),) = plane.disks(np.array([[lon, lat]], float), np.array([radius], float))
    ones = np.ones(50)
    rim = Geod(ellps="WGS84").fwd(lon * ones, lat * ones, np.linspace(0, 360, 50), radius * ones)
    points = plane.project(np.column_stack(rim[:2]))
    assert np.hypot(*(points - (x, y)).T) == pytest.approx(drawn, abs=0.01)
    assert drawn / plane.magnification(x, y) == pytest.approx(radius, rel=1e-3)


def test_a_layer_across_the_antimeridian_is_drawn_in_one_piece_with_north_up():
    positions = np.array([[179.99, -17], [-179.99, -17], [180.01, -16.99]])
    west, east, north_east = Stereographic(positions).project(positions)
    assert east - west == pytest.approx([2130, 0], abs=5)
    assert north_east - east == pytest.approx([0, 1107], abs=5)


def test_meridians_are_labelled_on_both_sides_of_the_antimeridian():
    lines = grid(Stereographic(np.array([[180.0, -17]])), View("a", 0, 0, 2e-3, 1000, 800))
    meridians = [line.label for line in lines if line.upright]
    assert meridians == ["178°E", "179°E", "180°", "179°W", "178°W"]


def test_meridians_go_all_round_a_pole_in_view():
    lines = grid(Stereographic(np.array([[0.0, 90]])), View("a", 0, 0, 1e-3, 1000, 800))
    assert {"0°", "90°E", "90°W", "180°"} <= {line.label for line in lines if line.upright}


def test_a_planar_grid_line_is_where_its_label_says():
    lines = grid(Plane(), View("a", 10, 20, 100, 1000, 800))
    across = {line.label: line.points[0][0] for line in lines if line.upright}
    down = {line.label: line.points[0][1] for line in lines if not line.upright}
    assert (across["12"], down["22"]) == (700, 200)


def test_a_ring_loses_its_points_out_of_view_and_looks_the_same_within():
    angles = np.linspace(0, 2 * np.pi, 5000)
    ring = (900 + 700 * np.sin(9 * angles))[:, None] * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    view, screen = View("a", 100, 0, 1, 600, 500), shapely.box(0, 0, 600, 500)
    kept, sizes = visible_points(view, ring, [len(ring)])
    assert sizes == [len(kept)] and len(kept) < len(ring) / 4
    whole, drawn = (
        shapely.make_valid(shapely.Polygon(p)) & screen for p in (view.pixels(ring), kept)
    )
    assert 0 < whole.area < screen.area and (whole ^ drawn).area < 1e-3 * whole.area


def test_the_picture_counts_the_disks_over_each_pixel():
    rng = np.random.default_rng(1)
    disks = np.column_stack([rng.uniform(-50, 350, (25, 2)), rng.uniform(10, 70, 25)])
    disks = np.vstack([disks, [1e7 + 250, 100, 1e7], [-1e18, 1e18, 5]])
    shades, pixel = depth_picture(disks, 300, 200)
    x, y = np.meshgrid(np.arange(300) + 0.5, np.arange(200) + 0.5)
    outside = np.hypot(x[..., None] - disks[:, 0], y[..., None] - disks[:, 1]) - disks[:, 2]
    depth, clear_of_rims = (outside < 0).sum(-1), (np.abs(outside) > 1).all(-1)
    assert pixel == 1 and depth.min() == 0 and depth.max() > 3
    shade_of_depth = sorted(set(zip(depth[clear_of_rims], shades[clear_of_rims], strict=True)))
    depths, found = np.array(shade_of_depth).T
    assert (np.diff(depths) == 1).all() and (np.diff(found) > 0).all()
    assert found[0] == 0 and found[1] >= 32


def test_a_view_under_a_thousand_disks_keeps_its_contrast():
    disks = np.array([[50.0, 50, 500]] * 1000 + [[20, 20, 10]] * 5000)
    shades, _ = depth_picture(disks, 100, 100)
    assert 32 < shades[80, 80] < shades[20, 20] - 50


def test_a_disk_smaller_than_a_pixel_still_shows():
    shades, _ = depth_picture(np.array([[5.0, 5.0, 1e-3]]), 10, 10)
    assert shades[4:6, 4:6].all() and not shades[0].any()

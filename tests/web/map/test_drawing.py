"""Outlines and pictures of the ground, cut to a view."""

import numpy as np
import pytest
import shapely

from cechd.web.map.outlines import visible_points
from cechd.web.map.raster import ground_pictures
from cechd.web.map.view import View


def depth_picture(disks, width, height):
    depth, _, pixel = ground_pictures(disks, disks[:0], width, height)
    return depth, pixel


def test_a_ring_loses_its_points_out_of_view_and_looks_the_same_within():
    angles = np.linspace(0, 2 * np.pi, 5000)
    ring = (900 + 700 * np.sin(9 * angles))[:, None] * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    view, screen = View(100, 0, 1, 600, 500), shapely.box(0, 0, 600, 500)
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


def test_the_picture_of_lost_ground_has_its_area_and_nothing_under_a_live_disk():
    rng = np.random.default_rng(2)
    on, off = np.column_stack([rng.uniform(50, 250, (24, 2)), rng.uniform(10, 45, 24)]).reshape(
        2, -1, 3
    )
    covered, reached = (
        shapely.union_all(shapely.buffer(shapely.points(disks[:, :2]), disks[:, 2], quad_segs=64))
        for disks in (on, off)
    )
    lost = ground_pictures(on, off, 300, 300).lost
    assert lost.sum() / 255 == pytest.approx((reached - covered).area, rel=0.01)
    assert not ground_pictures(on, on[:5], 300, 300).lost.any()

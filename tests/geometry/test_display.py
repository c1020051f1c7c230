"""The plane that the map and the plots are drawn in, and its grid."""

import numpy as np
import pytest

from cechd.geometry.display import Box, Plane, Stereographic
from cechd.geometry.graticule import grid_lines
from cechd.model.cells import Cell
from tests.formats.places import EARTH

PLACES = {"finland": (25, 62), "antimeridian": (179.9, -17), "pole": (40, 89.9), "peru": (-77, -12)}


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("radius", [1, 900, 30_000])
def test_a_drawn_disk_follows_its_geodesic_rim(place, radius):
    lon, lat = PLACES[place]
    plane = Stereographic(np.array([[lon + 9, lat - 5]]))
    [(x, y, drawn)] = plane.cell_disks([Cell("a", "l", "on", radius, lon=lon, lat=lat)])
    rim = plane.project([EARTH.fwd(lon, lat, turn, radius)[:2] for turn in range(0, 360, 7)])
    assert np.hypot(*(rim - (x, y)).T) == pytest.approx(drawn, abs=0.01)
    assert drawn / plane.magnification(x, y) == pytest.approx(radius, rel=1e-3)


def test_a_disk_far_from_the_centre_passes_through_its_rim():
    plane = Stereographic(np.array([[25.0, 60]]))
    [(x, y, radius)] = plane.cell_disks([Cell("a", "l", "on", 50_000, lon=-100, lat=30)])
    rim = plane.project([EARTH.fwd(-100, 30, turn, 50_000)[:2] for turn in range(0, 360, 30)])
    # The ellipsoid bends a rim a little. This is under a pixel in the widest picture.
    assert np.hypot(*(rim - (x, y)).T) == pytest.approx(radius, rel=1e-4)


def test_a_sector_is_drawn_ahead_of_its_mast():
    east = Cell("a", "l", "on", 1000, lon=25, lat=60, azimuth=90)
    plane = Stereographic(np.array([east.position]))
    assert plane.masts([east])[0] == pytest.approx([0, 0], abs=1e-6)
    assert plane.cell_disks([east])[0] == pytest.approx([490, 0, 510], abs=0.1)
    south = Cell("b", "l", "on", 10, x=1, y=2, azimuth=180)
    assert Plane().cell_disks([south])[0] == pytest.approx([1, -2.9, 5.1])
    assert plane.cell_disks([]).shape == (0, 3)


def test_a_layer_across_the_antimeridian_is_drawn_in_one_piece_with_north_up():
    positions = np.array([[179.99, -17], [-179.99, -17], [180.01, -16.99]])
    west, east, north_east = Stereographic(positions).project(positions)
    assert east - west == pytest.approx([2130, 0], abs=5)
    assert north_east - east == pytest.approx([0, 1107], abs=5)


def meridians(centre, box):
    lines = grid_lines(Stereographic(np.array([centre], float)), box, (8, 6))
    return [line.label for line in lines if line.upright]


def test_meridians_are_labelled_on_both_sides_of_the_antimeridian():
    labels = meridians((180, -17), Box(-25e4, -2e5, 25e4, 2e5))
    assert labels == ["178°E", "179°E", "180°", "179°W", "178°W"]


def test_meridians_go_all_round_a_pole_in_view():
    assert {"0°", "90°E", "90°W", "180°"} <= set(meridians((0, 90), Box(-5e5, -4e5, 5e5, 4e5)))


def test_a_planar_grid_line_is_where_its_label_says():
    lines = grid_lines(Plane(), Box(5, 16, 15, 24), (8, 6))
    assert [line.label for line in lines if line.upright] == ["6", "8", "10", "12", "14"]
    for line in lines:
        assert set(line.points[:, int(not line.upright)]) == {float(line.label)}

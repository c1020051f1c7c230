"""Geographic layers, checked against geodesics on WGS 84."""

import math

import pytest
from pyproj import Geod

from cechd.errors import EventError
from cechd.network.core import Network
from tests.support.engine import assert_consistent, off

EARTH = Geod(ellps="WGS84")
PLACES = {
    "Helsinki": (24.94, 60.17),
    "Lima": (-77.04, -12.05),
    "the antimeridian": (180, -16.8),
    "the north pole": (0, 90),
    "the south pole": (139, -90),
}
everywhere = pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)


def cell(name, place, radius, bearing=0, distance=0):
    lon, lat, _ = EARTH.fwd(*place, bearing, distance)
    return {"type": "on", "cell": name, "lon": lon, "lat": lat, "radius": radius}


def wreath(place):
    return [cell(f"c{number}", place, 1500, 45 * number, 3000) for number in range(8)]


@everywhere
def test_a_hole_has_the_ground_area_of_its_planar_twin(place):
    network, flat = Network(), Network()
    network.apply(wreath(place))
    for number in range(8):
        x, y = (3000 * axis(number * math.pi / 4) for axis in (math.sin, math.cos))
        flat.apply({"type": "on", "cell": f"c{number}", "x": x, "y": y, "radius": 1500})
    (hole,), (twin,) = network.holes(), flat.holes()

    assert hole.area == pytest.approx(twin.area, rel=1e-5)
    assert EARTH.inv(*place, *hole.point)[2] < 1
    (rim,) = network.outline(hole.id)
    assert -EARTH.polygon_area_perimeter(*zip(*rim, strict=True))[0] == pytest.approx(
        hole.area, rel=2e-3
    )
    assert network.apply(off("c3")).alerts[1].change == "breached"
    assert_consistent(network)


@everywhere
@pytest.mark.parametrize(("radius", "margin"), [(500, 0.002), (30_000, 0.005), (200_000, 1)])
@pytest.mark.parametrize("bearing", [0, 70, 135])
def test_disks_meet_just_when_their_geodesic_rims_do(place, radius, margin, bearing):
    for gap, edges in ((-margin, 1), (margin, 0)):
        network = Network()
        network.apply(cell("far-off centre", place, 10, bearing + 90, 2_000_000))
        network.apply(
            [cell("a", place, radius), cell("b", place, radius, bearing, 2 * radius + gap)]
        )
        assert len(list(network.simplices(1))) == edges


@everywhere
def test_area_is_on_the_ground_however_far_from_the_centre(place):
    network = Network()
    network.apply(cell("far-off centre", place, 1, 30, 7_000_000))
    gained = network.apply(cell("a", place, 50_000)).gained_area

    rim = [EARTH.fwd(*place, tenth / 10, 50_000)[:2] for tenth in range(3600)]
    assert gained == pytest.approx(
        -EARTH.polygon_area_perimeter(*zip(*rim, strict=True))[0], rel=2e-6
    )


def test_longitudes_past_180_are_the_same_places():
    network = Network()
    network.apply({"type": "on", "cell": "a", "lon": 190, "lat": 0, "radius": 5})
    assert network.cell("a").lon == -170


def test_a_disk_over_the_antipode_is_refused():
    network = Network()
    network.apply(cell("a", (10, 20), 100))
    with pytest.raises(EventError, match=r"far side of the globe.*layer of its own"):
        network.apply(cell("b", (-170, -20), 100))
    assert list(network.cells) == ["a"]


@pytest.mark.parametrize("name", ["a", "new"])
def test_a_cell_that_is_off_must_fit_the_projection_too(name):
    network = Network()
    network.apply([cell("a", (10, 20), 100), cell("b", (10, 20), 100)])
    failures = [{"type": "off", "cell": each} for each in (name, "b")]
    with pytest.raises(EventError, match="far side of the globe"):
        network.apply([cell(name, (-170, -20), 100), *failures])

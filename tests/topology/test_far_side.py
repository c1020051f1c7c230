"""A ring of cells round the antipode of a layer's centre is a small hole, not most of the Earth."""

import pytest
from msgspec.structs import replace
from pyproj import Geod

from cechd.network.core import Network
from tests.support.engine import assert_consistent, off

WGS84 = Geod(ellps="WGS84")


def cell(name, lon, lat, radius):
    return {"type": "on", "cell": name, "lon": lon, "lat": lat, "radius": radius}


def ring(lon, lat, distance, count=12):
    places = [WGS84.fwd(lon, lat, 360 * step / count, distance)[:2] for step in range(count)]
    return [cell(f"r{step}", *place, distance / 3) for step, place in enumerate(places)]


def far_network(home, distance):
    network = Network()
    network.apply(cell("home", *home, 1000))
    far = home[0] - 180, -home[1]
    return network, network.apply(ring(*far, distance)), far


@pytest.mark.parametrize("home", [(0, 0), (3.7, 40.4), (100, -89)])
@pytest.mark.parametrize("distance", [3e3, 2e5, 2e6])
def test_the_hole_has_the_area_that_it_has_in_a_layer_of_its_own(home, distance):
    network, change, far = far_network(home, distance)
    alone = Network()
    alone.apply(ring(*far, distance))
    (hole,), (expected,) = network.holes(), alone.holes()

    assert network.betti() == (2, 1)
    assert hole.area == pytest.approx(expected.area, rel=1e-4)
    assert hole.cells == expected.cells
    assert WGS84.inv(*hole.point, *far)[2] < 1
    assert [alert.hole for alert in change.alerts if alert.kind == "hole.opened"] == [hole]
    assert not change.lost_area
    assert_consistent(network)


def test_it_changes_as_any_hole_does():
    network, _, far = far_network((10, 20), 3e4)
    alone = Network()
    alone.apply(ring(*far, 3e4))
    island = cell("island", *WGS84.fwd(*far, 45, 8000)[:2], 2000)
    grow = {"type": "radius", "cell": "r3", "radius": 12_000}
    for event in (island, grow, off("island"), off("r5"), {"type": "on", "cell": "r5"}, island):
        foreseen, ours, theirs = network.preview(event), network.apply(event), alone.apply(event)
        for change in (foreseen, ours):
            assert [(a.kind, a.change, a.severity == "info") for a in change.alerts] == [
                (a.kind, a.change, a.severity == "info") for a in theirs.alerts
            ]
            assert change.lost_area == pytest.approx(theirs.lost_area, rel=1e-4)
            assert change.gained_area == pytest.approx(theirs.gained_area, rel=1e-4)
        assert [(h.id, h.cells) for h in network.holes()] == [
            (h.id, h.cells) for h in alone.holes()
        ]
        network._layers["default"].coverage.validate()
        assert_consistent(network)
    rim, shore = network.outline(network.holes()[0].id)
    areas = [WGS84.polygon_area_perimeter(*zip(*each, strict=True))[0] for each in (rim, shore)]
    assert areas[0] < 0 < areas[1]
    assert -sum(areas) == pytest.approx(network.holes()[0].area, rel=0.01)
    assert [alert.kind for alert in network.apply(off("home")).alerts][1:] == ["coverage.lost"]


def test_a_snapshot_that_has_the_rest_of_the_earth_as_the_hole_keeps_its_id():
    network, _, _ = far_network((0, 0), 3e3)
    state, (hole,) = network.freeze(), network.holes()
    wrong = replace(hole, area=5.1e14, point=(90.0, 0.0), cells=["home", *hole.cells])
    layers = {"default": replace(state.layers["default"], holes=[wrong])}
    assert Network.restore(replace(state, layers=layers)).holes() == [hole]

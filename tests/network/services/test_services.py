import pytest
from msgspec.structs import replace

from cechd import InputError, Network
from cechd.model.outages import headline
from tests.support.engine import assert_consistent, off, on

RING = [("a", 0, 0), ("b", 2, 0), ("c", 1, 1.7)]


def at(name, lon, lat, radius, **more):
    return {"type": "on", "cell": name, "lon": lon, "lat": lat, "radius": radius, **more}


def two_bands():
    network = Network()
    network.apply([on(name, x, y, 1.05, layer="lte-700") for name, x, y in RING])
    network.apply(on("d", 1, 0.6, 0.5, layer="lte-1800", site="Hill"))
    return network


def test_one_band_fills_the_hole_of_another():
    network = two_bands()
    network.set_service("lte", "lte-*", [(1, 0.57, 40, "Square"), (0, 0, 5), (9, 9, 1)])

    service = network.service("lte")
    assert (network.betti("lte-700"), service.beta0, service.beta1) == ((1, 1), 1, 0)
    assert (service.people, service.served, service.lost_people) == (46, 45, 0)

    change = network.apply(off("d", reason="fault"))

    ours = [alert for alert in change.alerts if alert.service]
    assert [alert.kind for alert in ours] == ["service.betti.changed", "service.hole.opened"]
    assert {alert.layer for alert in ours} == {None}
    assert change.lost_area == pytest.approx(3.14159265 / 4)
    (outage,) = network.outages("lte")
    assert headline(outage) == (
        "lte: 40 people without service near Square, area 0.05141, 1 cell down"
    )
    assert (outage.severity, outage.point) == ("minor", (1, 0.57))
    assert network.outline(ours[1].hole.id)


def test_a_cut_in_radius_opens_a_hole_and_no_outage():
    network = two_bands()
    network.set_service("all")
    network.apply({"type": "radius", "cell": "d", "radius": 0.01})

    assert network.outages("all") == []
    assert network.service("all").people is None
    assert network.service_view("all").unexplained_holes() == network.service_holes("all") != []


@pytest.mark.parametrize("shift", [0.3, 1e-3, 1e-5])
def test_the_point_is_in_lost_ground_however_thin(shift):
    network = Network()
    network.apply([on("up", 0, 0, 1), on("down", 0, shift, 1, site="4012")])
    network.apply(off("down", reason="sleep"))
    network.set_service("all")

    (outage,) = network.outages("all")

    x, y = outage.point
    assert x * x + (y - shift) ** 2 < 1 < x * x + y * y
    assert (outage.near, outage.cells, outage.wake) == ("4012", [], ["down"])
    assert headline(outage).endswith("without service near site 4012, 1 cell to wake")


def test_a_later_layer_of_the_other_kind_is_left_out():
    network = two_bands()
    network.set_service("lte", ["lte-*"])
    network.apply(at("far", 25, 62, 900, layer="lte-geo"))

    assert (network.service("lte").cells, network.service("lte").left_out) == (4, ["lte-geo"])
    assert_consistent(network)
    with pytest.raises(InputError, match=r"would mix layer 'lte-\d+'.*'lte-geo'"):
        network.set_service("other")
    network.apply({"type": "remove", "cell": "far"})
    assert network.service("lte").left_out == []


def test_a_service_may_come_before_its_cells():
    network = Network()
    network.set_service("all", places=[("Clinic", 25, 62)])
    network = Network.restore(network.freeze())

    change = network.apply(at("a", 25, 62.001, 900))

    assert [alert.kind for alert in change.alerts] == ["betti.changed", "service.betti.changed"]
    assert change.services["all"].gained_places == ["Clinic"]
    assert network.service("all").geographic


def test_redefining_keeps_the_ids_of_holes():
    network = two_bands()
    network.set_service("low", ["lte-700"])
    holes = network.service_holes("low")

    network.set_service("low", ["lte-7*"], [(0, 0, 1)])

    assert network.service_holes("low") == holes
    assert holes[0].id != network.holes("lte-700")[0].id
    with pytest.raises(InputError, match="lacks 1 set of points"):
        Network.restore(replace(network.freeze(), points={}))
    network.remove_service("low")
    with pytest.raises(InputError, match="there is no service 'low'; define one"):
        network.service("low")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": ""}, "needs a name"),
        ({"patterns": [3]}, "patterns"),
        ({"population": [(1, 2)]}, "three numbers"),
        ({"population": [(1, 2, "many")]}, "three numbers"),
        ({"population": [(1, 2, -1)]}, "point 1 has -1 people"),
        ({"population": [(1, 2, float("nan"))]}, "point 1 has nan people"),
        ({"population": [(float("inf"), 2, 1)]}, "point 1 is at inf"),
        ({"places": [(1, 2, 3)]}, "no name"),
        ({"places": [("a", 2)]}, "a name and two numbers"),
    ],
)
def test_bad_input_changes_nothing(arguments, message):
    network = two_bands()
    before = network.freeze()
    with pytest.raises(InputError, match=message):
        network.set_service(**{"name": "lte"} | arguments)
    assert network.freeze() == before


def test_a_large_step_recounts_the_people():
    network = Network()
    network.apply([on(f"{x},{y}", x, y, 0.4) for x in range(50) for y in range(50)])
    network.set_service("all", population=[(x, y, 2) for x in range(50) for y in range(50)])

    change = network.apply([off(f"{x},{y}") for x in range(45) for y in range(50)])

    assert change.services["all"].lost_people == network.service("all").lost_people == 4500
    assert len(network.outages("all")) == 2250

"""The map's copy of the network, against the network itself."""

import math
from collections import Counter
from contextlib import suppress

import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from cechd.errors import InputError
from cechd.geometry.sectors import footprint
from cechd.network.core import Network
from cechd.network.services.view import STATE_CODES
from cechd.web.map.cache.domain import BEAM, DISK, MAST, STATE
from cechd.web.map.cache.network import NetworkCache
from cechd.web.map.cache.service import services_in_network
from cechd.web.map.lost_area import LostAreas
from tests.support.daemon import wait_until
from tests.web.served import lattice, off

NAMES = st.sampled_from([event["cell"] for event in lattice("a", 3, 3)])
LAYERS = st.sampled_from("ab")
PLACES = st.integers(0, 3)


def events(kind, **fields):
    return st.fixed_dictionaries({"type": st.just(kind), "cell": NAMES, **fields})


EVENTS = st.one_of(
    events("on"),
    events("on", layer=LAYERS, x=PLACES, y=PLACES, radius=st.just(0.6)),
    events("on", layer=LAYERS, lon=PLACES, lat=PLACES, radius=st.just(66_000)),
    events("on", azimuth=st.sampled_from([0, 100, 250])),
    events("off", reason=st.sampled_from(["sleep", "fault"])),
    events("radius", radius=st.sampled_from([0.5, 0.75])),
    events("remove"),
)


DEFINITIONS = st.tuples(st.sampled_from("as"), st.sampled_from([None, [], ["a"], ["b*"]]))
"""A service's name and patterns. None removes it. One service shares its name with a layer."""


def assert_mirrors(cache, network):
    assert cache.layers.keys() == network.layers().keys()
    assert cache.services.keys() == network.services().keys()
    for key in cache.keys():  # noqa: SIM118
        if key.kind == "service":
            cells, holes = network.service_cells(key.name), network.service_holes(key.name)
        else:
            cells = [cell for cell in network.cells.values() if cell.layer == key.name]
            holes = network.holes(key.name)
        with cache.reading(key) as domain:
            assert Counter(domain.cells.items) == Counter(cells)
            assert +domain.states == Counter(cell.state for cell in cells)
            assert {hole.id: hole for hole in domain.holes.items} == {h.id: h for h in holes}
            assert domain.hole_area == pytest.approx(sum(hole.area for hole in holes))
            for cell, row in zip(domain.cells.items, domain.cells.columns.T, strict=True):
                *centre, radius = footprint(cell)
                centre, mast = domain.plane.project([centre, cell.position])
                assert domain.geographic == cell.geographic
                assert row[DISK] == pytest.approx([*centre, radius], abs=radius / 100)
                assert (*row[MAST], row[STATE]) == (*mast, STATE_CODES[cell.state])
                if cell.is_sector:
                    assert math.sin(row[BEAM] + math.radians(cell.azimuth)) > 0.999
                else:
                    assert math.isnan(row[BEAM])


def follow(cache, network, step):
    if isinstance(step, tuple):
        name, patterns = step
        network.remove_service(name) if patterns is None else network.set_service(name, patterns)
        cache.services_outdated = True
    else:
        change = network.apply(step)
        cache.update(change.cells, change.holes, change.service_holes)


def look(cache, network):
    if cache.services_outdated:
        cache.set_services(services_in_network(network))
    assert_mirrors(cache, network)


@settings(max_examples=120)
@given(
    st.lists(
        st.tuples(st.lists(EVENTS, min_size=1, max_size=3) | DEFINITIONS, st.booleans()),
        max_size=25,
    )
)
def test_the_copy_follows_any_steps_however_seldom_it_is_looked_at(steps):
    network, cache = Network(max_dim=0), NetworkCache()
    network.apply([*lattice("a", 3, 3), off("a/1,1")])
    network.set_service("s", ["b"])
    cache.load(network.freeze())
    for step, looks in steps:
        with suppress(InputError):
            follow(cache, network, step)
        if looks:
            look(cache, network)
    look(cache, network)


def test_a_service_that_was_fetched_ahead_of_the_cells_ends_up_right():
    network, cache = Network(max_dim=0), NetworkCache()
    network.set_service("s")
    changes = [network.apply(step) for step in (lattice("a", 5, 5), off("a/1,1"), off("a/2,1"))]
    cache.set_services(services_in_network(network))
    with cache.reading(cache.keys()[0]) as early:
        assert (len(early.holes.items), early.cells.items) == (1, [])
    for change in changes:
        cache.update(change.cells, change.holes, change.service_holes)
    assert_mirrors(cache, network)


def test_a_layers_lost_ground_is_measured_as_cells_fail_and_return():
    network, cache = Network(max_dim=0), NetworkCache()
    cells = [
        cell | {"azimuth": 40 * n % 360, "radius": 1.4} for n, cell in enumerate(lattice("a", 9, 9))
    ]
    follow(cache, network, cells)
    areas, layer = LostAreas(cache), cache.layers["a"]

    def union(cells):
        return shapely.union_all(
            [shapely.Point(x, y).buffer(r, 128) for x, y, r in map(footprint, cells)]
        )

    assert areas.latest(layer) == 0
    for step in ([off(cell["cell"]) for cell in cells[:40]], cells[:15], [off("a/8,8", "sleep")]):
        follow(cache, network, step)
        live = [cell for cell in network.cells.values() if cell.state == "on"]
        lost = (union(network.cells.values()) - union(live)).area
        wait_until(lambda lost=lost: areas.latest(layer) == pytest.approx(lost, rel=1e-3))
    areas.close()


def test_a_layer_of_many_batches_is_copied_whole():
    network, cache = Network(max_dim=0), NetworkCache()
    follow(cache, network, [cell | {"radius": 0.6} for cell in lattice("a", 40, 40)])
    assert network.betti("a") == (1, 39 * 39)
    assert_mirrors(cache, network)

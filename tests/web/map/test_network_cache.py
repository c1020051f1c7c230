"""The map's copy of the network, against the network itself."""

from collections import Counter
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cechd.errors import EventError
from cechd.network.core import Network
from cechd.web.map.layer_cache import STATE_CODES
from cechd.web.map.network_cache import NetworkCache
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
    events("off", reason=st.sampled_from(["sleep", "fault"])),
    events("radius", radius=st.sampled_from([0.5, 0.75])),
    events("remove"),
)


def assert_mirrors(cache, network):
    assert cache.sheets.keys() == network.layers().keys()
    for layer in network.layers():
        cells = [cell for cell in network.cells.values() if cell.layer == layer]
        holes = network.holes(layer)
        with cache.reading(layer) as sheet:
            assert Counter(sheet.cells.items) == Counter(cells)
            assert +sheet.states == Counter(cell.state for cell in cells)
            assert {hole.id: hole for hole in sheet.holes.items} == {h.id: h for h in holes}
            assert sheet.hole_area == pytest.approx(sum(hole.area for hole in holes))
            for cell, row in zip(sheet.cells.items, sheet.cells.columns.T, strict=True):
                assert sheet.geographic == cell.geographic
                place = sheet.plane.project([cell.position])[0]
                assert row[:3] == pytest.approx([*place, cell.radius], abs=cell.radius / 100)
                assert row[3] == STATE_CODES[cell.state]


def follow(cache, network, step):
    change = network.apply(step)
    cache.update(change.cells, change.holes)


@settings(max_examples=80)
@given(st.lists(st.tuples(st.lists(EVENTS, min_size=1, max_size=3), st.booleans()), max_size=25))
def test_the_copy_follows_any_steps_however_seldom_it_is_looked_at(steps):
    network, cache = Network(max_dim=0), NetworkCache()
    network.apply([*lattice("a", 3, 3), off("a/1,1")])
    cache.load(network.freeze())
    for step, looks in steps:
        with suppress(EventError):
            follow(cache, network, step)
        if looks:
            assert_mirrors(cache, network)
    assert_mirrors(cache, network)


def test_a_layer_of_many_batches_is_copied_whole():
    network, cache = Network(max_dim=0), NetworkCache()
    follow(cache, network, [cell | {"radius": 0.6} for cell in lattice("a", 40, 40)])
    assert network.betti("a") == (1, 39 * 39)
    assert_mirrors(cache, network)

"""A service, copied as one layer."""

import pytest

from cechd.errors import InputError
from cechd.model.events import Off
from cechd.network.core import Network
from cechd.planning.layer_copy import LayerCopy, service_as_layer
from cechd.planning.options import PowerModel
from tests.planning.networks import geographic_town


def test_the_copy_of_a_service_has_its_holes_and_loses_what_it_loses():
    events = geographic_town(25, 62, 90, seed=1)
    for number, event in enumerate(events):
        event |= {"layer": ("a-low", "a-high", "b")[number % 3], "azimuth": number * 40 % 360}
    network = Network(max_dim=0)
    network.apply(events)
    network.set_service("a", "a-*")
    copy = LayerCopy(service_as_layer(network.freeze(), "a"), PowerModel())
    assert len(copy.cells) == 60
    assert (
        {hole.id for hole in copy.network.holes("a")}
        == {hole.id for hole in network.service_holes("a")}
        != set()
    )
    step = [Off(cell.id) for cell in copy.cells[:10]]
    lost = network.preview(step).services["a"].lost_area
    assert copy.network.preview(step).lost_area == pytest.approx(lost) != 0


def test_a_service_with_no_cells_is_refused():
    network = Network(max_dim=0)
    network.set_service("a", "a-*")
    with pytest.raises(InputError, match="has no cells"):
        service_as_layer(network.freeze(), "a")

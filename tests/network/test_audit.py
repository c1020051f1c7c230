"""The audit passes a sound state, and each of its checks can fail."""

import numpy as np
import pytest
from msgspec.structs import replace

from cechd.model.packed import CELL_BITS
from cechd.network.audit import audit
from tests.support.engine import lattice, network_of, off


@pytest.fixture
def sound():
    network = network_of(lattice(5, 5))
    network.apply(off("2,2"))
    return network.freeze(), network.freeze_complex()["default"].pack()


def outcomes(state, packed, wanted):
    checks = audit(state, packed and {"default": packed})
    return {check.name for check in checks if check.outcome == wanted}


def with_layer(state, **fields):
    return replace(state, layers={"default": replace(state.layers["default"], **fields)})


def test_a_sound_state_passes_all_five_checks(sound):
    assert len(outcomes(*sound, "passed")) == 5


def test_wrong_betti_numbers_fail_twice(sound):
    state, packed = sound
    state = with_layer(state, summary=replace(state.layers["default"].summary, beta1=2))
    assert outcomes(state, packed, "failed") == {
        "Betti numbers against a rebuild",
        "Betti numbers against matrix ranks",
    }


@pytest.mark.parametrize("fault", [{"area": 1.0}, {"point": (0.0, 0.0)}, {"cells": ["0,0"]}])
def test_a_wrong_hole_fails(sound, fault):
    state, packed = sound
    state = with_layer(state, holes=[replace(state.layers["default"].holes[0], **fault)])
    assert outcomes(state, packed, "failed") == {"holes and area against a rebuild"}


def test_missing_triangles_fail(sound):
    state, packed = sound
    words = np.frombuffer(packed.words, "<i4")
    packed = replace(packed, words=words[words >> CELL_BITS < 2].tobytes())
    assert outcomes(state, packed, "failed") == {
        "simplices against a rebuild",
        "Betti numbers against matrix ranks",
    }


def test_checks_that_cannot_run_say_so():
    state = network_of(lattice(3, 3), max_dim=1).freeze()
    assert outcomes(state, None, "skipped") == {
        "simplices against a rebuild",
        "Betti numbers against matrix ranks",
    }

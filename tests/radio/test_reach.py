"""The models against published values, and the reach against the models."""

import numpy as np
import pytest

from cechd.radio.budget import allowed_loss, reach
from cechd.radio.path_loss import MODELS


@pytest.mark.parametrize(
    ("model", "megahertz", "height", "losses"),
    [
        ("hata-urban", 900, 30, {1000: 126.40, 5000: 151.02}),
        ("hata-urban", 1800, 30, {1000: 136.20}),
        ("hata-suburban", 900, 30, {1000: 126.40 - 9.94}),
        ("hata-open", 900, 30, {1000: 126.40 - 28.50}),
        # From the tests of ns-3.
        ("uma", 5000, 25, {100: 106.14, 1000: 144.76, 5000: 172.08}),
        ("rma", 5000, 35, {100: 95.77, 1000: 133.52, 5000: 160.52}),
    ],
)
def test_check_values(model, megahertz, height, losses):
    found = MODELS[model].loss(np.array(list(losses), float), np.array(megahertz), np.array(height))
    assert found == pytest.approx(list(losses.values()), abs=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_reach_inverts_the_model(model):
    random = np.random.default_rng(1)
    distance, frequency, height = 10 ** random.uniform((1, 2, 0.31), (5, 4.5, 2.5), (2000, 3)).T
    loss = MODELS[model].loss(distance, frequency, height)
    assert reach(MODELS[model], loss, frequency, height) == pytest.approx(distance, abs=1e-3)


def test_a_low_antenna_counts_as_two_metres_and_a_weak_one_reaches_nowhere():
    loss, height = np.array([130.0, 130, 130, 10]), np.array([0.0, 2, 3, 30])
    low, two, three, weak = reach(MODELS["uma"], loss, np.full(4, 900.0), height)
    assert low == two != three and weak == 0


def test_the_budget_is_for_one_subcarrier():
    assert allowed_loss(np.array(46), np.array(20), np.array(17), -105) == pytest.approx(
        137.208, 1e-5
    )

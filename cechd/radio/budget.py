"""The link budget: the distance at which a cell's reference signal falls to a threshold."""

import numpy as np

from cechd.radio.path_loss import Floats, PathLossModel

LEAST_HEIGHT = 2.0
"""An antenna lower than this counts as this high, which keeps it above the handset."""

_SUBCARRIERS_PER_MHZ = 60
_LOG_DISTANCES = (0.0, 6.0)
"""A reach is from 1 m to 1,000 km."""
_HALVINGS = 36


def allowed_loss(tx_power: Floats, bandwidth: Floats, gain: Floats, threshold: float) -> Floats:
    """The path loss at which the RSRP, the power of one subcarrier, equals `threshold`."""
    per_subcarrier: Floats = tx_power - 10 * np.log10(_SUBCARRIERS_PER_MHZ * bandwidth)
    return per_subcarrier + gain - threshold


def reach(model: PathLossModel, loss: Floats, frequency: Floats, height: Floats) -> Floats:
    """The ground distance in metres at which the path loss is `loss`. 0 if that is under 1 m."""
    height = np.maximum(height, LEAST_HEIGHT)
    nearest, farthest = _LOG_DISTANCES
    log_distance, step = np.full(len(loss), nearest), farthest - nearest
    for _ in range(_HALVINGS):
        step /= 2
        log_distance += step * (model.loss(10 ** (log_distance + step), frequency, height) <= loss)
    # Rounding hides the last bits of `log10`, so a sync from another machine changes no radius.
    return np.where(log_distance > nearest, np.round(10**log_distance, 3), 0.0)

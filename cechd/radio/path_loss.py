"""Median path loss in dB, from a mast to a handset outdoors.

Every model takes arrays of the ground distance (m), the frequency (MHz) and the antenna's height
above ground (m). Loss grows with distance, which `reach` relies on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy import log10
from numpy.typing import NDArray

from cechd.radio import Model

Floats = NDArray[np.float64]

HANDSET_HEIGHT = 1.5
_LIGHT_SPEED = 300.0
"""In metres times MHz, rounded as in TR 38.901."""
_STREET_WIDTH = 20.0
_BUILDING_HEIGHT = 5.0


def hata_urban(distance: Floats, frequency: Floats, height: Floats) -> Floats:
    """Okumura–Hata for a medium city up to 1,500 MHz, and COST-231 with C = 0 above it."""
    log_f, log_h = log10(frequency), log10(height)
    at_1_km = np.where(frequency <= 1500, 69.55 + 26.16 * log_f, 46.3 + 33.9 * log_f)
    handset = (1.1 * log_f - 0.7) * HANDSET_HEIGHT - (1.56 * log_f - 0.8)
    return at_1_km - 13.82 * log_h - handset + (44.9 - 6.55 * log_h) * log10(distance / 1000)


def hata_suburban(distance: Floats, frequency: Floats, height: Floats) -> Floats:
    relief: Floats = 2 * log10(frequency / 28) ** 2 + 5.4
    return hata_urban(distance, frequency, height) - relief


def hata_open(distance: Floats, frequency: Floats, height: Floats) -> Floats:
    log_f = log10(frequency)
    relief: Floats = 4.78 * log_f**2 - 18.33 * log_f + 40.94
    return hata_urban(distance, frequency, height) - relief


def uma(distance: Floats, frequency: Floats, height: Floats) -> Floats:
    """3GPP TR 38.901 urban macro, not in line of sight. It is never less than in line of sight."""
    drop = height - HANDSET_HEIGHT
    log_d, carrier = log10(np.hypot(distance, drop)), 20 * log10(frequency / 1000)
    # Heights count from the clutter, which the model puts at 1 m.
    knee = 4 * (height - 1) * (HANDSET_HEIGHT - 1) * frequency / _LIGHT_SPEED
    in_sight = np.where(distance <= knee, 22 * log_d, 40 * log_d - 9 * log10(knee**2 + drop**2))
    loss: Floats = carrier + np.maximum(28 + in_sight, 13.54 + 39.08 * log_d)
    return loss


def rma(distance: Floats, frequency: Floats, height: Floats) -> Floats:
    """3GPP TR 38.901 rural macro, not in line of sight. It is never less than in line of sight."""
    slant, gigahertz = np.hypot(distance, height - HANDSET_HEIGHT), frequency / 1000
    knee = 2 * np.pi * height * HANDSET_HEIGHT * frequency / _LIGHT_SPEED
    near = np.where(distance <= knee, slant, knee)
    in_sight = (
        20 * log10(40 * np.pi * near * gigahertz / 3)
        + 0.03 * _BUILDING_HEIGHT**1.72 * log10(near)
        - 0.044 * _BUILDING_HEIGHT**1.72
        + 0.002 * log10(_BUILDING_HEIGHT) * near
        + 40 * log10(slant / near)
    )
    hidden = (
        161.04
        - 7.1 * log10(_STREET_WIDTH)
        + 7.5 * log10(_BUILDING_HEIGHT)
        - (24.37 - 3.7 * (_BUILDING_HEIGHT / height) ** 2) * log10(height)
        + (43.42 - 3.1 * log10(height)) * (log10(slant) - 3)
        + 20 * log10(gigahertz)
        - (3.2 * log10(11.75 * HANDSET_HEIGHT) ** 2 - 4.97)
    )
    loss: Floats = np.maximum(in_sight, hidden)
    return loss


class PathLossModel(NamedTuple):
    """A formula, and the ranges that it was fitted to."""

    loss: Callable[[Floats, Floats, Floats], Floats]
    distance: tuple[float, float]
    frequency: tuple[float, float]
    height: tuple[float, float]


_HATA_RANGES = (1000, 20_000), (150, 2000), (30, 200)
MODELS: dict[Model, PathLossModel] = {
    "hata-urban": PathLossModel(hata_urban, *_HATA_RANGES),
    "hata-suburban": PathLossModel(hata_suburban, *_HATA_RANGES),
    "hata-open": PathLossModel(hata_open, *_HATA_RANGES),
    # UMa is stated for a mast of 25 m alone. It is given the heights of RMa.
    "uma": PathLossModel(uma, (10, 5000), (500, 100_000), (10, 150)),
    "rma": PathLossModel(rma, (10, 5000), (500, 30_000), (10, 150)),
}

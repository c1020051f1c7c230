"""Generates a town: a dense centre, suburbs along its roads, a lake, and villages beyond.

The layout is worked out in metres east and north of the centre.
"""

import cmath
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

from cechd.model.inventory import Row

MAIN_LAYER = "4G"
CENTRE_LAYER = "5G"

_ORIGIN = (1.5, 47.0)
_METRES_PER_DEGREE = 111_200
_ROADS = 5
_CORE = 1100
_DISTRICTS = ["east", "northeast", "north", "northwest", "west", "southwest", "south", "southeast"]


@dataclass(frozen=True)
class _Mast:
    district: str
    at: complex
    reach: float
    """The radius of each of its cells."""
    sectors: int


def generate_town(seed: int = 1) -> list[Row]:
    """Several hundred geographic cells, all on. The same seed gives the same town."""
    rng = random.Random(seed)
    first_road = rng.uniform(0, math.tau)
    roads = [first_road + math.tau * (n + rng.uniform(-0.2, 0.2)) / _ROADS for n in range(_ROADS)]
    masts = [*_built_up(rng, roads), *_countryside(rng, roads)]

    rows: list[Row] = []
    numbers: dict[str, int] = {}
    for mast in masts:
        numbers[mast.district] = numbers.get(mast.district, 0) + 1
        rows += _cells(rng, mast, f"{mast.district}-{numbers[mast.district]:02}")
    return rows


def _built_up(rng: random.Random, roads: list[float]) -> list[_Mast]:
    """Throws darts, and keeps each one that is far enough from the masts so far."""
    lake = cmath.rect(2000, (roads[0] + roads[1]) / 2)
    masts: list[_Mast] = []
    darts = [cmath.rect(6000 * rng.random(), rng.uniform(0, math.tau)) for _ in range(5000)]
    for at in sorted(darts, key=abs):
        spacing = 300 + 0.16 * abs(at)
        if abs(at) > _edge_of_town(cmath.phase(at), roads) or abs(at - lake) < 850:
            continue
        if all(abs(at - mast.at) > spacing for mast in masts):
            compass = round(cmath.phase(at) / math.tau * len(_DISTRICTS))
            district = "centre" if abs(at) < _CORE else _DISTRICTS[compass]
            masts.append(_Mast(district, at, spacing * 0.67, sectors=3))
    return masts


def _edge_of_town(bearing: float, roads: list[float]) -> float:
    off_road = min(abs(math.remainder(bearing - road, math.tau)) for road in roads)
    return 3900 + 1500 * math.exp(-((off_road / 0.25) ** 2))


def _countryside(rng: random.Random, roads: list[float]) -> Iterator[_Mast]:
    """A village at the end of each road. All but one have masts along the way."""
    for number, bearing in enumerate(roads):
        at = cmath.rect(5000, bearing)
        for _ in range(rng.randint(1, 3) if number else 3):
            bearing += rng.uniform(-0.35, 0.35)
            at += cmath.rect(1100, bearing)
            if number:
                yield _Mast("road", at, rng.uniform(780, 880), sectors=1)
        village = at + cmath.rect(1300, bearing)
        for _ in range(rng.randint(2, 3)):
            nearby = cmath.rect(rng.uniform(250, 550), rng.uniform(0, math.tau))
            yield _Mast("village", village + nearby, rng.uniform(560, 720), sectors=3)


def _cells(rng: random.Random, mast: _Mast, site: str) -> Iterator[Row]:
    """A sector is a disk that is set off from its mast in the direction of its antenna."""
    azimuth = rng.uniform(0, math.tau)
    for sector in range(mast.sectors):
        radius = mast.reach * rng.uniform(0.92, 1.12)
        offset = 0.6 * radius if mast.sectors > 1 else 0
        at = mast.at + cmath.rect(offset, azimuth + math.tau * sector / mast.sectors)
        yield _row(f"{site}{'abc'[sector]}", MAIN_LAYER, site, at, radius)
    if abs(mast.at) < 1.6 * _CORE:
        yield _row(f"{site}n", CENTRE_LAYER, site, mast.at, mast.reach * rng.uniform(1.15, 1.4))


def _row(name: str, layer: str, site: str, at: complex, radius: float) -> Row:
    lon, lat = _ORIGIN
    return Row(
        id=name,
        radius=float(round(radius)),
        layer=layer,
        lon=round(lon + at.real / _METRES_PER_DEGREE / math.cos(math.radians(lat)), 6),
        lat=round(lat + at.imag / _METRES_PER_DEGREE, 6),
        state="on",
        site=site,
        max_radius=float(round(1.3 * radius)),
        power=float(round(150 + 0.6 * radius, -1)),
    )

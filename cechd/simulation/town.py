"""Generates a town: a dense centre, suburbs along its roads, a lake, and villages beyond.

The layout is worked out in metres east and north of the centre, as complex numbers. Every name
and figure is made up.
"""

import cmath
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from cechd.model.cells import Point
from cechd.model.inventory import Row

SERVICE = "lte"
LOW_BAND = "lte-800"
"""On every mast."""
HIGH_BAND = "lte-1800"
"""On the masts of the built-up area, with a shorter reach."""

_ORIGIN = (1.5, 47.0)
_METRES_PER_DEGREE = 111_200
_ROADS = 5
_CORE = 1100
_LAKE_RADIUS = 900
_STORM_RADIUS = 1650
_CENTRE = "Old Town"
_DISTRICTS = ["Eastgate", "Millbrook", "Northfield", "Highbury"]
_DISTRICTS += ["Westmoor", "Riverside", "Southbank", "Oakhill"]
_VILLAGES = ["Farley", "Ashby", "Denton", "Kirby", "Selby"]


@dataclass(frozen=True)
class Town:
    cells: list[Row]
    """All on."""
    population: list[tuple[float, float, int, str]]
    """Longitude, latitude, people and the district's name."""
    places: list[tuple[str, float, float]]
    storm: list[list[Row]]
    """The sites around the hospital, in the order in which a storm brings them down."""


class _PlannedMast(NamedTuple):
    district: str
    at: complex
    reach: float
    """Of the low band."""
    built_up: bool


def generate_town(seed: int = 1) -> Town:
    """Several hundred sectors in two bands, with people and places. One seed gives one town."""
    rng = random.Random(seed)
    first_road = rng.uniform(0, math.tau)
    roads = [first_road + math.tau * (n + rng.uniform(-0.2, 0.2)) / _ROADS for n in range(_ROADS)]
    lake = cmath.rect(2300, (roads[0] + roads[1]) / 2)
    hospital = cmath.rect(1900, roads[3])
    along_roads = [_road(rng, bearing) for bearing in roads]
    masts = list(_built_up(rng, roads, lake))
    for name, stops in zip(_VILLAGES, along_roads, strict=True):
        # No mast stands on the road to the first village, so its coverage is an island.
        kept = stops[-1:] if name == _VILLAGES[0] else stops
        masts += [_PlannedMast(name, at, rng.uniform(1150, 1300), built_up=False) for at in kept]

    sites: dict[complex, list[Row]] = {}
    numbers: dict[str, int] = {}
    for mast in masts:
        number = numbers[mast.district] = numbers.get(mast.district, 0) + 1
        site = f"{mast.district.lower().replace(' ', '')}-{number}"
        sites[mast.at] = list(_sectors(rng, mast, site))
    struck = [at for at in sites if abs(at - hospital) < _STORM_RADIUS]
    struck.sort(key=lambda at: abs(at - hospital + _STORM_RADIUS))
    villages = [stops[-1] for stops in along_roads]
    places = {
        "General Hospital": hospital,
        "Fire Station": cmath.rect(2500, roads[2] - 0.5),
        "Care Home": villages[2] + 300,
    }
    return Town(
        [cell for cells in sites.values() for cell in cells],
        list(_people(rng, roads, lake, villages)),
        [(name, *_position(at)) for name, at in places.items()],
        [sites[at] for at in struck],
    )


def _built_up(rng: random.Random, roads: list[float], lake: complex) -> Iterator[_PlannedMast]:
    """Tries random spots, and keeps each one that is far enough from the masts so far."""
    kept: list[complex] = []
    spots = [cmath.rect(6000 * rng.random(), rng.uniform(0, math.tau)) for _ in range(4000)]
    for at in sorted(spots, key=abs):
        spacing = 520 + 0.13 * abs(at)
        if not _in_town(at, roads) or abs(at - lake) < _LAKE_RADIUS + 300:
            continue
        if all(abs(at - other) > spacing for other in kept):
            kept.append(at)
            yield _PlannedMast(_district(at), at, 1.22 * spacing, built_up=True)


def _in_town(at: complex, roads: list[float]) -> bool:
    off_road = min(abs(math.remainder(cmath.phase(at) - road, math.tau)) for road in roads)
    return abs(at) < 4200 + 900 * math.exp(-((off_road / 0.25) ** 2))


def _district(at: complex) -> str:
    compass = round(cmath.phase(at) / math.tau * len(_DISTRICTS))
    return _CENTRE if abs(at) < _CORE else _DISTRICTS[compass]


def _road(rng: random.Random, bearing: float) -> list[complex]:
    """The spots for masts along a road out of town. The last one is its village."""
    stops = [cmath.rect(6000, bearing)]
    return [*stops, stops[0] + cmath.rect(1350, bearing + rng.uniform(-0.5, 0.5))]


def _sectors(rng: random.Random, mast: _PlannedMast, site: str) -> Iterator[Row]:
    first_azimuth = 5 * rng.randrange(24)
    lon, lat = _position(mast.at)
    bands = {LOW_BAND: 1.0, HIGH_BAND: 0.85} if mast.built_up else {LOW_BAND: 1.0}
    for layer, share in bands.items():
        for sector, letter in enumerate("abc"):
            reach = share * mast.reach * rng.uniform(0.94, 1.08)
            yield Row(
                id=f"{site}{letter}-{layer.removeprefix('lte-')}",
                radius=float(round(reach)),
                layer=layer,
                lon=lon,
                lat=lat,
                state="on",
                site=site,
                max_radius=float(round(1.3 * reach)),
                power=round(150 + 0.4 * reach, -1),
                azimuth=float(first_azimuth + 120 * sector),
                beamwidth=65.0,
            )


def _people(
    rng: random.Random, roads: list[float], lake: complex, villages: list[complex]
) -> Iterator[tuple[float, float, int, str]]:
    """A point for each block of houses. Blocks are closer together towards the centre."""
    for _ in range(4000):
        at = complex(rng.gauss(0, 2200), rng.gauss(0, 2200))
        if _in_town(at, roads) and abs(at - lake) > _LAKE_RADIUS:
            yield *_position(at), rng.randint(5, 40), _district(at)
    for name, village in zip(_VILLAGES, villages, strict=True):
        for _ in range(60):
            at = village + complex(rng.gauss(0, 300), rng.gauss(0, 300))
            yield *_position(at), rng.randint(2, 15), name


def _position(at: complex) -> Point:
    lon, lat = _ORIGIN
    east = at.real / _METRES_PER_DEGREE / math.cos(math.radians(lat))
    return round(lon + east, 6), round(lat + at.imag / _METRES_PER_DEGREE, 6)

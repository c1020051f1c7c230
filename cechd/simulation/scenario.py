"""What happens to a network in a simulated day."""

import heapq
import itertools
import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from cechd.errors import InputError
from cechd.geometry.geodesy import rough_distance
from cechd.model.events import Event, Off, On, Resize
from cechd.model.inventory import Row

_FAULTS_A_SHIFT = 4
_RESIZES_A_FAULT = 3
_WIDEST_TURN = 40
"""Degrees."""
_SLEEP_SHARE = 0.06
_DISASTER_SHARE = 0.06
_MOST_SLEEPERS = 2000
_MOST_RUINED_SITES = 500
_BATCHES = 12

Site = list[Row]


@dataclass(frozen=True)
class Action:
    """One step, and what it stands for."""

    kind: Literal["radius", "turn", "fault", "repair", "sleep", "wake", "disaster"]
    subject: str
    events: Sequence[Event]


class Scenario:
    """Only cells that the inventory has on are touched, and each day ends as it began."""

    def __init__(self, rows: Sequence[Row], seed: int = 1) -> None:
        self._rng = random.Random(seed)
        self._cells = [row for row in rows if row.state in (None, "on")]
        if not self._cells:
            raise InputError("no cell is on, so there is nothing to simulate; check the file")
        self._sites = sites_of(self._cells)
        self._sectors = [row for row in self._cells if row.azimuth is not None]

    def days(self, number: int | None = None) -> Iterator[Action]:
        """With no number, it never ends."""
        for _ in itertools.count() if number is None else range(number):
            yield from self._shift()
            yield from self._sector_work()
            yield from self._night()
            yield from self._shift()
            yield from self._disaster()

    def _shift(self) -> Iterator[Action]:
        """Masts fail and are repaired, while cells grow and shrink with their load."""
        resized: dict[str, Row] = {}
        for _ in range(_FAULTS_A_SHIFT):
            site = self._rng.choice(self._sites)
            yield fail(site)
            for cell in self._rng.choices(self._cells, k=_RESIZES_A_FAULT):
                resized[cell.id] = cell
                radius = round(cell.radius * self._rng.uniform(0.75, 1.15), 6)
                events = [Resize(cell.id, min(radius, cell.max_radius or radius))]
                yield Action("radius", cell.id, events)
            yield repair(site)
        restored = [Resize(cell.id, cell.radius) for cell in resized.values()]
        yield Action("radius", "back to normal", restored)

    def _sector_work(self) -> Iterator[Action]:
        """One sector fails while its mast stays up. Another is turned, and turned back."""
        if not self._sectors:
            return
        broken, turned = self._rng.choices(self._sectors, k=2)
        yield Action("fault", broken.id, [Off(broken.id, "fault")])
        yield Action("repair", broken.id, [On(broken.id)])
        azimuth = ((turned.azimuth or 0) + self._rng.randint(-_WIDEST_TURN, _WIDEST_TURN)) % 360
        yield Action("turn", f"{turned.id} to {azimuth:g}°", [On(turned.id, azimuth=azimuth)])
        yield Action("turn", f"{turned.id} back", [On(turned.id, azimuth=turned.azimuth)])

    def _night(self) -> Iterator[Action]:
        """The cells that sleep are picked at random, so some of them leave holes."""
        willing = [cell.id for cell in self._cells if not cell.protected]
        wanted = min(math.ceil(_SLEEP_SHARE * len(willing)), _MOST_SLEEPERS)
        sleepers = self._rng.sample(willing, wanted)
        batches = [sleepers[start::_BATCHES] for start in range(min(wanted, _BATCHES))]
        for batch in batches:
            yield Action("sleep", _name(batch), [Off(cell, "sleep") for cell in batch])
        for batch in batches:
            yield Action("wake", _name(batch), [On(cell) for cell in batch])

    def _disaster(self) -> Iterator[Action]:
        wanted = min(math.ceil(_DISASTER_SHARE * len(self._sites)), _MOST_RUINED_SITES)
        ruined = nearest(self._sites, self._rng.choice(self._sites), wanted)
        yield strike(ruined)
        # Crews work from the edge inwards.
        ruined.reverse()
        size = math.ceil(len(ruined) / _BATCHES)
        for start in range(0, len(ruined), size):
            yield repair(*ruined[start : start + size])


def sites_of(rows: Sequence[Row]) -> list[Site]:
    sites: dict[object, Site] = {}
    for row in rows:
        sites.setdefault(row.site or (row.x, row.y, row.lon, row.lat), []).append(row)
    return list(sites.values())


def nearest(sites: Sequence[Site], centre: Site, count: int) -> list[Site]:
    """The sites closest to `centre`, itself first."""
    return heapq.nsmallest(count, sites, key=lambda site: _separation(centre[0], site[0]))


def fail(site: Site) -> Action:
    return Action("fault", site_name(site), [Off(cell.id, "fault") for cell in site])


def strike(sites: Sequence[Site]) -> Action:
    events = [event for site in sites for event in fail(site).events]
    return Action("disaster", _name([site_name(site) for site in sites]), events)


def repair(*sites: Site) -> Action:
    events = [On(cell.id) for site in sites for cell in site]
    return Action("repair", _name([site_name(site) for site in sites]), events)


def site_name(site: Site) -> str:
    return site[0].site or site[0].id


def _name(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def _separation(one: Row, other: Row) -> float:
    """Infinite between a planar cell and a geographic one."""
    match (one.x, one.y, other.x, other.y), (one.lon, one.lat, other.lon, other.lat):
        case (float(x), float(y), float(other_x), float(other_y)), _:
            return math.hypot(x - other_x, y - other_y)
        case _, (float(lon), float(lat), float(other_lon), float(other_lat)):
            return rough_distance((lon, lat), (other_lon, other_lat))
    return math.inf

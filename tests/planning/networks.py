"""Builds networks for the planners from the oracle's disks."""

import random
from dataclasses import asdict, replace

import msgspec
import numpy as np
from hypothesis import strategies as st
from pyproj import Geod

from cechd.network.core import Network
from tests.planning.oracle import Disk


def network_of(disks):
    network = Network(max_dim=0)
    step = []
    for disk in disks:
        fields = {name: value for name, value in asdict(disk).items() if value is not None}
        name, state = fields.pop("id"), fields.pop("state")
        step.append({"type": "on", "cell": name, **fields})
        if state != "on":
            step.append({"type": "off", "cell": name, "reason": state})
    network.apply(step)
    return network


def state_of(disks):
    return network_of(disks).freeze()


def events_of(plan):
    return msgspec.to_builtins(plan.events)


def named(disks):
    return [replace(disk, id=f"c{number}") for number, disk in enumerate(disks)]


def square_grid(columns, rows, radius=0.75, failed=()):
    return [
        Disk(f"{x},{y}", x, y, radius, "fault" if (x, y) in failed else "on")
        for x in range(columns)
        for y in range(rows)
    ]


def scattered(count, side, seed, **fields):
    rng = random.Random(seed)

    def draw(low, high):
        return round(rng.uniform(low, high), 6)

    return named(
        Disk("", draw(0, side), draw(0, side), draw(0.5, 1), **fields) for _ in range(count)
    )


def lattices(most, side=3, **fields):
    """Disks on a small lattice: they touch, nest, repeat and cross three at a point."""
    place = st.integers(0, side)
    disk = st.builds(
        Disk, st.just(""), place, place, st.sampled_from([0.5, 1, 1, 2, 2.5]), **fields
    )
    return st.lists(disk, min_size=1, max_size=most).map(named)


def geographic_town(lon, lat, count, seed, **fields):
    """Events for cells of 500 to 1,000 m, about four to a km²."""
    geod = Geod(ellps="WGS84")
    rng = random.Random(seed)
    events = []
    for number in range(count):
        distance = 280 * (count * rng.random()) ** 0.5
        east, north, _ = geod.fwd(lon, lat, rng.uniform(0, 360), distance)
        place = {"lon": east, "lat": north, "radius": rng.randint(500, 1000)}
        events.append({"type": "on", "cell": f"g{number}", **place, **fields})
    return events


def geodesic_gaps(before, after):
    """Counts points 5 cm within the rims of `before`, and further in, that `after` leaves dark."""
    geod = Geod(ellps="WGS84")
    bearings, depths = (axis.ravel() for axis in np.meshgrid(np.arange(0, 360, 3), [0.3, 0.7, 1]))
    origins = np.repeat([[c.lon, c.lat, c.radius - 0.05] for c in before], len(depths), axis=0).T
    lons, lats, _ = geod.fwd(
        *origins[:2], np.tile(bearings, len(before)), np.tile(depths, len(before)) * origins[2]
    )
    for cell in after:
        centre = np.full_like(lons, cell.lon), np.full_like(lats, cell.lat)
        dark = geod.inv(*centre, lons, lats)[2] > cell.radius
        lons, lats = lons[dark], lats[dark]
    return len(lons)


def active(network):
    return [cell for cell in network.cells.values() if cell.state == "on"]

"""Small services with sectors, people and places, and Shapely's view of their cover."""

import math
import random

import shapely

from cechd.network.core import Network


def cell(name, x, y, radius=1, state="on", **fields):
    """The events that declare a cell."""
    on = {"type": "on", "cell": name, "x": x, "y": y, "radius": radius, **fields}
    return [on] if state == "on" else [on, {"type": "off", "cell": name, "reason": state}]


def service_of(cells, population=None, places=None, patterns=()):
    network = Network(max_dim=0)
    network.apply([event for events in cells for event in events])
    network.set_service("s", patterns, population, places)
    return network


def blackout(seed, *, people=True, max_radius=None):
    """Twenty masts with three sectors in two bands. The nine nearest to the middle have failed."""
    rng = random.Random(seed)
    masts = [(round(rng.uniform(0, 7), 3), round(rng.uniform(0, 7), 3)) for _ in range(20)]
    masts.sort(key=lambda mast: math.dist(mast, (3.5, 3.5)))
    cells = [
        cell(
            f"m{number}-{band}{turn}",
            *mast,
            reach,
            "fault" if number < 9 else "on",
            layer=band,
            site=f"m{number}",
            azimuth=(number * 37 + turn) % 360,
            max_radius=max_radius,
        )
        for number, mast in enumerate(masts)
        for band, reach, turns in (("low", 1.6, (0, 120, 240)), ("high", 1.3, (60, 180, 300)))
        for turn in turns
    ]
    homes = [(rng.uniform(0, 7), rng.uniform(0, 7), rng.randint(1, 99)) for _ in range(300)]
    return service_of(cells, homes if people else None)


def shape(cells):
    """From the formula for a sector of 65°, and none of cechd's geometry."""
    disks = []
    for each in cells:
        share = 0 if each.azimuth is None else 0.49
        turn = math.radians(each.azimuth or 0)
        x, y = (share * each.radius * along for along in (math.sin(turn), math.cos(turn)))
        disks.append(shapely.Point(each.x + x, each.y + y).buffer((1 - share) * each.radius, 128))
    return shapely.union_all(disks)


def in_state(network, state):
    return [each for each in network.cells.values() if each.state == state]

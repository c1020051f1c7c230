"""Chooses the plane of a picture, and the part of it that is shown."""

from dataclasses import dataclass

import numpy as np

from cechd.formats.drawing.projected import ProjectedDomain
from cechd.formats.writing.domain_view import DomainView
from cechd.geometry.display import Box, Plane, Stereographic
from cechd.model.alerts import Hole
from cechd.model.outages import Outage

_CONTINENT = 15e6
"""Metres across."""
_ASPECTS = 0.55, 2.4


@dataclass(frozen=True)
class Framing:
    """Which part of a layer or a service to show. By default, all of it."""

    box: tuple[float, float, float, float] | None = None
    """West, south, east and north, in the cells' own coordinates."""
    hole: Hole | None = None
    outage: Outage | None = None


def choose_plane(domain: DomainView, framing: Framing) -> Plane:
    """Centred on the middle of what is shown, so that north is up there."""
    if not domain.summary.geographic:
        return Plane()
    if subject := framing.hole or framing.outage:
        return Stereographic(np.array([subject.point]))
    if framing.box:
        west, south, east, north = framing.box
        return Stereographic(
            np.array([((west + east + 360 * (east < west)) / 2, (south + north) / 2)])
        )
    positions = np.array([cell.position for cell in domain.cells])
    plane = Stereographic(positions)
    extent = Box.around(plane.project(positions))
    return Stereographic(plane.unproject(extent.centre)) if extent.span < _CONTINENT else plane


def choose_view(grounds: list[ProjectedDomain], framing: Framing) -> Box:
    first = grounds[0]
    if framing.hole:
        view = _around_hole(first, framing.hole)
    elif framing.outage:
        drawn = next(each for each in first.outages if each.outage == framing.outage)
        view = first.outage_view(drawn, 0.25).shaped(1.25)
    elif framing.box:
        west, south, east, north = framing.box
        xs = np.linspace(west, east + 360 * (east < west), 21)
        grid = np.stack(np.meshgrid(xs, np.linspace(south, north, 21)), axis=-1)
        view = Box.around(first.plane.project(grid))
    else:
        view = _around_all(grounds)
    return view.shaped(float(np.clip(view.width / view.height, *_ASPECTS)))


def _around_hole(ground: ProjectedDomain, hole: Hole) -> Box:
    rim = ground.plane.masts([ground.domain.network.cell(name) for name in hole.cells])
    close = ground.hole_view(hole, 0.3)
    # The rim's cells belong in view, unless the hole would vanish among them.
    wide = Box.around(np.vstack([rim, np.reshape(close, (2, 2))]))
    wide = wide.grown(0.08 * wide.span)
    return (wide if wide.span < 12 * close.span else close.grown(2 * close.span)).shaped(1)


def _around_all(grounds: list[ProjectedDomain]) -> Box:
    disks = np.vstack([ground.disks for ground in grounds])
    centres, whole = Box.around(disks[:, :2]), Box.around(disks)
    # An outsized disk may run off the page rather than squeeze the rest into a corner.
    most = centres.grown(0.15 * centres.span + 2 * float(np.median(disks[:, 2])))
    view = Box(*np.maximum(whole[:2], most[:2]), *np.minimum(whole[2:], most[2:]))
    return view.grown(0.03 * view.span)

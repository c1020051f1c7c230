"""What one view needs drawn. Its size is bounded by the view, whatever the network's size."""

from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from cechd.geometry.display import Floats
from cechd.geometry.graticule import grid_lines
from cechd.model.alerts import Hole
from cechd.model.cells import Cell
from cechd.network.services.view import ON, STATE_CODES
from cechd.web import replies
from cechd.web.map.cache.domain import DISK, STATE, DomainCache
from cechd.web.map.cache.service import ServiceCache
from cechd.web.map.follower import Follower
from cechd.web.map.marks import mast_marks, outage_marks, place_marks
from cechd.web.map.outlines import fetch_outlines, visible_points
from cechd.web.map.overlay import MOST_VERTICES, overlay
from cechd.web.map.raster import ground_pictures, mean_depth
from cechd.web.map.view import View

MOST_DISKS = 2000
"""Cells that are on, or off, whose disks the page draws itself. More are sent as a picture."""
_MOST_OVERDRAW = 12
"""Times that disks may paint over the view before a picture is quicker."""
_MOST_MASTS = 5000
"""Marks for the masts of live cells. Past that there are none."""
_MOST_CELLS_WITH_MASTS = 8 * _MOST_MASTS
_MOST_MARKS = 12_000
_MOST_OUTLINES = 400
_GRID_PIXELS = 130
_SMALLEST_OUTLINED = 1.5
"""Pixels across. Where holes are many, smaller ones are dots."""

Indices = NDArray[np.intp]


class DrawnHole(Struct, frozen=True, gc=False):
    id: int
    area: float
    x: float
    y: float
    size: float
    rings: list[int]


class SceneBuilder:
    """Copies what it needs under the cache's lock, and does the slow work without it."""

    def __init__(self, follower: Follower, view: View) -> None:
        self._follower, self._view = follower, view
        self._fields: dict[str, object] = {"hint": None}
        self._arrays: dict[str, NDArray[Any]] = {}
        with follower.cache.reading(view.key) as domain:
            self._domain = domain
            seen = np.flatnonzero(view.touches(*domain.cells.columns[DISK]))
            self._seen = domain.cells.columns[:, seen]
            on = self._seen[STATE] == ON
            self._live, self._off = self._seen[DISK, on].T, self._seen[DISK, ~on].T
            self._selected = np.flatnonzero(seen[on] == domain.cells.slots.get(view.cell or "", -1))
            self._vertices = self._pick_vertices(domain, seen[on]) if view.complex else None
            self._outlined, self._hole_rows = self._pick_holes(domain)

    def reply(self) -> replies.HttpReply:
        view, plane = self._view, self._domain.plane
        self._draw_ground()
        self._draw_masts()
        self._draw_holes()
        self._draw_outages_and_places()
        if view.complex:
            self._draw_complex()
        most_lines = view.width / _GRID_PIXELS, view.height / _GRID_PIXELS
        self._fields |= {
            "geographic": plane.geographic,
            "centre": plane.unproject([(view.x, view.y)])[0].tolist(),
            "magnification": plane.magnification(view.x, view.y),
            "grid": [
                {
                    "label": label,
                    "upright": upright,
                    "points": view.pixels(points).round(1).tolist(),
                }
                for label, upright, points in grid_lines(plane, view.box, most_lines)
            ],
        }
        return replies.frame(self._fields, self._arrays)

    def _send(self, name: str, rows: Floats) -> None:
        self._arrays[name] = self._view.pixels(rows).astype(np.float32)

    def _pick_vertices(
        self, domain: DomainCache, live: Indices
    ) -> tuple[list[Cell], Floats] | None:
        # Thousands of huge, distant disks can cover a city, and stay in view at any zoom.
        if len(live) > MOST_VERTICES // 4:
            x, y, radius = self._live.T
            reach = min(
                2 * float(np.median(radius[:: 1 + len(live) // 500])), 60 / self._view.scale
            )
            live = live[self._view.touches(x, y, reach)]
        if len(live) > MOST_VERTICES:
            return None
        return [domain.cells.items[slot] for slot in live.tolist()], domain.cells.columns[
            :2, live
        ].T

    def _pick_holes(self, domain: DomainCache) -> tuple[list[Hole], Floats]:
        """The holes to outline, and x, y and size of all those in view; both largest first."""
        x, y, area, left, bottom, right, top = domain.holes.columns
        west, south, east, north = self._view.box
        slots = np.flatnonzero(
            (right >= west) & (left <= east) & (top >= south) & (bottom <= north)
        )
        slots = slots[np.argsort(-area[slots])][:_MOST_MARKS]
        scale = self._view.scale * domain.plane.magnification(self._view.x, self._view.y)
        sizes = np.sqrt(np.maximum(area[slots], 0)) * scale
        worthy = slots if len(slots) <= _MOST_OUTLINES else slots[sizes >= _SMALLEST_OUTLINED]
        outlined = [domain.holes.items[slot] for slot in worthy[:_MOST_OUTLINES].tolist()]
        return outlined, np.column_stack([x[slots], y[slots], sizes])

    def _draw_ground(self) -> None:
        """Covered and lost ground: as disks if they are few, and else as pictures."""
        view = self._view
        on, off = view.pixels(self._live), view.pixels(self._off)
        if len(on) <= MOST_DISKS:
            self._arrays["on"] = on.astype(np.float32)
        self._fields["selected"] = int(self._selected[0]) if len(self._selected) else None
        if any(
            len(disks) > MOST_DISKS or mean_depth(disks, view.width, view.height) > _MOST_OVERDRAW
            for disks in (on, off)
        ):
            depth, lost, pixel = ground_pictures(on, off, view.width, view.height)
            self._arrays |= {"depth": depth, "lost": lost} if lost.any() else {"depth": depth}
            self._fields["raster"] = depth.shape[1], depth.shape[0], pixel

    def _draw_masts(self) -> None:
        radii = _thinned(self._seen[DISK].T)[:, 2]
        self._fields["typical_radius"] = (
            float(np.median(radii)) * self._view.scale if len(radii) else 0
        )
        for state, code in STATE_CODES.items():
            columns = self._seen[:, self._seen[STATE] == code]
            if state != "on":
                self._send(state, _thinned(columns[DISK].T))
            elif columns.shape[1] > _MOST_CELLS_WITH_MASTS:
                columns = columns[:, :0]
            masts = mast_marks(self._view, columns)
            if state == "on" and len(masts) > _MOST_MASTS:
                masts = masts[:0]
            self._arrays[f"{state}_masts"] = _thinned(masts).astype(np.float32)

    def _draw_outages_and_places(self) -> None:
        """A layer shows the outages of the services that it is in."""
        view, domain = self._view, self._domain
        services, places = self._follower.cache.services_with(domain.key.name), []
        if isinstance(domain, ServiceCache):
            services, places = [domain.key.name], place_marks(view, domain, self._live, self._off)
        outages = [
            each for each in self._follower.handle.outages().outages if each.service in services
        ]
        self._fields |= {"places": places, "outages": outage_marks(view, domain.plane, outages)}

    def _draw_holes(self) -> None:
        complete = fetch_outlines(self._follower, self._domain, self._outlined)
        self._fields["partial"] = not complete
        rows = self._hole_rows
        found = [self._domain.outlines.get(hole.id) for hole in self._outlined]
        ranks = [rank for rank, outline in enumerate(found) if outline]
        outlines = [outline for outline in found if outline]
        self._send("specks", np.delete(rows[:, :2], ranks, axis=0))

        points = np.concatenate([np.empty((0, 2)), *(outline.points for outline in outlines)])
        sizes = [size for outline in outlines for size in outline.ring_sizes]
        self._arrays["rims"], kept = visible_points(self._view, points, sizes)
        ring_sizes = iter(kept)
        places = np.column_stack([self._view.pixels(rows[ranks, :2]), rows[ranks, 2]]).round(2)
        self._fields["holes"] = [
            DrawnHole(hole.id, hole.area, x, y, size, [next(ring_sizes) for _ in rings])
            for (hole, _, rings), (x, y, size) in zip(outlines, places.tolist(), strict=True)
        ]

    def _draw_complex(self) -> None:
        held_dim = 0
        if self._vertices:
            cells, centres = self._vertices
            held_dim, edges, triangles = overlay(tuple(cells))
            self._send("vertices", centres)
            self._arrays |= {"edges": edges, "triangles": triangles}
        if held_dim < 2:
            self._fields["hint"] = f"Zoom in to see the {('complex', 'triangles')[held_dim]}."


def _thinned(rows: Floats) -> Floats:
    return rows[:: 1 + len(rows) // _MOST_MARKS]

"""What one view needs drawn. Its size is bounded by the view, whatever the layer's size."""

from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from cechd.geometry.display import Floats
from cechd.model.alerts import Hole
from cechd.model.cells import Cell
from cechd.web import replies
from cechd.web.map.follower import Follower
from cechd.web.map.graticule import grid
from cechd.web.map.layer_cache import STATE_CODES, LayerCache
from cechd.web.map.outlines import fetch_outlines, visible_points
from cechd.web.map.overlay import MOST_VERTICES, overlay
from cechd.web.map.raster import depth_picture, mean_depth
from cechd.web.map.view import View

MOST_DISKS = 2000
"""Live cells sent one by one. More are sent as a picture."""
_MOST_OVERDRAW = 12
"""Times that disks may paint over the view before a picture is quicker."""
_MOST_MASTS = 5000
"""Centres of live cells marked on a picture."""
_MOST_MARKS = 12_000
_MOST_OUTLINES = 400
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


class Scene:
    """Picks what it needs from the sheet at once, and does the slow work with the lock released."""

    def __init__(self, follower: Follower, view: View) -> None:
        self._follower, self._view = follower, view
        self._fields: dict[str, object] = {"hint": None}
        self._arrays: dict[str, NDArray[Any]] = {}
        with follower.cache.reading(view.layer) as sheet:
            self._sheet = sheet
            live = self._pick_cells(sheet)
            self._live = sheet.cells.columns[:3, live].T
            self._selected = np.flatnonzero(live == sheet.cells.slots.get(view.cell or "", -1))
            self._vertices = self._pick_vertices(sheet, live) if view.complex else None
            self._outlined, self._hole_rows = self._pick_holes(sheet)

    def reply(self) -> replies.HttpReply:
        view, plane = self._view, self._sheet.plane
        self._draw_live_cells()
        self._draw_holes()
        if view.complex:
            self._draw_complex()
        self._fields |= {
            "geographic": plane.geographic,
            "centre": plane.unproject([(view.x, view.y)])[0].tolist(),
            "magnification": plane.magnification(view.x, view.y),
            "grid": grid(plane, view),
        }
        return replies.frame(self._fields, self._arrays)

    def _send(self, name: str, rows: Floats) -> None:
        self._arrays[name] = self._view.pixels(rows).astype(np.float32)

    def _pick_cells(self, sheet: LayerCache) -> Indices:
        """Sends the cells that are down, and returns the slots of the live ones."""
        x, y, radius, states, _ = sheet.cells.columns
        seen = self._view.touches(x, y, radius)
        for state in ("sleep", "fault"):
            slots = np.flatnonzero(seen & (states == STATE_CODES[state]))
            self._send(state, sheet.cells.columns[:3, _thinned(slots)].T)
        return np.flatnonzero(seen & (states == STATE_CODES["on"]))

    def _pick_vertices(self, sheet: LayerCache, live: Indices) -> tuple[list[Cell], Floats] | None:
        # A city can lie under thousands of far-off giants, and then no zoom would thin them out.
        if len(live) > MOST_VERTICES // 4:
            x, y, radius = self._live.T
            reach = min(
                2 * float(np.median(radius[:: 1 + len(live) // 500])), 60 / self._view.scale
            )
            live = live[self._view.touches(x, y, reach)]
        if len(live) > MOST_VERTICES:
            return None
        return [sheet.cells.items[slot] for slot in live.tolist()], sheet.cells.columns[:2, live].T

    def _pick_holes(self, sheet: LayerCache) -> tuple[list[Hole], Floats]:
        """The holes to outline, and x, y and size of all those in view; both largest first."""
        x, y, area, left, bottom, right, top = sheet.holes.columns
        west, south, east, north = self._view.box
        slots = np.flatnonzero(
            (right >= west) & (left <= east) & (top >= south) & (bottom <= north)
        )
        slots = slots[np.argsort(-area[slots])][:_MOST_MARKS]
        scale = self._view.scale * sheet.plane.magnification(self._view.x, self._view.y)
        sizes = np.sqrt(np.maximum(area[slots], 0)) * scale
        worthy = slots if len(slots) <= _MOST_OUTLINES else slots[sizes >= _SMALLEST_OUTLINED]
        outlined = [sheet.holes.items[slot] for slot in worthy[:_MOST_OUTLINES].tolist()]
        return outlined, np.column_stack([x[slots], y[slots], sizes])

    def _draw_live_cells(self) -> None:
        view = self._view
        disks = view.pixels(self._live)
        overdraw = mean_depth(disks, view.width, view.height)
        if len(disks) <= MOST_DISKS:
            self._arrays["on"] = disks.astype(np.float32)
        if len(disks) > MOST_DISKS or overdraw > _MOST_OVERDRAW:
            shades, pixel = depth_picture(disks, view.width, view.height)
            self._arrays["depth"] = shades
            self._fields["raster"] = shades.shape[1], shades.shape[0], pixel
        if len(disks) > MOST_DISKS:
            centred = self._live[view.touches(self._live[:, 0], self._live[:, 1], 0)]
            if len(centred) <= _MOST_MASTS:
                self._send("masts", centred)
        self._fields["selected"] = int(self._selected[0]) if len(self._selected) else None

    def _draw_holes(self) -> None:
        complete = fetch_outlines(self._follower, self._sheet, self._outlined)
        self._fields["partial"] = not complete
        rows = self._hole_rows
        found = [self._sheet.outlines.get(hole.id) for hole in self._outlined]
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


def _thinned(slots: Indices) -> Indices:
    return slots[:: 1 + len(slots) // _MOST_MARKS]

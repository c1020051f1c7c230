"""The routes behind the page. They are internal, and change with the page."""

import threading
import time
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from cechd.errors import InputError, NotFoundError
from cechd.model.events import Name
from cechd.model.replies import Status
from cechd.model.severity import Severity
from cechd.web import replies
from cechd.web.health import Health
from cechd.web.map.follower import Follower
from cechd.web.map.inspection import describe_cell, describe_hole, pick_cell
from cechd.web.map.layer_cache import STATE_CODES
from cechd.web.map.scene import Scene
from cechd.web.map.view import Coordinate, View
from cechd.web.replies import HttpReply, UnavailableError

_MOST_SOURCES = 12
_MOST_HOLES = 4
_BUSY_SECONDS = 3
_TURN_PATIENCE_SECONDS = 20

Query = TypeVar("Query", bound=Struct)


class _Pulse(Struct):
    layer: str | None = None
    since: int = 0
    floor: Severity = "info"


class _History(Struct):
    layer: str
    span: Literal[300, 3600, 86_400]


class _Pick(Struct):
    layer: str
    x: Coordinate
    y: Coordinate
    reach: Annotated[float, Meta(ge=0)]


class _Cell(Struct):
    id: Name


class _Hole(Struct):
    layer: str
    id: int
    x: Coordinate | None = None
    y: Coordinate | None = None


class Api:
    def __init__(self, follower: Follower, health: Health) -> None:
        self._follower, self._health = follower, health
        self._atlas = follower.cache
        self._turn = threading.Lock()
        self._routes: dict[str, tuple[type[Struct], Callable[[Any], HttpReply]]] = {
            "pulse": (_Pulse, self._pulse),
            "layers": (Struct, self._layers),
            "history": (_History, self._history),
            "scene": (View, self._in_turn(self._scene)),
            "pick": (_Pick, self._in_turn(self._pick)),
            "cell": (_Cell, self._in_turn(self._cell)),
            "hole": (_Hole, self._in_turn(self._hole)),
        }

    def answer(self, route: str, query: dict[str, str]) -> HttpReply:
        if route not in self._routes:
            raise NotFoundError("There is no such page.")
        if self._follower.problem:
            raise UnavailableError(self._follower.problem)
        shape, handler = self._routes[route]
        try:
            parsed = msgspec.convert(query, shape, strict=False)
        except msgspec.ValidationError as error:
            raise InputError(str(error)) from None
        return handler(parsed)

    def _in_turn(self, handler: Callable[[Query], HttpReply]) -> Callable[[Query], HttpReply]:
        """Heavy requests run one at a time, so a room full of screens takes at most one core."""

        def queued(query: Query) -> HttpReply:
            if not self._turn.acquire(timeout=_TURN_PATIENCE_SECONDS):
                raise UnavailableError("The map is busy.")
            try:
                return handler(query)
            finally:
                self._turn.release()

        return queued

    def _pulse(self, query: _Pulse) -> HttpReply:
        handle = self._follower.handle
        status, stall = handle.status(), self._health.stall()
        busy = f"The daemon has been busy with one step for {stall:.0f} s."
        sources = sorted(status.sources, key=lambda source: (not source.silent, source.name))
        return replies.json(
            {
                "run": status.started,
                "now": time.time(),
                "problem": self._health.why_unready() or (busy if stall > _BUSY_SECONDS else None),
                "step": status.step,
                "stale": status.stale,
                "events": handle.counters().events,
                "rejected": status.rejected,
                "links": status.feeds,
                "sources": sources[:_MOST_SOURCES],
                "roster": self._atlas.roster,
                "layer": self._describe_layer(query.layer, status),
                "alerts": self._follower.history.headlines(query.since, query.floor),
            }
        )

    def _describe_layer(self, wanted: str | None, status: Status) -> dict[str, object] | None:
        """The wanted layer, or failing that the largest."""
        with self._atlas.lock:
            sheets = self._atlas.sheets
            if not sheets:
                return None
            if wanted is None or wanted not in sheets:
                wanted = max(sheets, key=lambda name: sheets[name].states.total())
        summary = status.layers.get(wanted)
        with self._atlas.reading(wanted) as sheet:
            return {
                "name": sheet.name,
                "version": sheet.version,
                "geographic": sheet.geographic,
                "plane": sheet.plane.name,
                "bounds": sheet.bounds(),
                "cells": {state: sheet.states[state] for state in STATE_CODES},
                "beta0": summary.beta0 if summary else None,
                "beta1": len(sheet.holes.items),
                "hole_area": sheet.hole_area,
                "largest": [(hole.id, hole.area) for hole in sheet.largest_holes(_MOST_HOLES)],
                "covered_area": summary.covered_area if summary else None,
            }

    def _layers(self, _: Struct) -> HttpReply:
        with self._atlas.lock:
            return replies.json(sorted(self._atlas.sheets))

    def _history(self, query: _History) -> HttpReply:
        now = time.time()
        series = self._follower.history.betti(query.layer, query.span, now)
        return replies.json({"now": now, "span": query.span, **series})

    def _scene(self, view: View) -> HttpReply:
        return Scene(self._follower, view).reply()

    def _pick(self, query: _Pick) -> HttpReply:
        with self._atlas.reading(query.layer) as sheet:
            return replies.json({"id": pick_cell(sheet, query.x, query.y, query.reach)})

    def _cell(self, query: _Cell) -> HttpReply:
        return replies.json(describe_cell(self._follower, query.id))

    def _hole(self, query: _Hole) -> HttpReply:
        last_seen = None if query.x is None or query.y is None else (query.x, query.y)
        return replies.json(describe_hole(self._follower, query.layer, query.id, last_seen))

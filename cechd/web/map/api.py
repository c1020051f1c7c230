"""The routes behind the page. They are internal, and change with the page."""

import threading
import time
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from msgspec import Meta, Struct

from cechd.errors import InputError, NotFoundError
from cechd.model.events import Name
from cechd.model.limits import MAX_SEQ
from cechd.web import replies
from cechd.web.health import Health
from cechd.web.map.backdrop.backdrop import Backdrop, TileQuery
from cechd.web.map.follower import Follower
from cechd.web.map.inspection import describe_cell, describe_hole, fault_bounds, pick_cell
from cechd.web.map.outages import describe_outage
from cechd.web.map.pulse import Pulse, PulseQuery
from cechd.web.map.scene import SceneBuilder
from cechd.web.map.view import Coordinate, DomainQuery, View
from cechd.web.replies import HttpReply, UnavailableError

_TURN_PATIENCE_SECONDS = 20

Query = TypeVar("Query", bound=Struct)


class _HistoryQuery(DomainQuery, frozen=True):
    span: Literal[300, 3600, 86_400]


class _PickQuery(DomainQuery, frozen=True):
    x: Coordinate
    y: Coordinate
    reach: Annotated[float, Meta(ge=0)]


class _CellQuery(DomainQuery, frozen=True):
    id: Name


class _HoleQuery(DomainQuery, frozen=True):
    id: int
    x: Coordinate | None = None
    y: Coordinate | None = None


class _OutageQuery(Struct):
    id: Annotated[int, Meta(ge=0, le=MAX_SEQ)]


class Api:
    def __init__(self, follower: Follower, health: Health, backdrop: Backdrop) -> None:
        self._follower, self._cache, self._backdrop = follower, follower.cache, backdrop
        self._turn = threading.Lock()
        pulse = Pulse(follower, health, backdrop.wanted)
        self._routes: dict[str, tuple[type[Struct], Callable[[Any], HttpReply]]] = {
            "pulse": (PulseQuery, lambda query: replies.json(pulse.read(query))),
            "layers": (Struct, self._layers),
            "services": (Struct, self._services),
            "history": (_HistoryQuery, self._history),
            "scene": (View, self._in_turn(self._scene)),
            "backdrop": (View, self._in_turn(self._backdrop_frame)),
            "tile": (TileQuery, backdrop.tile),
            "faults": (DomainQuery, self._in_turn(self._faults)),
            "pick": (_PickQuery, self._in_turn(self._pick)),
            "cell": (_CellQuery, self._in_turn(self._cell)),
            "hole": (_HoleQuery, self._in_turn(self._hole)),
            "outage": (_OutageQuery, self._in_turn(self._outage)),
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

    def _layers(self, _: Struct) -> HttpReply:
        with self._cache.lock:
            return replies.json(sorted(self._cache.layers))

    def _services(self, _: Struct) -> HttpReply:
        with self._cache.lock:
            return replies.json(sorted(self._cache.services))

    def _history(self, query: _HistoryQuery) -> HttpReply:
        now = time.time()
        series = self._follower.history.betti(query.key, query.span, now)
        return replies.json({"now": now, "span": query.span, **series})

    def _scene(self, view: View) -> HttpReply:
        return SceneBuilder(self._follower, view).reply()

    def _backdrop_frame(self, view: View) -> HttpReply:
        with self._cache.reading(view.key) as domain:
            plane = domain.plane
        return self._backdrop.frame(plane, view)

    def _faults(self, query: DomainQuery) -> HttpReply:
        with self._cache.reading(query.key) as domain:
            return replies.json(fault_bounds(domain))

    def _pick(self, query: _PickQuery) -> HttpReply:
        with self._cache.reading(query.key) as domain:
            return replies.json({"id": pick_cell(domain, query.x, query.y, query.reach)})

    def _cell(self, query: _CellQuery) -> HttpReply:
        return replies.json(describe_cell(self._follower, query.id, query.named))

    def _hole(self, query: _HoleQuery) -> HttpReply:
        last_seen = None if query.x is None or query.y is None else (query.x, query.y)
        return replies.json(describe_hole(self._follower, query.key, query.id, last_seen))

    def _outage(self, query: _OutageQuery) -> HttpReply:
        return replies.json(describe_outage(self._follower, query.id))

"""The requests that change nothing. Each starts between commits, so it sees only stored steps."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, assert_never

import numpy as np
from msgspec import Raw, json
from msgspec.structs import asdict, replace

from cechd.daemon.control.captures import Captures, begin_capture
from cechd.daemon.control.open_transfers import OpenTransfers
from cechd.daemon.control.query_worker import preview
from cechd.daemon.decoding import events_of
from cechd.daemon.state.state_store import StateStore
from cechd.errors import InputError, NotFoundError, RequestError
from cechd.model import replies, requests
from cechd.model.pages import Capture, Page, header_of, split_pages
from cechd.model.replies import Reply, Status
from cechd.model.requests import MAX_PAGE_ITEMS
from cechd.store import journal, snapshots

MAX_VIEWS = 16

Answer = Reply | Future[Any]
"""A future gives a reply, or a function that makes one on the writer thread."""

_ALERTS_AT_ONCE = 1_000
_EVENTS_AT_ONCE = 50
_NEIGHBOURS_AT_ONCE = 5_000
"""Up to these sizes the writer answers by itself, in a few milliseconds."""
_ITEMS_PER_SLICE = 1_000


class QueryHandler:
    def __init__(self, store: StateStore, captures: Captures, status: Callable[[], Status]) -> None:
        self._store = store
        self._captures = captures
        self._status = status
        self.views: OpenTransfers[list[Page]] = OpenTransfers("view", MAX_VIEWS)

    def answer(self, request: requests.Query) -> Answer:
        database = self._store.database
        match request:
            case requests.GetStatus():
                return self._status_at(request.at)
            case requests.GetAlerts():
                return self._alerts(request.since, min(request.limit, MAX_PAGE_ITEMS))
            case requests.GetRejected():
                latest = journal.read_rejections(database, request.limit)
                return replies.Rejected(total=self._store.head.rejected, messages=latest)
            case requests.GetCells():
                return self._captures.at(None, lambda capture: _cells(capture, request))
            case requests.GetCell():
                return self._cell(request.id)
            case requests.GetHoles():
                return self._captures.at(request.at, lambda at: _holes(at, request), cells=False)
            case requests.WhatIf():
                return self._what_if(request)
            case requests.GetSnapshots():
                return self._captures.quick.start(
                    lambda: replies.Snapshots(snapshots=snapshots.catalogue(database))
                )
            case requests.OpenState():
                return self._open(request)
            case requests.GetPage():
                return self._page(request.view, request.page)
            case _:
                assert_never(request)

    def _status_at(self, at: requests.Moment | None) -> Answer:
        present = self._status()
        if self._captures.is_present(at):
            return present

        def as_of(capture: Capture) -> Status:
            layers = {name: layer.summary for name, layer in capture.state.layers.items()}
            return replace(present, step=capture.step, time=capture.time, layers=layers)

        return self._captures.at(at, as_of, cells=False)

    def _alerts(self, since: int, limit: int) -> Answer:
        def read() -> Reply:
            page = journal.read_alerts(self._store.database, since, limit)
            return replies.Alerts(
                alerts=_array(page.bodies), first_alert=page.first, last_alert=page.last
            )

        if min(limit, self._store.head.last_alert - since) <= _ALERTS_AT_ONCE:
            return read()
        return self._captures.quick.start(read)

    def _cell(self, name: str) -> Answer:
        network, step = self._store.network, self._store.head.step
        cell = network.cell(name)
        neighbours = [network.cells[each] for each in network.neighbours(name)]
        centre = network.projection(cell.layer).centre

        def detail() -> Reply:
            listed = _encoded(neighbours)
            return replies.CellDetail(step=step, cell=cell, neighbours=listed, centre=centre)

        few = len(neighbours) <= _NEIGHBOURS_AT_ONCE
        return detail() if few else self._captures.quick.start(detail)

    def _what_if(self, request: requests.WhatIf) -> Answer:
        store, captures, events = self._store, self._captures, events_of(request)
        if len(events) <= _EVENTS_AT_ONCE:
            try:
                return preview(store.network, store.head.step, events)
            except InputError:
                raise
            except Exception as error:
                raise store.mark_corrupt(error) from error
        finish = begin_capture(store, simplices=False)
        return captures.slow.start(lambda: captures.workers.preview(finish(), events))

    def _open(self, request: requests.OpenState) -> Answer:
        def paged(capture: Capture) -> Callable[[], Reply]:
            header, pages = header_of(capture), list(split_pages(capture))
            return lambda: replies.StateOpened(
                view=self.views.put(pages), pages=len(pages), header=header
            )

        if request.snapshot is None:
            return self._captures.at(request.at, paged, simplices=request.complex)
        if request.at is not None:
            raise RequestError("`snapshot` and `at` each name a state; give only one")
        return self._captures.of_snapshot(request.snapshot, paged, simplices=request.complex)

    def _page(self, view: str, number: int) -> Reply:
        pages = self.views.take(view)
        if number != len(pages) - 1:
            self.views.put(pages, view)
        if number >= len(pages):
            raise NotFoundError(f"the view has {len(pages)} pages, counted from 0")
        return replies.PageRead(page=pages[number])


def _cells(capture: Capture, request: requests.GetCells) -> Reply:
    cells = capture.state.cells
    if request.layer is not None:
        _require_layer(capture, request.layer)
        cells = [cell for cell in cells if cell.layer == request.layer]
    if request.state is not None:
        cells = [cell for cell in cells if cell.state == request.state]
    listed = _encoded(cells[_window(request)])
    return replies.Cells(step=capture.step, total=len(cells), cells=listed)


def _holes(capture: Capture, request: requests.GetHoles) -> Reply:
    if request.layer is not None:
        _require_layer(capture, request.layer)
    found = [
        (hole, name)
        for name, layer in capture.state.layers.items()
        if request.layer in (None, name)
        for hole in layer.holes
        if hole.area >= request.min_area
    ]
    # NumPy lets go of the GIL while it sorts, and `list.sort` does not.
    order = np.argsort([-hole.area for hole, _ in found], kind="stable")[_window(request)]
    chosen = map(found.__getitem__, order)
    holes = [replies.LayerHole(**asdict(hole), layer=name) for hole, name in chosen]
    return replies.Holes(step=capture.step, total=len(found), holes=_encoded(holes))


def _window(request: requests.GetCells | requests.GetHoles) -> slice:
    return slice(request.offset, request.offset + min(request.limit, MAX_PAGE_ITEMS))


def _require_layer(capture: Capture, name: str) -> None:
    if name not in capture.state.layers:
        raise NotFoundError(f"there is no layer {name!r}; `cechd status` lists the layers")


def _encoded(items: Sequence[object]) -> Any:
    """A list as ready JSON. It is made in slices, since each one holds the GIL throughout."""
    starts = range(0, len(items), _ITEMS_PER_SLICE)
    return _array([json.encode(items[start : start + _ITEMS_PER_SLICE])[1:-1] for start in starts])


def _array(members: list[bytes]) -> Any:
    return Raw(b"[%b]" % b",".join(members))

"""The requests that change nothing. Each starts between commits, so it sees only stored steps."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, assert_never

from msgspec import UNSET, Raw, json
from msgspec.structs import replace

from cechd.daemon.control.captures import Captures, begin_capture
from cechd.daemon.control.open_transfers import OpenTransfers
from cechd.daemon.control.query_worker import preview
from cechd.daemon.decoding import events_of
from cechd.daemon.outages.tracker import OutageTracker
from cechd.daemon.state.state_store import StateStore
from cechd.errors import NotFoundError, RequestError, UpgradeError
from cechd.model import replies, requests
from cechd.model.listings import list_cells, list_holes
from cechd.model.pages import Capture, Page, header_of, split_pages
from cechd.model.replies import Reply, Status
from cechd.model.requests import MAX_PAGE_ITEMS
from cechd.store import journal, outages, points, snapshots, times

MAX_VIEWS = 16

Answer = Reply | Future[Any]
"""A future gives a reply, or a function that makes one on the writer thread."""

_ALERTS_AT_ONCE = 1_000
_EVENTS_AT_ONCE = 50
_NEIGHBOURS_AT_ONCE = 5_000
"""Up to these sizes the writer answers by itself, in a few milliseconds."""
_ITEMS_PER_SLICE = 1_000


class QueryHandler:
    def __init__(
        self,
        store: StateStore,
        captures: Captures,
        tracker: OutageTracker,
        status: Callable[[], Status],
    ) -> None:
        self._store = store
        self._captures = captures
        self._tracker = tracker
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
                return self._cell(request)
            case requests.GetHoles():
                return self._captures.at(request.at, lambda at: _holes(at, request), cells=False)
            case requests.GetOutages():
                return self._outages(request)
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
            services = {name: each.summary for name, each in capture.state.services.items()}
            return replace(
                present, step=capture.step, time=capture.time, layers=layers, services=services
            )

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

    def _cell(self, request: requests.GetCell) -> Answer:
        store, network = self._store, self._store.network
        cell, step, stale = network.cell(request.id), store.head.step, store.stale
        neighbours = [network.cells[each] for each in network.neighbours(cell.id)]
        centre: Any = network.projection(cell.layer).centre
        if not request.sectors and any(each.is_sector for each in (cell, *neighbours)):
            # With it, a client that knows no sectors would go on to compute with the wrong disks.
            centre = UNSET

        def detail() -> Reply:
            listed = _encoded(neighbours)
            return replies.CellDetail(
                step=step, cell=cell, neighbours=listed, centre=centre, stale=stale
            )

        few = len(neighbours) <= _NEIGHBOURS_AT_ONCE
        return detail() if few else self._captures.quick.start(detail)

    def _outages(self, request: requests.GetOutages) -> Answer:
        """Waits for the next survey, so that a client sees what its own last step did."""
        store, service = self._store, request.service
        if service is not None and request.since is None:
            store.network.service(service)
        limit = min(request.limit, MAX_PAGE_ITEMS)

        def reply() -> Reply:
            still_open = self._tracker.open_outages(for_report=request.since is not None)
            found = [each for each in still_open if service in (None, each.service)]
            total, page = len(found), [*map(json.encode, found[request.offset :][:limit])]
            if request.since is not None:
                since, offset = times.to_micros(request.since), max(request.offset - total, 0)
                ended, bodies = outages.read_ended(
                    store.database, since, service, offset, limit - len(page)
                )
                total, page = total + ended, page + bodies
            return replies.Outages(
                step=store.head.step, total=total, outages=_array(page), stale=store.stale
            )

        return self._tracker.once_caught_up(reply)

    def _what_if(self, request: requests.WhatIf) -> Answer:
        store, captures, events = self._store, self._captures, events_of(request)
        if len(events) <= _EVENTS_AT_ONCE:
            return store.guard(
                lambda network: preview(network, store.head.step, store.stale, events)
            )
        finish = begin_capture(store, simplices=False)
        return captures.slow.start(lambda: captures.workers.preview(finish(), events))

    def _open(self, request: requests.OpenState) -> Answer:
        def paged(capture: Capture) -> Callable[[], Reply]:
            if not request.sectors and any(cell.is_sector for cell in capture.state.cells):
                raise UpgradeError(
                    "the network has sectors, whose disks are not centred on their masts; "
                    'upgrade this client, or add "sectors": true if it knows that'
                )
            if request.points:
                state = points.with_points(self._store.database, capture.state)
                capture = replace(capture, state=state)
            header, pages = header_of(capture), list(split_pages(capture, points=request.points))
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
    reply = list_cells(capture, request, min(request.limit, MAX_PAGE_ITEMS))
    return replace(reply, cells=_encoded(reply.cells))


def _holes(capture: Capture, request: requests.GetHoles) -> Reply:
    reply = list_holes(capture, request, min(request.limit, MAX_PAGE_ITEMS))
    return replace(reply, holes=_encoded(reply.holes))


def _encoded(items: Sequence[object]) -> Any:
    """A list as ready JSON. It is made in slices, since each one holds the GIL throughout."""
    starts = range(0, len(items), _ITEMS_PER_SLICE)
    return _array([json.encode(items[start : start + _ITEMS_PER_SLICE])[1:-1] for start in starts])


def _array(members: list[bytes]) -> Any:
    return Raw(b"[%b]" % b",".join(members))

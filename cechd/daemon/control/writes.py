"""The requests that add to the open batch. Their replies are sent once it is committed."""

import re
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

from cechd import text
from cechd.daemon.control.down import apply_down_list
from cechd.daemon.control.inventories import InventoryUpload, changed_since
from cechd.daemon.control.open_transfers import OpenTransfers
from cechd.daemon.control.services import ServiceUpload
from cechd.daemon.decoding import events_of
from cechd.daemon.jobs import Pool
from cechd.daemon.state.state_store import StateStore
from cechd.errors import ConflictError, LosesCoverError, NotFoundError, RequestError
from cechd.model.events import Event, Heartbeat
from cechd.model.inventory import Row
from cechd.model.outages import who
from cechd.model.points import Points
from cechd.model.replies import Loaded, Reply, ServiceSet, Submitted
from cechd.model.requests import Down, Forget, Load, RemoveService, SetService, Submit, Sync
from cechd.model.services import definition_of
from cechd.network.core import Network
from cechd.store import times

MAX_UPLOADS = 4

Step = Submit | Load | Down | SetService | RemoveService | Forget
Later = Future[Callable[[], Reply]]
"""A write that needs long work first. It gives the rest, to be run on the writer thread."""

_UPLOAD = re.compile(rb'"upload"\s*:\s*"(\w+)"')


class WriteHandler:
    """Any refusal of a chunk ends its upload, so a part is never taken for the whole."""

    def __init__(self, store: StateStore, pool: Pool) -> None:
        self._store = store
        self._pool = pool
        self.uploads: OpenTransfers[InventoryUpload | ServiceUpload] = OpenTransfers(
            "upload", MAX_UPLOADS
        )

    def write(self, request: Step, size: int) -> Reply | Later:
        store = self._store
        if isinstance(request, Submit):
            return self._submit(request)
        if isinstance(request, Load):
            return self._load(request, size)
        if isinstance(request, SetService):
            return self._set_service(request, size)
        if isinstance(request, Down):
            self._require(request.if_step)
            return apply_down_list(store, request)
        store.require_writable()
        if isinstance(request, Forget):
            store.forget(request.source)
            return Reply()
        store.remove_service(request.name)
        return Submitted(step=store.head.step, last_alert=store.head.last_alert)

    def reconcile(self, rows: list[Row], *, sync: bool) -> Loaded:
        """Applies a whole inventory."""
        request = (Sync if sync else Load)(rows)
        upload = InventoryUpload(self._store, request)
        upload.extend(request, 0)
        return upload.finish()

    def define_service(
        self, name: str, patterns: Iterable[str], population: Points | None, places: Points | None
    ) -> ServiceSet:
        store = self._store
        store.require_writable()
        points = {each.id: each for each in (population, places) if each is not None}
        store.define_service(definition_of(name, patterns, population, places), points)
        return ServiceSet(step=store.head.step, service=store.network.service(name))

    def abandon_upload(self, unreadable: bytes) -> None:
        """Ends the upload, if any, of which a request that could not be decoded was a chunk."""
        if named := _UPLOAD.search(unreadable):
            with suppress(NotFoundError):
                self.uploads.take(named[1].decode())

    def _submit(self, request: Submit) -> Submitted:
        store, events = self._store, events_of(request)
        # Before `if_step`: the retry of a step that was stored finds the network past it.
        duplicate = store.sources.are_stored(events)
        if not duplicate:
            self._require(request.if_step)
            if request.keep_cover and (loss := store.guard(partial(_loss, events))):
                raise LosesCoverError(
                    f"the step was not applied, because {loss}; "
                    "plan again from the present state, or send it without `keep_cover`"
                )
            store.apply(events, "submitted")
        elif not store.failure:
            store.track_sequence([Heartbeat(source=event.source) for event in events], "submitted")
        head = store.head
        return Submitted(step=head.step, last_alert=head.last_alert, duplicate=duplicate)

    def _load(self, request: Load, size: int) -> Loaded | Later:
        store = self._store
        upload = (
            self.uploads.take(request.upload) if request.upload else InventoryUpload(store, request)
        )
        if not isinstance(upload, InventoryUpload) or type(upload.options) is not type(request):
            raise RequestError("an upload cannot change its `op`; start it again")
        upload.extend(request, size)
        options = upload.options
        self._require(options.if_step)
        if request.more:
            name = self.uploads.put(upload, request.upload)
            return Loaded(step=store.head.step, rows=len(upload.rows), upload=name)
        if options.as_of is None:
            return upload.finish()
        as_of = times.to_micros(options.as_of)

        def read_journal() -> Callable[[], Reply]:
            newer = changed_since(store.database, as_of)

            def finish() -> Loaded:
                self._require(options.if_step)
                return upload.finish(newer)

            return finish

        return self._pool.start(read_journal)

    def _set_service(self, request: SetService, size: int) -> ServiceSet | Later:
        upload = self.uploads.take(request.upload) if request.upload else ServiceUpload(request)
        if not isinstance(upload, ServiceUpload):
            raise RequestError("an upload cannot change its `op`; start it again")
        self._store.require_writable()
        upload.extend(request, size)
        if request.more:
            name = self.uploads.put(upload, request.upload)
            return ServiceSet(step=self._store.head.step, upload=name)
        define = partial(self.define_service, upload.name, upload.patterns)
        if request.upload is None:
            return define(*upload.points())
        return self._pool.start(lambda: partial(define, *upload.points()))

    def _require(self, if_step: int | None) -> None:
        self._store.require_writable()
        if if_step is not None and if_step != (step := self._store.head.step):
            raise ConflictError(
                f"the network is at step {step}, not {if_step}; look at it again, then send anew"
            )


def _loss(events: list[Event], network: Network) -> str | None:
    """What a step would lose in a service, or in a layer that is in none."""
    change, services = network.preview(events), network.services()
    for name, impact in change.services.items():
        if impact.lost_area:
            area = text.named_area(impact.lost_area, services[name].geographic)
            lost = who(impact.lost_people, len(impact.places))
            return f"service {name!r} would lose {area}" + (f", with {lost}" if lost else "")
    served = {layer for service in services.values() for layer in service.layers}
    for alert in change.alerts:
        # An alert of a layer is more than information only if ground is lost.
        if alert.layer is not None and alert.layer not in served and alert.severity != "info":
            return f"layer {alert.layer!r} would lose ground"
    return None

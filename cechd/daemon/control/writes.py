"""The requests that add to the open batch. Their replies are sent once it is committed."""

import re
from collections import Counter
from contextlib import suppress

from msgspec import Struct

from cechd.daemon.control.open_transfers import OpenTransfers
from cechd.daemon.decoding import events_of
from cechd.daemon.state.state_store import StateStore
from cechd.errors import (
    ConflictError,
    EventError,
    InputError,
    NotFoundError,
    RequestError,
    TooLargeError,
)
from cechd.model.events import Heartbeat
from cechd.model.inventory import Row, load_step, sync_step
from cechd.model.replies import Loaded, Reply, Submitted
from cechd.model.requests import (
    MAX_INVENTORY_BYTES,
    MAX_INVENTORY_ROWS,
    Forget,
    Load,
    Submit,
    Sync,
)

MAX_UPLOADS = 4

_UPLOAD = re.compile(rb'"upload"\s*:\s*"(\w+)"')


class _Upload(Struct):
    sync: bool
    rows: list[Row] = []
    ids: set[str] = set()
    bytes: int = 0
    if_step: int | None = None


class WriteHandler:
    def __init__(self, store: StateStore) -> None:
        self._store = store
        self.uploads: OpenTransfers[_Upload] = OpenTransfers("upload", MAX_UPLOADS)

    def submit(self, request: Submit) -> Submitted:
        store, events = self._store, events_of(request)
        # Before `if_step`: the retry of a step that was stored finds the network past it.
        duplicate = store.sources.are_stored(events)
        if not duplicate:
            self._require(request.if_step)
            store.apply(events, "submitted")
        elif not store.failure:
            store.track_sequence([Heartbeat(source=event.source) for event in events], "submitted")
        head = store.head
        return Submitted(step=head.step, last_alert=head.last_alert, duplicate=duplicate)

    def forget(self, request: Forget) -> Reply:
        self._store.require_writable()
        self._store.forget(request.source)
        return Reply()

    def load(self, request: Load, size: int) -> Loaded:
        """Any refusal ends the upload, so a part of an inventory is never taken for the whole."""
        sync = isinstance(request, Sync)
        upload = self.uploads.take(request.upload) if request.upload else _Upload(sync)
        if upload.sync != sync:
            raise RequestError("an upload cannot change its `op`; start it again")
        if request.if_step is not None:
            upload.if_step = request.if_step
        self._require(upload.if_step)
        _extend(upload, request.rows, size)
        if request.more:
            name = self.uploads.put(upload, request.upload)
            return Loaded(step=self._store.head.step, rows=len(upload.rows), upload=name)
        return self.reconcile(upload.rows, sync=sync)

    def abandon_upload(self, unreadable: bytes) -> None:
        """Ends the upload, if any, of which a request that could not be decoded was a chunk."""
        if named := _UPLOAD.search(unreadable):
            with suppress(NotFoundError):
                self.uploads.take(named[1].decode())

    def reconcile(self, rows: list[Row], *, sync: bool) -> Loaded:
        store = self._store
        events = (sync_step if sync else load_step)(rows, store.network.cells)
        try:
            change = store.apply(events, "submitted")
        except EventError as error:
            raise EventError(f"the inventory was not applied: {error}") from None
        if sync:
            store.synced({row.layer for row in rows})
        cells = change.cells if change else []
        added = sum(before is None for before, _ in cells)
        removed = sum(after is None for _, after in cells)
        changed = len(cells) - added - removed
        return Loaded(
            step=store.head.step, rows=len(rows), added=added, changed=changed, removed=removed
        )

    def _require(self, if_step: int | None) -> None:
        self._store.require_writable()
        if if_step is not None and if_step != (step := self._store.head.step):
            raise ConflictError(
                f"the network is at step {step}, not {if_step}; look at it again, then send anew"
            )


def _extend(upload: _Upload, rows: list[Row], size: int) -> None:
    upload.bytes += size
    if len(upload.rows) + len(rows) > MAX_INVENTORY_ROWS or upload.bytes > MAX_INVENTORY_BYTES:
        raise TooLargeError(
            f"an inventory may have {MAX_INVENTORY_ROWS:,} rows and {MAX_INVENTORY_BYTES:,} bytes; "
            "send its layers one at a time"
        )
    upload.rows += rows
    upload.ids.update(row.id for row in rows)
    if len(upload.ids) < len(upload.rows):
        ((repeated, _),) = Counter(row.id for row in upload.rows).most_common(1)
        raise InputError(f"the `id` {repeated!r} is in the inventory twice; list each cell once")

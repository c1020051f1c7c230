"""Loads and syncs an inventory.

Each chunk is compared with the network as it arrives. The last one then looks again only at the
rows that differed and the cells that have changed since, so the feed does not wait for the rest.
"""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import filterfalse

from msgspec import Struct
from msgspec.structs import replace

from cechd import text
from cechd.daemon.state.state_store import StateStore
from cechd.errors import EventError, InputError, TooLargeError
from cechd.model.cells import Cell, CellChange
from cechd.model.events import Event, Heartbeat, Remove, Resize
from cechd.model.inventory import Row, row_events
from cechd.model.replies import Loaded
from cechd.model.requests import MAX_INVENTORY_BYTES, MAX_INVENTORY_ROWS, Load, Sync
from cechd.network.staging import stage
from cechd.store import history, journal, times
from cechd.store.database import Reader

_OPTIONS = ("if_step", "dry_run", "max_removed", "as_of", "reconcile", "numbered")
_SAME_PLACE = 1e-6


class Newer(Struct):
    """The cells that events have named since an inventory was made, as far as `step`."""

    step: int
    states: set[str] = set()
    radii: set[str] = set()

    def read_on(self, reader: Reader) -> "Newer":
        for step, events in history.events_after(reader, self.step):
            self.step = step
            for event in events:
                if not isinstance(event, Heartbeat):
                    (self.radii if isinstance(event, Resize) else self.states).add(event.cell)
        return self


def changed_since(reader: Reader, time: int) -> Newer:
    """Reads the journal, which may take long, so it belongs on a side thread."""
    step = journal.last_step_by(reader, time)
    if step is None:
        raise InputError(
            f"the journal no longer reaches back to {text.moment(times.to_datetime(time))}, so "
            "what has changed since is unknown; use a newer inventory, or leave out `as_of`"
        )
    return Newer(step).read_on(reader)


class InventoryUpload:
    """An inventory that is arriving. An option that any chunk gives holds for the whole."""

    def __init__(self, store: StateStore, first: Load) -> None:
        self.options = replace(first, rows=[])
        self.rows: list[Row] = []
        self._store = store
        self._places: dict[str, int] = {}
        self._differing: list[int] = []
        self._layers: set[str] = set()
        self._stateless: set[str] = set()
        """The layers that have a row with no state."""
        self._unlisted = dict.fromkeys(store.network.cells if isinstance(first, Sync) else ())
        """The cells that the network had at the start, and that no row has named so far."""
        self._bytes = 0
        self._watch, self._loads = store.watch(), store.loads

    def extend(self, chunk: Load, size: int) -> None:
        """`size` is the message's, or 0 for a file that the daemon read, which has no limit."""
        self._bytes += size
        if size and (
            len(self.rows) + len(chunk.rows) > MAX_INVENTORY_ROWS
            or self._bytes > MAX_INVENTORY_BYTES
        ):
            raise TooLargeError(
                f"an inventory may have {MAX_INVENTORY_ROWS:,} rows and {MAX_INVENTORY_BYTES:,} "
                "bytes; send its layers one at a time"
            )
        for option in _OPTIONS:
            if (value := getattr(chunk, option)) is not None and value is not False:
                setattr(self.options, option, value)
        known = self._store.network.cells.get
        for place, row in enumerate(chunk.rows, len(self.rows)):
            if self._places.setdefault(row.id, place) != place:
                raise InputError(
                    f"the `id` {row.id!r} is in the inventory twice; list each cell once"
                )
            self._unlisted.pop(row.id, None)
            if (cell := known(row.id)) is None or _would_change(row, cell):
                self._differing.append(place)
        self.rows += chunk.rows
        self._layers.update(row.layer for row in chunk.rows)
        self._stateless.update(row.layer for row in chunk.rows if row.state is None)

    def finish(self, newer: Newer | None = None) -> Loaded:
        """Applies the inventory as one step, or on a dry run only counts what that would do."""
        store, options, cells = self._store, self.options, self._store.network.cells
        if options.reconcile and not isinstance(options, Sync):
            raise InputError("only a sync can reconcile the state; add `--sync`")
        rows, absent = self._rows_to_check(), self._absent()
        kept = 0
        if newer:
            rows, absent, kept = _spare_newer(rows, absent, newer.read_on(store.database), store)
        if options.numbered:
            _refuse_moves((row, cells[row.id]) for row in rows if row.id in cells)
        if options.max_removed is not None and len(absent) > options.max_removed:
            raise InputError(
                f"the sync would remove {text.count(len(absent), 'cell')}, and at most "
                f"{options.max_removed:,} may go, so nothing was changed; check that the file is "
                "whole, or raise --max-removed"
            )
        events: list[Event] = [Remove(cell.id) for cell in absent]
        events += (event for row in rows for event in row_events(row, cells.get(row.id)))
        reconciled = self._reconciled_layers()
        del self._watch
        changes = self._run(events)
        if options.dry_run:
            layers = {*store.unreconciled(), *self._layers}
            unreconciled = sorted(layers.difference(reconciled, store.head.synced_layers))
        else:
            store.synced(reconciled)
            unreconciled = store.unreconciled()
        added = sum(before is None for before, _ in changes)
        return Loaded(
            step=store.head.step,
            rows=len(self.rows),
            added=added,
            changed=len(changes) - added - len(absent),
            removed=len(absent),
            dry_run=options.dry_run,
            removed_by_layer=dict(Counter(cell.layer for cell in absent)),
            kept=kept,
            stale=store.stale and bool(unreconciled),
            unreconciled=unreconciled if store.stale else [],
        )

    def _rows_to_check(self) -> list[Row]:
        if self._loads != self._store.loads:
            return self.rows
        touched = (self._places[name] for name in self._watch.cells if name in self._places)
        return [self.rows[place] for place in sorted({*self._differing, *touched})]

    def _absent(self) -> list[Cell]:
        if not isinstance(self.options, Sync):
            return []
        cells = self._store.network.cells
        names: Iterable[str] = self._unlisted | dict.fromkeys(sorted(self._watch.cells))
        if self._loads != self._store.loads:
            names = cells
        unlisted = map(cells.get, filterfalse(self._places.__contains__, names))
        return [cell for cell in unlisted if cell and cell.layer in self._layers]

    def _reconciled_layers(self) -> set[str]:
        """The layers whose every cell is known to be right, once this inventory is applied."""
        store, options = self._store, self.options
        if not store.stale or options.reconcile:
            return self._layers
        reconciled = self._layers - store.network.layers().keys()
        too_old = (
            options.as_of is not None and times.to_micros(options.as_of) < store.head.last_missed
        )
        if isinstance(options, Sync) and not too_old:
            reconciled |= self._layers - self._stateless
        return reconciled

    def _run(self, events: list[Event]) -> list[CellChange]:
        network = self._store.network
        try:
            if not self.options.dry_run:
                change = self._store.apply(events, "submitted")
                return change.cells if change else []
            staged, known = stage(events, network.cells, network.layers()), network.cells.get
        except EventError as error:
            raise EventError(f"the inventory was not applied: {error}") from None
        return [(known(name), cell) for name, cell in staged.items() if known(name) != cell]


def _would_change(row: Row, cell: Cell) -> bool:
    """A row may differ only in digits that are rounded away, or in an azimuth of 360 for 0."""
    events = row_events(row, cell)
    try:
        return bool(events) and stage(events, {cell.id: cell}, {})[cell.id] != cell
    except EventError:
        return True


def _spare_newer(
    rows: list[Row], absent: list[Cell], newer: Newer, store: StateStore
) -> tuple[list[Row], list[Cell], int]:
    """Leaves out what an inventory says against later events. Also counts the cells so spared."""
    removed = [cell for cell in absent if cell.id not in newer.states]
    kept, spared = len(absent) - len(removed), []
    for row in rows:
        cell, given = store.network.cells.get(row.id), row
        if cell is None and row.id in newer.states:
            kept += 1
            continue
        if cell and row.id in newer.states and row.state not in (None, cell.state):
            row = replace(row, state=None)
        if cell and row.id in newer.radii:
            row = replace(row, radius=cell.radius)
        kept += row != given
        spared.append(row)
    return spared, removed, kept


def _refuse_moves(pairs: Iterable[tuple[Row, Cell]]) -> None:
    moved = [row.id for row, cell in pairs if _is_moved(row, cell)]
    if moved:
        raise InputError(
            f"the ids are made from row numbers, and {text.count(len(moved), 'cell')} would move "
            f"to another mast with their faults ({text.some(moved, 3)}), so nothing was changed; "
            "take the ids from a column with --column id=NAME"
        )


def _is_moved(row: Row, cell: Cell) -> bool:
    x, y = (row.lon, row.lat) if cell.geographic else (row.x, row.y)
    if x is None or y is None or row.layer != cell.layer:
        return True
    east, north = x - cell.position[0], y - cell.position[1]
    return math.hypot(math.remainder(east, 360) if cell.geographic else east, north) > _SAME_PLACE

"""The map's copy of the network, so that drawing never has to ask the writer for cells."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from cechd.errors import NotFoundError
from cechd.model.alerts import Hole
from cechd.model.cells import Cell
from cechd.model.state import NetworkState
from cechd.web.map.layer_cache import LayerCache
from cechd.web.map.pacing import batches, rest
from cechd.web.replies import UnavailableError

CellChanges = Sequence[tuple[Cell | None, Cell | None]]
HoleChanges = Sequence[tuple[str, int, Hole | None]]

_PATIENCE_SECONDS = 2


class NetworkCache:
    """One thread changes it, and any thread reads it while holding `lock`."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.sheets: dict[str, LayerCache] = {}
        # Counting from the clock keeps versions apart across restarts.
        self._version = time.time_ns() // 1000
        self.roster = self._version
        """Changes whenever a layer comes or goes."""

    def load(self, state: NetworkState) -> None:
        for cells in batches(state.cells):
            self.update([(None, cell) for cell in cells], ())
        for name, layer in state.layers.items():
            for holes in batches(layer.holes):
                self.update((), [(name, hole.id, hole) for hole in holes])

    def update(self, cells: CellChanges, holes: HoleChanges) -> None:
        self._version += 1
        for cell_batch in batches(cells):
            with self.lock:
                for before, after in cell_batch:
                    # Adding first keeps a layer of one cell alive while that cell changes.
                    if after:
                        self._add(after)
                    if before:
                        self._remove(before, after)
        for hole_batch in batches(holes):
            with self.lock:
                for name, hole_id, hole in hole_batch:
                    if sheet := self.sheets.get(name):
                        sheet.set_hole(hole_id, hole)
                        sheet.version = self._version

    @contextmanager
    def reading(self, layer: str) -> Iterator[LayerCache]:
        """The layer's sheet, up to date and holding still."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with self.lock:
                if layer not in self.sheets:
                    raise NotFoundError(f"There is no layer {layer!r}.")
                if self.sheets[layer].settle():
                    yield self.sheets[layer]
                    return
            rest()
        raise UnavailableError("The daemon is laying out this layer.")

    def _add(self, cell: Cell) -> None:
        sheet = self.sheets.get(cell.layer)
        if sheet is None:
            sheet = self.sheets[cell.layer] = LayerCache(cell.layer, cell.geographic)
            self.roster += 1
        sheet.states[cell.state] += 1
        sheet.cells.note(cell.id, cell)
        sheet.version = self._version

    def _remove(self, cell: Cell, successor: Cell | None) -> None:
        sheet = self.sheets[cell.layer]
        sheet.states[cell.state] -= 1
        if successor is None or successor.layer != cell.layer:
            sheet.cells.note(cell.id, None)
        sheet.version = self._version
        if not sheet.states.total():
            del self.sheets[cell.layer]
            self.roster += 1

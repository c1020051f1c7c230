"""Measures a layer's lost ground in the background. The network does that only for services."""

import logging
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from cechd.errors import CechdError
from cechd.geometry.exact.disks import Disks
from cechd.geometry.ordering import insertion_order
from cechd.geometry.overlaps import touching
from cechd.geometry.projection import projection_for
from cechd.network.services.probe import Probe
from cechd.network.services.view import ON
from cechd.web.map.cache.domain import DISK, STATE, DomainCache
from cechd.web.map.cache.network import NetworkCache
from cechd.web.map.pacing import batches, rest

_DISKS_AT_ONCE = 16
"""The engine's kernels hold the GIL, so the writer may have to wait for this many."""
_REST_PER_WORK = 4
"""Seconds to wait before measuring a layer again, for each second that it took."""
_MARGIN = (1, 1, 1.001)
"""The map's plane is not the engine's, so the search for neighbours takes slightly larger disks."""

log = logging.getLogger(__name__)


class _Measurement(NamedTuple):
    version: int | None = None
    area: float | None = None
    next_at: float = 0.0


class LostAreas:
    """Measures only the layers that someone looks at, one at a time."""

    def __init__(self, cache: NetworkCache) -> None:
        self._cache = cache
        self._known: WeakKeyDictionary[DomainCache, _Measurement] = WeakKeyDictionary()
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._worker = ThreadPoolExecutor(1, "map-lost-area")

    def latest(self, layer: DomainCache) -> float | None:
        """Returns at once. None until the first measurement, which this call starts."""
        with self._lock:
            if layer.states["on"] == layer.states.total():
                self._known.pop(layer, None)
                return 0.0
            known = self._known.get(layer, _Measurement())
            due = known.version != layer.version and time.monotonic() >= known.next_at
            if due and not self._closing.is_set():
                self._known[layer] = known._replace(next_at=np.inf)
                self._worker.submit(self._refresh, layer, known)
            return known.area

    def close(self) -> None:
        with self._lock:
            self._closing.set()
        self._worker.shutdown(cancel_futures=True)

    def _refresh(self, layer: DomainCache, known: _Measurement) -> None:
        start = time.monotonic()
        try:
            with suppress(CechdError):
                known = _Measurement(*self._measure(layer))
        except Exception:
            log.exception("the map could not measure a layer's lost ground")
            known = _Measurement(layer.version)
        end = time.monotonic()
        with self._lock:
            self._known[layer] = known._replace(next_at=end + _REST_PER_WORK * (end - start))

    def _measure(self, layer: DomainCache) -> tuple[int, float]:
        """The area that the cells that are off would add to their live neighbours."""
        with self._cache.reading(layer.key) as layer:
            version, cells = layer.version, layer.cells.items.copy()
            columns = layer.cells.columns.copy()
        rough = layer.whole_numbers(columns[DISK].T * _MARGIN)
        on, off = np.flatnonzero(columns[STATE] == ON), np.flatnonzero(columns[STATE] != ON)
        if not len(off):
            return version, 0.0
        on = on[touching(rough[on], rough[off])]
        near = [cells[slot] for slot in np.concatenate([on, off]).tolist()]
        projection = projection_for(near[:: 1 + len(near) // 1000])
        disks = np.concatenate([projection.disks(batch) for batch in batches(near)])
        probe = Probe(projection, disks[:0], len(disks))
        self._add(probe, disks[: len(on)])
        return version, self._add(probe, disks[len(on) :])

    def _add(self, probe: Probe, disks: Disks) -> float:
        added = 0.0
        disks = disks[insertion_order(disks)] if len(disks) else disks
        for start in range(0, len(disks), _DISKS_AT_ONCE):
            if self._closing.is_set():
                break
            added += probe.add(disks[start : start + _DISKS_AT_ONCE])
            rest()
        return added

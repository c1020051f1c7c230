"""A whole state cut into small pages, so that no one piece of it takes long to send or store."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from msgspec import Struct

from cechd.model.alerts import Hole
from cechd.model.cells import Cell, Point
from cechd.model.packed import PackedComplex
from cechd.model.state import LayerState, LayerSummary, NetworkState

PAGE_CELLS = 2_000
PAGE_RIM_CELLS = 5_000
PAGE_WORD_BYTES = 2**18


class Capture(Struct, frozen=True):
    """A network as it stood at one step."""

    step: int
    time: datetime
    state: NetworkState
    complexes: dict[str, PackedComplex] | None = None


class LayerHeader(Struct, frozen=True):
    summary: LayerSummary
    centre: Point | None


class StateHeader(Struct, frozen=True):
    step: int
    time: datetime
    max_dim: int
    budget: int
    next_hole_id: int
    layers: dict[str, LayerHeader]
    held_dims: dict[str, int] | None
    """For each layer whose simplices are among the pages."""


class Page(Struct, frozen=True, omit_defaults=True, gc=False):
    """A run of the cells, of one layer's holes, or of one layer's packed simplices."""

    cells: list[Cell] | None = None
    layer: str | None = None
    holes: list[Hole] | None = None
    words: bytes | None = None


def header_of(capture: Capture) -> StateHeader:
    state, complexes = capture.state, capture.complexes
    return StateHeader(
        capture.step,
        capture.time,
        state.max_dim,
        state.budget,
        state.next_hole_id,
        {name: LayerHeader(layer.summary, layer.centre) for name, layer in state.layers.items()},
        None if complexes is None else {name: each.held_dim for name, each in complexes.items()},
    )


def split_pages(capture: Capture) -> Iterator[Page]:
    cells = capture.state.cells
    for start in range(0, len(cells), PAGE_CELLS):
        yield Page(cells=cells[start : start + PAGE_CELLS])
    for name, layer in capture.state.layers.items():
        for holes in _runs_of_holes(layer.holes):
            yield Page(layer=name, holes=holes)
    for name, packed in (capture.complexes or {}).items():
        for start in range(0, len(packed.words), PAGE_WORD_BYTES):
            yield Page(layer=name, words=packed.words[start : start + PAGE_WORD_BYTES])


def join_pages(header: StateHeader, pages: Iterable[Page]) -> Capture:
    cells: list[Cell] = []
    holes: defaultdict[str | None, list[Hole]] = defaultdict(list)
    words: defaultdict[str | None, list[bytes]] = defaultdict(list)
    for page in pages:
        cells += page.cells or ()
        holes[page.layer] += page.holes or ()
        if page.words:
            words[page.layer].append(page.words)
    layers = {
        name: LayerState(layer.summary, layer.centre, holes[name])
        for name, layer in header.layers.items()
    }
    state = NetworkState(header.max_dim, header.budget, header.next_hole_id, cells, layers)
    if header.held_dims is None:
        return Capture(header.step, header.time, state)
    complexes = {
        name: PackedComplex(held_dim, b"".join(words[name]))
        for name, held_dim in header.held_dims.items()
    }
    return Capture(header.step, header.time, state, complexes)


def _runs_of_holes(holes: list[Hole]) -> Iterator[list[Hole]]:
    start = rim_cells = 0
    for end, hole in enumerate(holes, 1):
        rim_cells += len(hole.cells)
        if rim_cells >= PAGE_RIM_CELLS or end == len(holes):
            yield holes[start:end]
            start, rim_cells = end, 0

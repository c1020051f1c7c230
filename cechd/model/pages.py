"""A whole state cut into small pages, so that no one piece of it takes long to send or store."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from cechd.model.alerts import Hole
from cechd.model.cells import Cell, Point
from cechd.model.packed import PackedComplex
from cechd.model.points import Points
from cechd.model.state import LayerState, LayerSummary, NetworkState, ServiceState

PAGE_CELLS = 2_000
PAGE_RIM_CELLS = 5_000
PAGE_WORD_BYTES = 2**18
PAGE_POINTS = 20_000


class Capture(Struct, frozen=True):
    """A network as it stood at one step."""

    step: int
    time: datetime
    state: NetworkState
    complexes: dict[str, PackedComplex] | None = None
    stale: bool = False
    """Whether the daemon may have missed events. It is known for the present state alone."""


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
    services: dict[str, ServiceState] = {}
    """Without their holes, which are in the pages."""
    stale: bool = False


class Page(Struct, frozen=True, omit_defaults=True, gc=False):
    """A run of the cells, of some holes, of a layer's packed simplices, or of some points."""

    cells: list[Cell] | None = None
    layer: str | None = None
    holes: list[Hole] | None = None
    words: bytes | None = None
    service: str | None = None
    points: Points | None = None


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
        {name: replace(service, holes=[]) for name, service in state.services.items()},
        capture.stale,
    )


def split_pages(capture: Capture, *, points: bool = False) -> Iterator[Page]:
    """The services' points are large and seldom change, so they come only when asked for."""
    cells = capture.state.cells
    for start in range(0, len(cells), PAGE_CELLS):
        yield Page(cells=cells[start : start + PAGE_CELLS])
    for name, layer in capture.state.layers.items():
        for holes in _runs_of_holes(layer.holes):
            yield Page(layer=name, holes=holes)
    for name, packed in (capture.complexes or {}).items():
        for start in range(0, len(packed.words), PAGE_WORD_BYTES):
            yield Page(layer=name, words=packed.words[start : start + PAGE_WORD_BYTES])
    for name, service in capture.state.services.items():
        for holes in _runs_of_holes(service.holes):
            yield Page(service=name, holes=holes)
    for each in capture.state.points.values() if points else ():
        yield from (Page(points=run) for run in split_points(each))


def split_points(points: Points) -> Iterator[Points]:
    """Runs that keep the id of the whole. There are never more names than points."""
    for start in range(0, len(points) or 1, PAGE_POINTS):
        end = start + PAGE_POINTS
        yield replace(
            points,
            coordinates=points.coordinates[16 * start : 16 * end],
            counts=points.counts[8 * start : 8 * end],
            labels=points.labels[4 * start : 4 * end],
            names=points.names[start:end],
        )


def join_points(runs: list[Points]) -> Points:
    return replace(
        runs[0],
        coordinates=b"".join(run.coordinates for run in runs),
        counts=b"".join(run.counts for run in runs),
        labels=b"".join(run.labels for run in runs),
        names=[name for run in runs for name in run.names],
    )


def join_pages(header: StateHeader, pages: Iterable[Page]) -> Capture:
    cells: list[Cell] = []
    holes: defaultdict[tuple[str | None, str | None], list[Hole]] = defaultdict(list)
    words: defaultdict[str | None, list[bytes]] = defaultdict(list)
    runs: defaultdict[str, list[Points]] = defaultdict(list)
    for page in pages:
        cells += page.cells or ()
        holes[page.layer, page.service] += page.holes or ()
        if page.words:
            words[page.layer].append(page.words)
        if page.points is not None:
            runs[page.points.id].append(page.points)
    layers = {
        name: LayerState(layer.summary, layer.centre, holes[name, None])
        for name, layer in header.layers.items()
    }
    services = {
        name: replace(service, holes=holes[None, name]) for name, service in header.services.items()
    }
    points = {key: join_points(each) for key, each in runs.items()}
    state = NetworkState(
        header.max_dim, header.budget, header.next_hole_id, cells, layers, services, points
    )
    complexes = None
    if header.held_dims is not None:
        complexes = {
            name: PackedComplex(held_dim, b"".join(words[name]))
            for name, held_dim in header.held_dims.items()
        }
    return Capture(header.step, header.time, state, complexes, header.stale)


def _runs_of_holes(holes: list[Hole]) -> Iterator[list[Hole]]:
    start = rim_cells = 0
    for end, hole in enumerate(holes, 1):
        rim_cells += len(hole.cells)
        if rim_cells >= PAGE_RIM_CELLS or end == len(holes):
            yield holes[start:end]
            start, rim_cells = end, 0

"""Picks the cells or holes of a state that a request asks for. The daemon and the CLI share it."""

from heapq import nsmallest

from msgspec.structs import asdict

from cechd.model.alerts import Hole
from cechd.model.pages import Capture
from cechd.model.replies import Cells, Holes, LayerHole
from cechd.model.requests import GetCells, GetHoles
from cechd.model.state import NetworkState, no_such

_Owned = tuple[Hole, str | None, str | None]
"""A hole, with its layer or its service."""


def list_cells(capture: Capture, request: GetCells, most: int) -> Cells:
    _require_layer(capture.state, request.layer)
    found = [
        cell
        for cell in capture.state.cells
        if request.layer in (None, cell.layer) and request.state in (None, cell.state)
    ]
    page = found[request.offset : request.offset + most]
    return Cells(step=capture.step, total=len(found), cells=page, stale=capture.stale)


def list_holes(capture: Capture, request: GetHoles, most: int) -> Holes:
    _require_layer(capture.state, request.layer)
    found = [
        each
        for each in _holes(capture.state, request.layer, request.service)
        if each[0].area >= request.min_area
    ]
    # Unlike a sort, this lets the daemon's writer have the GIL meanwhile.
    first = nsmallest(request.offset + most, iter(found), _largest_first)
    page = [_listed(*each) for each in first[request.offset :]]
    return Holes(step=capture.step, total=len(found), holes=page, stale=capture.stale)


def largest_holes(state: NetworkState, service: str | None = None) -> list[LayerHole]:
    """The holes of one service, or of all layers, the largest first."""
    return [_listed(*each) for each in sorted(_holes(state, None, service), key=_largest_first)]


def _holes(state: NetworkState, layer: str | None, service: str | None) -> list[_Owned]:
    if service is None:
        names = state.layers if layer is None else [layer]
        return [(hole, name, None) for name in names for hole in state.layers[name].holes]
    if service not in state.services:
        raise no_such("service", service, state.services)
    return [(hole, None, service) for hole in state.services[service].holes]


def _largest_first(owned: _Owned) -> tuple[float, int]:
    return -owned[0].area, owned[0].id


def _listed(hole: Hole, layer: str | None, service: str | None) -> LayerHole:
    return LayerHole(**asdict(hole), layer=layer, service=service)


def _require_layer(state: NetworkState, layer: str | None) -> None:
    if layer is not None and layer not in state.layers:
        raise no_such("layer", layer, state.layers)

"""The tables of layers, cells and holes, which several commands print."""

from collections.abc import Mapping, Sequence

from msgspec.structs import asdict

from cechd import text
from cechd.cli.render import output
from cechd.cli.render.outages import print_services
from cechd.cli.render.output import Piece, Styled
from cechd.model.cells import Cell
from cechd.model.listings import largest_holes
from cechd.model.replies import LayerHole
from cechd.model.services import ServiceSummary
from cechd.model.state import LayerSummary, NetworkState

_SIMPLEX_NAMES = ["vertices", "edges", "triangles", "tetrahedra"]
_STATE_STYLES = {"on": "green", "sleep": "blue", "fault": "bold red"}
_RIM_CELLS_SHOWN = 4
_WIDTH_BESIDE_RIM = 52


def simplex_name(dim: int) -> str:
    return _SIMPLEX_NAMES[dim] if dim < len(_SIMPLEX_NAMES) else f"{dim}-simplices"


def print_layers(layers: Mapping[str, LayerSummary]) -> None:
    if not layers:
        output.say("No cells.")
        return
    # Dimension 0 is the column of active cells.
    dims = range(1, max(len(layer.simplices) for layer in layers.values()))
    headers = ["layer", ">cells", ">on", ">β0", ">β1", *(f">{simplex_name(dim)}" for dim in dims)]
    rows = [_layer_row(name, layer) for name, layer in sorted(layers.items())]
    output.table([*headers, ">covered"], rows, flexible="layer")
    if any(None in layer.simplices for layer in layers.values()):
        output.say(
            Styled("over", "yellow"),
            ": over the budget, so not held. Betti numbers and holes are still exact.",
        )


def print_cells(cells: Sequence[Cell]) -> None:
    kinds = {"lon, lat" if cell.geographic else "x, y" for cell in cells}
    sites = any(cell.site for cell in cells)
    headers = ["cell", "layer", "state", kinds.pop() if len(kinds) == 1 else "position", ">radius"]
    beams = any(cell.is_sector for cell in cells)
    headers += [">azimuth", ">beamwidth"] * beams + ["site"] * sites
    output.table(headers, (_cell_row(cell, beams, sites) for cell in cells))


def print_holes(
    holes: Sequence[LayerHole], owners: Mapping[str, LayerSummary] | Mapping[str, ServiceSummary]
) -> None:
    """`owners` are the layers that the holes are in, or else the services."""
    geographic = {name for name, owner in owners.items() if owner.geographic}
    output.table(
        [
            ">hole",
            "service" if holes and holes[0].service else "layer",
            ">area",
            "point inside",
            "rim",
        ],
        (
            [
                str(hole.id),
                hole.layer or hole.service or "",
                text.area(hole.area, (hole.layer or hole.service) in geographic),
                text.point(hole.point),
                _rim(hole.cells),
            ]
            for hole in holes
        ),
        flexible="rim",
    )


def print_network(state: NetworkState, most_holes: int) -> None:
    """The layers, then the largest holes. Where there are services, their holes are listed."""
    print_layers(summaries(state))
    services = {name: service.summary for name, service in state.services.items()}
    holes = [hole for name in services or [None] for hole in largest_holes(state, service=name)]
    holes.sort(key=lambda hole: -hole.area)
    if services:
        output.say()
        print_services(services)
    if holes:
        output.say()
        print_holes(holes[:most_holes], services or summaries(state))
    output.note_cut(most_holes, len(holes), "largest", "hole")


def summaries(state: NetworkState) -> dict[str, LayerSummary]:
    return {name: layer.summary for name, layer in state.layers.items()}


def layers_with_holes(state: NetworkState) -> dict[str, dict[str, object]]:
    """What `print_network` shows, for JSON."""
    return {
        name: asdict(layer.summary) | {"holes": layer.holes} for name, layer in state.layers.items()
    }


def styled_state(cell: Cell) -> Styled:
    return Styled(cell.state, _STATE_STYLES[cell.state])


def radius(cell: Cell) -> str:
    return text.exact(cell.radius) + (" m" if cell.geographic else "")


def _rim(cells: list[str]) -> str:
    """As many of the cells as keep a hole to one line."""
    room = output.width() - _WIDTH_BESIDE_RIM
    attempts = (text.some(cells, shown) for shown in range(_RIM_CELLS_SHOWN, 0, -1))
    return next((text for text in attempts if len(text) <= room), text.count(len(cells), "cell"))


def _layer_row(name: str, layer: LayerSummary) -> list[Piece]:
    numbers = (layer.cells, layer.active, layer.beta0, layer.beta1, *layer.simplices[1:])
    return [
        name,
        *(Styled("over", "yellow") if number is None else f"{number:,}" for number in numbers),
        text.area(layer.covered_area, layer.geographic),
    ]


def _cell_row(cell: Cell, with_beam: bool, with_site: bool) -> list[Piece]:
    place = text.point(cell.position)
    row: list[Piece] = [cell.id, cell.layer, styled_state(cell), place, radius(cell)]
    if with_beam:
        row += [f"{angle:g}°" if cell.is_sector else "" for angle in (cell.azimuth, cell.beamwidth)]
    return [*row, cell.site or ""] if with_site else row

"""The tables of layers, cells and holes, which several commands print."""

from collections.abc import Iterable, Mapping, Sequence

from msgspec.structs import asdict

from cechd import text
from cechd.cli.render import output
from cechd.cli.render.output import Piece, Styled
from cechd.model.cells import Cell
from cechd.model.replies import LayerHole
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
    output.table([*headers, "site"] if sites else headers, (_cell_row(c, sites) for c in cells))


def print_holes(holes: Iterable[LayerHole], layers: Mapping[str, LayerSummary]) -> None:
    geographic = {name for name, layer in layers.items() if layer.geographic}
    output.table(
        [">hole", "layer", ">area", "point inside", "rim"],
        (
            [
                str(hole.id),
                hole.layer or hole.service or "",
                text.area(hole.area, hole.layer in geographic),
                text.point(hole.point),
                _rim(hole.cells),
            ]
            for hole in holes
        ),
        flexible="rim",
    )


def print_network(state: NetworkState, most_holes: int) -> None:
    """The layers, then the largest holes."""
    print_layers(summaries(state))
    holes = holes_of(state)
    if holes:
        output.say()
        print_holes(holes[:most_holes], summaries(state))
    if len(holes) > most_holes:
        shown = f"Showing the {most_holes:,} largest of {len(holes):,} holes. See --limit."
        output.note(Styled(shown, "dim"))


def summaries(state: NetworkState) -> dict[str, LayerSummary]:
    return {name: layer.summary for name, layer in state.layers.items()}


def layers_with_holes(state: NetworkState) -> dict[str, dict[str, object]]:
    """What `print_network` shows, for JSON."""
    return {
        name: asdict(layer.summary) | {"holes": layer.holes} for name, layer in state.layers.items()
    }


def holes_of(state: NetworkState) -> list[LayerHole]:
    """The largest first."""
    holes = [
        LayerHole(**asdict(hole), layer=name)
        for name, layer in state.layers.items()
        for hole in layer.holes
    ]
    return sorted(holes, key=lambda hole: (-hole.area, hole.id))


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


def _cell_row(cell: Cell, with_site: bool) -> list[Piece]:
    place = text.point(cell.position)
    row: list[Piece] = [cell.id, cell.layer, styled_state(cell), place, radius(cell)]
    return [*row, cell.site or ""] if with_site else row

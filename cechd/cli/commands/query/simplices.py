"""`cechd cell` and `cechd simplices`.

The complex of a dense layer runs to billions of simplices, so nothing here goes through one
without a bound.
"""

import sys
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec import Struct

from cechd import text
from cechd.cli.options.common import (
    DaemonAddress,
    JsonOption,
    LimitOption,
    OffsetOption,
    rows_wanted,
    with_connection,
)
from cechd.cli.options.source import NetworkSource, with_source
from cechd.cli.render import output, tables
from cechd.cli.render.output import Piece, Styled
from cechd.errors import InputError, NotFoundError
from cechd.model.cells import Cell
from cechd.model.limits import MAX_DIM
from cechd.model.replies import CellDetail
from cechd.model.state import LayerState, LayerSummary, NetworkState

if TYPE_CHECKING:
    from cechd.network.core import Network

MOST_LISTED = 1_000_000
MOST_SKIPPED = 100_000_000
_STAR_SHOWN = 4

Simplex = tuple[str, ...]


class StarPart(Struct, frozen=True):
    """A cell's simplices of one dimension."""

    dim: int
    count: int | None
    """None where there are more than `MOST_LISTED`."""
    simplices: list[Simplex]
    """The first of them."""


def register(app: typer.Typer) -> None:
    app.command()(cell)
    app.command()(simplices)


@with_connection
def cell(
    connection: DaemonAddress,
    name: Annotated[str, typer.Argument(metavar="ID", help="The cell's id.")],
    max_dim: Annotated[
        int, typer.Option(min=0, max=MAX_DIM, metavar="DIM", help="Show its star up to here.")
    ] = 2,
    limit: LimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show one cell with its neighbours, its index and its star."""
    wanted = rows_wanted(limit, as_json)
    with connection.open() as client:
        detail = client.cell(name)
    output.warn_if_stale(detail.stale)
    index, star = None, []
    if detail.cell.state == "on":
        network = _neighbourhood(detail)
        with output.progress("Working out the index and the star"):
            index = network.index(name)
            star = [_star_part(network, name, dim, wanted) for dim in range(1, max_dim + 1)]
    neighbours = [neighbour.id for neighbour in detail.neighbours]
    if as_json:
        found = {"neighbours": neighbours, "index": index, "star": star, "stale": detail.stale}
        output.emit_json({"step": detail.step, "cell": detail.cell, **found})
        return
    listed = f"{len(neighbours):,}: {text.some(neighbours, wanted)}" if neighbours else "none"
    output.facts(
        [
            *_attributes(detail.cell),
            ("index", "none while it is off" if index is None else str(index)),
            ("neighbours", listed),
            *((tables.simplex_name(part.dim), _describe(part)) for part in star),
        ]
    )


@with_source
def simplices(
    source: NetworkSource,
    dim: Annotated[
        int, typer.Option("--dim", min=0, metavar="DIM", help="1 for edges, 2 for triangles.")
    ] = 2,
    of_cell: Annotated[
        str | None, typer.Option("--cell", metavar="ID", help="Only this cell's star.")
    ] = None,
    limit: LimitOption = None,
    offset: OffsetOption = 0,
    as_json: JsonOption = False,
) -> None:
    """List the simplices of one dimension, whether or not they are held."""
    wanted = rows_wanted(limit, as_json)
    if offset > MOST_SKIPPED:
        raise InputError(f"--offset stops at {MOST_SKIPPED:,}; narrow the listing with --cell")
    loaded = source.load()
    layer = _layer_of(of_cell, loaded.state.cells) if of_cell else loaded.only_layer(source.layer)
    counts = loaded.state.layers[layer].summary.simplices
    total = counts[dim] if dim < len(counts) and not of_cell else None
    if total is not None:
        _require_listable(min(wanted, total - offset), dim)

    network = loaded.network([layer])
    with output.progress(f"Listing {tables.simplex_name(dim)}"):
        every = network.star(of_cell, dim) if of_cell else network.simplices(dim, layer)
        found = list(islice(every, offset, offset + min(wanted, MOST_LISTED) + 1))
    _require_listable(min(wanted, len(found)), dim)
    more, found = len(found) > wanted, found[:wanted]

    if as_json:
        place = {"step": loaded.step, "layer": layer, "dim": dim, "offset": offset}
        output.emit_json({**place, "more": more, "simplices": found, "stale": loaded.stale})
    else:
        sys.stdout.writelines("\t".join(map(text.safe, simplex)) + "\n" for simplex in found)
        sys.stdout.flush()
    if more:
        whole = "" if total is None else f" of {total:,}"
        page = f"Showing {offset + 1:,} to {offset + wanted:,}{whole}."
        output.note(Styled(f"{page} For the next page, add --offset {offset + wanted}.", "dim"))
    elif not found and not as_json:
        output.note(f"No {tables.simplex_name(dim)}.")


def _require_listable(number: int, dim: int) -> None:
    if number > MOST_LISTED:
        raise InputError(
            f"that is more than {MOST_LISTED:,} {tables.simplex_name(dim)}, too many for one "
            "listing; page with --limit and --offset, or narrow it with --cell"
        )


def _layer_of(name: str, cells: list[Cell]) -> str:
    for candidate in cells:
        if candidate.id == name:
            return candidate.layer
    raise NotFoundError(f"there is no cell {name!r}; `cechd cells` lists them")


def _neighbourhood(detail: CellDetail) -> "Network":
    """A cell's index and star depend on nothing but its neighbours."""
    from cechd.network.core import Network

    output.warm_up()
    cells = [detail.cell, *detail.neighbours]
    # Of a layer's stored state, only the centre of its projection matters to a rebuild.
    layer = LayerState(LayerSummary(0, 0, 0, 0, [], 0, False, 0, 0), detail.centre, holes=[])
    return Network.restore(NetworkState(0, 0, 1, cells, {detail.cell.layer: layer}))


def _star_part(network: "Network", name: str, dim: int, wanted: int) -> StarPart:
    found = list(islice(network.star(name, dim), MOST_LISTED + 1))
    count = len(found) if len(found) <= MOST_LISTED else None
    return StarPart(dim, count, found[: min(wanted, MOST_LISTED)])


def _describe(part: StarPart) -> str:
    if not part.simplices:
        return "none"
    count = f"more than {MOST_LISTED:,}" if part.count is None else f"{part.count:,}"
    shown = [f"({' '.join(simplex)})" for simplex in part.simplices[:_STAR_SHOWN]]
    return f"{count}: {' '.join(shown)}{'' if len(shown) == part.count else ' …'}"


def _attributes(cell: Cell) -> Iterator[tuple[str, Piece]]:
    yield "cell", Styled(cell.id, "bold")
    yield "layer", cell.layer
    yield "state", tables.styled_state(cell)
    yield "lon, lat" if cell.geographic else "x, y", text.point(cell.position)
    ceiling = f", at most {text.exact(cell.max_radius)}" if cell.max_radius else ""
    yield "radius", tables.radius(cell) + ceiling
    if cell.is_sector:
        yield "beam", f"azimuth {cell.azimuth:g}°, {cell.beamwidth:g}° wide"
    if cell.site:
        yield "site", cell.site
    if cell.power is not None:
        rated = text.exact(cell.rated_radius or cell.radius)
        yield "power", f"{text.exact(cell.power)} W at radius {rated}"
    if cell.protected:
        yield "protected", "yes"

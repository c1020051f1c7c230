"""`cechd analyze`."""

from pathlib import Path
from typing import Annotated

import typer

from cechd.cli.options.common import JsonOption, LimitOption, rows_wanted
from cechd.cli.options.reading import with_file_options
from cechd.cli.options.source import build, read_file
from cechd.cli.render import output, tables
from cechd.formats.options import ReadOptions
from cechd.model.limits import DEFAULT_BUDGET, MAX_DIM


def register(app: typer.Typer) -> None:
    app.command()(analyze)


@with_file_options
def analyze(
    reading: ReadOptions,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An inventory of cells.")],
    max_dim: Annotated[
        int, typer.Option(min=0, max=MAX_DIM, metavar="DIM", help="Count simplices up to here.")
    ] = 2,
    budget: Annotated[
        int, typer.Option(min=0, metavar="N", help="The most simplices that a layer may hold.")
    ] = DEFAULT_BUDGET,
    limit: LimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the Betti numbers and holes of an inventory, with no daemon."""
    inventory = read_file(file, reading)
    state = build(inventory.rows, max_dim, budget).freeze()
    if as_json:
        output.emit_json({"skipped": inventory.skipped, "layers": tables.layers_with_holes(state)})
    else:
        tables.print_network(state, rows_wanted(limit, as_json))

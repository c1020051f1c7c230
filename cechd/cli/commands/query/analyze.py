"""`cechd analyze`."""

from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import asdict

from cechd.cli.options.common import JsonOption, LimitOption, rows_wanted
from cechd.cli.options.reading import with_file_options
from cechd.cli.options.services import ServiceOptions, read_services, with_service_options
from cechd.cli.options.source import build, read_file
from cechd.cli.render import outages, output, tables
from cechd.formats.options import ReadOptions
from cechd.model.limits import DEFAULT_BUDGET, MAX_DIM
from cechd.model.outages import worst_first


def register(app: typer.Typer) -> None:
    app.command()(analyze)


@with_service_options
@with_file_options
def analyze(
    services: ServiceOptions,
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
    """Find the holes and the outages of an inventory, with no daemon."""
    inventory = read_file(file, reading)
    network = build(inventory.rows, max_dim, budget, read_services(services))
    state, found = network.freeze(), {name: network.outages(name) for name in network.services()}
    if as_json:
        by_service = {
            name: asdict(each.summary) | {"holes": each.holes, "outages": found[name]}
            for name, each in state.services.items()
        }
        layers = tables.layers_with_holes(state)
        output.emit_json({"skipped": inventory.skipped, "layers": layers, "services": by_service})
        return
    most = rows_wanted(limit, as_json)
    tables.print_network(state, most)
    if worst := sorted((each for some in found.values() for each in some), key=worst_first):
        output.say()
        outages.print_outages(worst[:most])
        output.note_cut(most, len(worst), "worst", "outage")
    elif found:
        output.say()
        output.say("No outages.")

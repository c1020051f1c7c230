"""`cechd service`."""

from typing import Annotated

import typer

from cechd.cli.options.common import (
    AtOption,
    DaemonAddress,
    JsonOption,
    parse_time,
    with_connection,
)
from cechd.cli.options.services import (
    PlacesOption,
    PopulationColumnOption,
    PopulationOption,
    ServiceOptions,
    read_services,
)
from cechd.cli.render import outages, output
from cechd.model.replies import Status
from cechd.model.requests import GetStatus

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="The service's name.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True)
    group.command("set")(set_service)
    group.command("list")(list_services)
    group.command("remove")(remove_service)
    app.add_typer(group, name="service", help="Define services: layers that are judged together.")


@with_connection
def set_service(
    connection: DaemonAddress,
    name: NameArgument,
    layers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="PATTERN",
            help="Its layers, present and future, such as `'lte-*'`. By default, all layers.",
        ),
    ] = None,
    population: PopulationOption = None,
    population_column: PopulationColumnOption = None,
    places: PlacesOption = None,
    as_json: JsonOption = False,
) -> None:
    """Define a service, or replace the whole of its definition."""
    options = ServiceOptions({name: layers or []}, population, population_column, places)
    with connection.open() as client:
        # Better to learn that no daemon is there before a long read than after it.
        known = client.status().layers
        (given,) = read_services(options)
        with output.progress("Defining the service"):
            reply = client.set_service(*given)
    assert reply.service
    for doubt in outages.doubts(name, reply.service, known):
        output.warn(doubt)
    if as_json:
        output.emit_json(reply)
    else:
        outages.print_services({name: reply.service})
        output.say(f"The network is at step {reply.step:,}.")


@with_connection
def list_services(
    connection: DaemonAddress, at: AtOption = None, as_json: JsonOption = False
) -> None:
    """List the services, with the ground and the people that each covers."""
    with connection.open() as client:
        status = client.call(GetStatus(parse_time(at)), Status, long=at is not None)
    output.warn_if_stale(status.stale)
    if as_json:
        output.emit_json({"step": status.step, "services": status.services, "stale": status.stale})
    elif status.services:
        outages.print_services(status.services)
    else:
        output.say(f"No services. {outages.NO_SERVICE}")


@with_connection
def remove_service(
    connection: DaemonAddress, name: NameArgument, as_json: JsonOption = False
) -> None:
    """Remove a service, and close its outages. Its cells stay."""
    with connection.open() as client:
        reply = client.remove_service(name)
    if as_json:
        output.emit_json(reply)
    else:
        output.say(f"Removed service {name}. The network is at step {reply.step:,}.")

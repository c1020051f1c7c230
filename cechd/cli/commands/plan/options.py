"""The options that the planners share."""

import dataclasses
from typing import Annotated

import typer
from msgspec.structs import replace

from cechd import text
from cechd.cli.options.common import option_group
from cechd.cli.options.source import FetchedNetwork, NetworkSource
from cechd.cli.render import output
from cechd.planning.options import PowerModel

_POWER = "Power model: P = P₀ (f + (1 − f) (r / r₀)^α)"
_MODEL = PowerModel()

TimeLimit = Annotated[
    float, typer.Option(metavar="SECONDS", help="How long to search for a better plan.")
]
PlaceWeight = Annotated[
    float | None,
    typer.Option(metavar="PEOPLE", help="Count each of the service's places as this many people."),
]


def _power_model(
    fixed_share: Annotated[
        float,
        typer.Option(
            metavar="F", help="The share of power that no radius changes.", rich_help_panel=_POWER
        ),
    ] = _MODEL.fixed_share,
    path_loss: Annotated[
        float, typer.Option(metavar="ALPHA", help="The path-loss exponent.", rich_help_panel=_POWER)
    ] = _MODEL.exponent,
) -> PowerModel:
    return PowerModel(fixed_share, path_loss)


with_power_model = option_group("power", _power_model)


def load_for_service(source: NetworkSource, *, points: bool = False) -> FetchedNetwork:
    """Loads the network, with the people and the places if a service is named, or if `points`."""
    if source.service_names:
        # Reading only the layer that --layer names would leave out the rest of the service.
        source = dataclasses.replace(source, reading=replace(source.reading, layer=None))
    return source.load(services=points or bool(source.service_names))


def note_services(loaded: FetchedNetwork, source: NetworkSource) -> None:
    """Tells a user who planned by layers that there are services to plan for."""
    if loaded.state.services and not source.service_names:
        names = text.some(sorted(loaded.state.services), 5)
        output.note(
            f"This plan goes by each layer's area. To plan for {names}, add --service NAME."
        )

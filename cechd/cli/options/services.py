"""The options that name services, and their people and places."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

from cechd.cli.options.common import option, option_group
from cechd.cli.render import output
from cechd.errors import InputError

if TYPE_CHECKING:
    from cechd.model.points import Points

WHOLE_NETWORK = "all"
"""The name of the service that `--population` or `--places` makes by itself."""

_option = partial(option, panel="Services")


PopulationOption = Annotated[
    Path | None, _option("FILE", "Where people live: points or polygons with a count, or GeoTIFF.")
]
PopulationColumnOption = Annotated[
    str | None, _option("NAME", "The population's column that has the count.")
]
PlacesOption = Annotated[Path | None, _option("FILE", "Named points, such as hospitals.")]


class GivenService(NamedTuple):
    """The arguments of `Network.set_service`."""

    name: str
    patterns: list[str]
    population: "Points | None"
    places: "Points | None"


@dataclass(frozen=True)
class ServiceOptions:
    patterns: dict[str, list[str]] = field(default_factory=dict)
    """For each service that was named. With no pattern, a service has every layer."""
    population: Path | None = None
    population_column: str | None = None
    places: Path | None = None

    def __post_init__(self) -> None:
        if self.population_column is not None and self.population is None:
            raise InputError("--population-column needs a file to read; add --population FILE")

    def require_names_only(self) -> None:
        """For a command that works on the daemon's network, whose services are defined already."""
        if self.population or self.places or any(self.patterns.values()):
            raise InputError(
                "patterns, --population and --places define a service for a file; add --cells FILE,"
                " or define it in the daemon with `cechd service set` and give --service NAME"
            )


def read_services(options: ServiceOptions) -> list[GivenService]:
    """Reads the people and the places, which all the services share."""
    population = places = None
    if options.population or options.places:
        from cechd.formats.points import read_places, read_population
    if options.population:
        with output.progress(f"Reading {options.population.name}"):
            population, warnings = read_population(options.population, options.population_column)
        for warning in warnings:
            output.warn(warning)
    if options.places:
        with output.progress(f"Reading {options.places.name}"):
            places, warnings = read_places(options.places)
        for warning in warnings:
            output.warn(warning)
    return [GivenService(name, each, population, places) for name, each in options.patterns.items()]


def _service_options(
    service: Annotated[
        list[str] | None,
        _option(
            "NAME[=LAYERS]",
            "Work on this service. With a file, define it by patterns for its layers, as in "
            "`'lte=lte-*,nr-*'`. Repeatable.",
        ),
    ] = None,
    population: PopulationOption = None,
    population_column: PopulationColumnOption = None,
    places: PlacesOption = None,
) -> ServiceOptions:
    patterns: dict[str, list[str]] = {}
    for given in service or ():
        name, equals, layers = given.partition("=")
        listed = [each.strip() for each in layers.split(",")] if equals else []
        if not name.strip() or not all(listed):
            raise InputError(f"--service {given} is incomplete; write it as in 'lte=lte-*'")
        patterns.setdefault(name.strip(), []).extend(listed)
    if not patterns and (population or places):
        patterns[WHOLE_NETWORK] = []
    return ServiceOptions(patterns, population, population_column, places)


with_service_options = option_group("services", _service_options)
"""Adds the options above to a command that takes `services: ServiceOptions`."""

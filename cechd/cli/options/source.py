"""One way to get a whole network: from the daemon, from its history, or from a file."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import replace

from cechd import text
from cechd.cli.options.common import (
    AtOption,
    Command,
    DaemonAddress,
    option_group,
    parse_time,
    with_connection,
)
from cechd.cli.options.reading import with_file_options
from cechd.cli.options.services import (
    GivenService,
    ServiceOptions,
    read_services,
    with_service_options,
)
from cechd.cli.render import output
from cechd.cli.render.outages import doubts
from cechd.errors import InputError
from cechd.formats.options import ReadOptions
from cechd.model.inventory import Row, load_step
from cechd.model.limits import DEFAULT_BUDGET
from cechd.model.packed import PackedComplex
from cechd.model.state import NetworkState, no_such

if TYPE_CHECKING:
    from cechd.formats.inventory import Inventory
    from cechd.network.core import Network

_PANEL = "Instead of the daemon's present state"
_LAYERS_NAMED = 30


@dataclass(frozen=True)
class FetchedNetwork:
    state: NetworkState
    step: int | None
    """None for a file."""
    origin: str
    """For titles: `step 12`, `snapshot 3 (step 12)`, or a file's name."""
    complexes: dict[str, PackedComplex] | None = None
    stale: bool = False

    def network(
        self,
        layers: Collection[str] | None = None,
        max_dim: int = 0,
        services: Collection[str] = (),
    ) -> "Network":
        """A private copy to work on: some layers or all, and some services with their layers."""
        from cechd.network.core import Network

        output.warm_up()
        with output.progress("Building the network"):
            return Network.restore(self.cut_to(layers, services), max_dim=max_dim)

    def cut_to(
        self, layers: Collection[str] | None, services: Collection[str] = ()
    ) -> NetworkState:
        return self.state.cut_to(layers, services)

    def only_service(self, name: str | None) -> str | None:
        """Checks that the service exists and has cells. None stays None."""
        if name is not None and name not in self.state.services:
            raise no_such("service", name, self.state.services)
        if name is not None and not self.state.services[name].summary.cells:
            raise InputError(
                f"service {name!r} has no cells; match its patterns to the layers, which are "
                f"{text.some(sorted(self.state.layers), _LAYERS_NAMED) or 'none'}"
            )
        return name

    def only_layer(self, name: str | None) -> str:
        """The layer of that name, or with no name the only one that there is."""
        names = sorted(self.state.layers)
        if not names:
            raise InputError("the network has no cells; add some with `cechd load FILE`")
        choices = text.some(names, _LAYERS_NAMED)
        if name is None and len(names) > 1:
            raise InputError(f"there are {len(names)} layers; choose with --layer from {choices}")
        if name is not None and name not in names:
            raise no_such("layer", name, names)
        return names[0] if name is None else name


@dataclass(frozen=True)
class NetworkSource:
    connection: DaemonAddress
    reading: ReadOptions
    cells: Path | None = None
    snapshot: int | None = None
    at: datetime | None = None
    services: ServiceOptions = field(default_factory=ServiceOptions)

    @property
    def service_names(self) -> list[str]:
        return list(self.services.patterns)

    @property
    def service(self) -> str | None:
        """The one service that was asked for, if any."""
        if len(names := self.service_names) > 1:
            raise InputError(f"--service names {len(names)} services; this command takes one")
        return names[0] if names else None

    @property
    def layer(self) -> str | None:
        """What `--layer` was given."""
        return self.reading.layer

    @property
    def is_live(self) -> bool:
        return self.cells is None and self.snapshot is None and self.at is None

    def load(
        self, *, complexes: bool = False, max_dim: int = 0, services: bool = False
    ) -> FetchedNetwork:
        """`max_dim` is for a file; a daemon has its own.

        `complexes` and `services` fetch the simplices and the people, which can be large.
        """
        if self.cells is None:
            return fetch(
                self.connection, self.snapshot, self.at, complexes=complexes, points=services
            )
        rows = read_file(self.cells, self.reading).rows
        network = build(rows, max_dim, services=read_services(self.services))
        frozen = network.freeze_complex() if complexes else None
        packed = None if frozen is None else {name: each.pack() for name, each in frozen.items()}
        return FetchedNetwork(network.freeze(), None, self.cells.name, packed)


def with_source(command: Command) -> Command:
    """Adds the connection's, the history's and the file's options, passed as `source`."""
    return option_group("source", _source)(command)


def fetch(
    connection: DaemonAddress,
    snapshot: int | None = None,
    at: datetime | None = None,
    *,
    complexes: bool = False,
    points: bool = False,
) -> FetchedNetwork:
    with connection.open() as client, output.progress("Fetching the network") as advance:
        capture = client.capture(
            snapshot=snapshot, at=at, complexes=complexes, points=points, progress=advance
        )
    output.warn_if_stale(capture.stale)
    origin = f"step {capture.step:,}"
    if snapshot is not None:
        origin = f"snapshot {snapshot} ({origin})"
    return FetchedNetwork(capture.state, capture.step, origin, capture.complexes, capture.stale)


def read_file(path: Path, reading: ReadOptions) -> "Inventory":
    """Reads an inventory, and tells the user of whatever was skipped or doubtful."""
    with output.progress(f"Reading {path.name}"):
        from cechd.formats.inventory import read_inventory

        inventory = read_inventory(path, reading)
    for warning in inventory.warnings:
        output.warn(warning)
    return inventory


def require_file_for(reading: ReadOptions, cells: Path | None) -> None:
    if cells is None and reading != ReadOptions():
        raise InputError("the options for reading a file need one to read; add --cells FILE")


def build(
    rows: list[Row],
    max_dim: int,
    budget: int = DEFAULT_BUDGET,
    services: Iterable[GivenService] = (),
) -> "Network":
    from cechd.network.core import Network

    output.warm_up()
    network = Network(max_dim=max_dim, budget=budget)
    with output.progress("Building the complex") as advance:
        for layer in _by_layer(rows).values():
            network.apply_events(load_step(layer, {}))
            advance(len(network.cells), len(rows))
    for service in services:
        with output.progress(f"Building the service {service.name}"):
            network.set_service(*service)
        for doubt in doubts(service.name, network.service(service.name), network.layers()):
            output.warn(doubt)
    return network


def _by_layer(rows: Iterable[Row]) -> Mapping[str, list[Row]]:
    layers: dict[str, list[Row]] = {}
    for row in rows:
        layers.setdefault(row.layer, []).append(row)
    return layers


@with_file_options
@with_service_options
@with_connection
def _source(
    services: ServiceOptions,
    connection: DaemonAddress,
    reading: ReadOptions,
    cells: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Work on an inventory, with no daemon.", rich_help_panel=_PANEL
        ),
    ] = None,
    snapshot: Annotated[
        int | None,
        typer.Option(metavar="ID", min=0, help="Work on a snapshot.", rich_help_panel=_PANEL),
    ] = None,
    at: AtOption = None,
) -> NetworkSource:
    if sum(choice is not None for choice in (cells, snapshot, at)) > 1:
        raise InputError("--cells, --snapshot and --at each name a network; give only one")
    require_file_for(replace(reading, layer=None), cells)
    if cells is None:
        services.require_names_only()
    return NetworkSource(connection, reading, cells, snapshot, parse_time(at), services)

"""The layers and services that `plot` and `export` show."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cechd.cli.options.source import FetchedNetwork, NetworkSource
from cechd.cli.render import output
from cechd.model.alerts import Hole
from cechd.model.cells import DEFAULT_LAYER
from cechd.model.events import Event, Heartbeat, On
from cechd.model.outages import Outage
from cechd.model.points import Points

if TYPE_CHECKING:
    from cechd.formats.writing.domain_view import DomainView


def files_read(source: NetworkSource) -> list[Path | None]:
    return [source.cells, source.services.population, source.services.places]


def service_views(
    source: NetworkSource, loaded: FetchedNetwork, names: Sequence[str]
) -> list["DomainView"]:
    """Their outages have the daemon's ids and times, if `loaded` is its present state."""
    from cechd.formats.writing.domain_view import DomainView

    tracked = {name: _open_outages(source, loaded, name) for name in names}
    network = loaded.network([], services=names)
    return [DomainView(network, name, "service", tracked=tracked[name]) for name in names]


def layer_views(
    source: NetworkSource, loaded: FetchedNetwork, names: Sequence[str]
) -> list["DomainView"]:
    """Each counts the people and the places of a service that it belongs to."""
    from cechd.formats.writing.domain_view import DomainView

    network = loaded.network(names)
    return [DomainView(network, name, points=_points(source, loaded, name)) for name in names]


def choose_domain(
    source: NetworkSource,
    loaded: FetchedNetwork,
    hole: int | None,
    outage: str | None,
    events: list[Event],
) -> "DomainView":
    """The one to plot: the one that was named, or else the one that the other options point to."""
    state = loaded.state
    named = [name for name in source.service_names if loaded.only_service(name)]
    services = named or [name for name, each in state.services.items() if each.summary.cells]
    layer = source.layer
    if layer is None and hole is not None:
        services = [name for name in services if _has(state.services[name].holes, hole)]
        layer = next((name for name, each in state.layers.items() if _has(each.holes, hole)), None)
    if layer is None and (touched := set(layers_of(events, loaded)) - {None}) and not named:
        services = [name for name in services if touched <= {*state.services[name].summary.layers}]
    if layer is not None or not services:
        return layer_views(source, loaded, [_choose_layer(loaded, layer, events)])[0]
    if outage is not None and outage.isdecimal():
        wanted = int(outage)
        owners = [name for name in services if _has(_open_outages(source, loaded, name), wanted)]
        services = owners or services

    def losses(name: str) -> tuple[float, ...]:
        summary = state.services[name].summary
        return summary.lost_people or 0, summary.lost_places, summary.lost_area, summary.cells

    chosen = max(services, key=losses)
    if len(services) > 1:
        why = "the one that has lost the most" if any(losses(chosen)[:3]) else "the largest"
        output.note(
            f"Of {len(services)} services, drawing {why}, {chosen}. --service picks another."
        )
    return service_views(source, loaded, [chosen])[0]


def _has(listed: Sequence[Hole | Outage], wanted: int) -> bool:
    return any(each.id == wanted for each in listed)


def _choose_layer(loaded: FetchedNetwork, name: str | None, events: list[Event]) -> str:
    layers = loaded.state.layers
    if name is not None or len(layers) <= 1:
        return loaded.only_layer(name)
    touched = Counter(layers_of(events, loaded))
    chosen = max(layers, key=lambda layer: (touched[layer], layers[layer].summary.cells))
    why = "the one that the plan changes most" if touched[chosen] else "the largest"
    output.note(f"Of {len(layers)} layers, drawing {why}, {chosen}. --layer picks another.")
    return chosen


def layers_of(events: list[Event], loaded: FetchedNetwork) -> list[str | None]:
    """The layer that each event is in; None for a cell that is not known."""
    known = {cell.id: cell.layer for cell in loaded.state.cells}
    layers: list[str | None] = []
    for event in events:
        if isinstance(event, On) and event.radius is not None:
            known.setdefault(event.cell, event.layer or DEFAULT_LAYER)
        layers.append(None if isinstance(event, Heartbeat) else known.get(event.cell))
    return layers


def _open_outages(source: NetworkSource, loaded: FetchedNetwork, service: str) -> list[Outage]:
    summary = loaded.state.services[service].summary
    if not source.is_live or summary.active == summary.cells:
        return []
    outages: list[Outage] = []
    with source.connection.open() as client:
        while page := client.outages(service, offset=len(outages)).outages:
            outages += page
    return outages


def _points(
    source: NetworkSource, loaded: FetchedNetwork, layer: str
) -> tuple[Points | None, Points | None]:
    state = loaded.state
    for name in source.service_names or state.services:
        definition = state.services[name].definition
        if layer in state.services[name].summary.layers and definition.point_ids:
            population, places = definition.population, definition.places
            return state.points.get(population or ""), state.points.get(places or "")
    return None, None

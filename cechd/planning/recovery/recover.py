"""Plans how to cover lost ground: wake cells, then raise radii, then place temporary cells."""

from collections import Counter
from collections.abc import Iterator
from itertools import count
from time import monotonic

from msgspec.structs import replace

from cechd.errors import InputError, NotFoundError
from cechd.model import limits
from cechd.model.alerts import Hole
from cechd.model.cells import DEFAULT_LAYER
from cechd.model.events import Event, On, Resize
from cechd.model.state import NetworkState
from cechd.planning.layer_copy import (
    require_layer,
    require_member,
    service_as_layer,
    split_layers,
)
from cechd.planning.options import RecoveryOptions
from cechd.planning.placement.placer import Placement
from cechd.planning.recovery.restoration import Restoration
from cechd.planning.recovery.results import CutOff, RecoveryPlan, TemporaryCell


def plan_recovery(state: NetworkState, options: RecoveryOptions) -> RecoveryPlan:
    """A plan for the service in `options`, or else for each layer that has lost ground.

    Raises `InputError` for a layer, a service or a hole that the state does not have.
    """
    deadline = monotonic() + options.time_limit
    if options.service is None:
        planned, home = state, None
    else:
        planned, home = service_as_layer(state, options.service), _home_layer(state, options)
    holes = _chosen_holes(planned, options)
    layers = [
        Restoration(part, state, holes.get(name, []), options)
        for name, part in split_layers(planned, _layers_to_plan(planned, holes, options)).items()
    ]
    for layer in layers:
        layer.enlist(options.time_limit / (4 * len(layers)))
    taken = {cell.id for cell in state.cells}
    plan = RecoveryPlan([], {}, options.power, service=options.service)
    for layer, placement in zip(layers, _place(layers, options, deadline), strict=True):
        name = layer.copy.layer
        events, report = layer.finish(placement.positions, _temporary_ids(home or name, taken))
        plan.layers[name] = report
        plan.events.extend(replace(e, layer=home) if home and _places(e) else e for e in events)
        plan = _with_people(plan, layer, events, placement, options)
    return plan


def _with_people(
    plan: RecoveryPlan,
    layer: Restoration,
    events: list[Event],
    placement: Placement,
    options: RecoveryOptions,
) -> RecoveryPlan:
    """Adds whom one layer's events restore, counted from the cells as the replay left them."""
    copy, lost = layer.copy, layer.lost
    changed = [copy.network.cells[e.cell] for e in events if isinstance(e, On | Resize)]
    disks, first = copy.disks(changed), len(events) - sum(map(_places, events))
    _, *gains = lost.restored([disks[:first], *disks[first:, None]])
    for cell, gain in zip(changed[first:], gains, strict=True):
        name = placement.names.get(cell.position)
        plan.temporary.append(TemporaryCell(cell.id, cell.position, name, *gain))
    dark = plan.layers[copy.layer].dark
    if options.service is None or dark is None:
        return plan
    bound = None
    if len(lost) and placement.must_stay is not None:
        bound = lost.bound(disks, placement.must_stay)
    elif len(lost) and not len(lost.targets.outside(disks).points):
        bound = lost.bound(disks, 0)
    cut_off = CutOff(lost.loss(dark.before, disks[:0]), lost.loss(dark.after, disks))
    return replace(plan, cut_off=cut_off, bound=bound)


def _places(event: Event) -> bool:
    return isinstance(event, On) and event.radius is not None


def _home_layer(state: NetworkState, options: RecoveryOptions) -> str:
    """The layer that a service's temporary cells join."""
    service = state.services[options.service or ""]
    layers = service.summary.layers
    if options.layer is None:
        return max(layers, key=lambda name: state.layers[name].summary.covered_area)
    # A layer that does not exist yet will join the service if its name matches.
    if options.layer in state.layers or not service.definition.matches(options.layer):
        require_member(state, service.definition.name, options.layer)
    return options.layer


def _layers_to_plan(
    state: NetworkState, holes: dict[str, list[Hole]], options: RecoveryOptions
) -> list[str]:
    if options.service is not None:
        return [options.service]
    names = list(holes) or sorted({cell.layer for cell in state.cells if cell.state == "fault"})
    if options.layer is None:
        return names
    return [options.layer] if require_layer(state, options.layer) in names else []


def _chosen_holes(state: NetworkState, options: RecoveryOptions) -> dict[str, list[Hole]]:
    known = {hole.id: (name, hole) for name, layer in state.layers.items() for hole in layer.holes}
    chosen: dict[str, list[Hole]] = {}
    for number in dict.fromkeys(options.holes):
        if number not in known and options.service is not None:
            raise NotFoundError(
                f"service {options.service!r} has no hole {number}; "
                "list its holes with `cechd holes --service NAME`"
            )
        if number not in known:
            raise NotFoundError(f"there is no hole {number}; list the holes with `cechd holes`")
        name, hole = known[number]
        if options.service is None and options.layer not in (None, name):
            raise InputError(f"hole {number} is in layer {name!r}; drop --layer, or name that one")
        chosen.setdefault(name, []).append(hole)
    return chosen


def _place(layers: list[Restoration], options: RecoveryOptions, deadline: float) -> list[Placement]:
    """Positions for each layer. `max_new` is shared out to the best positions of them all."""
    if options.new_radius is None or not any(layer.has_ground for layer in layers):
        return [Placement([], [], layer.weight_left()) for layer in layers]
    placers = [layer.placer(options.new_radius) for layer in layers]
    shared = options.max_new is not None and len(layers) > 1
    seconds = max(deadline - monotonic(), 0) / len(layers) / (1 + shared)
    placed = [placer.place(options.max_new, seconds) for placer in placers]
    if shared:
        gains = sorted((-gain, at) for at, each in enumerate(placed) for gain in each.gains)
        shares = Counter(at for _, at in gains[: options.max_new])
        for at, placer in enumerate(placers):
            if shares[at] < len(placed[at].positions):
                placed[at] = placer.place(shares[at], seconds)
    return placed


def _temporary_ids(layer: str, taken: set[str]) -> Iterator[str]:
    # Naming the layer keeps apart the ids of plans that were each made from one layer of a file.
    stem = "temp" if layer == DEFAULT_LAYER else f"temp-{layer[: limits.MAX_NAME_LENGTH - 16]}"
    for number in count(1):
        if (name := f"{stem}-{number}") not in taken:
            taken.add(name)
            yield name

"""Prints plans for people to read."""

from collections import Counter
from collections.abc import Iterator

from msgspec.structs import replace

from cechd import text
from cechd.cli.options.source import FetchedNetwork
from cechd.cli.render import output
from cechd.cli.render.output import Piece, Styled
from cechd.model.events import Event, Off, On, Resize
from cechd.planning.plan import Darkness, Figures, LayerPlan, Optimality, Plan

_EVENTS_SHOWN = 12
"""Of each kind."""
_NAMES_SHOWN = 6
_DEEDS = {"sleep": "to sleep", "wake": "to wake", "radius": "to resize", "place": "to place"}


def print_plan(plan: Plan, loaded: FetchedNetwork, as_json: bool) -> None:
    """Prints a plan, with the step that it was made at and whether that state was stale."""
    plan = replace(plan, step=loaded.step, stale=loaded.stale)
    if as_json:
        output.emit_json(plan)
        return
    show_plan(plan)
    note_unchanged(plan.events)


def note_unchanged(events: list[Event]) -> None:
    if events:
        output.note("Nothing was changed. Add --json to get the events for the controller.")


def show_plan(plan: Plan, *, events: bool = True) -> None:
    when = "" if plan.step is None else f" at step {plan.step:,}"
    deeds = Counter(_action(event) for event in plan.events)
    listed = ", ".join(f"{text.count(n, 'cell')} {_DEEDS[deed]}" for deed, n in deeds.items())
    output.say(Styled(f"Plan{when}: {listed or 'nothing to do'}.", "bold"))
    if events and plan.events:
        output.say()
        output.table(["action", "cell", "detail"], _event_rows(plan.events, deeds))
    for name, layer in plan.layers.items():
        output.say()
        headers = [text.safe(name), ">cells on", ">β0", ">β1", ">covered", ">power"]
        sides = ("before", layer.before), ("after", layer.after)
        output.table(headers, [[side, *_figures(figures, layer)] for side, figures in sides])
        for remark in _remarks(layer, plan):
            output.say(remark)
    if deeds["radius"]:
        fixed, exponent = plan.power_model.fixed_share, plan.power_model.exponent
        output.say(f"Power is taken as P₀ ({fixed:g} + {1 - fixed:g} (r / r₀)^{exponent:g}).")


def _action(event: Event) -> str:
    if isinstance(event, On):
        return "wake" if event.radius is None else "place"
    return "sleep" if isinstance(event, Off) else "radius"


def _event_rows(events: list[Event], deeds: Counter[str]) -> Iterator[list[Piece]]:
    seen: Counter[str] = Counter()
    for event in events:
        action = _action(event)
        seen[action] += 1
        # A crew needs every position, however many there are.
        if isinstance(event, On | Off | Resize) and (
            seen[action] <= _EVENTS_SHOWN or action == "place"
        ):
            yield [action, event.cell, _detail(event)]
        elif seen[action] == _EVENTS_SHOWN + 1:
            yield [action, Styled(f"and {deeds[action] - _EVENTS_SHOWN:,} more", "dim"), ""]


def _detail(event: On | Off | Resize) -> str:
    if isinstance(event, Off) or event.radius is None:
        return ""
    radius = text.exact(event.radius)
    if isinstance(event, Resize):
        return f"to {radius}"
    place = (value for value in (event.x, event.y, event.lon, event.lat) if value is not None)
    return f"at {', '.join(map(text.exact, place))} with radius {radius}"


def _figures(figures: Figures, layer: LayerPlan) -> list[Piece]:
    counts = (f"{number:,}" for number in (figures.active, figures.beta0, figures.beta1))
    covered = text.area(figures.covered_area, layer.geographic)
    return [*counts, covered, _power(figures.power, layer)]


def _power(power: float, layer: LayerPlan) -> str:
    return f"{text.figure(power)} {layer.power_unit}"


def _remarks(layer: LayerPlan, plan: Plan) -> Iterator[Piece]:
    if layer.dark:
        yield from _darkness(layer.dark, layer)
    else:
        saved = 1 - layer.after.power / layer.before.power if layer.before.power else 0
        lost = text.area(layer.lost_area, layer.geographic) if layer.lost_area else "no ground"
        backed = f", counting the cover of {plan.covered_by}" if plan.covered_by else ""
        yield f"Saves {saved:.1%} of the power and gives up {lost}{backed}."
        if layer.lost_area:
            share = layer.lost_area / layer.before.covered_area
            warning = f"{share:.1%} of the cover goes dark: --keep topology lets holes grow."
            yield Styled(warning, "bold yellow")
    if layer.optimality:
        yield _optimality(layer.optimality, layer)


def _optimality(optimality: Optimality, layer: LayerPlan) -> str:
    if optimality.gap == 0:
        return "The choice of cells is proven optimal."
    if optimality.gap is None:
        return "No bound on the optimum was found; a longer --time-limit may find one."
    return (
        f"The choice of cells is proven within {optimality.gap:.2%} of the optimum, "
        f"which draws at least {_power(optimality.lower_bound, layer)}."
    )


def _darkness(dark: Darkness, layer: LayerPlan) -> Iterator[Piece]:
    before, after, restored = (
        text.area(size, layer.geographic)
        for size in (dark.before, dark.after, max(dark.before - dark.after, 0))
    )
    if not dark.before:
        yield "No ground is lost to faults."
    elif not dark.after:
        yield Styled(f"Restores all {before} of the dark ground.", "green")
    else:
        yield Styled(f"Restores {restored} of {before}; {after} stays dark.", "yellow")
    if dark.cells:
        yield f"Dark ground stays under {text.some(dark.cells, _NAMES_SHOWN)}."
    holes = sorted(dark.holes, key=lambda hole: -hole.area)
    for hole in holes[:_NAMES_SHOWN]:
        size = text.area(hole.area, layer.geographic)
        yield f"A hole of {size} stays at {text.point(hole.point)}."
    if len(holes) > _NAMES_SHOWN:
        yield f"So do {text.count(len(holes) - _NAMES_SHOWN, 'smaller hole')}."

"""`cechd plot`."""

import math
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cechd import text
from cechd.cli.options.source import FetchedNetwork, NetworkSource, with_source
from cechd.cli.options.steps import read_step
from cechd.cli.render import output
from cechd.errors import InputError
from cechd.formats.writing.destination import destination
from cechd.model.cells import DEFAULT_LAYER
from cechd.model.events import Event, Heartbeat, On

if TYPE_CHECKING:
    from cechd.formats.drawing.picture import Drawn


def register(app: typer.Typer) -> None:
    app.command()(plot)


@with_source
def plot(
    source: NetworkSource,
    path: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The .png or .svg to write.")
    ] = Path("coverage.png"),
    plan: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Show before and after the events of `plan ... --json`."),
    ] = None,
    bbox: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="Show only this box, in x,y or lon,lat.")
    ] = None,
    hole: Annotated[int | None, typer.Option(metavar="ID", help="Zoom in on this hole.")] = None,
    show: Annotated[
        Literal["auto", "cells", "complex", "both"],
        typer.Option(help="The panels. `auto` leaves out a complex too large to draw."),
    ] = "auto",
    title: Annotated[str | None, typer.Option(help="In place of the layer's name.")] = None,
    width: Annotated[
        int, typer.Option(metavar="PIXELS", min=400, max=10_000, help="The picture's width.")
    ] = 1800,
) -> None:
    """Draw a layer: its disks, its complex shaded by dimension, and its holes."""
    suffix = path.suffix.lower()
    if suffix not in (".png", ".svg"):
        raise InputError(f"{path} is not a name for a picture; end it in .png or .svg")
    if bbox is not None and hole is not None:
        raise InputError("--bbox and --hole each choose the view; give only one")
    events = None if plan is None else read_step([str(plan)])
    with destination(path, source.cells) as file:
        loaded = source.load()
        layer = _choose_layer(loaded, source.layer, hole, events or [])
        centre = loaded.state.layers[layer].centre
        box = None if bbox is None else _parse_box(bbox, geographic=centre is not None)
        network = loaded.network([layer])
        outcome = None if events is None else _carry_out(events, loaded, layer)
        with output.progress("Drawing"):
            from matplotlib import style

            from cechd.formats.drawing.picture import Framing, Picture

            framing = Framing(box, None if hole is None else network.hole(hole))
            # A user's own matplotlibrc could ask for TeX, or for margins that undo the layout.
            with style.context("default"):
                picture = Picture(network, layer, centre, framing, show, outcome)
                page = picture.draw(*_headings(loaded, layer, title, plan))
                page.save(file, "png" if suffix == ".png" else "svg", width)
    if picture.lacks_complex:
        output.note("The complex is too large to draw; zoom with --bbox or --hole.")
    output.note(f"Wrote {path}.")


def _headings(
    loaded: FetchedNetwork, layer: str, title: str | None, plan: Path | None
) -> tuple[str, str]:
    name = "Coverage" if layer == DEFAULT_LAYER else f"Layer {layer}"
    cells = text.count(loaded.state.layers[layer].summary.cells, "cell")
    details = [name] * (title is not None and layer != DEFAULT_LAYER) + [cells, loaded.origin]
    details += [] if plan is None else [f"plan {plan.name}"]
    return text.safe(name if title is None else title), text.safe("  ·  ".join(details))


def _choose_layer(
    loaded: FetchedNetwork, name: str | None, hole: int | None, events: list[Event]
) -> str:
    layers = loaded.state.layers
    if name is not None or len(layers) <= 1:
        return loaded.only_layer(name)
    for layer, state in layers.items():
        if any(each.id == hole for each in state.holes):
            return layer
    touched = Counter(_layers_of(events, loaded))
    chosen = max(layers, key=lambda layer: (touched[layer], layers[layer].summary.cells))
    why = "the one that the plan changes most" if touched[chosen] else "the largest"
    output.note(f"Of {len(layers)} layers, drawing {why}, {chosen}. --layer picks another.")
    return chosen


def _layers_of(events: list[Event], loaded: FetchedNetwork) -> list[str | None]:
    """The layer that each event is in; None for a cell that is not known."""
    known = {cell.id: cell.layer for cell in loaded.state.cells}
    layers: list[str | None] = []
    for event in events:
        if isinstance(event, On) and event.radius is not None:
            known.setdefault(event.cell, event.layer or DEFAULT_LAYER)
        layers.append(None if isinstance(event, Heartbeat) else known.get(event.cell))
    return layers


def _carry_out(events: list[Event], loaded: FetchedNetwork, layer: str) -> "Drawn":
    from cechd.formats.drawing.picture import Drawn

    layers = _layers_of(events, loaded)
    own = [event for event, name in zip(events, layers, strict=True) if name == layer]
    if events and not own:
        raise InputError(
            f"the plan names no cell of layer {layer!r}; draw the network and the layer "
            "that it was made for"
        )
    if len(own) < len(events):
        output.warn(f"{len(events) - len(own):,} of the plan's events are not for this layer")
    network = loaded.network([layer])
    change = network.apply_events(own)
    if layer not in network.layers():
        raise InputError("the plan removes every cell of the layer, which leaves nothing to draw")
    return Drawn(network, change.lost_area > 0, change.gained_area > 0)


def _parse_box(text: str, geographic: bool) -> tuple[float, float, float, float]:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--bbox {text} is not four numbers; give west,south,east,north") from None
    if geographic:
        # A box across the antimeridian has its west side east of its east side.
        sound = -90 <= south < north <= 90 and -180 <= min(west, east) < max(west, east) <= 360
    else:
        sound = west < east and south < north and math.isfinite(east - west + north - south)
    if not sound:
        raise InputError(f"--bbox {text} encloses nothing; give west,south,east,north")
    return west, south, east, north

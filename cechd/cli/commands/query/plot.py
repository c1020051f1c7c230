"""`cechd plot`."""

import math
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cechd import text
from cechd.cli.options.domains import choose_domain, files_read, layers_of
from cechd.cli.options.source import FetchedNetwork, NetworkSource, with_source
from cechd.cli.options.steps import read_step
from cechd.cli.render import output
from cechd.errors import InputError, NotFoundError
from cechd.formats.writing.destination import destination
from cechd.model.cells import DEFAULT_LAYER
from cechd.model.events import Event
from cechd.model.outages import Outage

if TYPE_CHECKING:
    from cechd.formats.drawing.page import ImageFormat
    from cechd.formats.drawing.picture import AfterPlan
    from cechd.formats.writing.domain_view import DomainView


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
        typer.Option(
            metavar="FILE",
            help="Draw the result of `plan ... --json`: before and after, or a day of periods.",
        ),
    ] = None,
    bbox: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="Show only this box, in x,y or lon,lat.")
    ] = None,
    hole: Annotated[int | None, typer.Option(metavar="ID", help="Zoom in on this hole.")] = None,
    outage: Annotated[
        str | None,
        typer.Option(metavar="LABEL", help="Zoom in on this outage: its id, or A for the worst."),
    ] = None,
    show: Annotated[
        Literal["auto", "cells", "complex", "both"],
        typer.Option(help="The panels. `auto` leaves out a complex too large to draw."),
    ] = "auto",
    title: Annotated[
        str | None, typer.Option(metavar="TEXT", help="The heading, in place of the name.")
    ] = None,
    width: Annotated[
        int, typer.Option(metavar="PIXELS", min=400, max=10_000, help="The picture's width.")
    ] = 1800,
) -> None:
    """Draw a service or a layer: its outages, its lost ground, its masts and its holes.

    A layer's picture also has its complex, shaded by dimension. With neither --service nor
    --layer, it draws the service that has lost the most, or else the largest layer.
    """
    suffix = path.suffix.lower()
    if suffix not in (".png", ".svg"):
        raise InputError(f"{path} is not a name for a picture; end it in .png or .svg")
    if sum(choice is not None for choice in (bbox, hole, outage)) > 1:
        raise InputError("--bbox, --hole and --outage each choose the view; give only one")
    form: ImageFormat = "png" if suffix == ".png" else "svg"
    if plan is not None and _drew_day(plan, path, form, title, width):
        return
    events = None if plan is None else read_step([str(plan)])
    with destination(path, plan, *files_read(source)) as file:
        loaded = source.load(services=True)
        domain = choose_domain(source, loaded, hole, outage, events or [])
        box = None if bbox is None else _parse_box(bbox, domain.summary.geographic)
        after = None if events is None else _carry_out(events, loaded, domain)
        with output.progress("Drawing"):
            from cechd.formats.drawing import notes
            from cechd.formats.drawing.framing import Framing
            from cechd.formats.drawing.picture import Picture

            framing = Framing(
                box,
                None if hole is None else domain.network.hole(hole),
                None if outage is None else _find_outage(domain, outage),
            )
            cells = domain.cells if domain.kind == "service" else loaded.state.cells
            lines = notes.fault_note(cells) + [notes.STALE] * loaded.stale
            with _plain_style():
                picture = Picture(domain, framing, show, after)
                page = picture.draw(*_headings(loaded, domain, title, plan), lines)
                page.save(file, form, width)
    if picture.lacks_complex:
        output.note("The complex is too large to draw; zoom with --bbox or --hole.")
    output.note(f"Wrote {path}.")


def _drew_day(plan: Path, path: Path, form: "ImageFormat", title: str | None, width: int) -> bool:
    """A plan of several periods is drawn as a chart, which needs no network."""
    from cechd.formats.drawing.day import draw_day, read_day

    if (day := read_day(plan)) is None:
        return False
    with destination(path, plan) as file, _plain_style():
        draw_day(day, title).save(file, form, width)
    output.note(f"Wrote {path}.")
    return True


def _plain_style() -> AbstractContextManager[None]:
    """A user's own matplotlibrc could ask for TeX, or for margins that undo the layout."""
    from matplotlib import style

    return style.context("default")


def _headings(
    loaded: FetchedNetwork, domain: "DomainView", title: str | None, plan: Path | None
) -> tuple[str, str]:
    unnamed = (domain.kind, domain.name) == ("layer", DEFAULT_LAYER)
    name = "Coverage" if unnamed else f"{domain.kind.capitalize()} {domain.name}"
    cells = text.count(domain.summary.cells, "cell")
    if domain.kind == "service":
        cells += f" in {text.some(loaded.state.services[domain.name].summary.layers, 4)}"
    details = [name] * (title is not None and not unnamed) + [cells, loaded.origin]
    details += [] if plan is None else [f"plan {plan.name}"]
    return text.safe(name if title is None else title), text.safe("  ·  ".join(details))


def _find_outage(domain: "DomainView", label: str) -> Outage:
    from cechd.formats.drawing.projected import outage_labels

    labels = outage_labels(domain.outages)
    known = dict(zip(labels, domain.outages, strict=True))
    if domain.outages:
        known.setdefault("A", domain.outages[0])
    if (found := known.get(label.strip().upper())) is None:
        remedy = f"choose from {text.some(labels, 10)}" if labels else "it has lost no ground"
        raise NotFoundError(f"{domain.kind} {domain.name!r} has no outage {label!r}; {remedy}")
    return found


def _carry_out(events: list[Event], loaded: FetchedNetwork, before: "DomainView") -> "AfterPlan":
    from cechd.formats.drawing.picture import AfterPlan
    from cechd.formats.writing.domain_view import DomainView

    kind, name = before.kind, before.name
    belongs = loaded.state.services[name].definition.matches if kind == "service" else name.__eq__
    layers = layers_of(events, loaded)
    own = [event for event, layer in zip(events, layers, strict=True) if layer and belongs(layer)]
    if events and not own:
        raise InputError(
            f"the plan names no cell of {kind} {name!r}; draw the network and the {kind} "
            "that it was made for"
        )
    if len(own) < len(events):
        output.warn(f"{len(events) - len(own):,} of the plan's events are not for this {kind}")
    network = loaded.network([], services=[name]) if kind == "service" else loaded.network([name])
    change = network.apply_events(own)
    after = DomainView(network, name, kind, before.points)
    if not after.cells:
        raise InputError(f"the plan removes every cell of the {kind}, which leaves nothing to draw")
    impact = change.services[name] if kind == "service" else change
    return AfterPlan(after, impact.lost_area > 0, impact.gained_area > 0)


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

"""`plan recover`: how to cover lost ground with sleeping, larger and temporary cells."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import replace

from cechd import text
from cechd.cli.commands.plan.losses import show_bound, show_cut_off
from cechd.cli.commands.plan.options import (
    PlaceWeight,
    TimeLimit,
    load_for_service,
    note_services,
    with_power_model,
)
from cechd.cli.commands.plan.progress import searching
from cechd.cli.commands.plan.report import note_unchanged, print_plan, show_plan
from cechd.cli.options.common import JsonOption
from cechd.cli.options.source import NetworkSource, with_source
from cechd.cli.render import output
from cechd.planning.options import DEFAULT_TIME_LIMIT, PowerModel, RecoveryOptions
from cechd.planning.recovery.results import RecoveryPlan, TemporaryCell

if TYPE_CHECKING:
    from cechd.model.points import Points


@with_source
@with_power_model
def recover(
    source: NetworkSource,
    power: PowerModel,
    hole: Annotated[
        list[int] | None,
        typer.Option(metavar="ID", help="Close this hole instead. May be repeated."),
    ] = None,
    new_radius: Annotated[
        float | None, typer.Option(metavar="R", help="Allow temporary cells of this radius.")
    ] = None,
    max_new: Annotated[
        int | None, typer.Option(metavar="N", help="Place N at most, where they restore the most.")
    ] = None,
    candidates: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Place them only at the points in this file."),
    ] = None,
    place_weight: PlaceWeight = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    as_json: JsonOption = False,
) -> None:
    """Plan how to cover the ground lost to faults, until the repairs are done.

    With --service, it restores the most people first, with cells of any of the service's layers.
    """
    options = RecoveryOptions(
        layer=source.layer,
        holes=tuple(hole or ()),
        new_radius=new_radius,
        max_new=max_new,
        candidates=None if candidates is None else _read_candidates(candidates),
        service=source.service,
        place_weight=place_weight or 0.0,
        power=power,
        time_limit=time_limit,
    )
    loaded = load_for_service(source)
    output.warm_up()
    with searching("Planning", time_limit):
        from cechd.planning.recovery.recover import plan_recovery

        plan = plan_recovery(loaded.state, options)
    if as_json:
        print_plan(plan, loaded, as_json)
        return
    show_plan(replace(plan, step=loaded.step))
    _show_people(plan, place_weight)
    if not plan.layers:
        output.say("No cell is off with a fault. To close a hole all the same, give --hole ID.")
    if any(layer.dark and layer.dark.after for layer in plan.layers.values()):
        output.say(f"To restore the rest, {_remedy(plan, options)}.")
    note_unchanged(plan.events)
    note_services(loaded, source)


def _read_candidates(path: Path) -> "Points":
    with output.progress(f"Reading {path.name}"):
        from cechd.formats.points import read_places

        points, warnings = read_places(path)
    for warning in warnings:
        output.warn(warning)
    return points


def _show_people(plan: RecoveryPlan, place_weight: float | None) -> None:
    if any(cell.candidate or cell.people or cell.places for cell in plan.temporary):
        output.say()
        _show_temporary(plan.temporary)
    if plan.service is None or plan.cut_off is None:
        return
    geographic = plan.layers[plan.service].geographic
    if plan.cut_off.before.people or plan.cut_off.before.places:
        output.say()
        show_cut_off(plan.cut_off, geographic)
    if plan.bound:
        show_bound(plan.bound, geographic, place_weight)


def _show_temporary(cells: list[TemporaryCell]) -> None:
    columns = {
        "temporary cell": [cell.cell for cell in cells],
        "candidate": [cell.candidate or "" for cell in cells],
        ">people": ["" if cell.people is None else text.headcount(cell.people) for cell in cells],
        "places": [text.some(cell.places, 3) for cell in cells],
    }
    columns = {header: column for header, column in columns.items() if any(column)}
    output.table(list(columns), zip(*columns.values(), strict=True))


def _remedy(plan: RecoveryPlan, options: RecoveryOptions) -> str:
    if options.new_radius is None:
        return "allow temporary cells with --new-radius"
    if options.candidates is not None and len(plan.temporary) != options.max_new:
        return "add points to --candidates, or raise --new-radius"
    return "raise --max-new"

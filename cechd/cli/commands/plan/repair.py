"""`plan repair`: which failed sites the crews should go to, and in which order."""

from typing import Annotated

import typer
from msgspec.structs import replace

from cechd import text
from cechd.cli.commands.plan.losses import show_bound, show_cut_off
from cechd.cli.commands.plan.options import PlaceWeight, TimeLimit, load_for_service, note_services
from cechd.cli.commands.plan.progress import searching
from cechd.cli.options.common import JsonOption
from cechd.cli.options.source import NetworkSource, with_source
from cechd.cli.render import output
from cechd.cli.render.output import Piece, Styled
from cechd.planning.options import DEFAULT_TIME_LIMIT, RepairOptions
from cechd.planning.recovery.results import RepairPlan

_NAMES_SHOWN = 6


@with_source
def repair(
    source: NetworkSource,
    count: Annotated[
        int | None,
        typer.Option(metavar="N", help="Pick the best N sites together. By default, order all."),
    ] = None,
    place_weight: PlaceWeight = None,
    time_limit: TimeLimit = DEFAULT_TIME_LIMIT,
    as_json: JsonOption = False,
) -> None:
    """Plan which failed sites to repair first.

    For a service, it restores the most people first. With no population, it goes by area.
    """
    loaded, service = load_for_service(source, points=source.layer is None), source.service
    if service is None and source.layer is None and len(loaded.state.services) == 1:
        (service,) = loaded.state.services
        output.note(f"Planning for the only service, {service}.")
    options = RepairOptions(
        service=service,
        layer=source.layer,
        count=count,
        place_weight=place_weight or 0.0,
        time_limit=time_limit,
    )
    output.warm_up()
    with searching("Planning", time_limit):
        from cechd.planning.recovery.repair import plan_repairs

        plan = replace(plan_repairs(loaded.state, options), step=loaded.step, stale=loaded.stale)
    if as_json:
        output.emit_json(plan)
        return
    _show(plan, place_weight)
    if service is None:
        note_services(loaded, source)


def _show(plan: RepairPlan, place_weight: float | None) -> None:
    when = "" if plan.step is None else f" at step {plan.step:,}"
    if not plan.failed_sites:
        output.say(f"No cell is off with a fault{when}, so there is nothing to repair.")
    else:
        failed = text.count(plan.failed_sites, "failed site")
        output.say(Styled(f"Repairs{when}: {len(plan.sites):,} of {failed}, in order.", "bold"))
    if plan.sites:
        output.say()
        show_sites(plan)
        output.say()
    if plan.cut_off.before.area:
        show_cut_off(plan.cut_off, plan.geographic)
        if plan.bound:
            show_bound(plan.bound, plan.geographic, place_weight)
    if plan.failed_sites and plan.whole_after is not None:
        _show_whole(plan, plan.whole_after)
    if plan.wake:
        output.say(f"Waking {text.some(plan.wake, _NAMES_SHOWN)} would restore more ground.")


def show_sites(plan: RepairPlan) -> None:
    people, places = plan.cut_off.before.people is not None, bool(plan.cut_off.before.places)
    headers = [">order", "site", "position", ">cells", *[">people", ">still cut off"] * people]
    rows: list[list[Piece]] = []
    waiting = plan.cut_off.before.people or 0.0
    for number, site in enumerate(plan.sites, 1):
        waiting = max(round(waiting - (site.people or 0), 6), 0)
        row: list[Piece] = [str(number), site.site or text.some(site.cells, 2)]
        row += [text.point(site.position), f"{len(site.cells):,}"]
        row += [text.headcount(site.people), text.headcount(waiting)] * people
        row += [text.area(site.area, plan.geographic), *[text.some(site.places, 3)] * places]
        rows.append(row)
    headers += [">ground", *["places"] * places]
    output.table(headers, rows, flexible="places" if places else "site")


def _show_whole(plan: RepairPlan, after: int) -> None:
    whole = "The cover" if plan.service is None else f"Service {plan.service!r}"
    if not after:
        output.say(Styled(f"{whole} is whole already: other cells cover for these.", "green"))
        return
    served = max(
        (n for n, site in enumerate(plan.sites, 1) if site.people or site.places), default=0
    )
    if 0 < served < after:
        output.say(f"Everyone has service again after repair {served:,}.")
    last = plan.sites[after - 1]
    rest = " The others restore no ground." if after < plan.failed_sites else ""
    output.say(
        Styled(f"{whole} is whole after repair {after:,}, {last.site or last.cells[0]}.", "green"),
        rest,
    )

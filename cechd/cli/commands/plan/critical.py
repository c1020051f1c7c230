"""`critical`: whose failure would cost the most."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cechd import text
from cechd.cli.commands.plan.losses import site_name
from cechd.cli.commands.plan.options import PlaceWeight, load_for_service
from cechd.cli.options.common import JsonOption, LimitOption, rows_wanted
from cechd.cli.options.source import NetworkSource, with_source
from cechd.cli.render import output
from cechd.cli.render.output import Piece
from cechd.planning.options import require_place_weight

if TYPE_CHECKING:
    from cechd.planning.recovery.critical import Ranking, Risk


@with_source
def critical(
    source: NetworkSource,
    by: Annotated[
        Literal["cell", "site"],
        typer.Option(help="Fail one cell at a time, or all the cells of a mast."),
    ] = "cell",
    place_weight: PlaceWeight = None,
    limit: LimitOption = None,
    as_json: JsonOption = False,
) -> None:
    """Rank cells by what their failure alone would cost: ground, or a service's people."""
    require_place_weight(place_weight or 0, source.service)
    loaded = load_for_service(source)
    service = loaded.only_service(source.service)
    layer = None if source.layer is None else loaded.only_layer(source.layer)
    from cechd.planning.layer_copy import require_member
    from cechd.planning.recovery.critical import rank_failures

    if service is None:
        network = loaded.network(None if layer is None else [layer])
    else:
        if layer is not None:
            require_member(loaded.state, service, layer)
        network = loaded.network([], services=[service])
    with output.progress(f"Failing each {by} in turn") as advance:
        ranking = rank_failures(
            network, by, advance, service=service, layer=layer, place_weight=place_weight
        )
    shown = ranking.risks[: rows_wanted(limit, as_json)]
    if as_json:
        asked = {"step": loaded.step, "stale": loaded.stale, "service": service, "by": by}
        counts = {"examined": ranking.examined, "critical": len(ranking.risks)}
        output.emit_json({**asked, **counts, "risks": shown})
        return
    if shown:
        _show_table(shown, by)
    _show_counts(ranking, by, service, loaded.origin)
    if len(shown) < len(ranking.risks):
        output.note(f"The first {len(shown):,} are shown; --limit 0 lists all.")


def _show_table(risks: list["Risk"], by: str) -> None:
    people, places = risks[0].lost_people is not None, any(risk.places for risk in risks)
    headers = [by, "layer", *[">people"] * people, *["places"] * places]
    headers += [">ground lost", ">holes opened", ">parts cut off", "severity"]
    rows: list[list[Piece]] = [
        [
            site_name(risk.site, risk.position, risk.cells) if by == "site" else risk.cells[0],
            text.some(risk.layers, 2),
            *[text.headcount(risk.lost_people)] * people,
            *[text.some(risk.places, 2)] * places,
            text.area(risk.lost_area, risk.geographic),
            str(risk.holes_opened),
            str(risk.parts_cut_off),
            risk.severity,
        ]
        for risk in risks
    ]
    output.table(headers, rows, flexible=by)


def _show_counts(ranking: "Ranking", by: str, service: str | None, origin: str) -> None:
    counts = f"{len(ranking.risks):,} of {text.count(ranking.examined, by)}"
    within = "" if service is None else f" of service {service!r}"
    output.say(f"{counts} would lose ground{within} by failing ({origin}).")
    if any(risk.lost_people is not None or risk.places for risk in ranking.risks):
        cutting = sum(bool(risk.lost_people or risk.places) for risk in ranking.risks)
        output.say(f"{cutting:,} would cut off people or places.")

"""Says who is cut off, and how near a plan is to the best one."""

from cechd import text
from cechd.cli.render import output
from cechd.cli.render.output import Styled
from cechd.model.cells import Point
from cechd.planning.recovery.results import Bound, CutOff, Loss

_PLACES_NAMED = 6


def who(loss: Loss, geographic: bool) -> str:
    """`1,200 people, 1 place (Clinic) and 3 km²`."""
    parts = [] if loss.people is None else [text.people(loss.people)]
    if loss.places:
        names = text.some(loss.places, _PLACES_NAMED)
        parts.append(f"{text.count(len(loss.places), 'place')} ({names})")
    area = text.named_area(loss.area, geographic)
    return f"{', '.join(parts)} and {area}" if parts else area


def site_name(site: str | None, position: Point, cells: list[str]) -> str:
    return f"{site or text.point(position)} ({text.some(cells, 2)})"


def show_cut_off(cut_off: CutOff, geographic: bool) -> None:
    output.say(f"Cut off now: {who(cut_off.before, geographic)}.")
    if cut_off.after.area:
        output.say(Styled(f"Still cut off after: {who(cut_off.after, geographic)}.", "yellow"))
    elif cut_off.before.people or cut_off.before.places:
        output.say(Styled("Nobody is still cut off after.", "green"))


def show_bound(bound: Bound, geographic: bool, place_weight: float | None) -> None:
    def amount(value: float) -> str:
        if bound.measure == "area":
            return text.named_area(value, geographic)
        return text.people(value) if bound.measure == "people" else text.count(value, "place")

    restores = f"It restores {amount(bound.restored)}"
    if place_weight and bound.measure == "people":
        restores += f", counting a place as {text.people(place_weight)}"
    if bound.gap:
        output.say(f"{restores}. It is proven that no plan restores over {amount(bound.most)}.")
    else:
        output.say(f"{restores}. It is proven that no plan with these options restores more.")

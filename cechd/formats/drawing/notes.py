"""The lines above the panels: who is without service, and which layers have faults."""

from collections import Counter
from collections.abc import Iterable

from cechd import text
from cechd.formats.drawing.page import Note
from cechd.formats.drawing.projected import ProjectedDomain
from cechd.formats.writing.domain_view import DomainView, faults_by_layer
from cechd.model.cells import Cell
from cechd.model.outages import Outage, headline

STALE = Note("The daemon may have missed events, so this picture may be wrong.", alarm=True)

MOST_OUTAGES = 5
_MOST_LAYERS = 6


def outage_notes(ground: ProjectedDomain) -> list[Note]:
    domain, shown = ground.domain, ground.outages[:MOST_OUTAGES]
    notes = [Note(_describe(domain, each.outage), each.label, alarm=True) for each in shown]
    if rest := domain.outages[MOST_OUTAGES:]:
        notes.append(Note(f"And {text.count(len(rest), 'smaller outage')}: {_total(rest)}."))
    return notes or [Note("No outage.")] * (domain.kind == "service")


def plan_note(before: DomainView, after: DomainView) -> list[Note]:
    if not before.outages and not after.outages:
        return []
    return [Note(f"After the plan: {_total(after.outages) if after.outages else 'no outage'}.")]


def fault_note(cells: Iterable[Cell]) -> list[Note]:
    cells = list(cells)
    sizes = Counter(cell.layer for cell in cells)
    listed = [f"{name} ({n:,} of {sizes[name]:,})" for name, n in faults_by_layer(cells).items()]
    return [Note(f"Layers with failed cells: {text.some(listed, _MOST_LAYERS)}.")] if listed else []


def _describe(domain: DomainView, outage: Outage) -> str:
    words = headline(outage).removeprefix(f"{outage.service}: ")
    if domain.kind == "layer":
        # Another layer may still serve these people.
        words = words.replace(" without service ", " without this layer ", 1)
    return words + (f", since {text.moment(outage.opened)}" if outage.opened else "")


def _total(outages: list[Outage]) -> str:
    area = text.named_area(sum(each.area for each in outages), outages[0].geographic)
    people = sum(each.people or 0 for each in outages)
    return f"{area} of lost ground" + (f", with {text.people(people)}" if people else "")

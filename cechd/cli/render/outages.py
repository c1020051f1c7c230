"""The tables of services and outages, which several commands print."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime

from cechd import text
from cechd.cli.render import output
from cechd.cli.render.output import Piece, Styled
from cechd.model.outages import Outage
from cechd.model.services import ServiceSummary

NO_SERVICE = "To see outages, define a service: `cechd service set all --population FILE`."

_SEVERITY_STYLES = {"critical": "bold red", "major": "red", "minor": "yellow"}
_NAMES_SHOWN = 3


def print_services(services: Mapping[str, ServiceSummary]) -> None:
    people = any(each.people is not None for each in services.values())
    places = any(each.places for each in services.values())
    headers = ["service", ">β0", ">β1", ">covered", ">lost"]
    headers += [">people", ">served", ">cut off"] * people + [">places served"] * places
    rows = []
    for name, each in services.items():
        row: list[Piece] = [name, f"{each.beta0:,}", f"{each.beta1:,}"]
        row += [text.area(each.covered_area, each.geographic)]
        row += [_loss(text.area(each.lost_area, each.geographic), each.lost_area)]
        if people:
            row += [text.headcount(each.people), text.headcount(each.served)]
            row += [_loss(text.headcount(each.lost_people), each.lost_people)]
        if places:
            row += [_loss(f"{each.served_places:,} of {each.places:,}", each.lost_places)]
        rows.append([*row, text.some(each.layers, 2 * _NAMES_SHOWN) or Styled("none", "yellow")])
    output.table([*headers, "layers"], rows, flexible="layers")


def doubts(name: str, service: ServiceSummary, layers: Collection[str]) -> Iterator[str]:
    """Warnings about a service that is probably not what was meant."""
    if service.left_out:
        yield (
            f"service {name!r} leaves out {text.some(service.left_out, _NAMES_SHOWN)}: it cannot "
            "mix planar and geographic layers. Define a second service for the other kind."
        )
    elif not service.cells:
        listed = text.some(sorted(layers), 10 * _NAMES_SHOWN) or "none so far"
        yield f"service {name!r} matches no layer; the layers are {listed}"
    for what, given, reached in (
        ("people", service.people, service.served or service.lost_people),
        ("places", service.places, service.served_places or service.lost_places),
    ):
        if service.cells and given and not reached:
            yield (
                f"no cell of service {name!r} reaches any of its {what}; check that they are "
                "in the same region, and that their coordinates are not swapped"
            )


def print_outages(outages: Sequence[Outage]) -> None:
    """Who is without service now. Outages that were found in a file have no id and no times."""
    timed = any(outage.opened for outage in outages)
    headers = [">outage", "since", "for"] * timed
    headers += ["service", "severity", ">people", ">area", ">failed", ">to wake", "near", "places"]
    rows = []
    for outage in outages:
        row: list[Piece] = [
            outage.service,
            _severity(outage.severity) if outage.area else Styled("restored", "green"),
            text.headcount(outage.people),
            text.area(outage.area, outage.geographic),
            f"{outage.cell_count:,}",
            f"{outage.wake_count:,}",
            outage.near or text.point(outage.point),
            text.some(outage.places, _NAMES_SHOWN),
        ]
        if outage.opened:
            row = [str(outage.id), text.moment(outage.opened), _duration(outage), *row]
        rows.append(row)
    output.table(headers, rows, flexible="places")


def print_history(outages: Sequence[Outage]) -> None:
    """The report of open and ended outages: how long each lasted, and how bad it got."""
    headers = [">outage", "service", "start", "end", "for", "worst", ">peak people"]
    headers += [">person-minutes", ">cells", "near", "places"]
    rows: Iterable[list[Piece]] = (
        [
            str(outage.id),
            outage.service,
            text.moment(outage.opened) if outage.opened else "",
            text.moment(outage.closed) if outage.closed else Styled("open", "bold red"),
            _duration(outage),
            _severity(outage.peak_severity),
            text.headcount(outage.peak_people),
            text.headcount(outage.person_minutes),
            f"{outage.cell_count + outage.wake_count:,}",
            outage.near or text.point(outage.point),
            text.some(outage.places, _NAMES_SHOWN),
        ]
        for outage in outages
    )
    output.table(headers, rows, flexible="places")


def seconds(outage: Outage) -> float:
    """How long it lasted, or has lasted so far."""
    now = datetime.now(UTC)
    return ((outage.closed or now) - (outage.opened or now)).total_seconds()


def _duration(outage: Outage) -> str:
    return text.duration(seconds(outage))


def _severity(severity: str) -> Styled:
    return Styled(severity, _SEVERITY_STYLES.get(severity, ""))


def _loss(written: str, amount: float | None) -> Styled:
    return Styled(written, "bold red" if amount else "")

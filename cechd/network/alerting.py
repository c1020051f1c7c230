"""Turns what a step did to a layer into alerts."""

from msgspec import Struct

from cechd import text
from cechd.model.alerts import Alert, Transition
from cechd.model.events import Event
from cechd.model.severity import severity_of
from cechd.network.change import Change
from cechd.topology.holes.outcome import Finding, Outcome

CAUSE_LENGTH = 20

_IDS_NAMED = 5


class AlertContext(Struct, gc=False):
    """What every alert of one step in one layer shares."""

    layer: str
    geographic: bool
    typical_area: float
    cause: list[Event]


def report(
    change: Change,
    context: AlertContext,
    outcome: Outcome,
    before: tuple[int, int],
    after: tuple[int, int],
    first_load: bool,
) -> None:
    """Adds one layer's outcome to a change. `before` and `after` are its Betti numbers."""
    change.lost_area += outcome.lost
    change.gained_area += outcome.gained
    gone = {}
    for hole in outcome.old.values():
        gone[hole.id] = hole
    for hole in outcome.new.values():
        if gone.pop(hole.id, None) != hole:
            change.holes.append((context.layer, hole.id, hole))
    for hole_id in gone:
        change.holes.append((context.layer, hole_id, None))
    if before != after:
        change.alerts.append(betti_alert(context, before, after, outcome.lost))
    if not first_load:
        _add_ground_alerts(context, outcome, change.alerts)


def betti_alert(
    context: AlertContext, before: tuple[int, int], after: tuple[int, int], lost: float
) -> Alert:
    summary = f"Holes (β1) {before[1]} → {after[1]}, components (β0) {before[0]} → {after[0]}"
    return Alert(
        "betti.changed",
        severity_of(lost, context.typical_area),
        summary,
        layer=context.layer,
        cause=context.cause,
        beta0=Transition(before[0], after[0]),
        beta1=Transition(before[1], after[1]),
    )


def _add_ground_alerts(context: AlertContext, outcome: Outcome, alerts: list[Alert]) -> None:
    for finding in outcome.findings:
        alerts.append(_hole_alert(context, finding))
    if area := outcome.lost_outside:
        summary = f"Coverage lost outside any hole: {text.named_area(area, context.geographic)}"
        severity = severity_of(area, context.typical_area)
        alerts.append(
            Alert(
                "coverage.lost",
                severity,
                summary,
                layer=context.layer,
                cause=context.cause,
                area=area,
            )
        )
    if area := outcome.gained_outside:
        summary = f"Coverage gained outside any hole: {text.named_area(area, context.geographic)}"
        alerts.append(
            Alert(
                "coverage.gained",
                "info",
                summary,
                layer=context.layer,
                cause=context.cause,
                area=area,
            )
        )


def for_service(alert: Alert) -> Alert:
    """Makes a layer's alert a service's, which those who follow the layers do not see."""
    alert.kind, alert.service, alert.layer = f"service.{alert.kind}", alert.layer, None
    return alert


def _hole_alert(context: AlertContext, finding: Finding) -> Alert:
    what, hole = finding.what, finding.hole
    alert = Alert(
        "hole.changed",
        severity_of(finding.lost, context.typical_area),
        _summary(finding, text.named_area(hole.area, context.geographic)),
        layer=context.layer,
        cause=context.cause,
        hole=hole,
        area=finding.lost or finding.gained,
    )
    if what == "opened":
        alert.kind = "hole.opened"
    elif what == "closed":
        alert.kind = "hole.closed"
    else:
        alert.change = what
        alert.before_ids, alert.after_ids = finding.before_ids, finding.after_ids
    return alert


def _summary(finding: Finding, area: str) -> str:
    hole_id = finding.hole.id
    match finding.what:
        case "opened":
            how = "opened" if finding.lost else "was enclosed by new coverage"
            return f"Hole {hole_id} {how}: {area}"
        case "closed":
            return f"Hole {hole_id} closed: {area} covered"
        case "grew" | "shrank":
            return f"Hole {hole_id} {finding.what} to {area}"
        case "split":
            return f"Hole {finding.before_ids[0]} split into {_listed(finding.after_ids)}"
        case "merged":
            return f"Holes {_listed(finding.before_ids)} merged into {hole_id}: {area}"
        case "breached":
            return f"Hole {hole_id} ({area}) broke through to the outside"


def _listed(ids: list[int]) -> str:
    if len(ids) > _IDS_NAMED:
        return f"{', '.join(map(str, ids[:_IDS_NAMED]))} and {len(ids) - _IDS_NAMED} more"
    return f"{', '.join(map(str, ids[:-1]))} and {ids[-1]}"

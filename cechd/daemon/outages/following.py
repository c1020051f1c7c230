"""The rules by which groups of down cells open, join, merge and end incidents. No I/O here."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from cechd.daemon.outages.incident import Incident, Member, Told, figures, open_alert
from cechd.geometry.overlaps import touching
from cechd.model.alerts import Alert
from cechd.model.cells import Cell, Point
from cechd.model.outages import Outage, failed_and_asleep, with_names, worst_first
from cechd.model.severity import SEVERITIES, OutageScale
from cechd.network.services.outages import DownGroup
from cechd.store.times import to_datetime, to_micros


class Survey(NamedTuple):
    """What was found in one service at one step."""

    groups: list[DownGroup]
    time: int
    """Of the service's last change."""
    losses: Mapping[str, int]
    """When each cell first went off in a step that lost ground, since the survey before."""
    centre: Point | None
    typical_area: float


class Rules(NamedTuple):
    close_after: int
    update_after: int
    scale: OutageScale


def follow(
    incidents: list[Incident], survey: Survey, rules: Rules, new_id: Callable[[], int]
) -> list[tuple[Incident, list[int]]]:
    """One service's incidents after a survey, each with the ids of those that it absorbed."""
    down = {cell.id: cell for group in survey.groups for cell in group.cells}
    incidents = [_refreshed(each, down, survey, rules) for each in incidents]
    lossy = [group for group in survey.groups if group.outage]
    followed = []
    for earlier, groups in _clusters(incidents, lossy):
        earlier.sort(key=lambda each: each.outage.id or 0)
        incident = _updated(earlier, groups, down, survey, rules.scale, new_id)
        followed.append((incident, [each.outage.id or 0 for each in earlier[1:]]))
    return sorted(followed, key=lambda each: each[0].outage.id or 0)


def announce(
    incident: Incident, absorbed: list[int], now: int, rules: Rules
) -> tuple[Incident, Alert | None]:
    """Raises the alert that an open incident is due, if any."""
    outage, told = incident.outage, incident.told
    severity = max(outage.severity, told.severity if told else "info", key=SEVERITIES.index)
    if told and not absorbed and severity == told.severity:
        due = now - told.time >= rules.update_after
        if not (due and outage.area and figures(outage) != told.figures):
            return incident, None
    alert = open_alert("outage.changed" if told else "outage.opened", incident.at(now), absorbed)
    return replace(incident, told=Told(now, severity, figures(outage))), alert


def _refreshed(
    incident: Incident, down: Mapping[str, Cell], survey: Survey, rules: Rules
) -> Incident:
    """Notes which members are back, and lets go of those that have been back for long."""
    members = {}
    for name, member in incident.members.items():
        # A cell that failed and came back between two surveys counts as down until this one.
        back = survey.time if member.back is None or name in survey.losses else member.back
        if name in down or survey.time - back < rules.close_after or back == survey.time:
            disk = member.disk if incident.centre == survey.centre else (0, 0, 0)
            members[name] = Member(disk, None if name in down else back)
    return replace(incident, members=members, centre=survey.centre)


def _clusters(
    incidents: list[Incident], groups: list[DownGroup]
) -> list[tuple[list[Incident], list[DownGroup]]]:
    """Puts each group with the incidents whose members it shares or overlaps."""
    links = list(range(len(incidents) + len(groups)))

    def root(node: int) -> int:
        while links[node] != node:
            node = links[node]
        return node

    owners = {name: n for n, each in enumerate(incidents) for name in each.members}
    grouped = {cell.id for group in groups for cell in group.cells}
    apart = [
        (n, *member.disk)
        for n, each in enumerate(incidents)
        for name, member in each.members.items()
        if name not in grouped and member.disk[2]
    ]
    others = np.array(apart, np.int64).reshape(-1, 4)
    for node, group in enumerate(groups, len(incidents)):
        met = {owners[cell.id] for cell in group.cells if cell.id in owners}
        met.update(others[touching(others[:, 1:], group.disks), 0].tolist())
        for other in met:
            links[root(other)] = root(node)
    clusters: dict[int, tuple[list[Incident], list[DownGroup]]] = {}
    for node, incident in enumerate(incidents):
        clusters.setdefault(root(node), ([], []))[0].append(incident)
    for node, group in enumerate(groups, len(incidents)):
        clusters.setdefault(root(node), ([], []))[1].append(group)
    return list(clusters.values())


def _updated(
    earlier: list[Incident],
    groups: list[DownGroup],
    down: Mapping[str, Cell],
    survey: Survey,
    scale: OutageScale,
    new_id: Callable[[], int],
) -> Incident:
    """Makes one incident of some earlier ones, the oldest first, and the groups that they have."""
    members = {name: member for each in earlier for name, member in each.members.items()}
    for group in groups:
        disks = map(tuple, group.disks.tolist())
        members.update(zip((cell.id for cell in group.cells), map(Member, disks), strict=True))
    time = max([survey.time, *(each.measured for each in earlier)])
    parts = sorted((group.outage for group in groups if group.outage), key=worst_first)
    before = [each.at(time) for each in earlier]
    cells = [down[name] for name in members if name in down]
    present = _present(parts, (parts or before)[0], cells, scale, survey.typical_area)
    lost_at = [survey.losses[name] for name in members if name in survey.losses]
    opened = min((to_micros(each.opened) for each in before if each.opened), default=None)
    if opened is None:
        opened = time = min(lost_at, default=time)
    counted = present.people is not None
    outage = replace(
        present,
        id=before[0].id if before else new_id(),
        opened=to_datetime(opened),
        peak_people=max([present.people or 0, *(e.peak_people or 0 for e in before)])
        if counted
        else None,
        person_minutes=sum((e.person_minutes or 0 for e in before), 0.0) if counted else None,
        peak_area=max([present.area, *(each.peak_area for each in before)]),
        peak_severity=max(
            [present.severity, *(e.peak_severity for e in before)], key=SEVERITIES.index
        ),
    )
    at_peak = (
        present.people == outage.peak_people
        if outage.peak_people
        else present.area == outage.peak_area
    )
    first = earlier[0] if earlier else None
    restored = None
    if not parts and first:
        restored = time if first.restored is None or lost_at else first.restored
    return Incident(
        outage,
        time,
        members,
        survey.centre,
        first.worst if first and not at_peak else (present.point, present.near),
        _union(present.cells, (each.cells for each in earlier)),
        _union(present.wake, (each.wake for each in earlier)),
        _union(present.places, (each.places for each in earlier)),
        restored,
        first.told if first else None,
    )


def _present(
    parts: list[Outage], worst: Outage, down: list[Cell], scale: OutageScale, typical_area: float
) -> Outage:
    """The figures of an incident whose lost ground is now in these parts, which may be none."""
    area = sum((part.area for part in parts), 0.0)
    people = None if worst.people is None else sum((part.people or 0 for part in parts), 0.0)
    places = [name for part in parts for name in part.places]
    return replace(
        with_names(worst, *failed_and_asleep(down), places),
        area=area,
        people=people,
        repair_first=next((part.repair_first for part in parts if part.repair_first), None),
        severity=scale.grade(area, people, len(places), typical_area),
    )


def _union(now: list[str], earlier: Iterable[frozenset[str]]) -> frozenset[str]:
    return frozenset(now).union(*earlier)

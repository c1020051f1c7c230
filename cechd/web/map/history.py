"""The recent past, in bounded memory: Betti numbers over time, and the latest alerts."""

import threading
from collections import deque
from collections.abc import Iterable
from datetime import datetime

from msgspec import Struct

from cechd.model.alerts import Alert
from cechd.model.cells import Point
from cechd.model.severity import SEVERITIES, Severity
from cechd.web.map.cache.domain import DomainKey

SPANS = (300, 3600, 86_400)
"""Seconds that a chart can cover."""
_SAMPLES = 300
_ALERTS_KEPT = 60


class Sample(Struct, array_like=True, gc=False):
    time: float
    last: int
    lowest: int
    highest: int


class Headline(Struct, frozen=True, gc=False):
    """An alert as the page lists it, with the place that a click goes to."""

    seq: int
    time: datetime | None
    kind: str
    severity: Severity
    summary: str
    layer: str | None
    service: str | None
    outage: int | None
    hole: int | None
    point: Point | None
    cell: str | None


class _Series:
    """One number over time. Each span keeps its own samples, at its own interval."""

    def __init__(self) -> None:
        # One sample more than a span holds gives the value at its left edge.
        self._spans: dict[int, deque[Sample]] = {span: deque(maxlen=_SAMPLES + 2) for span in SPANS}

    def record(self, time: float, value: int) -> None:
        for span, samples in self._spans.items():
            interval = span / _SAMPLES
            if samples and time // interval <= samples[-1].time // interval:
                latest = samples[-1]
                low, high = min(latest.lowest, value), max(latest.highest, value)
                samples[-1] = Sample(latest.time, value, low, high)
            else:
                samples.append(Sample(time, value, value, value))

    def window(self, span: int, now: float) -> list[Sample]:
        start = now - span
        earlier = [sample.last for sample in self._spans[span] if sample.time <= start]
        edge = [Sample(start, value, value, value) for value in earlier[-1:]]
        return edge + [sample for sample in self._spans[span] if sample.time > start]


class History:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._betti: dict[DomainKey, tuple[_Series, _Series]] = {}
        # By severity, so that a flood of minor alerts cannot push out a severe one.
        self._alerts: dict[Severity, deque[Alert]] = {
            severity: deque(maxlen=_ALERTS_KEPT) for severity in SEVERITIES
        }

    def record(self, alert: Alert) -> None:
        with self._lock:
            self._alerts[alert.severity].append(alert)
        if alert.time and alert.beta0 and alert.beta1:
            key = DomainKey(
                "service" if alert.service else "layer", alert.service or alert.layer or ""
            )
            self.record_betti(key, alert.time.timestamp(), alert.beta0.after, alert.beta1.after)

    def record_betti(self, key: DomainKey, time: float, beta0: int, beta1: int) -> None:
        with self._lock:
            if key not in self._betti:
                self._betti[key] = _Series(), _Series()
            for series, value in zip(self._betti[key], (beta0, beta1), strict=True):
                series.record(time, value)

    def keep_only(self, keys: Iterable[DomainKey]) -> None:
        with self._lock:
            self._betti = {key: self._betti[key] for key in keys if key in self._betti}

    def betti(self, key: DomainKey, span: int, now: float) -> dict[str, list[Sample]]:
        with self._lock:
            # A layer whose cells have all been off from the start has raised no alert.
            beta0, beta1 = self._betti.get(key) or (_Series(), _Series())
            return {"beta0": beta0.window(span, now), "beta1": beta1.window(span, now)}

    def headlines(self, since: int, floor: Severity) -> list[Headline]:
        """The latest alerts after `since` that are at least as severe as `floor`, oldest first."""
        with self._lock:
            kept = [self._alerts[severity] for severity in SEVERITIES[SEVERITIES.index(floor) :]]
            newer = [alert for alerts in kept for alert in alerts if alert.seq > since]
        newer.sort(key=lambda alert: alert.seq)
        return [_headline(alert) for alert in newer[-_ALERTS_KEPT:]]


def _headline(alert: Alert) -> Headline:
    hole = alert.hole
    # A step of many events has no one place, so a click shows the whole layer.
    cells = {getattr(event, "cell", None) for event in alert.cause or ()} - {None}
    return Headline(
        alert.seq,
        alert.time,
        alert.kind,
        alert.severity,
        alert.summary,
        alert.layer,
        alert.service,
        alert.outage.id if alert.outage else None,
        hole.id if hole else None,
        hole.point if hole else None,
        min(cells, key=str) if 0 < len(cells) <= 6 else None,
    )

"""The Prometheus metrics. Each is read when it is scraped, and none needs the writer."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from itertools import product

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, SummaryMetricFamily
from prometheus_client.metrics_core import Metric
from prometheus_client.registry import Collector

from cechd.daemon.observers import Commit, Counters
from cechd.model.alerts import KINDS
from cechd.model.outages import Outage
from cechd.model.replies import Status
from cechd.model.severity import SEVERITIES
from cechd.web.health import Health
from cechd.web.map.follower import Follower
from cechd.web.replies import HttpReply

_CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Metrics(Collector):
    def __init__(self, health: Health) -> None:
        self.follower: Follower | None = None
        self._health = health
        # Every series starts at 0, or `increase` would miss the first alert of its kind.
        self._alerts = Counter[tuple[str, str]](dict.fromkeys(product(KINDS, SEVERITIES), 0))
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)

    def count(self, commit: Commit) -> None:
        for alert in commit.alerts:
            self._alerts[alert.kind, alert.severity] += 1

    def reply(self) -> HttpReply:
        return HttpReply(generate_latest(self._registry), _CONTENT_TYPE)

    def collect(self) -> Iterable[Metric]:
        health = self._health
        yield _gauge("ready", "1 while /readyz succeeds.", not health.why_unready())
        yield _gauge("healthy", "1 while /healthz succeeds.", not health.why_unhealthy())
        if self.follower:
            handle = self.follower.handle
            status, counters = handle.status(), handle.counters()
            yield _gauges("build_info", "Always 1.", "version", {status.version: 1})
            yield _gauge("writer_stall_seconds", "Since the writer last turned.", health.stall())
            yield from _storage(status, counters)
            yield from _feed(status, counters)
            yield from self._alerting(status)
            yield from _receivers(status)
            yield from _services(status, handle.outages().outages)
            yield from _layers(status)
            if not self.follower.problem:
                yield from _cells_and_holes(self.follower)

    def _alerting(self, status: Status) -> Iterator[Metric]:
        yield _gauge("last_alert", "Sequence number of the newest alert.", status.last_alert)
        raised = CounterMetricFamily("cechd_alerts", "Alerts raised.", labels=["kind", "severity"])
        for labels, count in self._alerts.items():
            raised.add_metric(labels, count)
        yield raised


def _receivers(status: Status) -> Iterator[Metric]:
    rows = {f"{row.kind}/{row.name}": row for row in status.receivers}
    for name, field, meaning in (
        ("backlog", "backlog", "Alerts not yet delivered."),
        ("failing", "failing", "1 if the latest attempt failed."),
        ("last_success_timestamp_seconds", "last_success", "When it last accepted a request."),
        ("last_error_timestamp_seconds", "last_error_time", "When an attempt last failed."),
    ):
        yield _gauges(f"delivery_{name}", meaning, "receiver", _column(rows, field))


def _services(status: Status, outages: list[Outage]) -> Iterator[Metric]:
    for field, meaning in (
        ("beta0", "Connected parts of the coverage."),
        ("beta1", "Coverage holes."),
        ("covered_area", "Ground covered; square metres if the service is geographic."),
        ("lost_area", "Ground lost to cells that are off."),
        ("people", "The population."),
        ("served", "People with service."),
        ("lost_people", "People on lost ground."),
        ("lost_places", "Places on lost ground."),
    ):
        yield _gauges(f"service_{field}", meaning, "service", _column(status.services, field))
    layers = {name: len(service.layers) for name, service in status.services.items()}
    yield _gauges("service_layers", "Layers in the service.", "service", layers)
    counts = Counter((outage.service, outage.severity) for outage in outages)
    family = GaugeMetricFamily("cechd_outages", "Open outages.", labels=["service", "severity"])
    for labels in product(status.services, SEVERITIES):
        family.add_metric(labels, counts[labels])
    yield family


def _storage(status: Status, counters: Counters) -> Iterator[Metric]:
    yield _gauge("step", "The last step on disk.", status.step)
    yield _gauge("storage_ok", "0 while the database cannot be written.", not status.storage_error)
    yield _counter("storage_errors", "Writes that failed.", counters.write_failures)
    yield _gauge("database_bytes", "Size of the database.", counters.database_bytes)
    yield SummaryMetricFamily(
        "cechd_commit_seconds", "Time spent in commits.", counters.commits, counters.commit_seconds
    )
    if counters.last_snapshot is not None:
        taken = counters.last_snapshot
        yield _gauge("snapshot_timestamp_seconds", "When the newest snapshot was taken.", taken)


def _feed(status: Status, counters: Counters) -> Iterator[Metric]:
    yield _counter("events", "Events applied.", counters.events)
    yield _counter("rejected", "Feed messages rejected.", counters.rejected)
    yield _gauge("stale", "1 from a gap in the feed until an inventory is synced.", status.stale)
    yield _gauge("feed_backlog", "Feed messages received and not yet applied.", counters.backlog)
    linked = {feed.endpoint: feed.connected for feed in status.feeds}
    yield _gauges("feed_connected", "1 while the controller is connected.", "endpoint", linked)
    lost = {feed.endpoint: feed.lost for feed in status.feeds}
    yield _gauges("feed_lost", "1 while a link that has worked is down.", "endpoint", lost)
    silent = {source.name: source.silent for source in status.sources}
    yield _gauges("feed_silent", "1 while the source is silent.", "source", silent)
    heard = {source.name: source.last_heard.timestamp() for source in status.sources}
    yield _gauges("feed_last_heard_timestamp_seconds", "Its latest message.", "source", heard)


def _layers(status: Status) -> Iterator[Metric]:
    layers = status.layers.items()
    for field, meaning in (
        ("beta0", "Connected parts of the coverage."),
        ("beta1", "Coverage holes."),
        ("covered_area", "Ground covered; square metres if the layer is geographic."),
    ):
        yield _gauges(field, meaning, "layer", _column(status.layers, field))
    over = {name: None in layer.simplices for name, layer in layers}
    yield _gauges("over_budget", "1 if the layer holds fewer dimensions than asked.", "layer", over)
    held = GaugeMetricFamily("cechd_simplices", "Simplices held.", labels=["layer", "dim"])
    for name, layer in layers:
        for dim, count in enumerate(layer.simplices):
            if count is not None:
                held.add_metric([name, str(dim)], count)
    yield held


def _cells_and_holes(follower: Follower) -> Iterator[Metric]:
    cells = GaugeMetricFamily("cechd_cells", "Cells by state.", labels=["layer", "state"])
    totals = follower.cache.totals()
    for name, layer in totals.items():
        for state, count in layer.states.items():
            cells.add_metric([name, state], count)
    dark = _column(totals, "hole_area")
    yield cells
    yield _gauges("hole_area", "Ground in holes; square metres if geographic.", "layer", dark)


def _column(rows: Mapping[str, object], field: str) -> dict[str, float]:
    """One field of each row that has a value for it, with times as Unix seconds."""
    return {
        name: value.timestamp() if isinstance(value, datetime) else value
        for name, row in rows.items()
        if (value := getattr(row, field)) is not None
    }


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"cechd_{name}", meaning, float(value))


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"cechd_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], float(value))
    return family


def _counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(f"cechd_{name}", meaning, value)

"""The gateway's Prometheus metrics."""

from functools import partial

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import CounterMetricFamily, Metric
from prometheus_client.registry import Collector

from cechd.gateway.messages.bodies import KINDS
from cechd.gateway.worker import RelayWorker

_PREFIX = "cechd_gateway"
_CODES = (202, 204, 400, 401, 404, 405, 413, 503)
_COUNTS = {
    "submitted": ("submitted_events", "Events that the daemon has accepted."),
    "late": ("late_messages", "Changes passed over because a newer message had come."),
    "unknown": ("unknown_name_messages", "Messages whose name is no cell and no site."),
}
_SIZES = {
    "causes": ("standing_causes", "Causes that keep a cell off now."),
    "unknown": ("unknown_names", "Names that `cechd gateway unknown` lists."),
    "held": ("held_reports", "Changes that wait for their name to be known, or for the daemon."),
}


class GatewayMetrics(Collector):
    def __init__(self, worker: RelayWorker) -> None:
        self.registry = registry = CollectorRegistry()
        self._worker = worker
        self.requests = Counter(
            f"{_PREFIX}_requests", "Requests of senders, by status.", ["code"], registry=registry
        )
        self.events = Counter(
            f"{_PREFIX}_events", "Events and notifications received.", ["kind"], registry=registry
        )
        self.seconds = Histogram(
            f"{_PREFIX}_request_seconds",
            "From a request's headers to its answer.",
            registry=registry,
        )
        # Every series starts at 0, or `increase` would miss its first count.
        for code in _CODES:
            self.requests.labels(code)
        for kind in KINDS:
            self.events.labels(kind)
        ready = Gauge(f"{_PREFIX}_ready", "1 while /readyz succeeds.", registry=registry)
        ready.set_function(lambda: not worker.why_unready())
        for table, (name, meaning) in _SIZES.items():
            gauge = Gauge(f"{_PREFIX}_{name}", meaning, registry=registry)
            gauge.set_function(partial(self._size, table))
        registry.register(self)
        ProcessCollector(registry=registry)

    def collect(self) -> list[Metric]:
        counts = self._worker.relay.counts
        return [
            CounterMetricFamily(f"{_PREFIX}_{name}", meaning, counts[key])
            for key, (name, meaning) in _COUNTS.items()
        ]

    def _size(self, table: str) -> float:
        return self._worker.relay.sizes.get(table, 0)

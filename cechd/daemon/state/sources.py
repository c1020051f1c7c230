"""Who sends events, which of their numbers have been seen, and who has gone quiet."""

from collections.abc import Iterable, Sequence
from typing import Literal

from msgspec import Struct

from cechd.errors import EventError, NotFoundError, RepeatError
from cechd.model.alerts import Alert
from cechd.model.events import Event, Heartbeat, Name, Seq
from cechd.model.replies import SourceStatus
from cechd.store.records import Batch, Run, Source
from cechd.store.times import to_datetime

MAX_SOURCES = 10_000
MAX_RUNS = 20_000
"""Past either count, the one heard longest ago is forgotten."""
_MISSED_BEATS = 3

Arrival = Literal["submitted", "published", "rejected"]


class Stamp(Struct):
    """All that could be read of an event that is not valid."""

    type: str | None = None
    source: Name | None = None
    seq: Seq | None = None


class Findings(Struct):
    alerts: list[Alert] = []
    stale_reason: str | None = None
    """Why the state may now be stale."""


class Sources:
    """Notes in a `Batch` whatever must be stored. Times of day are in microseconds."""

    def __init__(self, sources: Sequence[Source], runs: Iterable[Run]) -> None:
        # Both are in the order last heard.
        self._runs = {each.source: each for each in sorted(runs, key=lambda each: each.heard)}
        for source in sources:
            # An ordinary commit stores the run alone.
            source.heard = max(source.heard, self._runs.get(source.source, source).heard)
        self._sources = {each.name: each for each in sorted(sources, key=lambda each: each.heard)}
        self._quiet_for: dict[str, float] = {}
        self._latest: tuple[Source, Run] | None = None
        self._findings: Findings | None = None

    def are_stored(self, events: Sequence[Event]) -> bool:
        """Whether a submitted step is a repeat. Refuses one that is a repeat only in part."""
        fresh = 0
        repeated: Event | None = None
        seen: set[tuple[str, int]] = set()
        for event in events:
            if type(event) is Heartbeat:
                continue
            source, seq = event.source, event.seq
            if source is None or seq is None:
                fresh += 1
                continue
            if seq == 0 or (source, seq) in seen:
                raise EventError(f"`seq` {seq} is not valid here; count each event once, from 1")
            seen.add((source, seq))
            run = self._runs.get(source)
            if run and seq <= run.forgotten:
                raise RepeatError(
                    f"{source} has skipped too many numbers to tell whether seq {seq} is stored; "
                    "go on from its highest seq, or start a new run"
                )
            if run and run.has(seq):
                repeated = event
            else:
                fresh += 1
        if repeated and fresh:
            raise RepeatError(
                f"seq {repeated.seq} of {repeated.source} is stored already, but other events of "
                "this step are not; send the new events as a step of their own"
            )
        return repeated is not None

    def track_sequence(
        self,
        events: Sequence[Event | Stamp],
        arrival: Arrival,
        batch: Batch,
        now: int,
        unnamed: str | None = None,
    ) -> Findings | None:
        """Follows the numbers of one message. `unnamed` is the source of numbers that name none."""
        gapped: set[str] | None = None
        for event in events:
            seq = event.seq
            origin = event.source or (None if seq is None else unnamed)
            if origin is None:
                continue
            source, run = self._meet(origin, batch, now)
            if type(event) is Heartbeat and event.interval not in (None, source.interval):
                source.interval = event.interval
                batch.sources[source.name] = source
            if seq is None:
                continue
            beat = type(event) is Heartbeat or (type(event) is Stamp and event.type == "heartbeat")
            last = run.seq
            if arrival == "submitted":
                # A submit may be a late retry, which says nothing about what came after it.
                last = max(last, run.stored[-1] - 1) if run.stored else last
                in_order, run.seq = seq <= last + (not beat), max(seq, last)
            else:
                in_order, run.seq = seq == last + (not beat), seq
            if not beat and arrival != "rejected":
                run.add(seq)
            if not (beat and in_order):
                batch.runs[origin] = run
            if not in_order and origin not in (gapped := gapped or set()):
                gapped.add(origin)
                batch.sources[source.name] = source
                self._report_gap(source, last, seq, beat)
            elif arrival == "rejected" and not beat:
                self._found().stale_reason = f"a numbered message from {origin} was rejected"
        findings, self._findings = self._findings, None
        return findings

    def check_silence(self, seconds: float, default: float, batch: Batch) -> list[Alert]:
        """Counts time spent listening, and reports the sources that have been quiet too long.

        `default` is the limit for a source that states no interval. If it is 0, there is none.
        """
        alerts = []
        self._latest = None
        for name, source in self._sources.items():
            self._quiet_for[name] = quiet = self._quiet_for.get(name, -seconds) + seconds
            limit = _MISSED_BEATS * source.interval if source.interval else default
            if 0 < limit <= quiet and not source.silent:
                source.silent = True
                batch.sources[name] = source
                summary = f"Nothing heard from {name} for {limit:g} s"
                alerts.append(Alert("feed.silent", "major", summary, source=name))
        return alerts

    def forget(self, name: str, batch: Batch) -> list[Alert]:
        """Takes a source's name, or `name/run`. Its runs stay, so their repeats are still known."""
        if name not in self._sources and _name_of(name) in self._sources:
            name = _name_of(name)
        if name not in self._sources:
            raise NotFoundError(f"no source is named {name!r}; `cechd status` lists their names")
        silent = self._sources.pop(name).silent
        self._quiet_for.pop(name, None)
        self._latest = batch.sources[name] = None
        # Whoever was told of the silence must learn that it has ended.
        summary = f"{name} is retired, and no longer expected"
        return [Alert("feed.restored", "info", summary, source=name)] if silent else []

    def report(self) -> list[SourceStatus]:
        return [
            SourceStatus(
                name,
                source.source,
                self._runs[source.source].seq if source.source in self._runs else 0,
                to_datetime(source.heard),
                source.silent,
                source.gaps,
                source.interval,
            )
            for name, source in sorted(self._sources.items())
        ]

    def _meet(self, origin: str, batch: Batch, now: int) -> tuple[Source, Run]:
        if self._latest is None or self._latest[1].source != origin:
            self._latest = self._bring_forward(origin, batch)
        source, run = self._latest
        source.heard = run.heard = now
        return self._latest

    def _bring_forward(self, origin: str, batch: Batch) -> tuple[Source, Run]:
        name = _name_of(origin)
        source, run = self._sources.pop(name, None), self._runs.pop(origin, None)
        if run is None:
            run = batch.runs[origin] = Run(origin, 0)
            if source:
                self._found().stale_reason = f"{name} started a new run, {origin}"
        if source is None:
            source = batch.sources[name] = Source(name, origin, 0)
        if source.silent:
            alert = Alert("feed.restored", "info", f"{name} is heard again", source=name)
            self._found().alerts.append(alert)
        if source.silent or source.source != origin:
            source.silent, source.source = False, origin
            batch.sources[name] = source
        self._sources[name], self._runs[origin] = source, run
        self._quiet_for.pop(name, None)
        if len(self._sources) > MAX_SOURCES:
            self._found().alerts += self.forget(next(iter(self._sources)), batch)
        if len(self._runs) > MAX_RUNS:
            batch.runs[self._runs.pop(next(iter(self._runs))).source] = None
        return source, run

    def _report_gap(self, source: Source, last: int, seq: int, beat: bool) -> None:
        missed = seq - last - (not beat)
        if missed == 1:
            summary = f"Missed event {last + 1} from {source.source}"
        elif missed > 1:
            summary = f"Missed {missed} events from {source.source}: {last + 1} to {last + missed}"
        else:
            summary = f"The seq of {source.source} fell back to {seq} after {last}"
        source.gaps += 1
        findings = self._found()
        findings.alerts.append(Alert("feed.gap", "major", summary, source=source.source))
        findings.stale_reason = summary

    def _found(self) -> Findings:
        self._findings = self._findings or Findings()
        return self._findings


def _name_of(origin: str) -> str:
    """What stands before the run, which follows the last slash."""
    return origin.rpartition("/")[0] or origin

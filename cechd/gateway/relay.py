"""Carries each batch of reports to the disk, and then to the daemon."""

import logging
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress

from cechd import text
from cechd.client.admin import AdminClient
from cechd.config.gateway import GatewaySettings
from cechd.errors import CechdError, EventError
from cechd.gateway.catalogue import Catalogue
from cechd.gateway.causes import Causes
from cechd.gateway.database import GatewayDatabase
from cechd.gateway.messages.reports import Beat, CellReport, Mention, Report
from cechd.gateway.outbox import CellEvent, Outbox
from cechd.gateway.powers import Powers
from cechd.gateway.translation import Translation
from cechd.gateway.unplaced import Unplaced
from cechd.model.events import Heartbeat, Resize
from cechd.model.limits import MAX_NAME_LENGTH
from cechd.store import times

log = logging.getLogger(__name__)

_SENDER_RUN = "/ves"
"""The same for ever, since the daemon marks its state stale when a source starts a new run."""
_FETCH_SHARE = 0.05
_FETCH_BURST_SECONDS = 2.0
"""Fetching cells may take this share of all time, and this long in a burst."""
_WORK_PER_COUNT = 50
_NAMES_SHOWN = 5


class Relay:
    """Owns the database and the link to the daemon. Use it from one thread at a time.

    When `carry` returns, the reports are on disk and the daemon has their events. When it raises,
    whatever reached the disk is sent by a later call, also after a restart.
    """

    def __init__(
        self, database: GatewayDatabase, client: AdminClient, settings: GatewaySettings
    ) -> None:
        self.counts: Counter[str] = Counter()
        """Of events `submitted`, and of reports that were `late` or `unknown`."""
        self.sizes: dict[str, int] = {}
        """How many standing `causes`, `held` reports and `unknown` names there are."""
        self._next_count = 0.0
        self._database, self._client, self._settings = database, client, settings
        self._catalogue = Catalogue()
        with database.transaction(writes=False):
            self._outbox = Outbox(database, settings.name)
        self._daemon_step: int | None = None
        """None until the daemon has been seen to agree with the outbox, and after any failure."""
        self._appeared: set[str] = set()
        self._retry_held = True
        self._check_targets = False
        self._fetch_credit, self._credited = _FETCH_BURST_SECONDS, time.monotonic()

    def set_names(self, rows: Iterable[tuple[str, str]]) -> None:
        self._catalogue.set_names(rows)
        self._retry_held = self._check_targets = True

    def carry(self, reports: Sequence[Report]) -> None:
        """Raises CechdError if the daemon or the disk fails.

        Call it with no reports too, about twice a second, as the gateway's own heartbeat.
        """
        about_cells = [report for report in reports if not isinstance(report, Beat)]
        stored = False
        try:
            self._meet_daemon([report for report in reports if isinstance(report, Beat)])
            self._deliver()
            if self._catalogue.step != self._daemon_step and self._may_fetch(bool(about_cells)):
                self._fetch_cells()
            self._translate(about_cells)
            stored = True
            self._deliver()
            self._maintain()
        except BaseException:
            self._daemon_step = self._catalogue.step = None
            self._retry_held = True
            # Many senders never try again, so their reports are kept although they get an error.
            with suppress(CechdError):
                self._hold(() if stored else about_cells)
                self._maintain()
            raise

    def _maintain(self) -> None:
        """Bounds the tables, and counts their rows for the metrics."""
        now = time.monotonic()
        if now < self._next_count:
            return
        causes, unplaced = Causes(self._database), Unplaced(self._database)
        with self._database.transaction():
            causes.prune(times.now())
            unplaced.prune()
            self.sizes = {"causes": causes.count(), **unplaced.counts()}
        self._next_count = now + _WORK_PER_COUNT * (time.monotonic() - now)

    def _meet_daemon(self, beats: Sequence[Beat]) -> None:
        """Passes heartbeats on, and learns whether anyone else has changed the network."""
        intervals = {self._source_of(beat.sender): beat.interval for beat in beats}
        heartbeats = [Heartbeat(source=name, interval=each) for name, each in intervals.items()]
        step = self._client.submit([*heartbeats, Heartbeat(source=self._outbox.source)]).step
        if step != self._daemon_step:
            self._compare_numbers()
            self._daemon_step = step

    def _source_of(self, sender: str) -> str:
        name = f"{sender} (sender)" if sender == self._settings.name else sender
        return name[: MAX_NAME_LENGTH - len(_SENDER_RUN)] + _SENDER_RUN

    def _compare_numbers(self) -> None:
        """Finds out whether either database was replaced, or restored from a backup."""
        status, outbox = self._client.status(), self._outbox
        seqs = [source.seq for source in status.sources if source.source == outbox.source]
        is_other = status.database != outbox.daemon
        seq = seqs[0] if seqs else 0 if is_other else outbox.delivered
        if not is_other and outbox.delivered <= seq <= outbox.seq:
            return
        if outbox.daemon:
            log.warning(
                "The daemon's or the gateway's database is not the one used last; going on from "
                "the daemon's count",
                extra={"daemon_seq": seq, "gateway_seq": outbox.seq},
            )
        events: list[CellEvent] = [] if is_other or seq > outbox.seq else outbox.events
        with self._changing_outbox():
            if not is_other and seq < outbox.delivered:
                causes = Causes(self._database)
                causes.mark_unsent(list(causes.cells(standing=False)))
                radii = Powers(self._database, self._settings.path_loss_exponent).scaled()
                events = [*events, *(Resize(cell, now) for cell, (_, now) in radii.items())]
            outbox.daemon = status.database
            outbox.restart(seq, events)
        self._catalogue.set_cells((), None)

    def _may_fetch(self, for_reports: bool) -> bool:
        """Fetching a large network is slow, and another feed may change it all the time."""
        now = time.monotonic()
        earned, self._credited = (now - self._credited) * _FETCH_SHARE, now
        self._fetch_credit = min(self._fetch_credit + earned, _FETCH_BURST_SECONDS)
        reserve = 0 if for_reports else _FETCH_BURST_SECONDS / 2
        return self._fetch_credit > reserve or not self._catalogue.cells

    def _fetch_cells(self) -> None:
        started = time.monotonic()
        capture = self._client.capture()
        self._appeared.update(self._catalogue.set_cells(capture.state.cells, capture.step))
        self._daemon_step = capture.step
        self._fetch_credit -= time.monotonic() - started

    def _translate(self, reports: Sequence[CellReport]) -> None:
        catalogue = self._catalogue
        with self._changing_outbox():
            translation = Translation(self._database, catalogue, self._settings, times.now())
            if self._appeared:
                translation.restate(self._appeared)
            if self._appeared or self._retry_held:
                translation.retry_held()
            translation.take(reports)
            is_current = catalogue.step == self._daemon_step
            self._outbox.add(translation.events(catalogue_is_current=is_current))
        self._appeared, self._retry_held = set(), False
        self.counts += translation.passed_over
        if self._check_targets and catalogue.cells:
            self._check_targets = False
            if missing := catalogue.missing_targets():
                log.warning(
                    "Some targets in the names file are no cell and no site",
                    extra={"targets": text.some(missing, _NAMES_SHOWN)},
                )

    def _deliver(self) -> None:
        try:
            self._send_outbox()
        except EventError as error:
            # A cell has been removed since the cells were fetched. The numbers are still free.
            self._fetch_cells()
            outbox, cells = self._outbox, self._catalogue.cells
            kept = [event for event in outbox.events if event.cell in cells]
            if len(kept) == len(outbox.events):
                # Left in the outbox, whatever was refused would hold up every later message.
                log.error("The daemon refused a step", extra={"reason": str(error)})
                kept = [event for event in kept if not isinstance(event, Resize)]
            with self._changing_outbox():
                outbox.restart(outbox.delivered, kept)
            self._send_outbox()

    def _send_outbox(self) -> None:
        catalogue = self._catalogue
        for events in self._outbox.steps():
            reply = self._client.submit(events)
            self.counts["submitted"] += len(events)
            catalogue.apply(events)
            if not reply.duplicate and catalogue.step == reply.step - 1:
                catalogue.step = reply.step
            self._daemon_step = reply.step

    def _hold(self, reports: Sequence[CellReport]) -> None:
        unplaced = Unplaced(self._database)
        with self._database.transaction():
            for report in reports:
                if not isinstance(report, Mention):
                    unplaced.hold(report, unknown=False)

    @contextmanager
    def _changing_outbox(self) -> Iterator[None]:
        """A transaction. If it fails, the outbox in memory is put back as it was."""
        before = self._outbox.copy()
        try:
            with self._database.transaction():
                yield
                self._outbox.save()
        except BaseException:
            self._outbox = before
            raise

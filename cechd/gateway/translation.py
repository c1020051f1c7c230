"""From one batch of reports to the events that the daemon needs."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from cechd.config.gateway import GatewaySettings
from cechd.gateway.catalogue import Catalogue
from cechd.gateway.causes import Causes
from cechd.gateway.database import GatewayDatabase
from cechd.gateway.messages import paths
from cechd.gateway.messages.reports import (
    ALARM,
    EVERY_ALARM,
    CauseReport,
    CellReport,
    Mention,
    PowerReport,
)
from cechd.gateway.outbox import CellEvent
from cechd.gateway.powers import Powers, is_same
from cechd.gateway.unplaced import Unplaced
from cechd.model.events import Off, On, Resize


class Translation:
    """Lives for one transaction. It stores the reports, and notes the cells that they touch."""

    def __init__(
        self, database: GatewayDatabase, catalogue: Catalogue, settings: GatewaySettings, now: int
    ) -> None:
        self.passed_over: Counter[str] = Counter()
        """Reports that were `late`, or about an `unknown` name."""
        self._causes = Causes(database, settings.locked)
        self._powers = Powers(database, settings.path_loss_exponent)
        self._unplaced = Unplaced(database)
        self._catalogue = catalogue
        self._now = now
        # For each cell, the time of the report that touched it last.
        self._states: dict[str, float | None] = dict.fromkeys(self._causes.take_unsent())
        self._radii: dict[str, tuple[float, float | None]] = {}

    def take(self, reports: Iterable[CellReport]) -> None:
        previous = None
        for report in reports:
            if not self._place(report):
                # The reports of one message share one subject, and count once.
                self.passed_over["unknown"] += (first := report.subject is not previous)
                self._unplaced.note_unknown(report, self._now, first)
                if not isinstance(report, Mention):
                    self._unplaced.hold(report, unknown=True)
            previous = report.subject

    def retry_held(self) -> None:
        """Call when names may have become known, or the daemon is back."""

        def place(report: CauseReport | PowerReport) -> bool:
            if not (placed := self._place(report)):
                self._unplaced.note_unknown(report, self._now, 0)
            return placed

        self._unplaced.release(place)
        self._unplaced.forget_known(self._catalogue.resolve)

    def restate(self, cells: Collection[str]) -> None:
        """Sends the standing causes and powers of cells that the daemon has just been seen to have.

        Any other state or reach that they have was set by someone else, and stays.
        """
        standing = self._causes.cells(standing=True)
        self._states |= dict.fromkeys(cell for cell in standing if cell in cells)
        for cell, (reference, radius) in self._powers.scaled().items():
            known = self._catalogue.cells.get(cell)
            if known and cell in cells and is_same(known.radius, reference):
                self._radii[cell] = (radius, None)

    def events(self, *, catalogue_is_current: bool) -> Iterator[CellEvent]:
        """A state that the daemon is known to have already is left out."""
        cells = self._catalogue.cells
        for cell, (radius, time) in self._radii.items():
            if not (catalogue_is_current and is_same(radius, cells[cell].radius)):
                yield Resize(cell, radius, time=time)
        for cell, time in self._states.items():
            state = self._causes.state_of(cell)
            if cell in cells and not (catalogue_is_current and state == cells[cell].state):
                yield On(cell, time=time) if state == "on" else Off(cell, state, time=time)

    def _place(self, report: CellReport) -> bool:
        """False if the report's name is unknown."""
        cells = self._catalogue.resolve(report.subject)
        time = report.origin.time / 1e6
        if isinstance(report, PowerReport):
            for cell in cells:
                self._scale(cell, report, time)
        elif isinstance(report, CauseReport):
            verdicts = {cell: self._causes.record(cell, report, self._now) for cell in cells}
            touched = [cell for cell, verdict in verdicts.items() if verdict == "news"]
            self.passed_over["late"] += "late" in verdicts.values()
            if not cells and _clears_by_id(report):
                self._unplaced.drop_cleared(report)
                self._states |= dict.fromkeys(self._causes.record_by_id(report, self._now), time)
                return True
            self._states |= dict.fromkeys(touched, time)
        return bool(cells)

    def _scale(self, cell: str, report: PowerReport, time: float) -> None:
        known = self._catalogue.cells[cell]
        present = self._radii[cell][0] if cell in self._radii else known.radius
        radius = self._powers.record(known, present, report)
        if radius is not None and not is_same(radius, present):
            self._radii[cell] = (radius, time)


def _clears_by_id(report: CauseReport) -> bool:
    """Whether this clears one alarm, and names no object for which its id could mean another."""
    subject = report.subject
    if report.stands or not report.cause.startswith(ALARM) or report.cause == EVERY_ALARM:
        return False
    if subject.address and "=" not in subject.address:
        return False
    others = [name for name in subject.names() if name not in report.cause]
    return not any(map(paths.is_inside_node, others))

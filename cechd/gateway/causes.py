"""Why each cell is off.

A cell is failed while any fault stands, else asleep while any sleep stands, else on. Each cause of
each cell follows its messages' own times: an older message is passed over, and of two with the
same time the later arrival wins.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from cechd.gateway.database import GatewayDatabase
from cechd.gateway.messages.reports import ALARM, ENERGY_SAVING, EVERY_ALARM, LOCKED, CauseReport
from cechd.model.cells import State
from cechd.store import times

Verdict = Literal["news", "no news", "late"]

KEPT_DAYS = 7
"""How long the end of an alarm is remembered. Senders may give each alarm a new id."""
_NO_CELL = ""
"""Holds the clearing of an alarm that was known only by its sender and its id."""


class StandingCause(NamedTuple):
    cell: str
    cause: str
    time: int
    label: str
    sender: str


class Causes:
    """Every method must be called inside a transaction of the database."""

    def __init__(self, database: GatewayDatabase, locked: State = "fault") -> None:
        self._execute = database.execute
        self._sleeps = {ENERGY_SAVING, LOCKED} if locked == "sleep" else {ENERGY_SAVING}

    def record(self, cell: str, report: CauseReport, now: int) -> Verdict:
        """`news` means that the report tells something about the cell's state."""
        cause, time = report.cause, report.origin.time
        stood, last = self._row(cell, cause)
        if time < last or (report.stands and self._is_cleared_since(cell, report)):
            return "late"
        ended = 0
        if cause == EVERY_ALARM:
            ended = self._execute(
                "UPDATE causes SET stands = 0, time = ?1, heard = ?2 "
                "WHERE cell = ?3 AND stands AND cause GLOB 'alarm:*' AND time <= ?1",
                *(time, now, cell),
            ).rowcount
        if (report.stands, time) == (stood, last) and not ended:
            return "no news"
        self._store(cell, cause, report, now)
        return "news" if stood or report.conclusive else "no news"

    def record_by_id(self, report: CauseReport, now: int) -> list[str]:
        """Clears an alarm wherever its sender raised it. Returns the cells where it stood."""
        origin = report.origin
        cells = self._execute(
            "SELECT cell FROM causes WHERE stands AND cause = ? AND sender = ?",
            *(report.cause, origin.sender),
        ).fetchall()
        if origin.time > self._row(_NO_CELL, _with_sender(report))[1]:
            self._store(_NO_CELL, _with_sender(report), report, now)
        return [cell for (cell,) in cells if self.record(cell, report, now) == "news"]

    def state_of(self, cell: str) -> State:
        rows = self._execute("SELECT cause FROM causes WHERE cell = ? AND stands", cell)
        standing = {cause for (cause,) in rows}
        return "fault" if standing - self._sleeps else "sleep" if standing else "on"

    def standing(self) -> list[StandingCause]:
        rows = self._execute("SELECT cell, cause, time, label, sender FROM causes WHERE stands")
        return sorted(map(StandingCause._make, rows))

    def count(self) -> int:
        return int(self._execute("SELECT count(*) FROM causes WHERE stands").fetchone()[0])

    def cells(self, *, standing: bool) -> Iterator[str]:
        """Those with a standing cause, or also those that have had a message about their state."""
        wanted = "stands" if standing else "stands OR label != '' OR cause NOT GLOB 'alarm:*'"
        rows = self._execute(f"SELECT DISTINCT cell FROM causes WHERE {wanted}")
        return (cell for (cell,) in rows if cell != _NO_CELL)

    def clear(self, causes: Sequence[StandingCause], now: int) -> None:
        """Ends causes on the operator's word. A repeat of their last message is passed over."""
        for each in causes:
            self._execute(
                "UPDATE causes SET stands = 0, time = time + 1, heard = ? "
                "WHERE cell = ? AND cause = ?",
                *(now, each.cell, each.cause),
            )
        self.mark_unsent(each.cell for each in causes)

    def forget_future(self, cell: str, now: int) -> int:
        """Brings times from a wrong clock back to the present, or they would block all messages."""
        return sum(
            self._execute(
                f"UPDATE {table} SET time = ?1 WHERE cell = ?2 AND time > ?1", now, cell
            ).rowcount
            for table in ("causes", "powers")
        )

    def mark_unsent(self, cells: Iterable[str]) -> None:
        for cell in cells:
            self._execute("INSERT OR IGNORE INTO unsent VALUES (?)", cell)

    def unsent(self) -> list[str]:
        return [cell for (cell,) in self._execute("SELECT cell FROM unsent")]

    def take_unsent(self) -> list[str]:
        if cells := self.unsent():
            self._execute("DELETE FROM unsent")
        return cells

    def prune(self, now: int) -> None:
        self._execute(
            "DELETE FROM causes WHERE NOT stands AND cause GLOB 'alarm:*' AND heard < ?",
            now - KEPT_DAYS * times.DAY,
        )

    def _row(self, cell: str, cause: str) -> tuple[bool, int]:
        row = self._execute(
            "SELECT stands, time FROM causes WHERE cell = ? AND cause = ?", cell, cause
        ).fetchone()
        return (bool(row[0]), row[1]) if row else (False, -1)

    def _is_cleared_since(self, cell: str, report: CauseReport) -> bool:
        return report.cause.startswith(ALARM) and report.origin.time < max(
            self._row(cell, EVERY_ALARM)[1], self._row(_NO_CELL, _with_sender(report))[1]
        )

    def _store(self, cell: str, cause: str, report: CauseReport, now: int) -> None:
        origin = report.origin
        self._execute(
            "INSERT OR REPLACE INTO causes VALUES (?, ?, ?, ?, ?, ?, ?)",
            *(cell, cause, report.stands, origin.time, report.label, origin.sender, now),
        )


def _with_sender(report: CauseReport) -> str:
    return f"{report.cause}\n{report.origin.sender}"

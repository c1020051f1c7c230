"""Reports that cannot be given to a cell yet, and the names that no cell is known by.

A report is held while the daemon is away or its name is unknown. So an outage appears as soon as
the missing row is added to the names file, though its sender will not report it again.
"""

import logging
from collections.abc import Callable
from typing import NamedTuple

import msgspec

from cechd.gateway.database import GatewayDatabase
from cechd.gateway.messages.paths import Subject
from cechd.gateway.messages.reports import CauseReport, CellReport, PowerReport

log = logging.getLogger(__name__)

MAX_HELD = 100_000
MAX_UNKNOWN = 10_000
"""Past either count, those heard longest ago are dropped."""

_HELD = msgspec.json.Decoder(CauseReport | PowerReport)


class UnknownName(NamedTuple):
    name: str
    sender: str
    messages: int
    heard: int


class Unplaced:
    """Every method must be called inside a transaction of the database."""

    def __init__(self, database: GatewayDatabase) -> None:
        self._execute = database.execute

    def hold(self, report: CauseReport | PowerReport, *, unknown: bool) -> None:
        """Keeps the newest report of each cause of each name.

        Until a report's names are found to be `unknown`, any of them may be the one that counts.
        """
        # Each power is kept, since the first of them is the reference.
        cause = report.cause if isinstance(report, CauseReport) else f"{report.milliwatts} mW"
        subject, origin = report.subject, report.origin
        name = subject.missing_name() if unknown else "\n".join(subject.names())
        key = (cause, origin.sender, name)
        newer = "SELECT 1 FROM held WHERE cause = ? AND sender = ? AND name = ? AND time > ?"
        if not self._execute(newer, *key, origin.time).fetchone():
            self._execute(
                "INSERT OR REPLACE INTO held (cause, sender, name, time, report) "
                "VALUES (?, ?, ?, ?, ?)",
                *(*key, origin.time, msgspec.json.encode(report)),
            )

    def drop_cleared(self, report: CauseReport) -> None:
        """Drops a held alarm that has been cleared by its id alone."""
        self._execute(
            "DELETE FROM held WHERE cause = ? AND sender = ? AND time <= ?",
            *(report.cause, report.origin.sender, report.origin.time),
        )

    def release(self, place: Callable[[CauseReport | PowerReport], bool]) -> None:
        """Offers each held report to `place`, oldest first, and drops those that it takes."""
        rows = self._execute("SELECT arrival, report FROM held ORDER BY arrival").fetchall()
        for arrival, report in rows:
            if place(_HELD.decode(report)):
                self._execute("DELETE FROM held WHERE arrival = ?", arrival)

    def note_unknown(self, report: CellReport, now: int, messages: int = 1) -> None:
        name, sender = report.subject.missing_name(), report.origin.sender
        counted = "UPDATE unknown SET messages = messages + ?, heard = ? WHERE name = ?"
        if name and not self._execute(counted, messages, now, name).rowcount:
            log.warning(
                "A name is no cell and no site; `cechd gateway unknown` lists the rows to add",
                extra={"unknown": name, "sender": sender},
            )
            self._execute(
                "INSERT INTO unknown VALUES (?, ?, ?, ?, ?)",
                *(name, msgspec.json.encode(report.subject), sender, max(messages, 1), now),
            )

    def forget_known(self, is_known: Callable[[Subject], object]) -> None:
        for name, subject in self._execute("SELECT name, subject FROM unknown").fetchall():
            if is_known(msgspec.json.decode(subject, type=Subject)):
                self._execute("DELETE FROM unknown WHERE name = ?", name)

    def unknown(self) -> list[UnknownName]:
        """The most often heard first."""
        rows = self._execute(
            "SELECT name, sender, messages, heard FROM unknown ORDER BY messages DESC, name"
        )
        return list(map(UnknownName._make, rows))

    def counts(self) -> dict[str, int]:
        return {
            table: self._execute(f"SELECT count(*) FROM {table}").fetchone()[0]
            for table in ("held", "unknown")
        }

    def prune(self) -> None:
        counts = self.counts()
        for table, key, age, kept in (
            ("held", "arrival", "arrival", MAX_HELD),
            ("unknown", "name", "heard", MAX_UNKNOWN),
        ):
            if (excess := counts[table] - kept) > 0:
                self._execute(
                    f"DELETE FROM {table} WHERE {key} IN "
                    f"(SELECT {key} FROM {table} ORDER BY {age} LIMIT ?)",
                    excess,
                )

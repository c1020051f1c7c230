"""The events that are on disk and may not have reached the daemon, and their numbers."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import Self

import msgspec
from msgspec.structs import replace

from cechd.gateway.database import GatewayDatabase
from cechd.model.events import Off, On, Resize

CellEvent = On | Off | Resize

_STEP_EVENTS = 20_000
"""Events that fit one request to the daemon, whatever their ids."""


class Outbox:
    """A copy of the table `run`, which may be changed and then saved in the same transaction.

    Events are saved with the causes that they follow from, before they are sent. They are always
    sent in the same steps with the same numbers, so the daemon knows a repeat. They stay on disk
    until the next save, which spares each batch a second wait for the disk.
    """

    def __init__(self, database: GatewayDatabase, name: str) -> None:
        self._execute = database.execute
        run, seq, events, daemon = self._execute("SELECT * FROM run").fetchone()
        self.source = f"{name}/{run}"
        self.seq: int = seq
        """The number of the last event made."""
        self.events = msgspec.json.decode(events, type=list[CellEvent])
        self.daemon: str | None = daemon
        """The id of the daemon's database, within which the numbers count."""
        self._saved = (self.seq, len(self.events), self.daemon)

    @property
    def delivered(self) -> int:
        """The number of the last event that the daemon surely has."""
        return self.seq - len(self.events)

    def copy(self) -> Self:
        twin = copy(self)
        twin.events = list(self.events)
        return twin

    def add(self, events: Iterable[CellEvent]) -> None:
        for event in events:
            self.seq += 1
            self.events.append(replace(event, source=self.source, seq=self.seq))

    def restart(self, seq: int, events: Sequence[CellEvent]) -> None:
        """Numbers events anew, for a daemon whose last number is `seq`."""
        self.seq, self.events, self._saved = seq, [], (-1, 0, None)
        self.add(events)

    def steps(self) -> Iterator[list[CellEvent]]:
        """A step leaves the outbox when the caller asks for the one after it."""
        while self.events:
            yield self.events[:_STEP_EVENTS]
            del self.events[:_STEP_EVENTS]

    def save(self) -> None:
        if self._saved != (present := (self.seq, len(self.events), self.daemon)):
            self._execute(
                "UPDATE run SET seq = ?, events = ?, daemon = ?",
                *(self.seq, msgspec.json.encode(self.events), self.daemon),
            )
            self._saved = present

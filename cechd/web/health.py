"""Whether the daemon is alive, and whether it can do its job. Neither answer needs the writer."""

import time

from cechd.daemon.observers import Handle

STUCK_SECONDS = 60.0
"""Longer than the longest step: loading an inventory of a million cells."""


class Health:
    def __init__(self) -> None:
        self.handle: Handle | None = None
        """None until the daemon has restored its network."""

    def stall(self) -> float:
        """Seconds since the writer loop last turned."""
        last_turn = self.handle.counters().last_turn if self.handle else 0
        return max(0, time.monotonic() - last_turn) if last_turn else 0

    def why_unhealthy(self) -> str | None:
        """A problem that only a restart would fix. A full disk or a slow start is not one."""
        stall = self.stall()
        return (
            f"The writer loop has been stuck for {stall:.0f} s." if stall > STUCK_SECONDS else None
        )

    def why_unready(self) -> str | None:
        if self.handle is None or not self.handle.counters().last_turn:
            return "The daemon is starting."
        if self.handle.status().storage_error:
            return "The database cannot be written, so no event is being applied."
        return self.why_unhealthy()

"""What keeps a running daemon from telling the truth about its network."""

from typing import Self

from msgspec import Struct

from cechd.model.replies import Status


class Faults(Struct, frozen=True, omit_defaults=True):
    """As JSON it is `{}` for a healthy daemon. These never enter the alert log."""

    storage_error: str | None = None
    stale: bool = False
    stale_reason: str | None = None
    lost_feeds: tuple[str, ...] = ()
    """The endpoints of controllers that were connected, and no longer are."""

    @classmethod
    def of(cls, status: Status) -> Self:
        lost = tuple(feed.endpoint for feed in status.feeds if feed.lost)
        return cls(status.storage_error, status.stale, status.stale_reason, lost)

    def sentences(self) -> dict[tuple[str, str], str]:
        """One sentence for each fault, by its kind and, for a feed, its endpoint."""
        found = {}
        if self.storage_error:
            found["storage", ""] = (
                f"The daemon cannot store events, so it raises no alerts: {self.storage_error}"
            )
        if self.stale:
            found["stale", ""] = f"The state may be stale: {self.stale_reason}"
        for endpoint in self.lost_feeds:
            found["feed", endpoint] = f"The link to the controller at {endpoint} is lost"
        return found

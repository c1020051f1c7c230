"""What the command line needs beyond the public client."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from cechd.client.client import Client
from cechd.client.link import R
from cechd.model import replies, requests
from cechd.model.inventory import Row
from cechd.model.pages import Capture, Page, join_pages

Progress = Callable[[int, int], object]

LONG_WAIT = 3600.0
"""Seconds allowed for work that grows with the network. A daemon that dies is noticed at once."""


class AdminClient(Client):
    def call(self, request: requests.Request, expected: type[R], *, long: bool = False) -> R:
        """Any request. `long` is for snapshots, backups and questions about the past."""
        timeout = max(self._link.timeout, LONG_WAIT) if long else None
        return self._link.call(request, expected, timeout)

    def capture(
        self,
        *,
        snapshot: int | None = None,
        at: datetime | float | None = None,
        complexes: bool = False,
        progress: Progress = lambda done, total: None,
    ) -> Capture:
        """The whole state at one step: the present one, a snapshot's, or that of a moment."""
        request = requests.OpenState(snapshot, at, complexes)
        opened = self.call(request, replies.StateOpened, long=request != requests.OpenState())

        def pages() -> Iterator[Page]:
            for number in range(opened.pages):
                yield self.call(requests.GetPage(opened.view, number), replies.PageRead).page
                progress(number + 1, opened.pages)

        return join_pages(opened.header, pages())

    def load(
        self,
        rows: Sequence[Row],
        *,
        sync: bool = False,
        if_step: int | None = None,
        progress: Progress = lambda done, total: None,
    ) -> replies.Loaded:
        """Sends an inventory in chunks, which the daemon applies as one step."""
        kind = requests.Sync if sync else requests.Load
        upload, sent = None, 0
        while True:
            chunk = list(rows[sent : sent + requests.INVENTORY_CHUNK_ROWS])
            sent += len(chunk)
            more = sent < len(rows)
            reply = self.call(kind(chunk, upload, more, if_step), replies.Loaded, long=not more)
            progress(sent, len(rows))
            if not more:
                return reply
            upload = reply.upload

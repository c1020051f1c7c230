"""What the command line needs beyond the public client."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import Any

from msgspec.structs import replace

from cechd.client.client import Client
from cechd.client.link import R
from cechd.errors import RequestError
from cechd.model import replies, requests
from cechd.model.inventory import Row
from cechd.model.pages import Capture, Page, join_pages

Progress = Callable[[int, int], object]


class AdminClient(Client):
    def call(self, request: requests.Request, expected: type[R], *, long: bool = False) -> R:
        """Any request. `long` is for snapshots, backups and questions about the past."""
        return self._call(request, expected, long=long)

    def capture(
        self,
        *,
        snapshot: int | None = None,
        at: datetime | float | None = None,
        complexes: bool = False,
        points: bool = False,
        progress: Progress = lambda done, total: None,
    ) -> Capture:
        """The whole state at one step: the present one, a snapshot's, or that of a moment."""
        plain = requests.OpenState(snapshot, at, complexes)
        long = points or plain != requests.OpenState()
        try:
            request = replace(plain, sectors=True, points=points)
            opened = self.call(request, replies.StateOpened, long=long)
        except RequestError:
            # A daemon that is older than sectors does not know these fields.
            opened = self.call(plain, replies.StateOpened, long=long)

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
        **options: Any,
    ) -> replies.Loaded:
        """Sends an inventory in chunks, as one step. `options` are fields of `requests.Load`."""
        kind = requests.Sync if sync else requests.Load
        upload, sent = None, 0
        while True:
            chunk = list(rows[sent : sent + requests.INVENTORY_CHUNK_ROWS])
            sent += len(chunk)
            more = sent < len(rows)
            reply = self.call(
                kind(chunk, upload, more, if_step, **options), replies.Loaded, long=not more
            )
            progress(sent, len(rows))
            if not more:
                return reply
            upload = reply.upload

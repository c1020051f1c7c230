"""The public client."""

import os
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Self
from weakref import WeakSet

from cechd.client.connection import Credentials, KeyPath
from cechd.client.link import Link
from cechd.client.selection import Selection
from cechd.client.subscription import Notice, Subscription, warn_of_loss
from cechd.errors import InputError
from cechd.model import replies, requests
from cechd.model.cells import State
from cechd.model.events import StepLike, parse_step
from cechd.model.severity import Severity
from cechd.transport import endpoints


class Client:
    """Submits to, queries and subscribes to one daemon. Threads may share it.

    It connects on first use, and again after the daemon restarts. It never repeats a request.
    `control`, `key` and `server_key` default to CECHD_CONTROL, CECHD_CLIENT_KEY and
    CECHD_SERVER_KEY. `timeout` is the seconds to wait for each reply.
    """

    def __init__(
        self,
        control: str | None = None,
        *,
        key: KeyPath | None = None,
        server_key: KeyPath | None = None,
        timeout: float = 30.0,
    ) -> None:
        if not timeout > 0:
            raise InputError(f"the timeout is {timeout}; give seconds above 0")
        credentials = Credentials(
            key or os.environ.get("CECHD_CLIENT_KEY"),
            server_key or os.environ.get("CECHD_SERVER_KEY"),
        )
        self._link = Link(endpoints.find_control(control), credentials, timeout)
        self._subscriptions: WeakSet[Subscription] = WeakSet()

    @property
    def control(self) -> str:
        """The endpoint in use."""
        return self._link.endpoint

    def submit(self, events: StepLike, *, if_step: int | None = None) -> replies.Submitted:
        """Applies an event, or a list of them, as one step. Returns once it is on disk."""
        return self._link.call(requests.Submit(parse_step(events), if_step), replies.Submitted)

    def what_if(self, events: StepLike) -> replies.Forecast:
        """The alerts that a step would raise. Changes nothing."""
        return self._link.call(requests.WhatIf(parse_step(events)), replies.Forecast)

    def status(self, *, at: datetime | None = None) -> replies.Status:
        """Each layer's counts and Betti numbers, and the health of the feed."""
        return self._link.call(requests.GetStatus(_zoned(at)), replies.Status)

    def cell(self, id: str) -> replies.CellDetail:
        """One cell and its neighbours."""
        return self._link.call(requests.GetCell(id), replies.CellDetail)

    def cells(
        self,
        layer: str | None = None,
        *,
        state: State | None = None,
        offset: int = 0,
        limit: int = 1000,
    ) -> replies.Cells:
        """A page of cells, in the order they were declared, and how many there are in all."""
        return self._link.call(requests.GetCells(layer, state, offset, limit), replies.Cells)

    def holes(
        self,
        layer: str | None = None,
        *,
        at: datetime | None = None,
        min_area: float = 0.0,
        offset: int = 0,
        limit: int = 1000,
    ) -> replies.Holes:
        """A page of holes, the largest first, and how many there are in all."""
        request = requests.GetHoles(layer, _zoned(at), min_area, offset, limit)
        return self._link.call(request, replies.Holes)

    def alerts(self, since: int = 0, *, limit: int = 1000) -> replies.Alerts:
        """A page of the stored alerts whose `seq` is above `since`."""
        return self._link.call(requests.GetAlerts(since, limit), replies.Alerts)

    def subscribe(
        self,
        since: int | None = None,
        *,
        kinds: str | Iterable[str] | None = None,
        layers: str | Iterable[str] | None = None,
        min_severity: Severity | None = None,
        on_notice: Callable[[Notice], object] = warn_of_loss,
    ) -> Subscription:
        """Every alert above `since`, or from now on: in order, once each, across restarts.

        A kind may be a family, such as `hole`. `on_notice` hears of outages and of alerts that
        can no longer be had; by default only the latter are told, as a `RuntimeWarning`.
        """
        selection = Selection(kinds, layers, min_severity)
        subscription = Subscription(self._link, since, selection, on_notice)
        self._subscriptions.add(subscription)
        return subscription

    def close(self) -> None:
        """Closes the connection, and ends every subscription made through it."""
        for subscription in list(self._subscriptions):
            subscription.close()
        self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _zoned(moment: datetime | None) -> datetime | None:
    """Takes a time with no zone as local, as the standard library does."""
    return moment.astimezone() if isinstance(moment, datetime) and not moment.tzinfo else moment

"""The public client."""

import os
from collections.abc import Callable, Iterable
from datetime import datetime
from typing import Self
from weakref import WeakSet

from cechd.client.connection import Credentials, KeyPath
from cechd.client.link import Link, R
from cechd.client.selection import Selection
from cechd.client.subscription import Notice, Subscription, warn_of_loss
from cechd.client.uploads import service_requests
from cechd.errors import InputError, RequestError
from cechd.model import replies, requests
from cechd.model.cells import State
from cechd.model.events import StepLike, parse_step
from cechd.model.points import PointsLike
from cechd.model.severity import Severity
from cechd.transport import endpoints

_LONG_WAIT = 3600.0
"""Seconds allowed for work that grows with the network. A daemon that dies is noticed at once."""


class Client:
    """Submits to, queries and subscribes to one daemon. Threads may share it.

    It connects on first use, and again after the daemon restarts. It never repeats a request.
    `control`, `key` and `server_key` default to CECHD_CONTROL, CECHD_CLIENT_KEY and
    CECHD_SERVER_KEY. `timeout` is the seconds to wait for each reply.

    Every call raises a `CechdError` if it fails. Its `code` says why: `unreachable` if nothing
    was sent, `no_reply` if the outcome is unknown, or the code with which the daemon refused.

    >>> with Client() as client:
    ...     for alert in client.subscribe(kinds="outage"):
    ...         print(alert.summary)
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

    def submit(
        self, events: StepLike, *, if_step: int | None = None, keep_cover: bool = False
    ) -> replies.Submitted:
        """Applies an event, or a list of them, as one step. Returns once it is on disk.

        With `if_step`, the step is refused (code `conflict`) unless the network is at that step.
        With `keep_cover`, it is refused (code `loses_cover`) if it would lose ground in a service,
        or in a layer that belongs to none. A bad event raises `EventError`.

        >>> client.submit({"type": "off", "cell": "a", "reason": "sleep"}, keep_cover=True).step
        12
        """
        request = requests.Submit(parse_step(events), if_step, keep_cover)
        return self._link.call(request, replies.Submitted)

    def down(
        self,
        names: Iterable[str],
        *,
        layer: str | None = None,
        dry_run: bool = False,
        reconcile: bool = False,
    ) -> replies.Downed:
        """Fails the cells and sites named, and brings back every other failed cell, as one step.

        Raises `InputError` if none of the names is known. An empty list brings back all.
        """
        listed = [names] if isinstance(names, str) else list(names)
        request = requests.Down(listed, layer, dry_run, reconcile)
        return self._call(request, replies.Downed, long=len(listed) > 10_000)

    def set_service(
        self,
        name: str,
        patterns: str | Iterable[str] = (),
        population: PointsLike | None = None,
        places: PointsLike | None = None,
    ) -> replies.ServiceSet:
        """Defines a service, or replaces it. The arguments are those of `Network.set_service`.

        >>> client.set_service("lte", ["lte-*"], population=[(0, 0, 120)]).service.served
        120.0
        """
        upload = None
        for request in service_requests(name, patterns, population, places):
            request.upload = upload
            reply = self._call(request, replies.ServiceSet, long=not request.more)
            upload = reply.upload
        return reply

    def remove_service(self, name: str) -> replies.Submitted:
        """Removes a service, and closes its outages. Raises `InputError` if there is none."""
        return self._link.call(requests.RemoveService(name), replies.Submitted)

    def outages(
        self,
        service: str | None = None,
        *,
        since: datetime | None = None,
        offset: int = 0,
        limit: int = 1000,
    ) -> replies.Outages:
        """A page of the open outages, the worst first, then of those that ended after `since`.

        >>> [(outage.id, outage.people, outage.near) for outage in client.outages().outages]
        [(4, 493366.0, 'Itaquera')]
        """
        request = requests.GetOutages(_zoned(since), service, offset, limit)
        return self._link.call(request, replies.Outages)

    def what_if(self, events: StepLike) -> replies.Forecast:
        """The alerts that a step would raise, and what each service would lose. Changes nothing."""
        return self._link.call(requests.WhatIf(parse_step(events)), replies.Forecast)

    def status(self, *, at: datetime | None = None) -> replies.Status:
        """The figures of each layer and service, and the health of the feed and the receivers."""
        return self._link.call(requests.GetStatus(_zoned(at)), replies.Status)

    def cell(self, id: str) -> replies.CellDetail:
        """One cell and its neighbours."""
        try:
            return self._link.call(requests.GetCell(id, sectors=True), replies.CellDetail)
        except RequestError:
            # A daemon that is older than sectors does not know the field.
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
        service: str | None = None,
    ) -> replies.Holes:
        """A page of the layers' holes or of one service's, the largest first, and their total."""
        request = requests.GetHoles(layer, _zoned(at), min_area, offset, limit, service)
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
        services: str | Iterable[str] | None = None,
    ) -> Subscription:
        """Every alert above `since`, or from now on: in order, once each, across restarts.

        A kind may be a family, such as `outage`. With `layers` and `services`, an alert of either
        passes. `on_notice` hears of a lost connection, of the daemon's faults (such as a full
        disk), and of alerts that can no longer be had. By default only the last are told, as a
        `RuntimeWarning`.
        """
        selection = Selection(kinds, layers, min_severity, services)
        subscription = Subscription(self._link, since, selection, on_notice)
        self._subscriptions.add(subscription)
        return subscription

    def close(self) -> None:
        """Closes the connection, and ends every subscription made through it."""
        for subscription in list(self._subscriptions):
            subscription.close()
        self._link.close()

    def _call(self, request: requests.Request, expected: type[R], *, long: bool) -> R:
        timeout = max(self._link.timeout, _LONG_WAIT) if long else None
        return self._link.call(request, expected, timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _zoned(moment: datetime | None) -> datetime | None:
    """Takes a time with no zone as local, as the standard library does."""
    return moment.astimezone() if isinstance(moment, datetime) and not moment.tzinfo else moment

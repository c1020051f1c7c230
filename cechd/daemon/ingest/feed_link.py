"""The link to one controller, which reconnects whatever happens to it."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future

import zmq

from cechd.daemon.authenticator import Authenticator
from cechd.daemon.ingest.subscriber import Subscriber
from cechd.daemon.observers import Handle
from cechd.errors import InputError
from cechd.model.replies import FeedStatus
from cechd.transport import addresses, endpoints

log = logging.getLogger(__name__)

HEARTBEAT_MS = 5_000
HEARTBEAT_TIMEOUT_MS = 15_000
QUEUED_MESSAGES = 10_000
"""Held by ZeroMQ while the writer is busy. Past this, they wait on the controller's side."""
LOST_SECONDS = 5.0
"""A link that is down for less, as when a controller restarts, is not reported as lost."""

_SECONDS_TO_RETRY = 0.5
_SECONDS_TO_SUBSCRIBE = 2.0
_SECONDS_BETWEEN_LOOKUPS = 1.0
_SECONDS_FOR_AN_ADDRESS = 10.0
_NEVER_CONNECTED, _CONNECTED, _LOST = range(3)


class FeedLink:
    """Owns the socket that the feed reads, and replaces it without losing or repeating a message.

    Up to three connections go to the controller:

    - The *main* one carries the feed. It cannot carry pings: libzmq 4.3.5 aborts the process if
      one falls due on a connection that was closed while its queue was full.
    - The *pinger* subscribes to nothing and pings. If it drops, the main one may be dead too. But
      a ZMTP 3.0 publisher answers no ping, so that alone proves nothing.
    - So a *spare* then subscribes beside the main one. If the main one delivers a message, it is
      alive, and the spare is closed. If it stays silent, the spare takes its place, and already
      holds whatever was published meanwhile.

    Only the writer thread may use it.
    """

    def __init__(
        self, context: "zmq.Context[zmq.Socket[bytes]]", authenticator: Authenticator, endpoint: str
    ) -> None:
        self.endpoint = endpoint
        self.connected = False
        self.heard = 0.0
        """`time.monotonic()` when the feed last read from `socket`."""
        self._history = _NEVER_CONNECTED
        self._record: Callable[[int], None] = lambda history: None
        self._context = context
        self._authenticator = authenticator
        self._poller: zmq.Poller | None = None
        self._pinger: Subscriber | None = None
        self._spare: Subscriber | None = None
        self._down_since: float | None = None
        self._was_cut = self._warned = self._rekeyed = False
        self._is_named = endpoints.host_name(endpoint) is not None
        self._address = None if self._is_named else endpoint
        self._lookup: Future[list[str]] | None = None
        self._next_lookup = self._doubted = 0.0
        try:
            self._main = self._subscribe()
        except zmq.ZMQError as error:
            raise InputError(f"cannot connect to {endpoint} ({error}); correct --events") from None
        self._find_address()

    @property
    def socket(self) -> "zmq.Socket[bytes]":
        """It may be another one after each `watch`."""
        return self._main.socket

    def register(self, poller: zmq.Poller) -> None:
        """Keeps `socket` registered with the poller."""
        self._poller = poller
        poller.register(self.socket, zmq.POLLIN)

    def remember_in(self, handle: Handle) -> None:
        """Keeps across restarts whether it has ever been connected, and whether it is lost.

        A link that was never connected is not lost: many daemons get all their events by `submit`.
        """
        name = f"feed/{self.endpoint}"
        self._history = handle.cursor(name) or _NEVER_CONNECTED
        self._record = lambda history: handle.set_cursor(name, history)

    def report(self) -> FeedStatus:
        return FeedStatus(self.endpoint, self.connected, self._history == _LOST)

    def use_new_keys(self) -> None:
        """Connects again, once what has arrived has been read."""
        self._rekeyed = True

    def watch(self) -> bool:
        """Call often. Returns True if a working link had been cut over what the controller sent.

        After an ordinary loss of the link, libzmq announces at once that it will retry. After a
        breach of protocol, such as an oversize frame, it says nothing and never connects again.
        """
        for event in self._main.events():
            self._follow(event)
        self._watch_pinger()
        self._watch_spare()
        self._note_history()
        if self._main.has_messages():
            return False  # Replacing the socket would discard what came before the end.
        main = self._main
        given_up = main.last_event == zmq.EVENT_DISCONNECTED and main.age >= _SECONDS_TO_RETRY
        if self._find_address() or given_up or self._rekeyed:
            self.connected = self._rekeyed = False
            self._replace_main(self._subscribe())
        return given_up and self._was_cut

    def close(self) -> None:
        self._close_pinger()
        self._close_spare()
        self._main.close()

    def _follow(self, event: int) -> None:
        self._close_spare()
        self._close_pinger()
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._note_connected()
            self._start_pinger()
        elif event == zmq.EVENT_DISCONNECTED:
            if self.connected:
                log.warning("Lost the link to a controller", extra={"endpoint": self.endpoint})
            else:
                self._warn_once("A handshake failed; check the socket's type and keys")
            self._was_cut, self.connected = self.connected, False

    def _note_connected(self) -> None:
        if not self.connected:
            log.info("Connected to a controller", extra={"endpoint": self.endpoint})
        self.connected, self._warned = True, False

    def _note_history(self) -> None:
        now, history = time.monotonic(), self._history
        if self.connected:
            self._down_since, history = None, _CONNECTED
        elif self._down_since is None:
            self._down_since = now
        elif history == _CONNECTED and now >= self._down_since + LOST_SECONDS:
            history = _LOST
        if history != self._history:
            self._history = history
            self._record(history)

    def _watch_pinger(self) -> None:
        if not (pinger := self._pinger):
            return
        pinger.has_messages()
        was_connected, events = pinger.connected, pinger.events()
        if events and (was_connected or zmq.EVENT_HANDSHAKE_SUCCEEDED in events[:-1]):
            self._start_pinger()
            if not self._spare and time.monotonic() >= self.heard + _SECONDS_TO_SUBSCRIBE:
                self._spare, self._doubted = self._subscribe(), time.monotonic()

    def _watch_spare(self) -> None:
        if not (spare := self._spare):
            return
        spare.events()
        spare.has_messages()
        if self.heard > self._doubted or self._main.has_messages():
            self._close_spare()
            self._note_connected()
        elif spare.connected and spare.age >= _SECONDS_TO_SUBSCRIBE:
            self._spare = None
            self._replace_main(spare)
            self._note_connected()
            self._start_pinger()
        elif not spare.connected and time.monotonic() >= self._doubted + _SECONDS_TO_SUBSCRIBE:
            # The main one stays open: a controller that was only frozen will go on using it.
            if self.connected:
                log.warning("A controller stopped answering", extra={"endpoint": self.endpoint})
            self.connected = False
            if spare.last_event == zmq.EVENT_DISCONNECTED and spare.age >= _SECONDS_TO_RETRY:
                self._close_spare()
                self._spare = self._subscribe()

    def _find_address(self) -> bool:
        """Looks a name up while the link is down. Returns True if there is another address."""
        if self.connected or not self._is_named:
            self._lookup = None
            return False
        if self._lookup is None:
            trying = self._address and self._main.last_event is None
            patient = trying and self._main.age < _SECONDS_FOR_AN_ADDRESS
            if not patient and time.monotonic() >= self._next_lookup:
                self._lookup = addresses.look_up(self.endpoint)
            return False
        if not self._lookup.done():
            return False
        lookup, self._lookup = self._lookup, None
        self._next_lookup = time.monotonic() + _SECONDS_BETWEEN_LOOKUPS
        if error := lookup.exception():
            self._warn_once(f"Cannot find a controller's address ({error}); check its name")
            return False
        found, tried = lookup.result(), self._address
        self._address = found[(found.index(tried) + 1) % len(found) if tried in found else 0]
        return self._address != tried

    def _subscribe(self) -> Subscriber:
        subscriber = Subscriber(self._context)
        socket = subscriber.socket
        socket.rcvhwm = QUEUED_MESSAGES
        # For a firewall that forgets this connection, and not the pinger's.
        socket.tcp_keepalive = 1
        socket.tcp_keepalive_idle = socket.tcp_keepalive_intvl = HEARTBEAT_MS // 1000 + 1
        socket.tcp_keepalive_cnt = 3
        socket.subscribe(b"")
        return self._connect(subscriber)

    def _start_pinger(self) -> None:
        self._close_pinger()
        pinger = Subscriber(self._context)
        pinger.socket.heartbeat_ivl = HEARTBEAT_MS
        pinger.socket.heartbeat_timeout = HEARTBEAT_TIMEOUT_MS
        self._pinger = self._connect(pinger)

    def _connect(self, subscriber: Subscriber) -> Subscriber:
        try:
            if self._address:
                self._authenticator.connect(subscriber.socket, self.endpoint, self._address)
        except zmq.ZMQError:
            subscriber.close()
            raise
        return subscriber

    def _replace_main(self, successor: Subscriber) -> None:
        if self._poller:
            self._poller.unregister(self.socket)
            self._poller.register(successor.socket, zmq.POLLIN)
        self.close()
        self._main = successor

    def _warn_once(self, message: str) -> None:
        if not self._warned:
            self._warned = True
            log.warning(message, extra={"endpoint": self.endpoint})

    def _close_pinger(self) -> None:
        if self._pinger:
            self._pinger.close()
            self._pinger = None

    def _close_spare(self) -> None:
        if self._spare:
            self._spare.close()
            self._spare = None

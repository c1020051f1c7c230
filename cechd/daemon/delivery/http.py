"""HTTP requests to a receiver, each within a deadline."""

import socket
import threading
from base64 import b64encode
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from datetime import UTC, datetime
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from typing import Any
from urllib import request
from urllib.error import HTTPError
from urllib.parse import unquote, urlsplit

import msgspec

from cechd.config import Receiver
from cechd.config.checks import read_token
from cechd.errors import CechdError, InputError
from cechd.transport.endpoints import is_loopback_host

_LONGEST_RETRY_AFTER = 3600
_MAX_REPLY_BYTES = 256 << 20


class DeliveryError(CechdError):
    """A request failed. Its text holds no URL, since a URL often holds a secret."""

    def __init__(
        self, reason: str, status: int | None = None, retry_after: float = 0, *, cut: bool = False
    ) -> None:
        super().__init__(reason)
        self.status = status
        self.retry_after = retry_after
        self.too_large = status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE
        self.cut = cut
        """The receiver hung up on the request. Its answer, which may have been 413, is lost."""


class _NoRedirects(request.HTTPRedirectHandler):
    """urllib would follow with a GET and no body, and the alerts would pass for delivered."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class _Exchange(request.HTTPHandler, request.HTTPSHandler):
    """One request, which another thread can end. urllib's timeout is only for each read."""

    def __init__(self) -> None:
        request.HTTPSHandler.__init__(self)
        self.outcome: Future[bytes] = Future()
        self.cut = False
        self._socket: socket.socket | None = None

    def end(self, error: Exception) -> None:
        with suppress(InvalidStateError):
            self.outcome.set_exception(error)
        if self._socket:
            with suppress(OSError):
                # Not the TLS socket's own method, which is not safe beside a read.
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def do_open(self, http_class: Any, req: request.Request, **options: Any) -> Any:
        def connection(*arguments: Any, **keywords: Any) -> HTTPConnection:
            made: Any = http_class(*arguments, **keywords)
            made.request = self._sender(made, made.request)
            return made  # type: ignore[no-any-return]

        return super().do_open(connection, req, **options)

    def _sender(self, connection: HTTPConnection, send: Callable[..., None]) -> Callable[..., None]:
        def connect_and_send(*arguments: Any, **keywords: Any) -> None:
            connection.connect()
            self._socket = connection.sock
            if self.outcome.done():
                raise TimeoutError
            try:
                send(*arguments, **keywords)
            except TimeoutError:
                raise
            except OSError:
                # A receiver may answer and hang up before it has read the body. Read that answer.
                self.cut = True

        return connect_and_send


class Destination:
    """One URL. It makes one request at a time, and any thread may `close` it."""

    def __init__(self, receiver: Receiver, url: str) -> None:
        self.last_success: datetime | None = None
        """When a POST was last accepted."""
        self._receiver = receiver
        parts = urlsplit(url)
        user, _, host = parts.netloc.rpartition("@")
        self._login = b64encode(unquote(user).encode()).decode()
        self._url = parts._replace(netloc=host, fragment="").geturl()
        self._direct = is_loopback_host(parts.hostname or "")
        self._exchange: _Exchange | None = None
        self._closed = False

    def post(self, body: object) -> None:
        """Returns only once the receiver has answered with a 2xx status."""
        self._send(self._url, msgspec.json.encode(body))
        self.last_success = datetime.now(UTC)

    def get(self, query: str) -> bytes:
        return self._send(f"{self._url}{'&' if '?' in self._url else '?'}{query}", None)

    def close(self) -> None:
        """Ends the request in flight, and refuses later ones."""
        self._closed = True
        if exchange := self._exchange:
            exchange.end(DeliveryError("stopped"))

    def _send(self, url: str, body: bytes | None) -> bytes:
        self._exchange = exchange = _Exchange()
        if self._closed:
            raise DeliveryError("stopped")

        def run() -> None:
            try:
                reply = self._open(exchange, url, body)
            except Exception as error:
                exchange.end(error)
            else:
                with suppress(InvalidStateError):
                    exchange.outcome.set_result(reply)

        # On its own thread, since a lookup of the host's name cannot be interrupted.
        threading.Thread(target=run, name="request", daemon=True).start()
        with suppress(TimeoutError):
            return exchange.outcome.result(self._receiver.timeout)
        exchange.end(self._timed_out())
        return exchange.outcome.result()

    def _open(self, exchange: _Exchange, url: str, body: bytes | None) -> bytes:
        proxies = request.ProxyHandler({} if self._direct else None)
        opener = request.build_opener(_NoRedirects, proxies, exchange)
        try:
            message = request.Request(url, body, self._headers())
            with opener.open(message, timeout=self._receiver.timeout) as reply:
                if exchange.cut:
                    raise ConnectionError("the receiver hung up before it had read the request")
                return bytes(reply.read(_MAX_REPLY_BYTES)) if body is None else b""
        except HTTPError as refusal:
            with refusal:
                wait = refusal.headers.get("Retry-After", "")[:9]
            seconds = min(int(wait), _LONGEST_RETRY_AFTER) if wait.isdecimal() else 0
            raise DeliveryError(f"HTTP {refusal.code}", refusal.code, seconds) from None
        except (OSError, HTTPException, InputError) as error:
            reason = getattr(error, "reason", error)
            if isinstance(reason, TimeoutError):
                raise self._timed_out() from None
            cut = exchange.cut or isinstance(reason, ConnectionResetError)
            raise DeliveryError(str(reason)[:200], cut=cut) from None

    def _timed_out(self) -> DeliveryError:
        return DeliveryError(f"timed out after {self._receiver.timeout:g} s")

    def _headers(self) -> dict[str, str]:
        headers = {"Content-Type": "application/json", "User-Agent": "cechd"}
        # Read each time, so that a token can be rotated without a restart.
        if token := read_token(self._receiver):
            headers["Authorization"] = f"Bearer {token}"
        elif self._login:
            headers["Authorization"] = f"Basic {self._login}"
        return headers

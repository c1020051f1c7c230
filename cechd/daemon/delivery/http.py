"""HTTP requests to a receiver."""

from base64 import b64encode
from http.client import HTTPException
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

    def __init__(self, reason: str, status: int | None = None, retry_after: float = 0) -> None:
        super().__init__(reason)
        self.status = status
        self.retry_after = retry_after


class _NoRedirects(request.HTTPRedirectHandler):
    """urllib would follow with a GET and no body, and the alerts would pass for delivered."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class Destination:
    def __init__(self, receiver: Receiver, url: str) -> None:
        self._receiver = receiver
        parts = urlsplit(url)
        user, _, host = parts.netloc.rpartition("@")
        self._login = b64encode(unquote(user).encode()).decode()
        self._url = parts._replace(netloc=host, fragment="").geturl()
        proxies: dict[str, str] | None = {} if is_loopback_host(parts.hostname or "") else None
        self._opener = request.build_opener(_NoRedirects, request.ProxyHandler(proxies))

    def post(self, body: object) -> None:
        """Returns only once the receiver has answered with a 2xx status."""
        self._send(self._url, msgspec.json.encode(body))

    def get(self, query: str) -> bytes:
        return self._send(f"{self._url}{'&' if '?' in self._url else '?'}{query}", None)

    def _send(self, url: str, body: bytes | None) -> bytes:
        try:
            message = request.Request(url, body, self._headers())
            with self._opener.open(message, timeout=self._receiver.timeout) as reply:
                return bytes(reply.read(_MAX_REPLY_BYTES)) if body is None else b""
        except HTTPError as refusal:
            with refusal:
                wait = refusal.headers.get("Retry-After", "")[:9]
            seconds = min(int(wait), _LONGEST_RETRY_AFTER) if wait.isdecimal() else 0
            raise DeliveryError(f"HTTP {refusal.code}", refusal.code, seconds) from None
        except (OSError, HTTPException, InputError) as error:
            raise DeliveryError(str(getattr(error, "reason", error))[:200]) from None

    def _headers(self) -> dict[str, str]:
        headers = {"Content-Type": "application/json", "User-Agent": "cechd"}
        # Read each time, so that a token can be rotated without a restart.
        if token := read_token(self._receiver):
            headers["Authorization"] = f"Bearer {token}"
        elif self._login:
            headers["Authorization"] = f"Basic {self._login}"
        return headers

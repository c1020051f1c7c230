"""Who may ask: the Host header, the token, and pages from other sites."""

import hmac
import ipaddress
import re
from email.message import Message
from http import HTTPStatus
from urllib.parse import urlsplit

from cechd.config import Config
from cechd.errors import InputError
from cechd.transport.endpoints import is_loopback_host
from cechd.web import replies
from cechd.web.replies import HttpReply

_OPEN_ROUTES = ("/healthz", "/readyz")
_AUTHORITY = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::[0-9]{1,5})?", re.ASCII)
_COOKIE_SECONDS = 400 * 86_400
"""The longest that browsers keep a cookie."""


class Access:
    def __init__(self, config: Config, host: str) -> None:
        self._token = config.http_token.encode() if config.http_token else None
        public = urlsplit(config.http_url or "").netloc.rpartition("@")[2]
        self._names = {_host_name(name) for name in (host, public, *config.http_hosts)} - {None}
        if self._token is None and not is_loopback_host(host):
            raise InputError(
                f"the map at {config.http} would be open to other machines; "
                "set `http_token` or CECHD_HTTP_TOKEN, or serve on 127.0.0.1"
            )
        # A cookie reaches every port of a host, so it holds a digest and not the token itself.
        # Its name differs with the token, so that two daemons on one host keep theirs apart.
        digest = hmac.new(self._token or b"", b"cechd map", "sha256").hexdigest()
        self._cookie = f"cechd_{digest[:8]}={digest[8:]}"

    def intercept(self, path: str, query: dict[str, str], headers: Message) -> HttpReply | None:
        """A refusal, or the redirect that trades a token for a cookie. None lets a request by."""
        hosts = headers.get_all("Host", [])
        # A load balancer's check may have no Host header. A browser always sends one.
        probe = not hosts and path in _OPEN_ROUTES
        if not probe and (len(hosts) != 1 or not self._is_ours(_host_name(str(hosts[0])))):
            return replies.text(
                "This daemon does not answer to that host name; add it to `http_hosts`.",
                HTTPStatus.FORBIDDEN,
            )
        if path != "/" and headers.get("Sec-Fetch-Site") == "cross-site":
            return replies.text("Pages of other sites may not ask.", HTTPStatus.FORBIDDEN)
        if self._token is None or path in _OPEN_ROUTES:
            return None
        if path == "/" and hmac.compare_digest(query.get("token", "").encode(), self._token):
            cookie = f"{self._cookie}; Max-Age={_COOKIE_SECONDS}; HttpOnly; SameSite=Lax"
            return replies.text("", HTTPStatus.SEE_OTHER, Location="./", Set_Cookie=cookie)
        if self._proves(headers, self._token):
            return None
        return replies.text(
            "The token is missing or wrong. Open /?token=TOKEN in a browser, "
            "or send the header `Authorization: Bearer TOKEN`.",
            HTTPStatus.UNAUTHORIZED,
            WWW_Authenticate="Bearer",
        )

    def _is_ours(self, name: str | None) -> bool:
        if name is None:
            return False
        # DNS rebinding needs a name, so an address is safe wherever a token stands guard.
        by_address = self._token is not None and _is_address(name)
        return by_address or name in self._names or is_loopback_host(name)

    def _proves(self, headers: Message, token: bytes) -> bool:
        scheme, _, offered = _raw(headers, "Authorization").partition(b" ")
        if scheme.lower() == b"bearer":
            return hmac.compare_digest(offered.strip(), token)
        cookies = _raw(headers, "Cookie").split(b";")
        return any(hmac.compare_digest(one.strip(), self._cookie.encode()) for one in cookies)


def _raw(headers: Message, name: str) -> bytes:
    return str(headers.get(name, "")).encode("latin-1", "replace")


def _host_name(authority: str) -> str | None:
    matched = _AUTHORITY.fullmatch(authority.strip())
    return matched[1].lower().removesuffix(".") if matched else None


def _is_address(name: str) -> bool:
    try:
        ipaddress.ip_address(name.strip("[]"))
    except ValueError:
        return False
    return True

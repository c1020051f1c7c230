"""A small threaded HTTP server that answers GET and HEAD from one function."""

import logging
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from email.message import Message
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import parse_qsl

from cechd.errors import CechdError, InputError, NotFoundError
from cechd.web import replies
from cechd.web.replies import HttpReply

Responder = Callable[[str, dict[str, str], Message], HttpReply]
"""Takes a request's path, query and headers."""

MAX_CONNECTIONS = 128
_IDLE_SECONDS = 20
_EVERY_REPLY = {
    **replies.security_policy(),
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}

log = logging.getLogger(__name__)


class Listener(ThreadingTCPServer):
    """Binds and serves from the moment it is made."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = MAX_CONNECTIONS

    def __init__(self, host: str, port: int, respond: Responder) -> None:
        self.respond = respond
        self._connections: set[socket.socket] = set()
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host.strip("[]"), port), _Handler)
        except OSError as error:
            raise CechdError(
                f"cannot serve HTTP on {host}:{port} ({error.strerror}); "
                "give --http another HOST:PORT"
            ) from None
        threading.Thread(target=self.serve_forever, args=(0.1,), name="http", daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()
        for connection in list(self._connections):
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        self._connections.add(request)
        return len(self._connections) <= MAX_CONNECTIONS

    def shutdown_request(self, request: Any) -> None:
        self._connections.discard(request)
        super().shutdown_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A browser that leaves in mid-reply is not worth a log line.
        if not isinstance(sys.exception(), OSError):
            log.exception("HTTP connection failed")


class _Handler(BaseHTTPRequestHandler):
    server: Listener
    protocol_version = "HTTP/1.1"
    timeout = _IDLE_SECONDS
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        # A body is never read, so it must not be taken for the next request.
        if "Content-Length" in self.headers or "Transfer-Encoding" in self.headers:
            self.close_connection = True
        self._send(self._answer())

    do_HEAD = do_GET

    def send_error(self, code: int, message: str | None = None, explain: str | None = None) -> None:
        self.close_connection = True
        if code == HTTPStatus.NOT_IMPLEMENTED:
            refusal = "Everything here is read-only."
            self._send(replies.text(refusal, HTTPStatus.METHOD_NOT_ALLOWED, Allow="GET, HEAD"))
        else:
            self._send(replies.text(HTTPStatus(code).phrase, HTTPStatus(code)))

    def _answer(self) -> HttpReply:
        path, _, query = self.path.partition("?")
        try:
            return self.server.respond(path, dict(parse_qsl(query)), self.headers)
        except NotFoundError as error:
            return replies.text(str(error), HTTPStatus.NOT_FOUND)
        except InputError as error:
            return replies.text(str(error), HTTPStatus.BAD_REQUEST)
        except CechdError as error:
            return replies.text(str(error), HTTPStatus.SERVICE_UNAVAILABLE)
        except Exception:
            log.exception("HTTP request failed", extra={"path": path[:100]})
            return replies.text("See the daemon's log.", HTTPStatus.INTERNAL_SERVER_ERROR)

    def _send(self, reply: HttpReply) -> None:
        # Not send_response, which would log the address, and with it a token.
        self.send_response_only(reply.status)
        headers = {"Content-Type": reply.content_type, "Content-Length": str(len(reply.body))}
        if self.close_connection:
            headers["Connection"] = "close"
        for name, value in {**headers, **_EVERY_REPLY, **reply.headers}.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(reply.body)

    def log_message(self, format: str, *args: Any) -> None:
        """Idle connections time out as a matter of course."""

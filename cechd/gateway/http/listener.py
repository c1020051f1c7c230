"""The routes, their limits, and the errors of the VES standard."""

import asyncio
import logging
import time
from collections.abc import Callable

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from prometheus_client import generate_latest

from cechd.errors import CechdError, InputError
from cechd.gateway.http.access import SenderAccess
from cechd.gateway.http.metrics import GatewayMetrics
from cechd.gateway.messages.alarms import AlarmList
from cechd.gateway.messages.bodies import Body, read_bare, read_ves
from cechd.gateway.worker import RelayWorker
from cechd.store import times

log = logging.getLogger(__name__)

MAX_BODY_BYTES = 2 * 2**20
"""Also after decompression."""
MAX_BYTES_IN_PROGRESS = 64 * 2**20
"""Of all the bodies that have not been answered yet."""

_ROUTES = {
    "/eventListener/v7": (read_ves, 202),
    "/eventListener/v7/eventBatch": (read_ves, 202),
    "/3gpp": (read_bare, 204),
}
_OPEN_ROUTES = ("/healthz", "/readyz")
_MESSAGE_IDS = {400: "SVC0002", 401: "POL2000", 413: "POL9003", 503: "SVC1000"}
_OTHER_MESSAGE_ID = "SVC2000"
_HEADERS = {401: {"WWW-Authenticate": 'Basic realm="cechd gateway"'}, 503: {"Retry-After": "2"}}
_SECONDS_BETWEEN_WARNINGS = 10


class _RefusedError(Exception):
    def __init__(self, status: int, reason: str) -> None:
        self.status, self.reason = status, reason


class GatewayListener:
    def __init__(
        self, worker: RelayWorker, access: SenderAccess, alarms: AlarmList, body_seconds: float
    ) -> None:
        self._worker, self._access, self._alarms = worker, access, alarms
        self._body_seconds = body_seconds
        self._metrics = GatewayMetrics(worker)
        self._bytes_in_progress = 0
        self._next_warning: dict[int, float] = {}

    def application(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            return await self._guard(request, handler)

        application = web.Application(middlewares=[guard])
        for path in _ROUTES:
            application.router.add_post(path, self._receive)
            application.router.add_post(f"{path}/", self._receive)
        application.router.add_get("/metrics", self._serve_metrics)
        application.router.add_get("/healthz", _check(self._worker.why_unhealthy))
        application.router.add_get("/readyz", _check(self._worker.why_unready))
        return application

    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            if request.path not in _OPEN_ROUTES and not self._access.admits(request):
                raise _RefusedError(401, "give a user and password, or a client certificate")
            return await handler(request)
        except web.HTTPNotFound:
            return self._refuse(request, 404, f"no such route; POST to {', '.join(_ROUTES)}")
        except web.HTTPMethodNotAllowed as error:
            allowed = ", ".join(sorted(error.allowed_methods))
            response = self._refuse(request, 405, f"this route takes only {allowed}")
            response.headers["Allow"] = allowed
            return response
        except _RefusedError as refusal:
            return self._refuse(request, refusal.status, refusal.reason)

    async def _receive(self, request: web.Request) -> web.Response:
        # Any web page could otherwise make a browser on this machine post an alarm.
        if "Origin" in request.headers:
            raise _RefusedError(400, "web pages may not send events; leave out the Origin header")
        read, success = _ROUTES[request.path.removesuffix("/")]
        content = bytearray()
        try:
            with self._metrics.seconds.time():
                await self._read_body(request, content)
                await self._worker.carry(self._parse(request, bytes(content), read).reports)
        except CechdError as error:
            raise _RefusedError(503, f"send it again later: {error}") from None
        finally:
            self._bytes_in_progress -= len(content)
        self._metrics.requests.labels(success).inc()
        return web.Response(status=success)

    async def _read_body(self, request: web.Request, content: bytearray) -> None:
        too_large = f"the body is over {MAX_BODY_BYTES:,} bytes; send smaller batches"
        if (request.content_length or 0) > MAX_BODY_BYTES:
            raise _RefusedError(413, too_large)
        try:
            async with asyncio.timeout(self._body_seconds):
                async for chunk in request.content.iter_any():
                    content += chunk
                    self._bytes_in_progress += len(chunk)
                    if len(content) > MAX_BODY_BYTES:
                        raise _RefusedError(413, too_large)
                    if self._bytes_in_progress > MAX_BYTES_IN_PROGRESS:
                        raise _RefusedError(503, "too many requests are waiting; send it later")
        except TimeoutError:
            reason = f"the body did not arrive within {self._body_seconds:g} s; send it again"
            raise _RefusedError(400, reason) from None
        except (web.RequestPayloadError, HttpProcessingError, OSError):
            reason = "the body is cut off, or is not encoded as its headers say; send it again"
            raise _RefusedError(400, reason) from None

    def _parse(
        self, request: web.Request, content: bytes, read: Callable[[bytes, int, AlarmList], Body]
    ) -> Body:
        try:
            body = read(content, times.now(), self._alarms)
        except InputError as error:
            raise _RefusedError(400, str(error)) from None
        for kind, count in body.kinds.items():
            self._metrics.events.labels(kind).inc(count)
        if body.problem:
            self._warn("Left out part of a batch", request, 202, body.problem)
        return body

    async def _serve_metrics(self, _: web.Request) -> web.Response:
        headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=generate_latest(self._metrics.registry), headers=headers)

    def _refuse(self, request: web.Request, status: int, reason: str) -> web.Response:
        self._metrics.requests.labels(status).inc()
        self._warn("Refused a request", request, status, reason)
        exception = {"messageId": _MESSAGE_IDS.get(status, _OTHER_MESSAGE_ID), "text": reason}
        response = web.json_response(
            {"requestError": {"ServiceException": exception}},
            status=status,
            headers=_HEADERS.get(status),
        )
        if not request.content.is_eof():
            response.force_close()
        return response

    def _warn(self, message: str, request: web.Request, status: int, reason: str) -> None:
        """A broken sender repeats itself, and must not flood the log."""
        if (now := time.monotonic()) >= self._next_warning.get(status, 0):
            self._next_warning[status] = now + _SECONDS_BETWEEN_WARNINGS
            log.warning(message, extra={"status": status, "peer": request.remote, "reason": reason})


def _check(why_not: Callable[[], str | None]) -> Handler:
    async def answer(_: web.Request) -> web.Response:
        reason = why_not()
        return web.Response(text=f"{reason or 'ok'}\n", status=503 if reason else 200)

    return answer

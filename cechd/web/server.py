"""The daemon's HTTP side: routes each request, and follows the daemon as an observer."""

from dataclasses import replace
from email.message import Message
from http import HTTPStatus
from importlib.resources import files

from cechd.config import Config
from cechd.daemon.observers import Commit, Handle
from cechd.errors import NotFoundError
from cechd.model.state import NetworkState
from cechd.web import replies
from cechd.web.access import Access
from cechd.web.health import Health
from cechd.web.map import raster
from cechd.web.map.api import Api
from cechd.web.map.backdrop.backdrop import Backdrop
from cechd.web.map.follower import Follower
from cechd.web.metrics import Metrics
from cechd.web.replies import HttpReply, UnavailableError
from cechd.web.transport import Listener

_LOOPBACK = "127.0.0.1"
_CONTENT_TYPES = {
    "html": "text/html; charset=utf-8",
    "css": "text/css; charset=utf-8",
    "js": "text/javascript; charset=utf-8",
    "svg": "image/svg+xml",
}


class WebServer:
    """Serves from the moment it is made, so that `/readyz` can say that the daemon is starting."""

    def __init__(self, config: Config) -> None:
        host, _, port = (config.http or ":0").rpartition(":")
        host = host or _LOOPBACK
        if ":" in host:
            host = f"[{host.strip('[]')}]"
        self._access = Access(config, host)
        self._health = Health()
        self._metrics = Metrics(self._health)
        self._backdrop = Backdrop(config.map)
        self._files = _static_files(self._backdrop.origin)
        self._follower: Follower | None = None
        self._api: Api | None = None
        self._listener = Listener(host.replace("*", "0.0.0.0"), int(port), self._respond)
        shown = {"*": _LOOPBACK, "0.0.0.0": _LOOPBACK, "[::]": "[::1]"}.get(host, host)
        self.url = f"http://{shown}:{self._listener.server_address[1]}/"
        """Where the map is, as seen from this machine."""

    def start(self, handle: Handle, state: NetworkState) -> None:
        raster.warm_up()
        self._follower = self._metrics.follower = Follower(handle, state, self._metrics.count)
        self._api = Api(self._follower, self._health, self._backdrop)
        self._health.handle = handle

    def committed(self, commit: Commit) -> None:
        if self._follower:
            self._follower.offer(commit)

    def close(self) -> None:
        """Safe to call twice, and without `start`."""
        self._listener.close()
        if self._follower:
            self._follower.close()

    def _respond(self, path: str, query: dict[str, str], headers: Message) -> HttpReply:
        if reply := self._access.intercept(path, query, headers) or self._files.get(path):
            return reply
        match path.split("/"):
            case ["", "healthz"]:
                return _verdict(self._health.why_unhealthy())
            case ["", "readyz"]:
                return _verdict(self._health.why_unready())
            case ["", "metrics"]:
                return self._metrics.reply()
            case ["", "api", route]:
                if self._api is None:
                    raise UnavailableError("The daemon is starting.")
                return self._api.answer(route, query)
        raise NotFoundError("There is no such page.")


def _verdict(problem: str | None) -> HttpReply:
    return replies.text(problem, HTTPStatus.SERVICE_UNAVAILABLE) if problem else replies.text("ok")


def _static_files(tile_origin: str | None) -> dict[str, HttpReply]:
    """Read once: no request names a file on disk, and an upgrade cannot mix two versions."""
    served = {
        f"/static/{file.name}": HttpReply(file.read_bytes(), _CONTENT_TYPES[suffix])
        for file in (files("cechd.web") / "static").iterdir()
        if (suffix := file.name.rpartition(".")[2]) in _CONTENT_TYPES
    }
    served["/"] = replace(
        served.pop("/static/index.html"), headers=replies.security_policy(tile_origin)
    )
    return served

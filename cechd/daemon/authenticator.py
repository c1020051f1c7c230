"""Who may reach the daemon's sockets, and what they may do there."""

import logging
import os
import socket as unix
import stat
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Literal, Self

import zmq

from cechd.config import Config
from cechd.config.checks import cautions, controller_key, require_guarded
from cechd.errors import CechdError, InputError
from cechd.locks import exclusive
from cechd.transport import endpoints, keys

Role = Literal["admin", "reader"]

log = logging.getLogger(__name__)

_ZAP_DOMAIN = "cechd"
_SECONDS_BETWEEN_REFUSAL_LOGS = 10
_REBIND_ATTEMPTS = 250
_REBIND_PAUSE_SECONDS = 0.02


class Authenticator:
    """Binds and connects every socket of the daemon, so that none is left unguarded.

    Close the sockets first, then this, then the context.
    """

    def __init__(self, context: "zmq.Context[zmq.Socket[bytes]]", config: Config) -> None:
        self._config = config
        self._cleanup = ExitStack()
        self._key = keys.key_pair(config.curve.key) if config.curve.key else None
        self._controllers = _controller_keys(config)
        self._allowed = _AllowList(_roles(config))
        self._bound: list[tuple[zmq.Socket[bytes], str]] = []
        if self._key:
            self._start_authenticator(context)
        for caution in cautions(config):
            log.warning(caution)

    def bind(self, socket: "zmq.Socket[bytes]", endpoint: str) -> str:
        """Returns the endpoint as clients need it: a wildcard port filled in, a path absolute."""
        endpoints.check(endpoint, binds=True)
        require_guarded(self._config, endpoint)
        if self._key:
            socket.curve_secretkey = self._key.secret
            socket.curve_server = True
            socket.zap_domain = _ZAP_DOMAIN.encode()
            # Without this, libzmq admits every client whenever no authenticator answers.
            socket.setsockopt(zmq.ZAP_ENFORCE_DOMAIN, 1)
        socket.ipv6 = endpoints.is_ipv6(endpoint)
        try:
            if path := endpoints.ipc_path(endpoint):
                self._bind_file(socket, path)
            else:
                socket.bind(endpoint.replace("tcp://localhost:", "tcp://127.0.0.1:"))
        except (zmq.ZMQError, OSError) as error:
            raise CechdError(
                f"cannot bind {endpoint} ({os.strerror(error.errno or 0)}); "
                "free it, or choose another endpoint"
            ) from None
        bound = socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._bound.append((socket, bound))
        return f"ipc://{path.absolute()}" if path else bound

    def reload(self, config: Config) -> list[str]:
        """Reads the keys again. Returns the controllers' endpoints that must be connected anew.

        If a key cannot be read, it raises InputError and changes nothing.
        """
        if not (self._key and config.curve.key):
            return []
        key, roles = keys.key_pair(config.curve.key), _roles(config)
        controllers = _controller_keys(config)
        replaced, revoked = key != self._key, self._allowed.roles.keys() - roles.keys()
        changed = [
            endpoint
            for endpoint, old in self._controllers.items()
            if controllers.setdefault(endpoint, old) != old or (old and replaced)
        ]
        self._key, self._controllers, self._allowed.roles = key, controllers, roles
        if replaced or revoked:
            for socket, endpoint in self._bound:
                socket.curve_secretkey = key.secret
                self._drop_peers(socket, endpoint)
        return changed

    def connect(self, socket: "zmq.Socket[bytes]", endpoint: str, address: str = "") -> None:
        """Connects to a controller, as its CURVE client if its key is known.

        `address` is the endpoint with its host's name looked up.
        """
        if endpoint not in self._controllers:
            self._controllers[endpoint] = controller_key(self._config, endpoint)
        server_key = self._controllers[endpoint]
        if self._key and server_key:
            keys.use_as_client(socket, self._key, server_key)
        elif self._key:
            # Options outlast a connection: this returns a shared socket to plain text.
            socket.curve_server = False
        socket.ipv6 = endpoints.is_ipv6(address or endpoint)
        socket.connect(address or endpoint)

    def role(self, frame: zmq.Frame) -> Role:
        """What the sender of a request may do. Give the body frame, received with `copy=False`."""
        if self._key is None:
            return "admin"
        try:
            sender = str(frame.get("User-Id"))
        except zmq.ZMQError:
            return "reader"
        return self._allowed.roles.get(sender, "reader")

    def close(self) -> None:
        self._cleanup.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start_authenticator(self, context: "zmq.Context[zmq.Socket[bytes]]") -> None:
        from zmq.auth.thread import ThreadAuthenticator

        authenticator = ThreadAuthenticator(context)
        authenticator.configure_curve_callback(_ZAP_DOMAIN, self._allowed)
        authenticator.start()
        self._cleanup.callback(authenticator.stop)

    def _drop_peers(self, socket: "zmq.Socket[bytes]", endpoint: str) -> None:
        """Keys are checked only at the handshake, so every peer is made to connect again."""
        socket.unbind(endpoint)
        # ZeroMQ's own thread closes the listener, a moment later.
        for attempts_left in reversed(range(_REBIND_ATTEMPTS)):
            time.sleep(_REBIND_PAUSE_SECONDS)
            try:
                self._listen(socket, endpoint)
                return
            except zmq.ZMQError as error:
                if not attempts_left:
                    raise CechdError(f"cannot bind {endpoint} again ({error}); free it") from None

    def _listen(self, socket: "zmq.Socket[bytes]", endpoint: str) -> None:
        # An ipc socket is born with its final mode: a chmod afterwards would leave a moment open.
        with _umask(0o117 if self._config.ipc_access == "group" else 0o177):
            socket.bind(endpoint)

    def _bind_file(self, socket: "zmq.Socket[bytes]", path: Path) -> None:
        shared = self._config.ipc_access == "group"
        with _umask(0o027 if shared else 0o077):
            path.parent.mkdir(parents=True, exist_ok=True)
        if path.parent == endpoints.private_folder():
            endpoints.require_private(path.parent)
        self._cleanup.enter_context(_claim(path))
        self._listen(socket, f"ipc://{path}")
        self._cleanup.callback(path.absolute().unlink, missing_ok=True)


class _AllowList:
    """The credentials provider that pyzmq's authenticator asks about each handshake."""

    def __init__(self, roles: dict[str, Role]) -> None:
        self.roles = roles
        self._quiet_until = 0.0

    def callback(self, domain: str, key: bytes) -> bool:
        known = key.decode() in self.roles
        if not known and time.monotonic() >= self._quiet_until:
            self._quiet_until = time.monotonic() + _SECONDS_BETWEEN_REFUSAL_LOGS
            log.warning("refused a key that is not on the allow-list", extra={"key": key.decode()})
        return known


def _roles(config: Config) -> dict[str, Role]:
    listed: dict[Role, tuple[str, ...]] = {
        "admin": config.curve.admins,
        "reader": config.curve.readers,
    }
    return {keys.public_key(key).decode(): role for role in listed for key in listed[role]}


def _controller_keys(config: Config) -> dict[str, bytes | None]:
    return {endpoint: controller_key(config, endpoint) for endpoint in config.events}


@contextmanager
def _umask(mask: int) -> Iterator[None]:
    before = os.umask(mask)
    try:
        yield
    finally:
        os.umask(before)


@contextmanager
def _claim(path: Path) -> Iterator[None]:
    """Reserves an ipc path. On its own, libzmq deletes whatever is there, a live socket too."""
    if os.path.lexists(path) and not stat.S_ISSOCK(path.lstat().st_mode):
        raise InputError(f"{path} exists and is not a socket; choose another ipc:// path")
    taken = CechdError(
        f"another process is serving ipc://{path}; stop it, or choose another endpoint"
    )
    with exclusive(path, taken):
        if _is_served(path):
            raise taken
        yield


def _is_served(path: Path) -> bool:
    with unix.socket(unix.AF_UNIX) as probe:
        probe.settimeout(1)
        return probe.connect_ex(str(path)) == 0

"""ZeroMQ endpoints: the defaults, and what can be told about one without opening it."""

import ipaddress
import os
import re
import stat
from pathlib import Path

from cechd.errors import CechdError, InputError

DEFAULT_EVENTS = "tcp://127.0.0.1:5556"
DEFAULT_ALERTS = "tcp://127.0.0.1:5557"
SERVICE_FOLDER = Path("/run/cechd")
"""Where the systemd unit keeps its control socket."""

MAX_IPC_PATH = 107
"""Bytes in `sockaddr_un.sun_path` on Linux, less the final NUL."""

_TCP = re.compile(r"tcp://(\[[^\]\s]+\]|[^:\[\]\s/;]+):(\*|[0-9]{1,5})")
_WILDCARD_HOSTS = ("*", "0.0.0.0", "[::]")


def private_folder() -> Path:
    """The folder of this user's default control socket."""
    runtime = Path(os.environ.get("XDG_RUNTIME_DIR", ""))
    folder = runtime / "cechd"
    fits = folder.is_absolute() and len(bytes(folder / "control")) <= MAX_IPC_PATH
    # After `su`, the variable can still name the previous user's folder.
    own = fits and os.access(runtime, os.W_OK) and runtime.stat().st_uid == os.getuid()
    return folder if own else _folder_in_tmp()


def _folder_in_tmp() -> Path:
    # Not $TMPDIR: the daemon and a shell must agree on the place, and the path must be short.
    return Path(f"/tmp/cechd-{os.getuid()}")


def default_control() -> str:
    """Where `cechd run` binds its control socket unless told otherwise."""
    return f"ipc://{private_folder() / 'control'}"


def find_control(given: str | None = None) -> str:
    """Where a client looks: as told, else CECHD_CONTROL, this user's daemon, or the service."""
    if chosen := given or os.environ.get("CECHD_CONTROL"):
        return chosen
    # A daemon started by cron has no XDG_RUNTIME_DIR, though the shell that asks for it has.
    for folder in (private_folder(), _folder_in_tmp()):
        if os.path.lexists(folder / "control"):
            require_private(folder)
            return f"ipc://{folder / 'control'}"
    if SERVICE_FOLDER.is_dir():
        return f"ipc://{SERVICE_FOLDER / 'control'}"
    if os.path.lexists(private_folder()):
        require_private(private_folder())
    return default_control()


def require_private(folder: Path) -> None:
    """Refuses a folder in which another user could reach or replace a socket."""
    found = folder.lstat()
    if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.getuid() or found.st_mode & 0o077:
        raise CechdError(
            f"{folder} must be a folder that only you can open; "
            "remove it, or give --control another endpoint"
        )


def check(endpoint: str, *, binds: bool) -> None:
    """Refuses what ZeroMQ would reject obscurely, or accept and misread."""
    if endpoint.startswith("ipc://"):
        path = endpoint.removeprefix("ipc://")
        if path in ("", "*", "@") or "\0" in path:
            raise InputError(f"{endpoint!r} names no socket; give ipc:///PATH")
        if (size := len(os.fsencode(path))) > MAX_IPC_PATH:
            raise InputError(
                f"the path of {endpoint} is {size} bytes long, and ipc paths stop at "
                f"{MAX_IPC_PATH}; choose a shorter one, or tcp://127.0.0.1:PORT"
            )
        return
    tcp = _TCP.fullmatch(endpoint)
    if not tcp:
        raise InputError(f"{endpoint!r} is not an endpoint; give tcp://HOST:PORT or ipc:///PATH")
    host, port = tcp.groups()
    if port != "*" and int(port) > 65535:
        raise InputError(f"{endpoint} has no valid port; give one from 1 to 65535")
    if not binds and (host == "*" or port == "*" or int(port) == 0):
        raise InputError(f"cannot connect to the wildcard {endpoint}; give a host and a port")


def ipc_path(endpoint: str) -> Path | None:
    """The socket's file. None for TCP, and for a name in Linux's abstract namespace."""
    if endpoint.startswith("ipc://") and not endpoint.startswith("ipc://@"):
        return Path(endpoint.removeprefix("ipc://"))
    return None


def is_loopback_host(host: str) -> bool:
    """Whether a name or address certainly means this machine alone. Asks no resolver."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach the endpoint."""
    tcp = _TCP.fullmatch(endpoint)
    return is_loopback_host(tcp[1]) or tcp[1] == "lo" if tcp else endpoint.startswith("ipc://")


def host_name(endpoint: str) -> str | None:
    """The endpoint's host, if that is a name and not an address."""
    tcp = _TCP.fullmatch(endpoint)
    return tcp[1] if tcp and not re.fullmatch(r"\[.*|[0-9.]+", tcp[1]) else None


def is_ipv6(endpoint: str) -> bool:
    return endpoint.startswith("tcp://[")


def as_seen_from(control: str, bound: str) -> str | None:
    """How a client of `control` reaches another endpoint of that daemon; None if it cannot."""
    ours, theirs = _TCP.fullmatch(control), _TCP.fullmatch(bound)
    if theirs and theirs[1] in _WILDCARD_HOSTS:
        return f"tcp://{ours[1] if ours else '127.0.0.1'}:{theirs[2]}"
    if len(os.fsencode(ipc_path(bound) or "")) > MAX_IPC_PATH:
        return None  # It was bound by a relative path, in a deep folder.
    return None if is_local(bound) and not is_local(control) else bound

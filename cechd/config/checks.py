"""The checks that span several settings, or read the files that they name."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import msgspec

from cechd.config.schema import Config, Receiver
from cechd.errors import InputError
from cechd.transport import endpoints, keys, topics


def check(config: Config) -> None:
    """Raises InputError for settings that the daemon would refuse. Opens no socket."""
    _check_sockets(config)
    _check_curve(config)
    _check_http(config)
    _check_map(config)
    _check_services(config)
    _check_receivers("webhook", config.webhook)
    _check_receivers("alertmanager", config.alertmanager)


def cautions(config: Config) -> Iterator[str]:
    """What is allowed but deserves a line in the log."""
    for endpoint in (config.control, config.alerts):
        if not endpoints.is_local(endpoint) and not config.curve.key:
            yield f"{endpoint} is open to anyone who can reach it; set curve.key"
    for endpoint in config.events:
        if not endpoints.is_local(endpoint) and not controller_key(config, endpoint):
            yield f"the feed from {endpoint} is not authenticated; set curve.controller"
    points = (file for each in config.service.values() for file in (each.population, each.places))
    for file in dict.fromkeys(filter(None, (config.cells, *points))):
        if not os.path.lexists(file):
            yield f"{file} does not exist, so an empty database cannot be seeded from it"
    if config.curve.key and Path(config.curve.key).expanduser().stat().st_mode & 0o007:
        yield f"every user can open the secret key {config.curve.key}; run chmod o= on it"


def without_secrets(config: Config) -> dict[str, Any]:
    """The settings as plain data that is safe to print."""
    settings: dict[str, Any] = msgspec.to_builtins(config)
    settings["http_token"] = config.http_token and "(hidden)"
    for receiver in (*settings["webhook"], *settings["alertmanager"]):
        receiver["url"] = _without_path(receiver["url"])
    if config.map.tiles_url:
        settings["map"]["tiles"] = _without_path(config.map.tiles_url)
    return settings


def _without_path(url: str) -> str:
    parts = urlsplit(url)
    rest = "/(hidden)" if parts.path.strip("/") or parts.query else ""
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{rest}"


def require_guarded(config: Config, endpoint: str) -> None:
    """Refuses to bind where other machines can reach, unless CURVE guards the socket."""
    if not (endpoints.is_local(endpoint) or config.curve.key or config.allow_insecure):
        raise InputError(
            f"{endpoint} is beyond loopback, where anyone could connect; turn CURVE on "
            "(`cechd keygen`, then curve.key), bind to 127.0.0.1, or pass --allow-insecure"
        )


def controller_key(config: Config, endpoint: str) -> bytes | None:
    """The public key expected of the controller at one of the `events` endpoints."""
    given = config.curve.controller
    key = given.get(endpoint) if isinstance(given, dict) else given
    return keys.public_key(key) if key else None


def read_token(receiver: Receiver) -> str | None:
    """The receiver's bearer token."""
    if receiver.token_file is None:
        return None
    try:
        token = Path(receiver.token_file).read_text(encoding="latin-1").strip()
    except OSError as error:
        raise InputError(
            f"cannot read {receiver.token_file} ({error.strerror}); check `token_file`"
        ) from None
    if not (token and token.isascii() and token.isprintable()):
        raise InputError(f"{receiver.token_file} must hold one line of ASCII, the token")
    return token


@contextmanager
def _about(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"`{key}`: {error}") from None


def _check_sockets(config: Config) -> None:
    bound = {"alerts": config.alerts, "control": config.control}
    for key, endpoint in bound.items():
        with _about(key):
            endpoints.check(endpoint, binds=True)
            require_guarded(config, endpoint)
    for endpoint in config.events:
        with _about("events"):
            endpoints.check(endpoint, binds=False)
    fixed = [
        endpoint
        for endpoint in (*bound.values(), *config.events)
        if not endpoint.endswith((":*", ":0"))
    ]
    for endpoint in fixed:
        if fixed.count(endpoint) > 1:
            raise InputError(
                f"{endpoint} is given twice among `events`, `alerts` and `control`; "
                "give each its own endpoint"
            )


def _check_curve(config: Config) -> None:
    curve = config.curve
    if curve.key is None:
        if curve.admins or curve.readers or curve.controller:
            raise InputError(
                "[curve] lists keys but has no `key`, so nothing would be checked; "
                "give the daemon's secret key file, made by `cechd keygen`"
            )
        return
    with _about("curve.key"):
        keys.key_pair(curve.key)
    with _about("curve.admins"):
        admins = {keys.public_key(key) for key in curve.admins}
    with _about("curve.readers"):
        readers = {keys.public_key(key) for key in curve.readers}
    if not admins | readers:
        raise InputError("CURVE is on but admits nobody; list a key in `curve.admins`")
    if both := admins & readers:
        raise InputError(f"the key {both.pop().decode()} is both admin and reader; list it once")
    with _about("curve.controller"):
        for endpoint in curve.controller if isinstance(curve.controller, dict) else ():
            if endpoint not in config.events:
                raise InputError(f"{endpoint} is not one of `events`; spell both alike")
        for endpoint in config.events:
            controller_key(config, endpoint)


def _check_http(config: Config) -> None:
    if config.http_url and not (_is_web_url(config.http_url) and "#" not in config.http_url):
        raise InputError("`http_url` is not valid; give the map's address, as https://HOST/PATH")
    if config.http is None:
        return
    host, _, port = config.http.rpartition(":")
    if "/" in host or not (port.isascii() and port.isdigit() and int(port[:6]) <= 65535):
        raise InputError(f"`http`: {config.http!r} is not HOST:PORT; give 127.0.0.1:8080, say")
    if host and not endpoints.is_loopback_host(host) and not config.http_token:
        raise InputError(
            f"`http`: {config.http} is beyond loopback, which needs a token; "
            "set `http_token` or CECHD_HTTP_TOKEN, or serve on 127.0.0.1"
        )


def _check_map(config: Config) -> None:
    url = config.map.tiles_url
    if url and not (_is_web_url(url) and all(part in url for part in ("{z}", "{x}", "{y}"))):
        raise InputError(
            "`map.tiles` is not a tile URL; write it as https://HOST/{z}/{x}/{y}.png, "
            "or give the path of an .mbtiles file"
        )
    for key, file in (("tiles", config.map.tiles_file), ("outlines", config.map.outlines)):
        if file and not os.path.isfile(file):  # noqa: PTH113 (Path's version can raise)
            raise InputError(f"`map.{key}`: there is no file {file}; check the path")


def _check_services(config: Config) -> None:
    for name, service in config.service.items():
        if service.population_column and not service.population:
            raise InputError(
                f"`service.{name}` has a `population_column` but no file; add `population`"
            )
    outage = config.outage
    if not outage.minor_people <= outage.major_people <= outage.critical_people:
        raise InputError(
            f"`outage`: minor_people, major_people and critical_people are {outage.minor_people:g},"
            f" {outage.major_people:g} and {outage.critical_people:g}; give them in rising order"
        )


def _check_receivers(key: str, receivers: tuple[Receiver, ...]) -> None:
    names = [receiver.name for receiver in receivers]
    for receiver in receivers:
        with _about(key):
            if names.count(receiver.name) > 1:
                raise InputError(f"two are named {receiver.name!r}; give each its own `name`")
            _check_url(receiver)
            read_token(receiver)
            _check_filters(key, receiver)


def _check_filters(key: str, receiver: Receiver) -> None:
    for name in ("layer_alerts", "severity_alerts"):
        if key == "webhook" and getattr(receiver, name):
            raise InputError(f"`{name}` is for an Alertmanager; filter a webhook with `kinds`")
    if key == "alertmanager" and receiver.kinds:
        raise InputError("`kinds` is for a webhook; route by `alertname` in Alertmanager")
    for kind in receiver.kinds:
        topics.kind_prefix(kind)


def _is_web_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        return False
    return bool(usable) and all("!" <= character <= "~" for character in url)


def _check_url(receiver: Receiver) -> None:
    # A URL often holds a secret, so the message names the receiver instead.
    if not _is_web_url(receiver.url):
        raise InputError(
            f"the `url` of {receiver.name!r} is not valid; give http://HOST:PORT/PATH or "
            "https://..., with spaces and other special characters percent-encoded"
        )

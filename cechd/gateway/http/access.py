"""Where the gateway listens, its TLS, and who may send to it."""

import base64
import hashlib
import hmac
import logging
import ssl
from pathlib import Path

from aiohttp import web

from cechd.config.gateway import GatewaySettings
from cechd.errors import InputError
from cechd.transport.endpoints import is_loopback_host

log = logging.getLogger(__name__)


class SenderAccess:
    """Reads the settings' files. Raises InputError for settings that are wrong or unsafe."""

    def __init__(self, settings: GatewaySettings) -> None:
        self._settings = settings
        self.host, self.port = _address(settings.listen)
        self.tls = _tls(settings)
        self._digests = _read_users(settings)
        self._is_guarded = bool(settings.users or settings.client_ca)
        if is_loopback_host(self.host) or (self.tls and self._is_guarded):
            return
        if not settings.allow_insecure:
            raise InputError(
                f"{settings.listen} is beyond loopback, which needs both TLS (--tls-cert, "
                "--tls-key) and authentication (--users or --client-ca); give those, listen on "
                "127.0.0.1, or pass --allow-insecure"
            )
        log.warning("Listening beyond loopback without both TLS and authentication")

    def reload(self) -> None:
        """Reads the users and the gateway's own certificate again. A bad file changes nothing."""
        settings = self._settings
        try:
            digests = _read_users(settings)
            if self.tls:
                # A load that fails leaves a context with no key, so a spare one goes first.
                _tls(settings)
                _load_certificate(self.tls, settings)
        except InputError as error:
            log.error("Not reloaded, so the old files stay in use", extra={"reason": str(error)})
            return
        self._digests = digests
        log.info("Reloaded the users and the certificate", extra={"users": len(digests)})

    def admits(self, request: web.Request) -> bool:
        """A password or a certificate is enough. The handshake has verified the certificate."""
        if not self._is_guarded or request.get_extra_info("peercert"):
            return True
        scheme, _, encoded = request.headers.get("Authorization", "").partition(" ")
        try:
            offered = _digest(base64.b64decode(encoded.strip(), validate=True))
        except ValueError:
            return False
        known = any(hmac.compare_digest(offered, digest) for digest in self._digests)
        return known and scheme.lower() == "basic"


def _address(listen: str) -> tuple[str, int]:
    host, _, port = listen.rpartition(":")
    if "/" in host or not (port.isascii() and port.isdigit() and int(port[:6]) <= 65535):
        raise InputError(f"--listen {listen} is not HOST:PORT; give one such as 127.0.0.1:8443")
    return host.strip("[]") or "127.0.0.1", int(port)


def _tls(settings: GatewaySettings) -> ssl.SSLContext | None:
    if not settings.tls_cert:
        if settings.tls_key or settings.client_ca:
            raise InputError("--tls-key and --client-ca need the gateway's own --tls-cert; add it")
        return None

    # Not `create_default_context`: no certificate may be trusted but those of --client-ca.
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    _load_certificate(context, settings)
    if settings.client_ca:
        try:
            context.load_verify_locations(settings.client_ca)
        except OSError as error:
            raise InputError(
                f"cannot use {settings.client_ca} ({error.strerror}); give --client-ca the "
                "certificate that signs the senders' certificates, as PEM"
            ) from None
        # A sender with no certificate then gets a 401 that says why, and health checks need none.
        context.verify_mode = ssl.CERT_OPTIONAL
    return context


def _load_certificate(context: ssl.SSLContext, settings: GatewaySettings) -> None:
    def refuse_password() -> str:
        raise InputError("the TLS key is encrypted; decrypt it with `openssl pkey`")

    files = " and ".join(filter(None, (settings.tls_cert, settings.tls_key)))
    try:
        context.load_cert_chain(str(settings.tls_cert), settings.tls_key, refuse_password)
    except OSError as error:
        raise InputError(
            f"cannot use {files} ({error.strerror}); give --tls-cert a certificate and --tls-key "
            "its key, both as PEM"
        ) from None


def _read_users(settings: GatewaySettings) -> list[bytes]:
    if not settings.users:
        return []
    path = Path(settings.users)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}); check --users") from None
    if path.stat().st_mode & 0o004:
        log.warning("Every user can read the passwords; run chmod o= on it", extra={"file": path})
    digests = []
    for number, line in enumerate(content.removeprefix(b"\xef\xbb\xbf").splitlines(), 1):
        if (line := line.strip()) and not line.startswith(b"#"):
            user, _, password = line.partition(b":")
            if not (user and password) or b"\0" in line:
                raise InputError(f"{path}, line {number}: write it as user:password, in UTF-8")
            digests.append(_digest(line))
    if not digests:
        raise InputError(f"{path} has no users; add a line of user:password for each sender")
    return digests


def _digest(credentials: bytes) -> bytes:
    """Digests have one length, so the time to compare them tells nothing of a password."""
    return hashlib.sha256(credentials).digest()

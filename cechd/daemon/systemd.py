"""Readiness and watchdog messages for systemd. Outside systemd, every call does nothing."""

import logging
import os
import socket
import time
from collections.abc import Mapping

log = logging.getLogger(__name__)

_PINGS_PER_DEADLINE = 4


class Notifier:
    """Speaks the sd_notify protocol: one datagram of `NAME=value` lines for each message."""

    def __init__(self, environ: Mapping[str, str] = os.environ) -> None:
        address = environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        deadline = environ.get("WATCHDOG_USEC", "")
        ours = environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        self._interval = int(deadline) / 1e6 / _PINGS_PER_DEADLINE if deadline.isdigit() else 0
        self._watched = ours and self._interval > 0
        self._next_ping = 0.0

    def ready(self, status: str = "") -> None:
        """Call once the kernels are warm, the state is restored and the sockets are bound."""
        self._send(f"READY=1\nSTATUS={' '.join(status.split())}")

    def alive(self) -> None:
        """Call on every turn of the writer loop, so that only a stuck loop misses the deadline."""
        if self._watched and (now := time.monotonic()) >= self._next_ping:
            self._next_ping = now + self._interval
            self._send("WATCHDOG=1")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.settimeout(1)
                channel.sendto(message.encode(errors="replace"), self._address)
        except OSError as error:
            log.warning("cannot notify systemd", extra={"reason": str(error)})

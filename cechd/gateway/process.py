"""Starting the gateway's parts in order, and stopping them in reverse."""

import asyncio
import logging
import os
import resource
import signal
import sys
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError

from cechd.client.admin import AdminClient
from cechd.config.gateway import GatewaySettings
from cechd.daemon.systemd import Notifier
from cechd.errors import CechdError, StorageError
from cechd.gateway.database import GatewayDatabase
from cechd.gateway.http.access import SenderAccess
from cechd.gateway.http.listener import GatewayListener
from cechd.gateway.messages.alarms import AlarmList
from cechd.gateway.names_file import read_names_file
from cechd.gateway.relay import Relay
from cechd.gateway.worker import RelayWorker
from cechd.locks import exclusive

log = logging.getLogger(__name__)

_BACKLOG = 1024
_SWITCH_SECONDS = 0.0002
"""The relay gives up the GIL at every SQL statement. By default, it would then wait 5 ms whenever
the listener is reading a batch."""


def check(settings: GatewaySettings) -> None:
    """Raises InputError for settings or files that `serve` would refuse. Opens no socket."""
    SenderAccess(settings)
    AlarmList(settings.down_alarms, settings.up_alarms)
    if settings.names:
        read_names_file(Path(settings.names))


def serve(settings: GatewaySettings) -> None:
    """Runs until SIGTERM or SIGINT. The daemon need not be there yet."""
    # Until the listener is up, SIGHUP would otherwise end the process.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    access = SenderAccess(settings)
    alarms = AlarmList(settings.down_alarms, settings.up_alarms)
    client = AdminClient(
        settings.control,
        key=settings.client_key,
        server_key=settings.server_key,
        timeout=settings.timeout,
    )
    path = Path(os.path.realpath(Path(settings.db).expanduser()))
    taken = StorageError(f"another process is using {path}; stop it, or give --db another file")
    with ExitStack() as cleanup:
        cleanup.enter_context(client)
        path.parent.mkdir(parents=True, exist_ok=True)
        cleanup.enter_context(exclusive(path, taken))
        database = cleanup.enter_context(closing(GatewayDatabase(path, create=True)))
        names = Path(settings.names) if settings.names else None
        worker = RelayWorker(Relay(database, client, settings), names)
        listener = GatewayListener(worker, access, alarms, settings.body_seconds)
        _allow_many_connections()
        sys.setswitchinterval(_SWITCH_SECONDS)
        facts = {"db": str(path), "control": client.control, "pid": os.getpid()}
        asyncio.run(_run(listener, worker, access, settings, facts))
    log.info("Stopped")


async def _run(
    listener: GatewayListener,
    worker: RelayWorker,
    access: SenderAccess,
    settings: GatewaySettings,
    facts: dict[str, object],
) -> None:
    # aiohttp logs a traceback for each request that is not HTTP. The sender gets its 400 anyway.
    logging.getLogger("aiohttp.server").addFilter(_is_our_fault)
    runner = web.AppRunner(
        listener.application(),
        access_log=None,
        keepalive_timeout=settings.idle_seconds,
        shutdown_timeout=settings.timeout,
    )
    await runner.setup()
    site = web.TCPSite(runner, access.host, access.port, ssl_context=access.tls, backlog=_BACKLOG)
    try:
        await site.start()
    except OSError as error:
        raise CechdError(
            f"cannot listen on {settings.listen} ({error.strerror}); give --listen another address"
        ) from None
    stopped, notifier = asyncio.Event(), Notifier()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, access.reload)
    working = asyncio.create_task(worker.run(notifier.alive))
    working.add_done_callback(lambda _: stopped.set())
    host = f"[{access.host}]" if ":" in access.host else access.host
    url = f"{'https' if access.tls else 'http'}://{host}:{runner.addresses[0][1]}"
    log.info("Ready for events", extra={"listen": url, **facts})
    notifier.ready(f"Listening on {url}")

    await stopped.wait()
    notifier.stopping()
    await runner.cleanup()
    worker.stop()
    await working


def _is_our_fault(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError)


def _allow_many_connections() -> None:
    """Each base station may hold a connection, and the usual soft limit is 1,024 files."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))

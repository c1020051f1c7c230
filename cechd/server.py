"""Starting the daemon's parts in order, and stopping them in reverse."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from cechd import jit
from cechd.config import Config
from cechd.daemon import delivery
from cechd.daemon.observers import Observer
from cechd.daemon.sockets import Sockets
from cechd.daemon.state.state_store import StateStore
from cechd.daemon.systemd import Notifier
from cechd.daemon.writer import Writer
from cechd.formats.options import ReadOptions
from cechd.network import warmup
from cechd.store.database import Database

log = logging.getLogger(__name__)

_SWITCH_SECONDS = 0.0002
"""The writer gives up the GIL at every socket call and kernel. By default, it would then wait
5 ms for any busy side thread to give it back."""

_YOUNG_OBJECTS = 10_000
"""More than a batch keeps alive, so that its objects die without the collector looking at them."""


def serve(config: Config, reading: ReadOptions, compile_engine: Callable[[], None]) -> None:
    """Runs until SIGTERM or SIGINT."""
    notifier = Notifier()
    with ExitStack() as cleanup:
        # Whatever can be refused is tried before the slow work of compiling and restoring.
        database = cleanup.enter_context(Database(Path(config.db)))
        sockets = cleanup.enter_context(Sockets(config))
        observers, url = _side_services(config, cleanup)
        if not jit.is_cached():
            gc.enable()
            compile_engine()
        warmup.warm_up()
        writer = Writer(StateStore(database, config), sockets, config, url)

        cleanup.callback(writer.handle.store_cursors, at_once=True)
        started = cleanup.enter_context(ExitStack())
        # Before the observers close, so that none of them is left waiting on the writer.
        cleanup.enter_context(closing(writer))
        _start_observers(writer, observers, started)
        _seed(writer, config, reading)
        writer.commit()

        sys.setswitchinterval(_SWITCH_SECONDS)
        gc.set_threshold(_YOUNG_OBJECTS)
        gc.enable()
        signals: list[int] = []
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda number, _: signals.append(number))
        _announce(writer, config, notifier)
        writer.run(lambda: bool(signals), notifier.alive)

        notifier.stopping()
        log.info("Stopping", extra={"signal": signal.Signals(signals[0]).name})
        writer.wind_down()
    log.info("Stopped", extra={"step": writer.store.committed_step})


def _side_services(config: Config, cleanup: ExitStack) -> tuple[list[Observer], str | None]:
    observers = delivery.observers(config)
    if not config.http:
        return observers, None
    from cechd.web.server import WebServer

    web = cleanup.enter_context(closing(WebServer(config)))
    return [*observers, web], web.url


def _start_observers(writer: Writer, observers: list[Observer], started: ExitStack) -> None:
    if not observers:
        return
    state = writer.store.network.freeze()
    for observer in observers:
        observer.start(writer.handle, state)
        started.callback(observer.close)
        writer.store.observers.append(observer)
    # A new receiver's starting place must be on disk before any alert that follows it.
    writer.handle.store_cursors(at_once=True)


def _seed(writer: Writer, config: Config, reading: ReadOptions) -> None:
    if config.cells is None:
        return
    if writer.store.head.step > 0:
        log.info("The database is not empty, so --cells is not read", extra={"file": config.cells})
        return
    from cechd.formats.inventory import read_inventory

    inventory = read_inventory(config.cells, reading)
    for warning in inventory.warnings:
        log.warning(warning, extra={"file": config.cells})
    loaded = writer.writes.reconcile(inventory.rows, sync=True)
    writer.commit()
    writer.store.require_writable()
    log.info("Seeded the database", extra={"cells": loaded.added, "skipped": inventory.skipped})


def _announce(writer: Writer, config: Config, notifier: Notifier) -> None:
    status = writer.handle.latest_status = writer.status()
    facts = {
        "cells": sum(layer.cells for layer in status.layers.values()),
        "db": str(writer.store.database.path),
        "events": " ".join(config.events),
        "alerts": status.endpoints.alerts,
        "control": status.endpoints.control,
        "pid": os.getpid(),
    }
    web = {"http": status.endpoints.http} if status.endpoints.http else {}
    log.info("Ready at step %d", status.step, extra=facts | web)
    notifier.ready(f"Serving {status.endpoints.control}")

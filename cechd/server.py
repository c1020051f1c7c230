"""Starting the daemon's parts in order, and stopping them in reverse."""

import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from cechd import jit
from cechd.config import Config
from cechd.daemon.delivery.receivers import Delivery
from cechd.daemon.observers import Observer
from cechd.daemon.reloading import Reloader
from cechd.daemon.sockets import Sockets
from cechd.daemon.state.state_store import StateStore
from cechd.daemon.systemd import Notifier
from cechd.daemon.writer import Writer
from cechd.formats.options import ReadOptions
from cechd.model.points import Points
from cechd.network import warmup
from cechd.store.database import Database

if TYPE_CHECKING:
    from cechd.web.server import WebServer

log = logging.getLogger(__name__)

_SWITCH_SECONDS = 0.0002
"""The writer gives up the GIL at every socket call and kernel. By default, it would then wait
5 ms for any busy side thread to give it back."""

_YOUNG_OBJECTS = 10_000
"""More than a batch keeps alive, so that its objects die without the collector looking at them."""


def serve(
    config: Config,
    reading: ReadOptions,
    compile_engine: Callable[[], None],
    read_config: Callable[[], Config],
) -> None:
    """Runs until SIGTERM or SIGINT. On SIGHUP it takes keys and receivers from `read_config`."""
    hangups: list[int] = []
    signal.signal(signal.SIGHUP, lambda number, _: hangups.append(number))
    notifier = Notifier()
    with ExitStack() as cleanup:
        # Whatever can be refused is tried before the slow work of compiling and restoring.
        database = cleanup.enter_context(Database(Path(config.db)))
        sockets = cleanup.enter_context(Sockets(config))
        web = cleanup.enter_context(closing(_web_server(config))) if config.http else None
        url = web.url if web else None
        if not jit.is_cached():
            gc.enable()
            compile_engine()
        warmup.warm_up()
        writer = Writer(StateStore(database, config), sockets, config, url)

        cleanup.callback(writer.handle.store_cursors, at_once=True)
        delivery = cleanup.enter_context(closing(Delivery(config, url)))
        # Before the observers close, so that none of them is left waiting on the writer.
        cleanup.enter_context(closing(writer))
        for link in sockets.feeds:
            link.remember_in(writer.handle)
        writer.handle.latest_status = writer.status()
        _start_observers(writer, [each for each in (delivery, web) if each])
        _seed(writer, config, reading)
        writer.commit()

        sys.setswitchinterval(_SWITCH_SECONDS)
        gc.set_threshold(_YOUNG_OBJECTS)
        gc.enable()
        signals: list[int] = []
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda number, _: signals.append(number))
        reloader = Reloader(config, read_config, writer, sockets, delivery)

        def between_turns() -> None:
            notifier.alive()
            if hangups:
                hangups.clear()
                reloader.reload()

        _announce(writer, config, notifier)
        writer.run(lambda: bool(signals), between_turns)

        notifier.stopping()
        log.info("Stopping", extra={"signal": signal.Signals(signals[0]).name})
        writer.wind_down()
    log.info("Stopped", extra={"step": writer.store.committed_step})


def _web_server(config: Config) -> "WebServer":
    from cechd.web.server import WebServer

    return WebServer(config)


def _start_observers(writer: Writer, observers: list[Observer]) -> None:
    if not observers:
        return
    state = writer.store.network.freeze()
    for observer in observers:
        observer.start(writer.handle, state)
        writer.store.observers.append(observer)
    # A new receiver's starting place must be on disk before any alert that follows it.
    writer.handle.store_cursors(at_once=True)


def _seed(writer: Writer, config: Config, reading: ReadOptions) -> None:
    """One commit holds the cells and the services, so a bad file leaves the database empty."""
    if not (config.cells or config.service):
        return
    if writer.store.head.step > 0:
        if config.cells:
            file = {"file": config.cells}
            log.info("The database is not empty, so --cells is not read", extra=file)
        if undefined := config.service.keys() - writer.store.network.services().keys():
            log.warning(
                "The database is not empty, so these services are not defined; "
                "use `cechd service set`",
                extra={"services": " ".join(sorted(undefined))},
            )
        return
    from cechd.formats.inventory import read_inventory
    from cechd.formats.points import read_places, read_population

    facts = {"cells": 0, "skipped": 0, "services": len(config.service)}
    if config.cells:
        inventory = read_inventory(config.cells, reading)
        for warning in inventory.warnings:
            log.warning(warning, extra={"file": config.cells})
        loaded = writer.writes.reconcile(inventory.rows, sync=True)
        facts |= {"cells": loaded.added, "skipped": inventory.skipped}
    points = cache(_read_points)  # Services often share a file.
    for name, service in config.service.items():
        population = points(read_population, service.population, service.population_column)
        places = points(read_places, service.places)
        defined = writer.writes.define_service(name, service.layers, population, places).service
        if config.cells and defined and not defined.layers:
            log.warning("No layer matches a service; check its patterns", extra={"service": name})
    writer.commit()
    writer.store.require_writable()
    log.info("Seeded the database", extra=facts)


def _read_points(
    read: Callable[..., tuple[Points, list[str]]], file: str | None, *options: str | None
) -> Points | None:
    if file is None:
        return None
    points, warnings = read(file, *options)
    for warning in warnings:
        log.warning(warning, extra={"file": file})
    return points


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

"""`cechd run`: the daemon."""

import gc
import os
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import asdict, replace

from cechd.cli.options.common import LogFormatOption, LogLevelOption, option
from cechd.cli.options.reading import with_file_options
from cechd.cli.options.services import WHOLE_NETWORK, ServiceOptions, with_service_options
from cechd.cli.render import output
from cechd.errors import InputError
from cechd.formats.options import ReadOptions
from cechd.transport import endpoints

if TYPE_CHECKING:
    from cechd.config import Config


def register(app: typer.Typer) -> None:
    app.command()(run)


@with_file_options
@with_service_options
def run(
    reading: ReadOptions,
    services: ServiceOptions,
    config: Annotated[
        Path | None, option("FILE", "A TOML file. CECHD_* variables, then flags, override it.")
    ] = None,
    db: Annotated[Path | None, option("FILE", "The database, made if new.", "cechd.db")] = None,
    events: Annotated[
        list[str] | None,
        option("ENDPOINT", "A controller to subscribe to. Repeatable.", endpoints.DEFAULT_EVENTS),
    ] = None,
    alerts: Annotated[
        str | None, option("ENDPOINT", "Where to publish alerts.", endpoints.DEFAULT_ALERTS)
    ] = None,
    control: Annotated[
        str | None, option("ENDPOINT", "Where to take requests.", "ipc, in a private folder")
    ] = None,
    cells: Annotated[
        Path | None, option("FILE", "An inventory to load, only if the database is empty.")
    ] = None,
    http: Annotated[
        str | None, option("HOST:PORT", "Serve the live map, metrics and health checks.")
    ] = None,
    max_dim: Annotated[
        int | None, option("N", "The highest dimension of simplices to hold.", "2")
    ] = None,
    budget: Annotated[int | None, option("N", "The most simplices that a layer may hold.")] = None,
    allow_insecure: Annotated[
        bool, typer.Option("--allow-insecure", help="Bind beyond loopback without CURVE.")
    ] = False,
    log_level: LogLevelOption = None,
    log_format: LogFormatOption = None,
) -> None:
    """Run the daemon: follow the controller, store every step and publish alerts.

    --cells and the services seed an empty database only. SIGHUP reloads the keys and receivers.
    """
    # Until the daemon is ready it has nothing to save, and its database is safe at any instant.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    # Starting makes many lasting objects and little garbage. `serve` turns collection back on.
    gc.disable()

    from cechd.config import load_config
    from cechd.daemon import logs

    flags = {
        "db": db,
        "events": events,
        "alerts": alerts,
        "control": control,
        "cells": cells,
        "http": http,
        "max_dim": max_dim,
        "budget": budget,
        "allow_insecure": allow_insecure or None,
        "log.level": log_level,
        "log.format": log_format,
    }

    def read_config() -> "Config":
        return _with_services(load_config(config, flags), services)

    settings = read_config()
    reading = read_options(settings, reading)
    logs.configure(settings.log)

    from cechd.server import serve

    serve(settings, reading, output.warm_up, read_config)


def read_options(config: "Config", flags: ReadOptions) -> ReadOptions:
    """Those of the config's [reading], each overridden by its flag."""
    defaults = asdict(ReadOptions())
    given = {name: value for name, value in asdict(flags).items() if value != defaults[name]}
    try:
        return ReadOptions(**config.reading.given | given)
    except InputError as error:
        raise InputError(f"in [reading], whose keys stand for the flags: {error}") from None


def _with_services(config: "Config", flags: ServiceOptions) -> "Config":
    """--service replaces the config's services. The files given as flags apply to every service."""
    from cechd.config import ServiceSettings

    services = config.service
    if flags.patterns and not (services and flags.patterns == {WHOLE_NETWORK: []}):
        services = {name: ServiceSettings(tuple(each)) for name, each in flags.patterns.items()}
    files: dict[str, str | None] = {"places": str(flags.places)} if flags.places else {}
    if flags.population:
        files |= {"population": str(flags.population), "population_column": flags.population_column}
    return replace(config, service={name: replace(of, **files) for name, of in services.items()})

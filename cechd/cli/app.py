"""The entry point: finds the command, runs it, and turns errors into exit statuses."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Container
from contextlib import suppress
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from cechd import text
from cechd.cli.render import output
from cechd.cli.render.help import HELP_FLAGS, PlainHelp
from cechd.errors import CechdError, InputError

# For each heading of `cechd --help`, the modules and the commands that their `register` adds.
_PANELS = {
    "Start here": {"admin.demo": ["demo"], "admin.run": ["run"], "query.analyze": ["analyze"]},
    "Look at the network": {
        "query.status": ["status"],
        "query.outages": ["outages"],
        "query.listings": ["cells", "holes"],
        "query.simplices": ["cell", "simplices"],
        "query.alerts": ["alerts", "watch", "rejected"],
        "query.plot": ["plot"],
        "query.export": ["export"],
    },
    "Change it": {
        "change.send": ["send", "forget"],
        "change.load": ["load"],
        "change.down": ["down"],
        "change.service": ["service"],
        "change.simulate": ["simulate"],
        "admin.gateway": ["gateway"],
    },
    "Plan": {"plan.planners": ["what-if", "critical", "plan"]},
    "Look after the daemon": {
        "admin.snapshot": ["snapshot", "backup"],
        "admin.verify": ["verify"],
        "admin.setup": ["keygen", "config"],
    },
}
MODULES = {module: names for panel in _PANELS.values() for module, names in panel.items()}
_INTERRUPTED = 130


def build_app(modules: Container[str] = MODULES) -> typer.Typer:
    app = typer.Typer(
        cls=PlainHelp,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": HELP_FLAGS},
    )
    app.callback()(_cechd)
    for heading, panel in _PANELS.items():
        commands, groups = len(app.registered_commands), len(app.registered_groups)
        for module in filter(modules.__contains__, panel):
            import_module(f"cechd.cli.commands.{module}").register(app)
        for command in app.registered_commands[commands:]:
            command.rich_help_panel = heading
        for group in app.registered_groups[groups:]:
            group.rich_help_panel = heading
    return app


def main() -> None:
    # Collecting the garbage of a process that is ending would be a fifth of `cechd status`.
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            build_app(_modules_for(sys.argv[1:]))(prog_name="cechd")
        finally:
            sys.stdout.flush()
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            _abandon("Interrupted.")
        raise
    except KeyboardInterrupt:
        _abandon("Interrupted.")
    except BrokenPipeError:
        _abandon(None)
    except CechdError as error:
        output.error(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        subject = f"{error.filename}: " if error.filename else ""
        _abandon(f"error: {subject}{error.strerror or error}")
    except MemoryError:
        _abandon("error: out of memory; work on one layer at a time, or lower --max-dim")


def _modules_for(arguments: list[str]) -> list[str]:
    # Building every command would take a good share of the time that `cechd status` is allowed.
    wanted = [module for module, names in MODULES.items() if arguments and arguments[0] in names]
    return wanted or list(MODULES)


def _abandon(message: str | None) -> NoReturn:
    # An orderly exit would flush a broken stream again, or wait for a thread that is compiling.
    if message:
        with suppress(OSError):
            print(text.safe(message), file=sys.stderr, flush=True)
    os._exit(1)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"cechd {version('cechd')}")
        raise typer.Exit


def _cechd(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Watch a wireless network's coverage, and know at once who has lost service.

    New here? Run `cechd demo`.
    """

"""The options that many commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from cechd.client import Client

Command = Callable[..., None]

_CONNECTION = "Finding the daemon"

JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]


def option_group(name: str, build: Callable[..., object]) -> Callable[[Command], Command]:
    """Makes a decorator that swaps a command's parameter `name` for the parameters of `build`.

    The command is then called with what `build` makes of those options.
    """
    group = inspect.signature(build).parameters

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_group(**given: Any) -> Any:
            built = build(**{option: given.pop(option) for option in group})
            return command(**given, **{name: built})

        own = inspect.signature(command).parameters
        parameters = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for parameter in (*own.values(), *group.values())
            if parameter is not own[name]
        ]
        with_group.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        with_group.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_group

    return decorate


@dataclass(frozen=True)
class Connection:
    """Where the daemon is, and how to be let in."""

    control: Annotated[
        str | None,
        typer.Option(
            envvar="CECHD_CONTROL",
            metavar="ENDPOINT",
            help="The daemon's control socket, if not that of a plain `cechd run`.",
            rich_help_panel=_CONNECTION,
        ),
    ] = None
    key: Annotated[
        Path | None,
        typer.Option(
            envvar="CECHD_CLIENT_KEY",
            metavar="FILE",
            help="Your secret key, for a daemon that uses CURVE.",
            rich_help_panel=_CONNECTION,
        ),
    ] = None
    server_key: Annotated[
        Path | None,
        typer.Option(
            envvar="CECHD_SERVER_KEY",
            metavar="FILE",
            help="The daemon's public key.",
            rich_help_panel=_CONNECTION,
        ),
    ] = None
    timeout: Annotated[
        float,
        typer.Option(
            envvar="CECHD_TIMEOUT",
            metavar="SECONDS",
            min=0.01,
            help="How long to wait for an answer.",
            rich_help_panel=_CONNECTION,
        ),
    ] = 30.0

    def open(self) -> "Client":
        """A client, to be used in a `with` block."""
        from cechd.client import Client

        return Client(self.control, key=self.key, server_key=self.server_key, timeout=self.timeout)


with_connection = option_group("connection", Connection)
"""Adds `--control` and the key options to a command that takes `connection: Connection`."""

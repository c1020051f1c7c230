"""The options that many commands share."""

import functools
import inspect
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cechd.errors import InputError

if TYPE_CHECKING:
    from cechd.client.admin import AdminClient

Command = Callable[..., Any]

_CONNECTION = "Finding the daemon"
_AGO = re.compile(r"-?(\d+(?:\.\d+)?) ?([smhd])(?: ago)?")
_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days"}
_SCREENFUL = 50

JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
LayerOption = Annotated[str | None, typer.Option(metavar="NAME", help="Only this layer.")]
AtOption = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="As it was then: RFC 3339, Unix seconds, or an age such as 10m."
    ),
]
LimitOption = Annotated[
    int | None,
    typer.Option(
        min=0,
        metavar="N",
        help=f"Rows to list, or 0 for all. By default {_SCREENFUL} in a terminal, else all.",
    ),
]
IfStepOption = Annotated[
    int | None,
    typer.Option(min=0, metavar="STEP", help="Refuse if the network has moved past this step."),
]
OffsetOption = Annotated[int, typer.Option(min=0, metavar="N", help="Rows to skip.")]


def option(metavar: str, description: str, default: str = "", panel: str | None = None) -> Any:
    """`default` is only shown. A file or a variable may override the real one."""
    return typer.Option(
        metavar=metavar, help=description, show_default=default or False, rich_help_panel=panel
    )


LogLevelOption = Annotated[str | None, option("LEVEL", "debug, info, warning or error.", "info")]
LogFormatOption = Annotated[
    str | None, option("FORMAT", "text, json, or auto: text on a terminal.", "auto")
]


def option_group(name: str, build: Callable[..., object]) -> Callable[[Command], Command]:
    """Makes a decorator that swaps a command's parameter `name` for the parameters of `build`.

    The command is then called with what `build` makes of those options.
    """
    group = inspect.signature(build).parameters

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def with_group(**given: Any) -> Any:
            built = build(**{each: given.pop(each) for each in group})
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
class DaemonAddress:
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
        str | None,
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

    def open(self) -> "AdminClient":
        """A client, to be used in a `with` block."""
        from cechd.client.admin import AdminClient

        return AdminClient(
            self.control, key=self.key, server_key=self.server_key, timeout=self.timeout
        )


with_connection = option_group("connection", DaemonAddress)
"""Adds `--control` and the key options to a command that takes `connection: DaemonAddress`."""


def parse_time(text: str | None, flag: str = "--at") -> datetime | None:
    """Reads the value of an option such as `--at`. A time with no zone is local."""
    if text is None:
        return None
    try:
        if ago := _AGO.fullmatch(text):
            return datetime.now(UTC) - timedelta(**{_UNITS[ago[2]]: float(ago[1])})
        # Eight digits would be 1970 as Unix seconds, and are far likelier to be a date.
        if re.fullmatch(r"\d{9,}(\.\d+)?", text):
            return datetime.fromtimestamp(float(text), UTC)
        return datetime.fromisoformat(text.upper()).astimezone(UTC)
    except (ValueError, OverflowError, OSError):
        raise InputError(
            f"{flag} {text} is not a time; give one such as 2026-03-01T14:30:00Z, "
            "Unix seconds, or an age such as 90s, 10m, 2h or 3d"
        ) from None


def rows_wanted(limit: int | None, as_json: bool) -> int:
    """Reads `--limit`: a person gets a screenful, and a program gets everything."""
    if limit is None:
        return _SCREENFUL if sys.stdout.isatty() and not as_json else sys.maxsize
    return limit or sys.maxsize

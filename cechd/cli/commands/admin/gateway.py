"""`cechd gateway`, and the commands that look into its database."""

import csv
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cechd import text
from cechd.cli.options.common import JsonOption
from cechd.cli.render import output
from cechd.errors import NotFoundError

if TYPE_CHECKING:
    from cechd.config.schema import Config
    from cechd.gateway.causes import StandingCause
    from cechd.gateway.database import GatewayDatabase

_SENDERS = "Who may send"
_DAEMON = "Finding the daemon"
_SECONDS_TO_DELIVER = 5


def register(app: typer.Typer) -> None:
    group = typer.Typer(invoke_without_command=True)
    group.callback()(gateway)
    for command in (causes, unknown, clear):
        group.command()(command)
    app.add_typer(group, name="gateway")


def _option(metavar: str, description: str, default: str = "", panel: str | None = None) -> Any:
    # The real defaults are the configuration's, so that a file or a variable can override them.
    return typer.Option(
        metavar=metavar, help=description, show_default=default or False, rich_help_panel=panel
    )


ConfigOption = Annotated[Path | None, _option("FILE", "A TOML file with a gateway section.")]
DbOption = Annotated[
    Path | None, _option("FILE", "The gateway's own database.", "cechd-gateway.db")
]


def gateway(
    context: typer.Context,
    config: ConfigOption = None,
    listen: Annotated[
        str | None, _option("HOST:PORT", "Where senders post.", "127.0.0.1:8443")
    ] = None,
    db: DbOption = None,
    names: Annotated[
        Path | None, _option("FILE", "Rows of name,target: a sender's name for a cell or a site.")
    ] = None,
    locked: Annotated[
        str | None, _option("STATE", "What a locked cell is: fault or sleep.", "fault")
    ] = None,
    down_alarm: Annotated[
        list[str] | None,
        _option("NAME", "An alarm that takes a cell down, besides CELL DOWN. Repeatable."),
    ] = None,
    tls_cert: Annotated[
        Path | None, _option("FILE", "The gateway's certificate, as PEM.", panel=_SENDERS)
    ] = None,
    tls_key: Annotated[Path | None, _option("FILE", "Its private key.", panel=_SENDERS)] = None,
    users: Annotated[
        Path | None, _option("FILE", "Lines of user:password, one a sender.", panel=_SENDERS)
    ] = None,
    client_ca: Annotated[
        Path | None, _option("FILE", "Admit senders with a certificate of this CA.", panel=_SENDERS)
    ] = None,
    allow_insecure: Annotated[
        bool,
        typer.Option(
            "--allow-insecure",
            help="Listen beyond loopback without both TLS and authentication.",
            rich_help_panel=_SENDERS,
        ),
    ] = False,
    control: Annotated[
        str | None, _option("ENDPOINT", "The daemon's control socket.", panel=_DAEMON)
    ] = None,
    key: Annotated[
        Path | None, _option("FILE", "An admin's secret key, under CURVE.", panel=_DAEMON)
    ] = None,
    server_key: Annotated[
        str | None, _option("FILE", "The daemon's public key.", panel=_DAEMON)
    ] = None,
    log_level: Annotated[
        str | None, _option("LEVEL", "debug, info, warning or error.", "info")
    ] = None,
    log_format: Annotated[
        str | None, _option("FORMAT", "text, json, or auto: text on a terminal.", "auto")
    ] = None,
) -> None:
    """Take VES events and 3GPP notifications over HTTP, and pass them to the daemon."""
    if context.invoked_subcommand:
        context.obj = (config, db)
        return
    from msgspec.structs import replace

    from cechd.daemon import logs
    from cechd.gateway.process import serve
    from cechd.transport.endpoints import default_control

    flags = {
        "listen": listen,
        "db": db,
        "names": names,
        "locked": locked,
        "tls_cert": tls_cert,
        "tls_key": tls_key,
        "users": users,
        "client_ca": client_ca,
        "allow_insecure": allow_insecure or None,
        "control": control,
        "client_key": key,
        "server_key": server_key,
    }
    whole = _read_config(config, gateway=flags, log={"level": log_level, "format": log_format})
    logs.configure(whole.log)
    settings = whole.gateway
    if not settings.control and whole.control != default_control():
        settings = replace(settings, control=whole.control)
    serve(replace(settings, down_alarms=(*settings.down_alarms, *(down_alarm or ()))))


def causes(
    context: typer.Context,
    cell: Annotated[str | None, typer.Argument(metavar="CELL", help="Only this cell.")] = None,
    config: ConfigOption = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the standing causes: why each cell is off."""
    from cechd.gateway.causes import Causes

    with _open(context, config, db) as database, database.transaction(writes=False):
        standing = [each for each in Causes(database).standing() if cell in (None, each.cell)]
    if as_json:
        output.emit_json({"causes": [_as_json(each) for each in standing]})
    elif standing:
        rows = [
            (each.cell, each.cause, each.label, text.moment(_as_json(each)["time"]), each.sender)
            for each in standing
        ]
        output.table(["cell", "cause", "alarm", "reported", "sender"], rows)
    else:
        output.say("No cause stands.")


def unknown(
    context: typer.Context,
    config: ConfigOption = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the names that match no cell and no site, as the rows that the names file needs."""
    from cechd.formats.names import guard
    from cechd.gateway.unplaced import Unplaced
    from cechd.store.times import to_datetime

    with _open(context, config, db) as database, database.transaction(writes=False):
        names = Unplaced(database).unknown()
    if as_json:
        listed = [each._asdict() | {"heard": to_datetime(each.heard)} for each in names]
        output.emit_json({"unknown": listed})
    elif names:
        messages = text.count(sum(each.messages for each in names), "message")
        output.note(
            f"{text.count(len(names), 'unknown name')}, in {messages}. Add these rows to the "
            "names file, each with a cell's id or a site as its target."
        )
        rows = [("name", "target"), *((guard(text.safe(each.name)), "") for each in names)]
        csv.writer(sys.stdout, lineterminator="\n").writerows(rows)
    else:
        output.note("Every name is known.")


def clear(
    context: typer.Context,
    cell: Annotated[str, typer.Argument(metavar="CELL", help="The cell's id.")],
    cause: Annotated[
        str | None,
        typer.Argument(
            metavar="CAUSE", help="As `causes` lists it. By default, all of the cell's."
        ),
    ] = None,
    config: ConfigOption = None,
    db: DbOption = None,
    as_json: JsonOption = False,
) -> None:
    """End a cause whose clearing message was lost. The cell comes back if it has no other."""
    from cechd.gateway.causes import Causes
    from cechd.store.times import now

    with _open(context, config, db) as database:
        book = Causes(database)
        with database.transaction():
            standing = [each for each in book.standing() if each.cell == cell]
            chosen = [each for each in standing if cause in (None, each.cause, each.label)]
            book.clear(chosen, now())
            corrected = book.forget_future(cell, now())
            if not (chosen or corrected):
                theirs = ", ".join(each.cause for each in standing)
                raise NotFoundError(
                    f"{cell} has no cause {cause}; choose from {theirs}"
                    if standing
                    else f"no cause stands for {cell}; `cechd gateway causes` lists them"
                )
        delivered = _wait_for_delivery(database)
    left = [each.cause for each in standing if each not in chosen]
    if not delivered:
        output.warn("the daemon has not been told yet; it will be once it and the gateway both run")
    if as_json:
        cleared = [each.cause for each in chosen]
        output.emit_json({"cell": cell, "cleared": cleared, "left": left, "delivered": delivered})
    else:
        rest = f" Still standing: {', '.join(left)}." if left else ""
        output.say(f"Cleared {text.count(len(chosen), 'cause')} of {cell}.{rest}")


def _read_config(file: Path | None, **sections: dict[str, Any]) -> "Config":
    from cechd.config.loading import read_config

    return read_config(file, sections)


@contextmanager
def _open(
    context: typer.Context, config: Path | None, db: Path | None
) -> Iterator["GatewayDatabase"]:
    """`--config` and `--db` may also stand before the command's name."""
    from cechd.gateway.database import GatewayDatabase

    outer_config, outer_db = context.obj
    settings = _read_config(config or outer_config, gateway={"db": db or outer_db}).gateway
    with closing(GatewayDatabase(Path(settings.db).expanduser())) as database:
        yield database


def _wait_for_delivery(database: "GatewayDatabase") -> bool:
    from cechd.gateway.causes import Causes
    from cechd.gateway.outbox import Outbox

    deadline = time.monotonic() + _SECONDS_TO_DELIVER
    first: int | None = None
    while time.monotonic() < deadline:
        with database.transaction(writes=False):
            if not Causes(database).unsent():
                outbox = Outbox(database, "")
                first = outbox.seq if first is None else first
                if outbox.delivered >= first:
                    return True
        time.sleep(0.05)
    return False


def _as_json(cause: "StandingCause") -> dict[str, Any]:
    from cechd.store.times import to_datetime

    return cause._asdict() | {"time": to_datetime(cause.time)}

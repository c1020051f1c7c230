"""`cechd gateway`: the process that takes VES events and 3GPP notifications."""

from pathlib import Path
from typing import Annotated

import typer

from cechd.cli.commands.admin.gateway_causes import ConfigOption, DbOption, causes, clear, unknown
from cechd.cli.options.common import LogFormatOption, LogLevelOption, option

_SENDERS = "Who may send"
_DAEMON = "Finding the daemon"


def register(app: typer.Typer) -> None:
    group = typer.Typer(invoke_without_command=True, subcommand_metavar="[COMMAND]")
    group.callback()(gateway)
    for command in (causes, unknown, clear):
        group.command()(command)
    app.add_typer(group, name="gateway")


def gateway(
    context: typer.Context,
    config: ConfigOption = None,
    listen: Annotated[
        str | None, option("HOST:PORT", "Where senders post.", "127.0.0.1:8443")
    ] = None,
    db: DbOption = None,
    names: Annotated[
        Path | None, option("FILE", "Rows of name,target: a sender's name for a cell or a site.")
    ] = None,
    locked: Annotated[
        str | None, option("STATE", "What a locked cell is: fault or sleep.", "fault")
    ] = None,
    down_alarm: Annotated[
        list[str] | None,
        option("NAME", "An alarm that takes a cell down, besides CELL DOWN. Repeatable."),
    ] = None,
    tls_cert: Annotated[
        Path | None, option("FILE", "The gateway's certificate, as PEM.", panel=_SENDERS)
    ] = None,
    tls_key: Annotated[Path | None, option("FILE", "Its private key.", panel=_SENDERS)] = None,
    users: Annotated[
        Path | None, option("FILE", "Lines of user:password, one a sender.", panel=_SENDERS)
    ] = None,
    client_ca: Annotated[
        Path | None, option("FILE", "Admit senders with a certificate of this CA.", panel=_SENDERS)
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
        str | None, option("ENDPOINT", "The daemon's control socket.", panel=_DAEMON)
    ] = None,
    key: Annotated[
        Path | None, option("FILE", "An admin's secret key, under CURVE.", panel=_DAEMON)
    ] = None,
    server_key: Annotated[
        str | None, option("FILE", "The daemon's public key.", panel=_DAEMON)
    ] = None,
    log_level: LogLevelOption = None,
    log_format: LogFormatOption = None,
) -> None:
    """Take VES events and 3GPP notifications over HTTP, and pass them to the daemon."""
    if context.invoked_subcommand:
        context.obj = (config, db)
        return
    from msgspec.structs import replace

    from cechd.config.loading import read_config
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
    log = {"level": log_level, "format": log_format}
    whole = read_config(config, {"gateway": flags, "log": log})
    logs.configure(whole.log)
    settings = whole.gateway
    if not settings.control and whole.control != default_control():
        settings = replace(settings, control=whole.control)
    serve(replace(settings, down_alarms=(*settings.down_alarms, *(down_alarm or ()))))

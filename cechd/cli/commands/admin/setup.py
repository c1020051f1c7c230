"""`cechd keygen` and `cechd config check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from cechd.cli.commands.admin.run import read_options
from cechd.cli.options.common import JsonOption
from cechd.cli.render import output
from cechd.formats.options import ReadOptions


def register(app: typer.Typer) -> None:
    app.command()(keygen)
    config = typer.Typer(no_args_is_help=True, help="Check the daemon's settings.")
    config.command()(check)
    app.add_typer(config, name="config")


def keygen(
    name: Annotated[
        Path, typer.Argument(help="Writes NAME.key and NAME.key_secret. May include a folder.")
    ],
    as_json: JsonOption = False,
) -> None:
    """Make a CURVE key pair for a daemon, a client or a controller."""
    from cechd.transport import keys

    public_file, secret_file = keys.generate(name)
    public_key = keys.public_key(public_file).decode()
    if as_json:
        files = {"public_file": str(public_file), "secret_file": str(secret_file)}
        output.emit_json({"public_key": public_key, **files})
        return
    output.facts(
        [
            ("public key", public_key),
            ("to share", str(public_file)),
            ("to keep secret", str(secret_file)),
        ]
    )


def check(
    file: Annotated[
        Path | None, typer.Argument(help="A TOML file. By default, that of CECHD_CONFIG, if any.")
    ] = None,
    config_file: Annotated[Path | None, typer.Option("--config", hidden=True)] = None,
    as_json: JsonOption = False,
) -> None:
    """Check the file and the CECHD_* variables without starting, and print the settings."""
    from cechd.config import load_config
    from cechd.config.checks import cautions, without_secrets
    from cechd.config.gateway import GatewaySettings

    config = load_config(file or config_file)
    read_options(config, ReadOptions())
    if config.gateway != GatewaySettings():
        from cechd.gateway import process

        process.check(config.gateway)
    for caution in cautions(config):
        output.warn(caution)
    settings = without_secrets(config)
    if as_json:
        output.emit_json(settings)
        return
    output.facts(_rows(settings))
    output.note(output.Styled("The settings are valid.", "green"))


def _rows(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in settings.items():
        if isinstance(value, dict):
            yield from _rows(value, f"{prefix}{name}.")
        elif isinstance(value, list | tuple):
            for entry in value:
                if isinstance(entry, dict):
                    yield from _rows(entry | {"name": None}, f"{name}[{entry['name']}].")
                else:
                    yield prefix + name, str(entry)
        elif value is not None:
            yield prefix + name, str(value).lower() if isinstance(value, bool) else str(value)

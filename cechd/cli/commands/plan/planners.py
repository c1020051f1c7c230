"""Registers `what-if`, `critical` and the `plan` commands. None of them changes the network."""

import typer

from cechd.cli.commands.plan.critical import critical
from cechd.cli.commands.plan.recover import recover
from cechd.cli.commands.plan.repair import repair
from cechd.cli.commands.plan.sleep import sleep
from cechd.cli.commands.plan.what_if import what_if


def register(app: typer.Typer) -> None:
    app.command("what-if")(what_if)
    app.command()(critical)
    plans = typer.Typer(no_args_is_help=True, help="Plan to save energy, or to restore coverage.")
    for command in (sleep, recover, repair):
        plans.command()(command)
    app.add_typer(plans, name="plan")

"""Keeps the names of Python's types out of `--help`."""

from typing import Any

from typer.core import TyperGroup

HELP_FLAGS = ["-h", "--help"]


class PlainHelp(TyperGroup):
    """The top group. Left alone, Typer writes `<bool>` after each flag, as if it took a value."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        _hide_types(self)


def _hide_types(command: Any) -> None:
    context = command.context_class(command, help_option_names=HELP_FLAGS)
    for parameter in command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
        elif parameter.param_type_name == "argument":
            # It would also write `<list[str]>` after an argument, and has no setting for that.
            parameter.display_type_rich = lambda ctx: None
    for inner in getattr(command, "commands", {}).values():
        _hide_types(inner)

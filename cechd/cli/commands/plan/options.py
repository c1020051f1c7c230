"""The options that the planners share."""

from typing import Annotated

import typer

from cechd.cli.options.common import option_group
from cechd.planning.options import PowerModel

_POWER = "Power model: P = P₀ (f + (1 − f) (r / r₀)^α)"
_MODEL = PowerModel()

TimeLimit = Annotated[
    float, typer.Option(metavar="SECONDS", help="How long to search for a better plan.")
]


def _power_model(
    fixed_share: Annotated[
        float,
        typer.Option(
            metavar="F", help="The share of power that no radius changes.", rich_help_panel=_POWER
        ),
    ] = _MODEL.fixed_share,
    path_loss: Annotated[
        float, typer.Option(metavar="ALPHA", help="The path-loss exponent.", rich_help_panel=_POWER)
    ] = _MODEL.exponent,
) -> PowerModel:
    return PowerModel(fixed_share, path_loss)


with_power_model = option_group("power", _power_model)

"""The options of every command that reads an inventory file."""

from functools import partial
from typing import Annotated, get_args

import typer

from cechd.cli.options.common import option, option_group
from cechd.errors import InputError
from cechd.formats.options import (
    COLUMN_FIELDS,
    DEFAULT_THRESHOLD,
    RADIO_FIELDS,
    DecimalMark,
    LengthUnit,
    ReadOptions,
)
from cechd.radio import Model

_PANEL = "Reading a file"

_option = partial(option, panel=_PANEL)


def _read_options(
    layer: Annotated[
        str | None, _option("NAME", "Only this layer. Names the layer of a file that has none.")
    ] = None,
    radius: Annotated[float | None, _option("R", "The radius for rows without one.")] = None,
    max_radius: Annotated[float | None, _option("R", "Cap every radius at this.")] = None,
    column: Annotated[
        list[str] | None,
        _option(
            "FIELD=NAME",
            f"Take a field ({', '.join(COLUMN_FIELDS)}) from the column of this name or number. "
            "An empty name ignores it. Repeatable.",
        ),
    ] = None,
    crs: Annotated[
        str | None, _option("EPSG:N", "The national grid that x and y are given in.")
    ] = None,
    radius_unit: Annotated[
        LengthUnit | None, _option("m|km|ft|mi|nmi", "The unit of the file's radii.")
    ] = None,
    decimal: Annotated[
        DecimalMark | None, _option("point|comma", "The decimal mark, where 1,500 is in doubt.")
    ] = None,
    encoding: Annotated[
        str | None, _option("CODEC", "The text's encoding, such as cp1250, if misjudged.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook to read.")] = None,
    table: Annotated[
        str | None, _option("NAME", "The file in an archive, GIS layer or JSON list to read.")
    ] = None,
    where: Annotated[
        list[str] | None, _option("COLUMN=VALUE", "Only the rows with this value. Repeatable.")
    ] = None,
    sectors: Annotated[
        bool,
        typer.Option(
            "--sectors", help="Read each row's azimuth and beamwidth.", rich_help_panel=_PANEL
        ),
    ] = False,
    propagation: Annotated[
        Model | None,
        _option(
            "MODEL",
            "Work out the radius of rows without one from their power, frequency and height, by "
            f"{', '.join(get_args(Model))}. Implies --sectors.",
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        _option("DBM", f"The RSRP at which that radius ends; {DEFAULT_THRESHOLD:g} by default."),
    ] = None,
    default: Annotated[
        list[str] | None,
        _option(
            "FIELD=VALUE",
            f"The value of a field ({', '.join(RADIO_FIELDS)}) in rows without one. Repeatable.",
        ),
    ] = None,
) -> ReadOptions:
    return ReadOptions(
        layer=layer,
        radius=radius,
        max_radius=max_radius,
        columns=_pairs("--column", column, "lat=Breite"),
        crs=crs,
        radius_unit=radius_unit,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        table=table,
        sectors=sectors,
        propagation=propagation,
        threshold=threshold,
        defaults={**_pairs("--default", default, "tx_power=43")},
        where={**_pairs("--where", where, "technology=LTE")},
    )


def _pairs(flag: str, given: list[str] | None, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in given or []:
        name, equals, value = pair.partition("=")
        if not equals:
            raise InputError(f"{flag} {pair} has no `=`; write it as in {flag} {example}")
        # Fields are in lower case, but a file's own columns may differ by case alone.
        key = name if flag == "--where" else name.strip().lower()
        if pairs.setdefault(key, value) != value:
            raise InputError(f"{flag} maps {name} twice; give it one value")
    return pairs


with_file_options = option_group("reading", _read_options)
"""Adds the options above to a command that takes `reading: ReadOptions`."""

"""The options of every command that reads an inventory file."""

from typing import Annotated, Any

import typer

from cechd.cli.options.common import option_group
from cechd.errors import InputError
from cechd.formats.options import COLUMN_FIELDS, DecimalMark, LengthUnit, ReadOptions


def _option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description, rich_help_panel="Reading a file")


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
        LengthUnit | None, _option("m|km|ft|mi", "The unit of the file's radii.")
    ] = None,
    decimal: Annotated[
        DecimalMark | None, _option("point|comma", "The decimal mark, where 1,500 is in doubt.")
    ] = None,
    encoding: Annotated[
        str | None, _option("CODEC", "The text's encoding, such as cp1250, if misjudged.")
    ] = None,
    sheet: Annotated[str | None, _option("NAME", "The sheet of a workbook to read.")] = None,
) -> ReadOptions:
    columns = _parse_columns(column or [])
    return ReadOptions(
        layer, radius, max_radius, columns, crs, radius_unit, decimal, encoding, sheet
    )


def _parse_columns(mappings: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for mapping in mappings:
        field, equals, name = mapping.partition("=")
        if not equals:
            raise InputError(f"--column {mapping} has no `=`; write it as in --column lat=Breite")
        if columns.setdefault(field.strip().lower(), name) != name:
            raise InputError(f"--column maps {field} twice; give each field one column")
    return columns


with_file_options = option_group("reading", _read_options)
"""Adds the options above to a command that takes `reading: ReadOptions`."""

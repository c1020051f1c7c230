"""The public `Network`: the engine, plus the one convenience that needs I/O."""

import re
import warnings
from collections.abc import Mapping
from os import PathLike
from typing import Self

from cechd.errors import InputError
from cechd.formats.inventory import ReadOptions, read_inventory
from cechd.formats.options import DecimalMark, LengthUnit
from cechd.model.inventory import load_step
from cechd.model.limits import DEFAULT_BUDGET
from cechd.network import core
from cechd.radio import Model

_MAPPINGS = {"column": "columns", "default": "defaults", "where": "where"}
_VALUE = r"""'[^']*'|"[^"]*"|[^\s,;)]*"""
_PAIR = re.compile(rf"--({'|'.join(_MAPPINGS)}) ([^\s=]+)=({_VALUE})")
_MORE_PAIRS = re.compile(r"\} columns=\{")
_FLAGS = "|".join(
    sorted({*(name.replace("_", "-") for name in ReadOptions.__struct_fields__), *_MAPPINGS})[::-1]
)
# What follows a flag in a message is its value only if it has one of these forms.
_FLAG_VALUE = r"R|EPSG:\d+|k?m|point|comma|hata-urban|\S+(?= names no| is not)"
_FLAG = re.compile(rf"(?<![\w'\"/-])--({_FLAGS})\b(?: ({_FLAG_VALUE})\b)?")


class Network(core.Network):
    __doc__ = core.Network.__doc__

    @classmethod
    def from_file(
        cls,
        path: str | PathLike[str],
        max_dim: int = 2,
        *,
        budget: int = DEFAULT_BUDGET,
        layer: str | None = None,
        radius: float | None = None,
        max_radius: float | None = None,
        columns: Mapping[str, str] | None = None,
        crs: str | None = None,
        radius_unit: LengthUnit | None = None,
        decimal: DecimalMark | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        table: str | None = None,
        where: Mapping[str, str | float] | None = None,
        sectors: bool = False,
        propagation: Model | None = None,
        threshold: float | None = None,
        defaults: Mapping[str, float | str] | None = None,
    ) -> Self:
        """Reads an inventory as `cechd analyze` does, and returns the network of its cells.

        Parameters:
            path: A table, a workbook, JSON, KML or a GIS file. It may be packed.
            max_dim, budget: As for `Network`.
            layer: Reads only this layer, or names the layer of a file that has none.
            radius: The radius of rows without one.
            max_radius: Caps every radius.
            columns: The column of a field, by name or number: `{"lat": "Breite"}`.
            crs: The grid that x and y are in, such as `"EPSG:2056"`.
            radius_unit, decimal, encoding: For a file that leaves these in doubt.
            sheet, table: Picks one of several sheets, layers, lists or files in an archive.
            where: Reads only the rows that have all these values: `{"technology": "LTE"}`.
            sectors: Reads each row's azimuth and beamwidth.
            propagation: The model that gives a reach to rows without a radius. Implies `sectors`.
            threshold: The RSRP in dBm at which that reach ends; -105 by default.
            defaults: Radio values for rows without them: `{"tx_power": "20 W"}`.

        Raises InputError if the file is ambiguous or has no usable row. Rows that were skipped,
        and whatever was assumed, are reported through `warnings.warn`.

        Example:
            net = Network.from_file("antennas.csv", propagation="hata-urban")
        """
        try:
            options = ReadOptions(
                layer=layer,
                radius=radius,
                max_radius=max_radius,
                columns={field: str(name) for field, name in (columns or {}).items()},
                crs=crs,
                radius_unit=radius_unit,
                decimal=decimal,
                encoding=encoding,
                sheet=sheet,
                table=table,
                where=dict(where or {}),
                sectors=sectors,
                propagation=propagation,
                threshold=threshold,
                defaults=dict(defaults or {}),
            )
            inventory = read_inventory(path, options)
        except InputError as error:
            raise type(error)(_with_keywords(str(error))) from None
        for warning in inventory.warnings:
            warnings.warn(_with_keywords(warning), stacklevel=2)
        network = cls(max_dim, budget)
        network.apply_events(load_step(inventory.rows, {}))
        return network


def _with_keywords(message: str) -> str:
    """The reader names options by their flags. A caller of `from_file` needs its keywords."""

    def pair(found: re.Match[str]) -> str:
        return f"{_MAPPINGS[found[1]]}={{{_literal(found[2])}: {_literal(found[3])}}}"

    def flag(found: re.Match[str]) -> str:
        value = "True" if found[1] == "sectors" else _literal(found[2]) if found[2] else ""
        return f"{_MAPPINGS.get(found[1], found[1].replace('-', '_'))}={value}"

    return _FLAG.sub(flag, _MORE_PAIRS.sub(", ", _PAIR.sub(pair, message)))


def _literal(text: str) -> str:
    is_placeholder = text in ("R", "FIELD", "NAME", "NUMBER", "VALUE")
    return text if is_placeholder or text.startswith(("'", '"')) else f'"{text}"'

"""The public `Network`: the engine, plus the one convenience that needs I/O."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Self

from cechd.formats.inventory import ReadOptions, read_inventory
from cechd.model.inventory import load_step
from cechd.model.limits import DEFAULT_BUDGET
from cechd.network import core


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
    ) -> Self:
        """Reads an inventory as `cechd analyze` does. Skipped rows and the like become warnings."""
        options = ReadOptions(
            layer=layer, radius=radius, max_radius=max_radius, columns=dict(columns or {}), crs=crs
        )
        inventory = read_inventory(Path(path), options)
        for warning in inventory.warnings:
            warnings.warn(warning, stacklevel=2)
        network = cls(max_dim, budget)
        network.apply_events(load_step(inventory.rows, {}))
        return network

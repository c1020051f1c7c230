"""The generated town as files, for trying the commands that read one."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from cechd.errors import InputError
from cechd.formats.writing.destination import destination
from cechd.formats.writing.tables import write_table
from cechd.model.inventory import Row
from cechd.simulation.town import Town


def save_town(town: Town, folder: Path) -> list[str]:
    """Writes four CSV files, and returns their names. It replaces no file."""
    struck = {cell.id for site in town.storm for cell in site}
    tables = {
        "cells.csv": _inventory(town.cells, set()),
        "storm.csv": _inventory(town.cells, struck),
        "people.csv": (["lon", "lat", "people", "name"], town.population),
        "places.csv": (["name", "lon", "lat"], town.places),
    }
    if taken := [name for name in tables if (folder / name).exists()]:
        raise InputError(f"{folder} already has {taken[0]}; give another folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {folder} ({error.strerror}); give another folder") from None
    for name, (header, rows) in tables.items():
        with destination(folder / name) as file:
            write_table(header, rows, file)
    return list(tables)


def _inventory(cells: list[Row], failed: set[str]) -> tuple[list[str], Iterable[Sequence[object]]]:
    given = [name for name in Row.__struct_fields__ if getattr(cells[0], name) is not None]
    given.remove("state")
    rows = (
        [*(getattr(cell, name) for name in given), "fault" if cell.id in failed else "on", None]
        for cell in cells
    )
    # As in an export, this last column has the sectors read with no option.
    return [*given, "state", "rated_radius"], rows

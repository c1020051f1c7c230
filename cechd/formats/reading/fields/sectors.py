"""Which way each antenna points, and how wide its beam is."""

import re
from math import degrees, isfinite

from cechd.formats.names import fold, quote
from cechd.formats.options import ReadOptions
from cechd.formats.reading.columns import is_export
from cechd.formats.reading.numbers import is_blank, read_amounts
from cechd.formats.reading.table import Table
from cechd.formats.reading.units import unit_in
from cechd.formats.reading.vocabulary import key, rank
from cechd.model.cells import DEFAULT_BEAMWIDTH

Angles = list[float | None]

_ALL_ROUND = 360.0
_DEGREES = {
    **dict.fromkeys(["deg", "degree", "degrees"], 1.0),
    **dict.fromkeys(["rad", "radians"], degrees(1)),
    "gon": 0.9,
}
_OMNI = re.compile(r"omni.*|nd|non.?directional")
_COMPASS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_BEARINGS = {name: f"{22.5 * index}" for index, name in enumerate(_COMPASS.split())}


def read_sectors(table: Table, options: ReadOptions) -> tuple[Angles, Angles]:
    """Each row's azimuth and beamwidth. Skips the rows where either makes no sense."""
    if "azimuth" not in table.columns:
        _warn_of_disks(table, options)
        return [None] * len(table), [None] * len(table)
    azimuths = _angles(table, "azimuth", -_ALL_ROUND)
    has_widths = "beamwidth" in table.columns
    widths: Angles = _angles(table, "beamwidth", 0) if has_widths else [None] * len(table)
    if is_export(table.names):
        return azimuths, widths
    columns = [table.columns[field] for field in ("azimuth", "beamwidth") if field in table.columns]
    omni = {text for texts in columns for text in set(texts) if _OMNI.fullmatch(fold(text))}
    for row, azimuth in enumerate(azimuths):
        unstated = has_widths and widths[row] is None
        # The width is filled in so that a sync turns a sector into a disk, or back.
        if (unstated and azimuth == 0) or (omni and any(texts[row] in omni for texts in columns)):
            azimuths[row], widths[row] = None, _ALL_ROUND
        elif unstated and azimuth is not None:
            widths[row] = DEFAULT_BEAMWIDTH
    # A cell holds 360 as 0, and a sync must find that the two agree.
    return [azimuth and azimuth % _ALL_ROUND for azimuth in azimuths], widths


def _angles(table: Table, field: str, least: float) -> Angles:
    texts = table.columns[field]
    distinct = list(set(texts))
    words = _BEARINGS if field == "azimuth" else {}
    plain = [words.get(fold(text)) or text.strip().rstrip("°º˚") for text in distinct]
    values = read_amounts(plain, unit_in(table.titles[field], _DEGREES) or 1, _DEGREES)
    known = {text: v for text, v in zip(distinct, values, strict=True) if least <= v <= _ALL_ROUND}
    odd = {
        text: "is not from 0 to 360" if isfinite(value) else "is not one angle"
        for text, value in zip(distinct, values, strict=True)
        if text not in known and not is_blank(text) and not _OMNI.fullmatch(fold(text))
    }
    for row, text in enumerate(texts) if odd else ():
        if text in odd:
            table.skip(row, f"`{field}` {odd[text]}; --column {field}= ignores the column", text)
    return list(map(known.get, texts))


def _warn_of_disks(table: Table, options: ReadOptions) -> None:
    if "azimuth" in options.columns:
        return
    if options.sectors:
        table.warnings.append(
            "no column is known as an azimuth, so every cell is a disk round its mast; "
            "name one with --column azimuth=NAME"
        )
    # A `direction` is as often a hemisphere or a street's.
    names = [n for n in table.names if rank("azimuth", n) is not None and "direct" not in key(n)]
    if names and not options.reads_sectors:
        table.warnings.append(
            f"column {quote(names[0])} is ignored, so every cell is a disk round its mast; "
            "--sectors reads it"
        )

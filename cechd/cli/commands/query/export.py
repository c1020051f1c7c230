"""`cechd export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, BinaryIO, Literal

import typer

from cechd import text
from cechd.cli.options.source import FetchedNetwork, NetworkSource, with_source
from cechd.cli.render import output
from cechd.errors import InputError
from cechd.formats.writing.destination import destination
from cechd.model import limits

Format = Literal["geojson", "csv", "graphml", "json"]


class Subject(StrEnum):
    HOLES = "holes"
    COVERAGE = "coverage"
    CELLS = "cells"
    GRAPH = "graph"
    SIMPLICES = "simplices"


# The first format is the default.
_FORMATS: dict[Subject, tuple[Format, ...]] = {
    Subject.HOLES: ("geojson", "csv"),
    Subject.COVERAGE: ("geojson",),
    Subject.CELLS: ("csv", "geojson"),
    Subject.GRAPH: ("graphml",),
    Subject.SIMPLICES: ("json",),
}
_SUFFIXES: dict[str, Format] = {
    ".geojson": "geojson",
    ".csv": "csv",
    ".graphml": "graphml",
    ".xml": "graphml",
    ".json": "json",
}
_NOUNS = {
    Subject.HOLES: ("hole", "holes"),
    Subject.COVERAGE: ("layer", "layers"),
    Subject.CELLS: ("cell", "cells"),
    Subject.GRAPH: ("edge", "edges"),
    Subject.SIMPLICES: ("simplex", "simplices"),
}
_GRAPH_LIMIT = 2_000_000
"""NetworkX holds the whole graph and its XML in memory."""


def register(app: typer.Typer) -> None:
    app.command()(export)


@with_source
def export(
    source: NetworkSource,
    subject: Annotated[Subject, typer.Argument(help="What to export.")],
    path: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
    ] = None,
    wanted: Annotated[
        Format | None, typer.Option("--format", help="The format, if FILE's ending does not tell.")
    ] = None,
    max_dim: Annotated[
        int, typer.Option(min=0, max=limits.MAX_DIM, help="The highest dimension of simplices.")
    ] = 2,
    limit: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help=f"Refuse a graph of over N simplices (by default {_GRAPH_LIMIT:,}), "
            f"or a list of them ({limits.DEFAULT_BUDGET:,}).",
        ),
    ] = None,
) -> None:
    """Write holes, coverage or cells for a GIS or a spreadsheet, or the complex for other tools.

    Holes and cells go to GeoJSON or CSV, coverage to GeoJSON, the graph to GraphML, and simplices
    to JSON that loads into GUDHI.
    """
    form = _choose_format(subject, wanted, path)
    with destination(path, source.cells) as file:
        loaded = source.load()
        whole = source.layer is None and subject not in (Subject.GRAPH, Subject.SIMPLICES)
        layers = list(loaded.state.layers) if whole else [loaded.only_layer(source.layer)]
        if form == "geojson":
            written = _write_geojson(subject, loaded, layers, file)
        elif form == "csv":
            written = _write_csv(subject, loaded, layers, file)
        else:
            written = _write_complex(subject, loaded, layers, file, max_dim, limit)
    if path is not None:
        output.note(f"Wrote {text.count(written, *_NOUNS[subject])} to {path}.")


def _choose_format(subject: Subject, wanted: Format | None, path: Path | None) -> Format:
    formats = _FORMATS[subject]
    suffix = "" if path is None else path.suffix.lower()
    form = wanted or (_SUFFIXES.get(suffix) if suffix else formats[0])
    if form == "json" and "geojson" in formats:
        return "geojson"
    if form is None or form not in formats:
        raise InputError(
            f"{subject} cannot be written as {wanted or suffix}; "
            f"end the file in .{' or .'.join(formats)}, or give --format {formats[0]}"
        )
    return form


def _write_geojson(
    subject: Subject, loaded: FetchedNetwork, layers: list[str], file: BinaryIO
) -> int:
    from cechd.formats.writing import geojson

    if planar := [name for name in layers if not loaded.state.layers[name].summary.geographic]:
        output.warn(
            f"{text.some(planar, 3)}: planar x and y are written as they are, "
            "though GIS programs will take them for longitude and latitude"
        )
    if subject == Subject.CELLS:
        features = geojson.cell_features(loaded.cut_to(layers).cells)
    elif subject == Subject.HOLES:
        features = geojson.hole_features(loaded.network(layers))
    else:
        features = geojson.coverage_features(loaded.network(layers))
    with output.progress(f"Writing {subject}"):
        return geojson.write_features(features, file)


def _write_csv(subject: Subject, loaded: FetchedNetwork, layers: list[str], file: BinaryIO) -> int:
    from cechd.formats.writing import tables

    write = tables.write_cells if subject == Subject.CELLS else tables.write_holes
    return write(loaded.cut_to(layers), file)


def _write_complex(
    subject: Subject,
    loaded: FetchedNetwork,
    layers: list[str],
    file: BinaryIO,
    max_dim: int,
    limit: int | None,
) -> int:
    from cechd.formats.writing import complexes

    output.warm_up()
    state = loaded.cut_to(layers)
    with output.progress(f"Writing the {subject}"):
        if subject == Subject.GRAPH:
            return complexes.write_graph(state, file, limit or _GRAPH_LIMIT)
        return complexes.write_simplices(state, file, max_dim, limit or limits.DEFAULT_BUDGET)

"""`cechd export`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO, Literal, NamedTuple

import typer

from cechd import text
from cechd.cli.options.domains import files_read, layer_views, service_views
from cechd.cli.options.source import FetchedNetwork, NetworkSource, with_source
from cechd.cli.render import output
from cechd.errors import InputError
from cechd.formats.extra import require_gis
from cechd.formats.writing.destination import destination
from cechd.model import limits
from cechd.model.state import NetworkState

if TYPE_CHECKING:
    from cechd.formats.writing.features import FeatureTable

Format = Literal["geojson", "gpkg", "csv", "graphml", "json"]


class ExportSubject(StrEnum):
    OUTAGES = "outages"
    HOLES = "holes"
    COVERAGE = "coverage"
    PLACES = "places"
    MASTS = "masts"
    CELLS = "cells"
    MAP = "map"
    GRAPH = "graph"
    SIMPLICES = "simplices"


class _Export(NamedTuple):
    formats: tuple[Format, ...]
    """The first is the default."""
    noun: str
    plural: str = ""


_EXPORTS = {
    ExportSubject.OUTAGES: _Export(("geojson", "gpkg", "csv"), "outage"),
    ExportSubject.HOLES: _Export(("geojson", "gpkg", "csv"), "hole"),
    ExportSubject.COVERAGE: _Export(("geojson", "gpkg"), "layer"),
    ExportSubject.PLACES: _Export(("geojson", "gpkg", "csv"), "place"),
    ExportSubject.MASTS: _Export(("geojson", "gpkg", "csv"), "mast"),
    ExportSubject.CELLS: _Export(("csv", "geojson", "gpkg"), "cell"),
    ExportSubject.MAP: _Export(("geojson", "gpkg"), "feature"),
    ExportSubject.GRAPH: _Export(("graphml",), "edge"),
    ExportSubject.SIMPLICES: _Export(("json",), "simplex", "simplices"),
}
_SUFFIXES: dict[str, Format] = {
    ".geojson": "geojson",
    ".gpkg": "gpkg",
    ".csv": "csv",
    ".graphml": "graphml",
    ".xml": "graphml",
    ".json": "json",
}
_OF_SERVICES = (ExportSubject.OUTAGES, ExportSubject.PLACES, ExportSubject.MAP)
"""With no --layer or --service, these are of every service, if there is one."""
_OF_ONE_LAYER = (ExportSubject.GRAPH, ExportSubject.SIMPLICES)
_GRAPH_LIMIT = 2_000_000
"""NetworkX holds the whole graph and its XML in memory."""


def register(app: typer.Typer) -> None:
    app.command()(export)


@with_source
def export(
    source: NetworkSource,
    subject: Annotated[ExportSubject, typer.Argument(help="What to export.")],
    path: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output."),
    ] = None,
    wanted: Annotated[
        Format | None, typer.Option("--format", help="The format, if FILE's ending does not tell.")
    ] = None,
    max_dim: Annotated[
        int,
        typer.Option(
            min=0, max=limits.MAX_DIM, metavar="N", help="The highest dimension of simplices."
        ),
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
    """Write outages, holes or cells for a GIS or a spreadsheet, or the complex for other tools.

    `outages`, `holes`, `places`, `masts` and `cells` go to GeoJSON, GeoPackage or CSV, and
    `coverage` to the first two. `map` puts all six in one file. `graph` goes to GraphML, and
    `simplices` to JSON that loads into GUDHI.
    """
    form = _choose_format(subject, wanted, path)
    with destination(path, *files_read(source)) as file:
        loaded = source.load(services=subject in _OF_SERVICES or bool(source.service_names))
        state = _choose_part(subject, source, loaded)
        if subject in _OF_ONE_LAYER:
            written = _write_complex(subject, state, loaded.stale, file, max_dim, limit)
        elif form == "csv" and subject in (ExportSubject.CELLS, ExportSubject.HOLES):
            from cechd.formats.writing import tables

            write = tables.write_cells if subject == ExportSubject.CELLS else tables.write_holes
            written = write(state, file)
        else:
            geographic = _is_geographic(state, form)
            features = _features(subject, source, loaded, state)
            with output.progress(f"Writing the {subject}"):
                written = _write_features(features, form, file, geographic, loaded.stale)
    if path is not None:
        _, noun, plural = _EXPORTS[subject]
        noun = "service" if noun == "layer" and state.services else noun
        output.note(f"Wrote {text.count(written, noun, plural)} to {path}.")


def _choose_format(subject: ExportSubject, wanted: Format | None, path: Path | None) -> Format:
    formats = _EXPORTS[subject].formats
    suffix = "" if path is None else path.suffix.lower()
    form = wanted or (_SUFFIXES.get(suffix) if suffix else formats[0])
    if form == "json" and "geojson" in formats:
        return "geojson"
    if form is None or form not in formats:
        raise InputError(
            f"{subject} cannot be written as {wanted or suffix}; "
            f"end the file in .{' or .'.join(formats)}, or give --format {formats[0]}"
        )
    if form == "gpkg":
        require_gis("writing a GeoPackage", "pyogrio")
        if path is None and output.console().is_terminal:
            raise InputError("a GeoPackage is not text; write it to a file with -o FILE.gpkg")
    return form


def _choose_part(
    subject: ExportSubject, source: NetworkSource, loaded: FetchedNetwork
) -> NetworkState:
    """The services to export, with their layers; or else the layers alone."""
    services = [name for name in source.service_names if loaded.only_service(name)]
    if subject in _OF_ONE_LAYER and services and source.layer is None:
        raise InputError("a complex belongs to one layer, not to a service; choose with --layer")
    if subject in _OF_ONE_LAYER or source.layer is not None:
        return loaded.cut_to([loaded.only_layer(source.layer)])
    if not services and subject in _OF_SERVICES:
        services = [name for name, each in loaded.state.services.items() if each.summary.cells]
    return loaded.cut_to([] if services else None, services)


def _is_geographic(state: NetworkState, form: Format) -> bool:
    planar = [name for name, layer in state.layers.items() if not layer.summary.geographic]
    if planar and form == "geojson":
        output.warn(
            f"{text.some(planar, 3)}: planar x and y are written as they are, "
            "though GIS programs will take them for longitude and latitude"
        )
    elif 0 < len(planar) < len(state.layers):
        raise InputError(
            f"one {form} table cannot mix planar layers ({text.some(planar, 3)}) with geographic "
            "ones; choose with --layer or --service"
        )
    return not planar


def _features(
    subject: ExportSubject, source: NetworkSource, loaded: FetchedNetwork, state: NetworkState
) -> list["FeatureTable"]:
    from cechd.formats.writing import features

    of_cells = {ExportSubject.CELLS: features.cells, ExportSubject.MASTS: features.masts}
    if subject in of_cells:
        return [of_cells[subject](state.cells)]
    if state.services:
        views = service_views(source, loaded, list(state.services))
    else:
        views = layer_views(source, loaded, list(state.layers))
    tables = [features.coverage(views), features.cells(state.cells), features.holes(views)]
    tables += [features.outages(views), features.masts(state.cells), features.places(views)]
    return [table for table in tables if subject in (table.name, ExportSubject.MAP)]


def _write_features(
    features: list["FeatureTable"], form: Format, file: BinaryIO, geographic: bool, stale: bool
) -> int:
    from cechd.formats.writing import geojson, geopackage, tables

    if form == "csv":
        return tables.write_properties(features[0], file, geographic)
    if form == "gpkg":
        return geopackage.write_geopackage(features, file, geographic, stale)
    return geojson.write_geojson(features, file, stale)


def _write_complex(
    subject: ExportSubject,
    state: NetworkState,
    stale: bool,
    file: BinaryIO,
    max_dim: int,
    limit: int | None,
) -> int:
    from cechd.formats.writing import complexes

    output.warm_up()
    with output.progress(f"Writing the {subject}"):
        if subject == ExportSubject.GRAPH:
            return complexes.write_graph(state, file, limit or _GRAPH_LIMIT, stale)
        limit = limit or limits.DEFAULT_BUDGET
        return complexes.write_simplices(state, file, max_dim, limit, stale)

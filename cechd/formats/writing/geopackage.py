"""Features as a GeoPackage, through pyogrio."""

import shutil
import warnings
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO

import numpy as np
import shapely
from numpy.typing import NDArray

from cechd.errors import CechdError
from cechd.formats.writing.features import FeatureTable
from cechd.formats.writing.tables import flat_columns, flat_row

_NUMBERS = (bool, int, float)


def write_geopackage(
    tables: Sequence[FeatureTable], file: BinaryIO, geographic: bool, stale: bool = False
) -> int:
    """Writes each table as a layer, and returns the number of features in all."""
    from pyogrio import errors

    # GDAL needs a file of its own, and `file` may be a pipe.
    with TemporaryDirectory(prefix="cechd-") as folder:
        path = Path(folder, "export.gpkg")
        try:
            count = sum(_add_layer(path, table, geographic, stale) for table in tables)
        except (errors.DataSourceError, errors.DataLayerError) as error:
            raise CechdError(
                f"cannot build the GeoPackage in {path.parents[1]} ({error}); "
                "make room there, or set TMPDIR to another folder"
            ) from None
        with path.open("rb") as built:
            shutil.copyfileobj(built, file)
    return count


def _add_layer(path: Path, table: FeatureTable, geographic: bool, stale: bool) -> int:
    from pyogrio import raw

    axes = ["lon", "lat"] if geographic else ["x", "y"]
    unused = {"lon", "lat", "x", "y"} - {*axes}
    table = table._replace(
        columns={n: kind for n, kind in table.columns.items() if n not in unused}
    )
    columns = flat_columns(table.columns, axes)
    shapes, rows, only_polygons = [], [], True
    for shape, properties in table.features:
        shapes.append(shapely.to_wkb(shape))
        rows.append(flat_row(table.columns, properties))
        only_polygons &= shape.geom_type != "Point"
    values = [[row[n] for row in rows] for n in range(len(columns))]
    geometry = "Point" if table.points else "MultiPolygon" if only_polygons else "Unknown"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        raw.write(
            path,
            np.array(shapes, object),
            list(map(_array, values, columns.values())),
            list(columns),
            field_mask=[np.array([each is None for each in column], bool) for column in values],
            layer=table.name,
            driver="GPKG",
            geometry_type=geometry,
            promote_to_multi=geometry == "MultiPolygon",
            crs="EPSG:4326" if geographic else None,
            dataset_metadata={"stale": str(stale).lower()},
            # Older GIS programs warn about version 1.4, and nothing here needs it.
            dataset_options={"VERSION": "1.2"},
        )
    return len(rows)


def _array(values: list[Any], kind: type) -> NDArray[Any]:
    if kind in _NUMBERS:
        return np.array([value or 0 for value in values], kind)
    # GDAL would end the text at a NUL.
    return np.array([value and value.replace("\0", "\\x00") for value in values], object)

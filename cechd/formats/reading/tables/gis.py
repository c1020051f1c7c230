"""Shapefile, GeoPackage and Parquet, through the libraries of the `gis` extra."""

import codecs
import json
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cechd.errors import InputError, TooLargeError
from cechd.formats.extra import require_gis
from cechd.formats.names import listing
from cechd.formats.reading.fields.grids import is_local
from cechd.formats.reading.packed import from_shape
from cechd.formats.reading.table import GEOMETRY, Numeral, Table
from cechd.formats.reading.tables.archives import MAX_UNPACKED_BYTES, Content
from cechd.formats.reading.tables.columnar import fill
from cechd.formats.reading.tables.decoding import decode
from cechd.formats.reading.wanted import Wanted
from cechd.model import limits

_JUDGED_BYTES = 2**24
_ICONV_NAMES = {"mac-roman": "MACINTOSH", "euc_kr": "EUC-KR", "euc_jp": "EUC-JP"}
_LON_LAT = ("EPSG:4326", "OGC:CRS84")


def read_gis(content: Content, wanted: Wanted) -> Iterator[Table]:
    if content.head.startswith(b"PAR1"):
        require_gis("reading Parquet", "pyarrow")
        return _read_parquet(content, wanted)
    name, ending = ("GeoPackage", ".gpkg") if content.head[:1] == b"S" else ("Shapefile", ".shp")
    require_gis(f"reading a {name}", "pyogrio", "pyarrow")
    return _read_layer(content, name, ending, wanted)


def _read_layer(content: Content, name: str, ending: str, wanted: Wanted) -> Iterator[Table]:
    import pyarrow
    import pyogrio
    from pyogrio import errors

    damage = (errors.DataSourceError, errors.DataLayerError, pyarrow.ArrowException, OSError)
    try:
        with _on_disk(content, ending) as path, warnings.catch_warnings(action="ignore"):
            layer = _choose_layer(pyogrio.list_layers(path).tolist(), wanted)
            encoding, guessed = _encoding(path, wanted) if ending == ".shp" else (None, None)
            with pyogrio.open_arrow(
                path, layer=layer, encoding=encoding, return_fids=True, use_pyarrow=True
            ) as (meta, reader):
                geometry = meta["geometry_name"] or "wkb_geometry"
                # A GeoPackage often has its ids as the row key. Bare row numbers are no ids.
                fid = meta.get("fid_column") or "OGC_FID"
                dropped = [fid] if fid.lower() in ("fid", "ogc_fid") else []
                first = 1
                for rows in _batches(reader, wanted.batch):
                    rows = rows.drop_columns([n for n in dropped if n in rows.column_names])
                    table = _table(rows, first, geometry, meta["crs"], wanted)
                    table.code_page = guessed
                    yield table
                    first += len(rows)
    except (*damage, UnicodeError) as error:
        raise InputError(f"the {name} cannot be read ({error}); save it again") from None


@contextmanager
def _on_disk(content: Content, ending: str) -> Iterator[Path]:
    """GDAL needs a file with the right ending, and pyogrio takes `!` in a path for an archive."""
    path = content.path
    if path and ending == ".shp":
        parts = (file for file in path.parent.iterdir() if file.stem.lower() == path.stem.lower())
        beside = {file.suffix.lower(): file for file in parts}
    else:
        beside = {}
    if ending == ".shp" and (lacking := {".dbf", ".shx"} - {*beside, *content.beside}):
        raise InputError(
            f"a Shapefile needs its {' and '.join(sorted(lacking))} beside it; "
            "keep its files together, in a folder or a zip archive"
        )
    with TemporaryDirectory(prefix="cechd-") as folder:
        own = Path(folder, "table" + ending)
        for end, file in (beside | {ending: path}).items() if path else ():
            own.with_suffix(end).symlink_to(file.absolute())
        for end, data in {} if path else (content.beside | {ending: content.take()}).items():
            own.with_suffix(end).write_bytes(data)
        yield own


def _encoding(shapefile: Path, wanted: Wanted) -> tuple[str | None, str | None]:
    """The encoding to tell GDAL of, unless the file states one, and its name if it is a guess."""
    if not wanted.encoding and shapefile.with_suffix(".cpg").exists():
        return None, None
    with shapefile.with_suffix(".dbf").open("rb") as file:
        head = file.read(32)
        file.seek(int.from_bytes(head[8:10], "little"))
        rows = b"\n".join(re.split(rb"\s\s+", file.read(_JUDGED_BYTES))[:-1])
    _, guessed = decode(b" " + rows, wanted.encoding)
    # Many programs state Latin-1 in byte 29 and then write UTF-8.
    if not wanted.encoding and any(head[29:30]) and (guessed or rows.isascii()):
        return None, None
    name = wanted.encoding or (guessed if guessed and " " not in guessed else "utf-8")
    codec = codecs.lookup(name).name
    return _ICONV_NAMES.get(codec, codec.upper()), guessed


def _choose_layer(layers: list[list[Any]], wanted: Wanted) -> str:
    names = [name for name, _ in layers]
    if len(names) > 1 and (picked := wanted.picked(names, "layer")):
        return picked
    # Tables without geometry hold styles and the like, unless there is nothing else.
    names = [name for name, geometry in layers if geometry] or names
    if not names:
        raise InputError("it has no layer of features; give a file with one")
    if len(names) > 1:
        raise InputError(f"it has the layers {listing(names)}; pick one with --table")
    return str(names[0])


def _read_parquet(content: Content, wanted: Wanted) -> Iterator[Table]:
    import pyarrow
    from pyarrow.parquet import ParquetFile

    try:
        source = (
            pyarrow.OSFile(str(content.path))
            if content.path
            else pyarrow.BufferReader(content.take())
        )
        with source, ParquetFile(source) as file:
            about = file.metadata
            size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            if about.num_rows > limits.MAX_LAYER_CELLS or size > MAX_UNPACKED_BYTES:
                raise TooLargeError(
                    f"it has over {limits.MAX_LAYER_CELLS:,} rows, or unpacks to over "
                    f"{MAX_UNPACKED_BYTES >> 30} GiB; split it by country or operator"
                )
            geometry, crs = _geoparquet(about.metadata or {})
            first = 1
            for rows in _batches(file.iter_batches(), wanted.batch):
                yield _table(rows, first, geometry, crs, wanted)
                first += len(rows)
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"the Parquet file cannot be read ({error}); fetch it again") from None


def _geoparquet(metadata: dict[bytes, bytes]) -> tuple[str, str | None]:
    """The geometry's column and its CRS. One that GeoParquet leaves out is WGS 84."""
    try:
        about = json.loads(metadata[b"geo"])
        name = about["primary_column"]
        crs = about["columns"][name].get("crs", _LON_LAT[0])
    except (LookupError, TypeError, ValueError, AttributeError):
        return "geometry", None
    return str(name), json.dumps(crs) if isinstance(crs, dict) else crs


def _batches(reader: Any, size: int) -> Iterator[Any]:
    """Arrow tables of at least `size` rows, but for the last."""
    import pyarrow

    held, rows = [], 0
    for batch in reader:
        held.append(batch)
        if (rows := rows + len(batch)) >= size:
            yield pyarrow.Table.from_batches(held)
            held, rows = [], 0
    if rows:
        yield pyarrow.Table.from_batches(held)


def _table(rows: Any, first: int, geometry: str, crs: str | None, wanted: Wanted) -> Table:
    import pyarrow

    table = Table(places=list(range(first, first + len(rows))), place_word="row")
    columns = dict(zip(rows.column_names, rows.columns, strict=True))
    kind = columns[geometry].type if geometry in columns else pyarrow.null()
    kind = getattr(kind, "storage_type", kind)
    features = pyarrow.types.is_binary(kind) or pyarrow.types.is_large_binary(kind)
    if features:
        table.place_word = "feature"
        columns |= _positions(columns.pop(geometry).cast(kind), table, wanted)
    elif pyarrow.types.is_struct(kind) and {"x", "y"} <= {member.name for member in kind}:
        members = dict(zip((m.name for m in kind), columns.pop(geometry).flatten(), strict=True))
        columns |= {GEOMETRY["lon"]: members["x"], GEOMETRY["lat"]: members["y"]}
    arrays = list(columns.values())
    fill(table, list(columns), lambda i, count: _texts(arrays[i][:count]), wanted, features)
    from_geometry = table.titles.get("lon") == GEOMETRY["lon"]
    # Attributes named lon and lat are degrees, whatever system the geometry is in.
    if crs and crs not in _LON_LAT and is_local(crs):
        crs = None
    if crs not in _LON_LAT and (from_geometry or "lon" not in table.columns):
        table.crs = crs
    table.unsure_degrees = from_geometry and not crs
    return table


def _positions(wkb: Any, table: Table, wanted: Wanted) -> dict[str, Any]:
    import numpy as np
    import pyarrow
    import shapely

    try:
        shapes = shapely.from_wkb(wkb.to_numpy(zero_copy_only=False), on_invalid="ignore")
    except NotImplementedError:
        raise InputError("it has curved geometry; save it with straight segments") from None
    positions = np.full((len(shapes), 2), np.nan)
    single = shapely.get_num_coordinates(shapes) == 1
    positions[single] = shapely.get_coordinates(shapes[single])
    for row in np.flatnonzero(~single).tolist() if wanted.polygons else ():
        if packed := from_shape(shapes[row]):
            positions[row], table.polygons[row] = packed[:2], packed.polygon
    if np.isnan(positions).all():
        return {}
    axes = zip(GEOMETRY.values(), positions.T, strict=True)
    return {name: pyarrow.array(values, from_pandas=True) for name, values in axes}


def _texts(array: Any) -> list[str]:
    from pyarrow import ArrowInvalid, types

    if types.is_floating(array.type) or types.is_decimal(array.type):
        # A Shapefile holds an id as a real number, and a long one would get an exponent.
        with suppress(ArrowInvalid):
            array = array.cast("int64")
    elif not types.is_integer(array.type):
        return [value if isinstance(value, str) else _text(value) for value in array.to_pylist()]
    texts = array.cast("string").fill_null("").to_pylist()
    # Only a number with three decimals could be taken for thousands.
    return [Numeral(text) if text[-4:-3] == "." else text for text in texts]


def _text(value: Any) -> str:
    if isinstance(value, dict | list):
        return json.dumps(value, default=str)
    return "" if value is None else value.hex() if isinstance(value, bytes) else str(value)

"""From a path to tables of text. The content tells the format, whatever the file is called."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath

from cechd.errors import InputError
from cechd.formats.names import listing
from cechd.formats.reading.table import Table
from cechd.formats.reading.tables.archives import Archive, Content, decompress
from cechd.formats.reading.tables.decoding import decode
from cechd.formats.reading.tables.delimited import has_header, read_delimited
from cechd.formats.reading.tables.records import is_json, read_records
from cechd.formats.reading.wanted import Wanted

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_SHAPEFILE = b"\0\0\x27\x0a"
_GEOPACKAGE = re.compile(b"SQLite format 3.{53}GP(KG|1[01])", re.DOTALL)
_SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as plain .xlsx or CSV",
    rb"\x28\xb5\x2f\xfd": "packed with zstd; unpack it, or pack it with gzip",
    b"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive; unpack it, or pack it with zip",
    b".{257}ustar *\0": "a tar archive; unpack it, or pack its files with zip",
    b"SQLite format": "a database, not an inventory; export its cells as CSV or GeoJSON",
    b"%PDF": "a PDF; give the table as CSV or .xlsx",
    b"II[*+]\0|MM\0[*+]": "a TIFF image, which can only give a population; give a table of points",
    b"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture; give the table as CSV or .xlsx",
    b"\0\0\0.\n\tOSMHeader": "OpenStreetMap's PBF; export the masts as OSM XML or GeoJSON",
    b"fgb\x03|ARROW1": "a FlatGeobuf or Arrow file; save it as GeoPackage or Parquet",
    b"\x03.[\x01-\x0c][\x01-\x1f].{8}\0\0": "a dBASE table; give the .shp beside it, or a CSV",
}
_TABLE_ENDINGS = re.compile(
    r"\.(csv|tsv|psv|xls[xm]?|(geo|nd)?json[ls]?|km[lz]|osm|shp|gpkg|(geo)?parquet|tiff?|gz|bz2|xz|zip)$",
    re.IGNORECASE,
)
_MARKUP = re.compile(r"\s*<(\?xml|!DOCTYPE|[!a-z][^<>]*>\s*<.*?(</|/>|<!ENTITY))", re.I | re.S)
_DEEPEST = 3
_MOST_PROBED = 50
_PROBED_BYTES = 2**16


def unpack(content: Content, wanted: Wanted) -> tuple[Content, Wanted]:
    """Opens packed files and archives, down to the one file that holds the table."""
    for _ in range(_DEEPEST + 1):
        if inner := decompress(content):
            content = inner
            continue
        if not content.head.startswith(_ZIP):
            return content, wanted
        archive = Archive(content)
        if "[Content_Types].xml" in archive.names or "mimetype" in archive.names:
            return content.holding(archive.data), wanted
        member = _choose_member(archive, wanted)
        content, wanted = content.holding(archive.read(member)), wanted.inside(member)
        if content.head.startswith(_SHAPEFILE):
            content.beside = archive.beside(member, _SHAPEFILE_PARTS)
    raise InputError(f"it is packed more than {_DEEPEST} times over; unpack it first")


def read_tables(content: Content, wanted: Wanted) -> Iterator[Table]:
    """The rows of an unpacked file: one table, or several if `wanted.batch` allows."""
    if is_workbook(content):
        from cechd.formats.reading.tables.workbook import read_workbook

        yield read_workbook(Archive(content), wanted)
    elif is_gis(content):
        from cechd.formats.reading.tables.gis import read_gis

        yield from read_gis(content, wanted)
    else:
        text, code_page = read_text(content, wanted)
        for table in parse_text(text, wanted):
            table.code_page = code_page
            yield table


def is_workbook(content: Content) -> bool:
    """For an unpacked file. `unpack` opens every other zip archive."""
    return content.head.startswith(_ZIP)


def is_gis(content: Content) -> bool:
    head = content.head
    return head.startswith((_SHAPEFILE, b"PAR1\x15")) or _GEOPACKAGE.match(head) is not None


def is_markup(text: str) -> bool:
    return _MARKUP.match(text, endpos=_PROBED_BYTES) is not None


def read_text(content: Content, wanted: Wanted) -> tuple[str, str | None]:
    """As `decode`, but it refuses the binary formats that it knows by name."""
    for magic, problem in _NOT_READ.items():
        if re.match(magic, content.head, re.DOTALL):
            raise InputError(f"this is {problem}")
    return decode(content.take(), wanted.encoding)


def parse_text(text: str, wanted: Wanted) -> Iterator[Table]:
    if is_markup(text):
        from cechd.formats.reading.tables.markup import read_markup

        return read_markup(text, wanted)
    return (read_records if is_json(text) else read_delimited)(text, wanted)


def _choose_member(archive: Archive, wanted: Wanted) -> str:
    names = archive.names
    if not names:
        raise InputError("the zip archive is empty; give one with a table in it")
    tables = [name for name in names if _TABLE_ENDINGS.search(name)]
    others = [name for name in names if PurePosixPath(name).suffix.lower() in ("", ".txt", ".dat")]
    # These may be tables, or notes on them.
    for name in others[:_MOST_PROBED]:
        text, _ = decode(archive.head(name, _PROBED_BYTES), None)
        if is_json(text) or has_header(text, wanted):
            tables.append(name)
    tables = tables or (names if len(names) == 1 else others)
    if not tables:
        raise InputError(f"the zip archive has no table, only {listing(names)}; add one as CSV")
    if len(tables) == 1:
        return tables[0]
    if picked := wanted.picked(tables, "table in the archive"):
        return picked
    raise InputError(f"the archive has the tables {listing(tables)}; pick one with --table")

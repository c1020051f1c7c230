"""Archives, XML and the GIS formats."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tracemalloc
import zipfile

import numpy as np
import pyarrow
import pyarrow.parquet
import pyogrio.raw
import pyproj
import pytest
import shapely

from cechd.errors import InputError, TooLargeError
from cechd.formats.inventory import ReadOptions, read_inventory
from cechd.formats.reading.tables import archives
from cechd.model.inventory import Row
from tests.formats.reading.test_saved_files import CLEAN, ROWS, SAME

BERN = pytest.approx((7.43863, 46.95108), abs=1e-4)


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def write_layer(path, shapes, crs="EPSG:2056", layer=None, **columns):
    values = [np.array(v, object if isinstance(v[0], str) else None) for v in columns.values()]
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapes),
        values,
        list(columns),
        crs=crs,
        geometry_type=kind,
        layer=layer,
    )
    return path


def write_bern(path, **more):
    return write_layer(
        path, [shapely.Point(2.6e6, 1.2e6)], name=["Zürich 1"], radius=[900.5], **more
    )


@pytest.mark.parametrize(
    "content",
    [
        bz2.compress(CLEAN.encode()),
        lzma.compress(CLEAN.encode()),
        zipped({"a/cells.csv": CLEAN, "__MACOSX/a/._cells.csv": "x", "README.txt": "Masts, 2024"}),
        zipped({"cells.txt": CLEAN, "LICENSE": "CC0", "map.png": b"\x89PNG"}),
        zipped({"cells.xlsx": SAME["xlsx"]}),
        zipped({"cells.csv.gz": SAME["gzip"]}),
        gzip.compress(SAME["xlsx"]),
    ],
    ids=range(7),
)
def test_the_one_table_in_a_packed_file_is_read(read, content):
    inventory = read(content)
    assert (inventory.rows, inventory.warnings) == (ROWS, [])


def test_several_tables_in_an_archive_need_a_choice(read):
    content = zipped({"x/north.csv": CLEAN, "x/south.csv": "id,x,y,r\ns,0,0,1"})
    with pytest.raises(InputError, match=r"'x/north.csv', 'x/south.csv'; pick one with --table"):
        read(content)
    for name in ("x/south.csv", "SOUTH.csv", "south"):
        assert read(content, table=name).rows[0].id == "s"
    with pytest.raises(InputError, match=r"--table west names no table.*north"):
        read(content, table="west")


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        lambda data: zipped({"cells.csv": data}),
        lambda data: zipped({"inner.zip": zipped({"cells.csv": data})}),
        lambda data: zipped({"[Content_Types].xml": "", "xl/sharedStrings.xml": data}),
    ],
)
def test_a_file_that_unpacks_past_the_limit_is_refused_before_it_is_held(read, monkeypatch, pack):
    monkeypatch.setattr(archives, "ALWAYS_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(archives, "_CHUNK_BYTES", 2**14)
    content = pack(bytes(size := 2**24))
    read(SAME["xlsx"])
    tracemalloc.start()
    try:
        with pytest.raises(TooLargeError, match=r"unpacks to over \d+ MiB.*unpack it first"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < size / 8
    finally:
        tracemalloc.stop()


def test_a_stream_longer_than_the_first_read_is_read_whole(read, monkeypatch):
    monkeypatch.setattr(archives, "_CHUNK_BYTES", 4)
    assert read(SAME["gzip"]).rows == ROWS


def with_entities_in_its_sheet():
    with zipfile.ZipFile(io.BytesIO(SAME["xlsx"])) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet2.xml"
    return zipped(members | {sheet: b'<!DOCTYPE w [<!ENTITY a "b">]>' + members[sheet]})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<?xml version="1.0"?><!DOCTYPE k [<!ENTITY a "b">]><kml>&a;</kml>', "declares entities"),
        ('<!DOCTYPE k [\n<!ENTITY a "b">]><kml>&a;</kml>', "declares entities"),
        (with_entities_in_its_sheet(), "declares entities"),
        ("<!DOCTYPE html>\n<html lang=en><body>Not found", "a web page"),
        ('<gpx version="1.1"><wpt lat="1" lon="2"/></gpx>', "this is GPX"),
        ("<masts><mast/></masts>", "XML with the root 'masts'"),
        ("<kml><Document></kml>", "not valid XML.*line 1"),
        ("<kml><Document/></kml>", "lists no cells"),
        (zipped({}), "archive is empty"),
        (zipped({"a.png": "x", "b.pdf": "y"}), "no table, only 'a.png', 'b.pdf'"),
        (zipped({"mimetype": "x", "content.xml": "y"}), "OpenDocument"),
        (b"PAR1\x15" + bytes(40), "Parquet file cannot be read"),
        (b"SQLite format 3\0" + bytes(52) + b"GPKG" + bytes(40), "GeoPackage cannot be read"),
        (b"\0\0\x27\x0a" + bytes(96), r"needs its \.dbf and \.shx"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_what_is_not_read_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, radius=900)


def test_kml_gives_attributes_in_each_of_its_ways(read):
    point = "<Point><coordinates> 11.3, 48.2 </coordinates></Point>"
    table = "<table><tr><td>Range</td><td>700</td></tr></table>"
    text = f"""<?xml version="1.0" encoding="ISO-8859-1"?><kml><Folder><Folder>
    <Placemark><name>Töölö</name>{point}<gx:balloonVisibility>1</gx:balloonVisibility>
      <ExtendedData><Data name="range"><value>900</value></Data></ExtendedData></Placemark>
    </Folder><Placemark><name>b</name><MultiGeometry>{point}<Polygon/></MultiGeometry>
      <ExtendedData><SchemaData><SimpleData name="range">800</SimpleData></SchemaData>
      </ExtendedData>
    </Placemark>
    <Placemark><name>c</name><description><![CDATA[{table}]]></description>{point}</Placemark>
    <Placemark><name>road</name><LineString><coordinates>1,2 3,4</coordinates></LineString>
    </Placemark>
    </Folder></kml>"""
    inventory = read(text.encode("latin-1"))
    radii = {"Töölö": 900, "b": 800, "c": 700}
    assert inventory.rows == [Row(name, r, lon=11.3, lat=48.2) for name, r in radii.items()]
    assert inventory.skip_reasons == {"its geometry is not a point": 1}


@pytest.mark.parametrize("name", ["masts.shp", "masts.gpkg", "a!b #1.gpkg"])
def test_a_gis_file_is_read_in_its_own_system_on_disk_or_zipped(read, tmp_path, name):
    (folder := tmp_path / "gis").mkdir()
    plain = write_bern(folder / f"masts{name[name.index('.') :]}")
    packed = zipped({f"d/{file.name.upper()}": file.read_bytes() for file in folder.iterdir()})
    for inventory in read_inventory(plain.rename(folder / name)), read(packed):
        [row] = inventory.rows
        assert (row.id, row.radius, (row.lon, row.lat)) == ("Zürich 1", 900.5, BERN)
        assert not inventory.warnings


def test_the_layers_of_a_geopackage_need_a_choice(tmp_path):
    path = write_bern(tmp_path / "masts.gpkg", layer="lte")
    write_layer(path, [shapely.Point(7, 47)], "EPSG:4326", "nr", radius=[5])
    with pytest.raises(InputError, match="layers 'lte', 'nr'; pick one with --table"):
        read_inventory(path)
    inventory = read_inventory(path, ReadOptions(table="NR"))
    # The row keys of a GeoPackage are renumbered when it is exported again.
    assert (inventory.rows, inventory.numbered) == ([Row("row-1", 5, lon=7, lat=47)], {"row-1"})


def test_a_shapefile_with_no_prj_says_what_it_was_taken_for(tmp_path):
    path = write_bern(tmp_path / "masts.shp")
    path.with_suffix(".prj").unlink()
    inventory = read_inventory(path)
    assert inventory.rows[0].x == 2.6e6 and "no coordinate system" in inventory.warnings[0]
    told = read_inventory(path, ReadOptions(crs="EPSG:2056"))
    assert (told.rows[0].lon, told.rows[0].lat) == BERN and not told.warnings


@pytest.mark.parametrize(
    ("written", "marked", "told", "guessed"),
    [("cp1252", 0, None, True), ("cp1252", 0, "latin-1", False), ("utf-8", 87, None, False)],
)
def test_a_shapefile_with_no_cpg_keeps_its_accents(tmp_path, written, marked, told, guessed):
    path = write_bern(tmp_path / "masts.shp")
    path.with_suffix(".cpg").unlink()
    table = bytearray(path.with_suffix(".dbf").read_bytes())
    table[29] = marked
    name = "Zürich 1".encode(written).ljust(9)
    path.with_suffix(".dbf").write_bytes(table.replace("Zürich 1".encode(), name))
    inventory = read_inventory(path, ReadOptions(encoding=told))
    assert (inventory.rows[0].id, len(inventory.warnings)) == ("Zürich 1", guessed)


def test_footprints_are_placed_by_their_attributes_in_degrees(tmp_path):
    disk = shapely.Point(2.6e6, 1.2e6).buffer(900)
    path = write_layer(tmp_path / "m.gpkg", [disk], id=[7.0], lon=[7.4], lat=[46.9], radius=[900])
    assert read_inventory(path).rows == [Row("7", 900, lon=7.4, lat=46.9)]


def parquet(columns, geo=None):
    table = pyarrow.table(columns, metadata=geo and {"geo": json.dumps(geo)})
    pyarrow.parquet.write_table(table, file := io.BytesIO())
    return file.getvalue()


def test_parquet_is_read_by_its_columns(read):
    columns = {"id": [2**60 + 1, 2], "lon": [1.5, None], "lat": [2.5, 1], "range": [112.125, 5]}
    inventory = read(parquet(columns | {"protected": [True, False], "tags": [["a"], []]}))
    assert inventory.rows == [Row(str(2**60 + 1), 112.125, lon=1.5, lat=2.5, protected=True)]
    assert inventory.skip_reasons == {"`lon` is missing": 1}


@pytest.mark.parametrize("point", [shapely.Point(2.6e6, 1.2e6).wkb, {"x": 2.6e6, "y": 1.2e6}])
def test_geoparquet_is_read_in_its_own_system(read, point):
    geo = {"primary_column": "g", "columns": {"g": {"crs": pyproj.CRS(2056).to_json_dict()}}}
    [row] = read(parquet({"id": ["a"], "g": [point], "radius": [900]}, geo)).rows
    assert (row.lon, row.lat) == BERN


def test_without_the_extra_the_error_says_how_to_install_it(read, monkeypatch, tmp_path):
    files = parquet({"x": [1]}), write_bern(tmp_path / "masts.gpkg").read_bytes()
    for module in ("pyarrow", "pyogrio"):
        monkeypatch.setitem(sys.modules, module, None)
    for content in files:
        with pytest.raises(InputError, match=r"pip install '.*\[gis\]'"):
            read(content)

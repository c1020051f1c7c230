"""People and places, from tables, polygons and rasters."""

import gzip
import json
import sys

import numpy as np
import pytest
import rasterio
import shapely

from cechd.errors import InputError, TooLargeError
from cechd.formats import points
from cechd.formats.points import read_places, read_population
from cechd.model import limits
from tests.formats.reading.test_containers import BERN, parquet, write_layer, zipped

FRAME = shapely.box(10, 50, 10.4, 50.2).difference(shapely.box(10.1, 50.05, 10.3, 50.15))


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "points.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def features(*pairs):
    members = [
        {"type": "Feature", "geometry": shape.__geo_interface__, "properties": properties}
        for shape, properties in pairs
    ]
    return json.dumps({"type": "FeatureCollection", "features": members})


@pytest.mark.parametrize(
    "name", ["people", "POP2022", "Total Population", "pop_est", "Einwohner", "P21_POP", "POP20"]
)
def test_the_count_is_found_by_its_name(saved, name):
    text = (
        f'NM_BAIRRO,lon,lat,pop_density,count,{name}\nSé,-46.5,-23.5,9,9,"1,200"\n,1.5,2,9,9,0.5\n'
    )
    people, _ = read_population(saved(text))
    assert people.positions.tolist() == [[-46.5, -23.5], [1.5, 2]] and people.geographic
    assert people.people.tolist() == [1200, 0.5]
    assert [people.name(0), people.name(1)] == ["Sé", None]


def test_the_latest_year_is_taken_aloud_and_a_column_can_be_named(saved):
    path = saved("x;y;POP2010;POP2022;homes\n0;0;1;2;3\n")
    people, [warning] = read_population(path)
    assert people.people.tolist() == [2] and people.geographic is False
    assert "'POP2022', not 'POP2010'; --population-column" in warning
    assert [read_population(path, column)[0].people[0] for column in ("Homes", "3")] == [3, 1]


def test_a_total_is_no_point_and_a_code_is_no_name(saved):
    people, [warning] = read_population(
        saved("district,x,y,pop\n12,1,1,5\nElm,2,2,6\nTotal,3,3,11")
    )
    assert (people.people.tolist(), people.names) == ([5, 6], ["Elm"]) and "a total" in warning


def test_thousands_are_read_by_the_mark_in_the_positions(saved):
    assert read_population(saved("lon;lat;pop\n11,3;48,2;1.500\n"))[0].people[0] == 1500
    assert read_population(saved("lon;lat;pop\n11.3;48.2;1.500\n"))[0].people[0] == 1.5


@pytest.mark.parametrize("as_parquet", [False, True])
def test_batches_give_the_same_points_and_warnings_as_one_table(saved, monkeypatch, as_parquet):
    rows = [(f"t{n % 3}", n, n / 2, -1 if n % 4 == 3 else n, 1) for n in range(1, 11)]
    names = ["name", "lon", "lat", "pop2020", "pop2010"]
    text = "\n".join(",".join(map(str, row)) for row in [names, *rows])
    path = saved(
        parquet(dict(zip(names, zip(*rows, strict=True), strict=True))) if as_parquet else text
    )
    whole = read_population(path)
    monkeypatch.setattr(points, "_BATCH", 3)
    assert read_population(path) == whole
    assert whole[0].people.sum() == 45 and "skipped 2 rows" in whole[1][0] and len(whole[1]) == 2
    monkeypatch.setattr(limits, "MAX_POINTS", 5)
    with pytest.raises(TooLargeError, match="over 5 points"):
        read_population(path)


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("lon,lat,homes\n1,2,3", None, "'homes' is known as a count.*--population-column NAME"),
        ("lon,lat,pop\n1,2,3", "homes", "--population-column homes names no column"),
        ("lon,lat,pop,people\n1,2,3,4", None, "choose with --population-column 3"),
        ("a,b,pop\n1,2,3", None, "name the position's columns lon and lat"),
        ("lon,lat,pop\n1,2,0", None, "lists nobody"),
        ("lon,lat,pop\n1,2,many", None, "no row is usable.*'many'"),
        ("lon,lat,pop\n500000,2,1", None, "not from -180 to 360$"),
        (zipped({"a.csv": "", "b.csv": ""}), None, "'a.csv', 'b.csv'; pick one by adding #NAME"),
        (b"II*\0" + bytes(40), None, "GeoTIFF cannot be read"),
    ],
    ids=range(9),
)
def test_a_refusal_names_a_remedy_that_applies(saved, content, column, message):
    with pytest.raises(InputError, match=f"points.dat: .*{message}"):
        read_population(saved(content), column)


def test_a_path_may_name_its_table(saved):
    path = saved(zipped({"a.csv": "x,y,pop\n0,0,1", "b.csv": "x,y,pop\n0,0,2"}))
    assert read_population(f"{path}#b")[0].people.tolist() == [2]


def kml(shape):
    shell, hole = (
        f"<LinearRing><coordinates>{' '.join(f'{x},{y},0' for x, y in ring.coords)}"
        "</coordinates></LinearRing>"
        for ring in shapely.get_rings(shape)
    )
    return (
        "<kml><Placemark><name>Ring</name><ExtendedData><Data name='pop'><value>6000</value></Data>"
        f"</ExtendedData><Polygon><outerBoundaryIs>{shell}</outerBoundaryIs>"
        f"<innerBoundaryIs>{hole}</innerBoundaryIs></Polygon></Placemark></kml>"
    )


@pytest.mark.parametrize(
    "content",
    [
        features((FRAME, {"nom": "Ring", "population": 6000, "lon": 1, "lat": 1})),
        f'name,people,WKT\nRing,6000,"{FRAME.wkt}"',
        kml(FRAME),
        parquet({"name": ["Ring"], "pop": [6000], "geometry": [FRAME.wkb]}),
    ],
    ids=["geojson", "wkt", "kml", "parquet"],
)
def test_a_polygons_people_are_spread_evenly_over_it(saved, content):
    people, _ = read_population(saved(content))
    x, y = people.positions.T
    assert shapely.contains_xy(FRAME, x, y).all() and people.names == ["Ring"]
    assert people.people.sum() == pytest.approx(6000, rel=1e-12)
    assert people.people[x < 10.1].sum() == pytest.approx(2000, rel=0.005)
    assert people.people[y < 50.05].sum() == pytest.approx(2000, rel=0.005)


def test_awkward_polygons_keep_their_people(saved):
    shapes = {
        "islands": shapely.MultiPolygon([shapely.box(0, 0, 1, 1), shapely.box(0, 59.5, 1, 60.5)]),
        "bow tie": shapely.Polygon([(5, 5), (6, 6), (6, 5), (5, 6)]),
        "sliver": shapely.Polygon([(10, 10), (20, 20), (20, 20 + 1e-9)]),
        "flat": shapely.Polygon([(30, 30), (31, 31), (32, 32)]),
        "date line": shapely.box(179.5, -17, -179.5, -16),
        "point": shapely.Point(40, 40),
    }
    text = features(*((shape, {"name": name, "pop": 300}) for name, shape in shapes.items()))
    people, warnings = read_population(saved(text))
    names = np.array([people.name(row) for row in range(len(people))])
    totals = {name: people.people[names == name].sum() for name in shapes}
    assert totals == pytest.approx(dict.fromkeys(shapes, 300)) and not warnings
    # A square degree at 60° has half the ground of one at the equator.
    assert people.people[people.positions[:, 1] > 59].sum() == pytest.approx(100, rel=1e-3)
    assert np.abs(people.positions[names == "date line", 0]).min() >= 179.5


def test_polygons_on_a_grid_come_out_in_degrees(tmp_path):
    square = shapely.box(2.6e6 - 500, 1.2e6 - 500, 2.6e6 + 500, 1.2e6 + 500)
    people, _ = read_population(write_layer(tmp_path / "tracts.shp", [square], POP=[70]))
    assert people.geographic and people.people.sum() == pytest.approx(70)
    assert tuple(people.positions.mean(axis=0)) == BERN


def test_polygons_may_be_on_a_plane(saved):
    for side, kind in (10, None), (5000, False):
        square = shapely.box(0, 0, side, side)
        for text in f'people,wkt\n8,"{square.wkt}"', features((square, {"people": 8})):
            people, _ = read_population(saved(text))
            # GeoJSON is in degrees by its standard, unless its numbers rule that out.
            assert people.geographic is (kind if kind is False or "wkt" in text else True)
            assert people.people.sum() == pytest.approx(8)


def test_places_are_points_with_a_name_each(saved):
    text = "id,Hospital Name,lon,lat,pop\n1,Clinic,1,2,0\n2,,3,4,0\n,,5,6,0\n4,Lost,,,0\n"
    places, [warning] = read_places(saved(text))
    assert places.names == ["Clinic", "2", "place at line 4"] and "skipped 1 row" in warning
    assert places.people.tolist() == [1, 1, 1]
    building, _ = read_places(saved(features((FRAME, {"name": "Campus"}))))
    assert len(building) == 1 and shapely.contains_xy(FRAME, *building.positions[0])


def geotiff(path, bands, crs="EPSG:2056"):
    bands = np.array(bands, "float32")
    grid = rasterio.Affine(100, 0, 2.6e6 - 50, 0, -100, 1.2e6 + 50)
    count, height, width = bands.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, crs, grid, "float32", 999) as file:
        file.write(bands)
    return path


def test_a_raster_gives_a_point_for_each_pixel_with_people(tmp_path, saved, monkeypatch):
    path = geotiff(tmp_path / "people.tif", [[[5, 0, 999], [np.nan, -200, 2.5]]])
    people, [warning] = read_population(path)
    assert people.people.tolist() == [5, 2.5] and tuple(people.positions[0]) == BERN
    assert "1 pixel below 0" in warning
    monkeypatch.setattr("cechd.formats.reading.people.raster._PIXELS_AT_ONCE", 2)
    assert read_population(saved(gzip.compress(path.read_bytes())))[0] == people
    with pytest.raises(InputError, match="can only give a population"):
        read_places(path)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(InputError, match=r"pip install '.*\[gis\]'"):
        read_population(path)


def test_a_raster_of_several_bands_needs_a_choice(tmp_path):
    path = geotiff(tmp_path / "people.tif", [[[1]], [[2]]], crs=None)
    with pytest.raises(InputError, match="bands '1', '2'; pick one with --population-column"):
        read_population(path)
    people, [warning] = read_population(path, "2")
    assert (people.people[0], people.geographic) == (2, None) and "no coordinate system" in warning


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("sao-paulo-people.csv.gz", 11_451_999),
        ("ille-et-vilaine.geojson", 1_120_666),
        ("sao-miguel.tif", 145_603),
    ],
)
def test_real_populations_keep_their_totals(real_data, name, total):
    assert round(read_population(real_data / name)[0].people.sum()) == total

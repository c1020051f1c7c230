"""Numbers, angles, units and grids."""

import json

import pytest

from cechd.errors import InputError


@pytest.mark.parametrize(
    ("lon", "degrees"),
    [
        ("19E48'22\"", 19 + 48 / 60 + 22 / 3600),
        ("19E48'22''", 19 + 48 / 60 + 22 / 3600),
        ("19E4822", 19 + 48 / 60 + 22 / 3600),
        ("19E01", 19 + 1 / 60),
        ("52°13'47\"E", 52 + 13 / 60 + 47 / 3600),
        ("52° 13′ 47,5″ W", -(52 + 13 / 60 + 47.5 / 3600)),
        ("52º13’47”e", 52 + 13 / 60 + 47 / 3600),
        ("W 0°30.6'", -0.51),
        ("-0:30:00", -0.5),
        ("3 42 0 W", -3.7),
        ("24.5°", 24.5),
        ("24.5E", 24.5),
        ("24,125", 24.125),
        ("2.45E+01", 24.5),
        ("2.45E1", 24.5),
        ("２４．５", 24.5),
    ],
)
def test_an_angle_in_any_spelling(read, lon, degrees):
    [row] = read(f"id;lon;lat;radius\na;{lon};52°13'47\"N;900\n").rows
    assert (row.lon, row.lat) == pytest.approx((degrees, 52 + 13 / 60 + 47 / 3600), abs=1e-12)


@pytest.mark.parametrize(
    "lon", ["52°13'N", "19°61'E", "-19°E", "19.5°30'", "1_9", "ca. 19", "#REF!", "inf", "1.234.567"]
)
def test_what_is_no_longitude_is_skipped_by_line(read, lon):
    inventory = read(f"id;lon;lat;radius\na;19;52;900\nb;{lon};52;900\n")
    assert ([row.id for row in inventory.rows], inventory.skipped) == (["a"], 1)
    assert f"line 3 has {lon!r}" in inventory.warnings[0]


@pytest.mark.parametrize(
    ("text", "radius"),
    [
        ("id;x;y;radius\na;0;0;1,125\n", 1.125),
        ("id;x;y;radius\na;0,5;0.5;1,125\n", 1.125),
        ("id;x;y;radius\na;0,5;0.5;1.125\n", 1.125),
        ("id;x;y;radius\na;1.000,5;0;1.125\n", 1125),
        ("id;x;y;radius\na;1,000.5;0;1,125\n", 1125),
        ("id,x,y,radius\na,0,0,1.125\n", 1.125),
        ("id;lon;lat;radius_km\na;24,5;60,5;1,125\n", 1125),
    ],
)
def test_the_other_numbers_settle_a_mark_before_three_digits(read, text, radius):
    assert read(text).rows[0].radius == radius


@pytest.mark.parametrize(
    ("text", "as_point", "as_comma"),
    [
        ("id;lon;lat;radius\na;24,5;60,5;1.500\n", 1.5, 1500),
        ("id\tlon\tlat\tradius\na\t24.5\t60.5\t1,500\n", 1500, 1.5),
        ('id,x,y,radius\na,0,0,"1,500"\n', 1500, 1.5),
    ],
)
def test_a_mark_that_nothing_settles_is_not_guessed(read, text, as_point, as_comma):
    with pytest.raises(InputError, match=r"line 2: .*'1[.,]500'.*--decimal"):
        read(text)
    assert read(text, decimal="point").rows[0].radius == as_point
    assert read(text, decimal="comma").rows[0].radius == as_comma


def test_a_stored_number_is_never_taken_for_thousands(read):
    record = {"id": "a", "lon": "24,5", "lat": "60,5", "radius_km": 1.125}
    assert read(json.dumps(record)).rows[0].radius == 1125


@pytest.mark.parametrize(
    ("name", "metres"),
    [("radius_km", 1100), ("RadiusKm", 1100), ("Range [mi]", 1770.2784), ("radius (m)", 1.1)],
)
def test_a_column_name_gives_the_unit(read, name, metres):
    inventory = read(f"id,lon,lat,{name},max_radius\na,0,0,1.1,2.2\n")
    [row] = inventory.rows
    assert (row.radius, row.max_radius, inventory.warnings) == (metres, 2 * metres, [])


def test_radii_that_look_like_kilometres_are_questioned(read):
    text = "id,lon,lat,radius\na,0,0,1.5\n"
    assert "--radius-unit km" in read(text).warnings[0]
    told = read(text, radius_unit="km")
    assert (told.rows[0].radius, told.warnings) == (1500, [])


def test_a_plane_keeps_its_own_unit(read):
    [row] = read("id,x_km,y_km,radius_m\na,1,2,500\n").rows
    assert (row.x, row.y, row.radius) == (1, 2, 0.5)


# The origin of the Swiss grid, in Bern, as swisstopo gives it in WGS 84.
BERN = pytest.approx((7.43863, 46.95108), abs=2e-5)


@pytest.mark.parametrize(
    "text", ["id,E,N,radius\na,2600000,1200000,900", "id;x;y;radius\na;2'600'000;1'200'000;900"]
)
def test_a_national_grid(read, text):
    [row] = read(text, crs="EPSG:2056").rows
    assert ((row.lon, row.lat), row.x, row.radius) == (BERN, None, 900)


def test_geojson_may_declare_its_grid(read):
    point = {"type": "Point", "coordinates": [2600000, 1200000]}
    collection = {
        "crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::2056"}},
        "features": [{"type": "Feature", "geometry": point, "properties": {"id": 1, "r": 900}}],
    }
    [row] = read(json.dumps(collection)).rows
    assert (row.lon, row.lat) == BERN


def test_swapped_axes_are_caught_and_the_remedy_works(read):
    text = "id,x,y,radius\na,1200000,2600000,900\n"
    with pytest.raises(InputError, match=r"line 2: .*--column x='y' --column y='x'"):
        read(text, crs="EPSG:2056")
    [row] = read(text, crs="EPSG:2056", columns={"x": "y", "y": "x"}).rows
    assert (row.lon, row.lat) == BERN
    with pytest.raises(InputError, match=r"line 2: .*--column lon='lat' --column lat='lon'"):
        read("id,lon,lat,radius\na,-37.8,144.9,900\n")


def test_degrees_under_x_and_y_are_questioned(read):
    text = "X,Y,id,radius\n24.9,60.1,a,900\n"
    assert "--crs EPSG:4326" in read(text).warnings[0]
    assert read(text, crs="EPSG:4326").rows[0].lat == 60.1


def test_a_grid_under_lon_and_lat_points_to_crs(read):
    with pytest.raises(InputError, match=r"no row is usable.*--crs"):
        read("id,lon,lat,radius\na,2600000,1200000,900\n")
    with pytest.raises(InputError, match="not a known map system"):
        read("id,x,y,radius\na,0,0,1\n", crs="EPSG:1")

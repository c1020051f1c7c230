"""Forms in which people really publish their masts. Most samples hold the same four."""

import json
import re
from pathlib import Path

import pytest

from cechd.errors import InputError
from cechd.formats.inventory import ReadOptions, read_inventory

SAMPLES = Path(__file__).parent / "samples"
MASTS = [(11.3, 48.2), (11.327, 48.2), (11.327, 48.218), (11.3, 48.218)]


def sample(name, **options):
    return read_inventory(SAMPLES / name, ReadOptions(**{"radius": 1150} | options))


def positions(inventory):
    return [(round(row.lon, 9), round(row.lat, 9)) for row in inventory.rows]


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("clean.csv", None),
        ("split-merged.csv", None),
        ("split-merged.xlsx", None),
        ("split-named.csv", None),
        ("split-prefix.csv", None),
        ("error-values.xlsx", "`site` is a spreadsheet's error"),
        ("two-positions.json", None),
        ("fixed-width.txt", None),
        ("fixed-width-gap.txt", None),
        ("overpass-layer.json", None),
        ("wkt.csv", None),
        ("one-column.csv", "as latitude, longitude; --column lonlat=coordinates"),
        ("dict-column.csv", None),
        ("location-array.json", "as longitude, latitude; --column latlon=location"),
        ("deep-position.json", "--column id=gateway_id"),
        ("prefixed-names.csv", "--column id=MAC"),
        ("masts.csv.zip", None),
        ("masts.kml", "skipped 1 row (placemark 3): its geometry is not a point"),
        ("masts.kmz", "skipped 1 row (placemark 3): its geometry is not a point"),
        ("masts.osm", None),
        ("two-lists.json", None),
    ],
)
def test_gives_the_four_masts(name, warning):
    inventory = sample(name)
    assert positions(inventory) == MASTS
    assert {(r.layer, r.radius, r.site) for r in inventory.rows} == {("default", 1150, None)}
    assert [warning in each for each in inventory.warnings] == [True] * bool(warning)


def test_merged_cells_speak_for_all_their_rows():
    rows = sample("merged-cells.xlsx").rows
    assert [(row.site, row.state) for row in rows[3:]] == [("damson", "on")] + 3 * [
        ("middle", "fault")
    ]


def test_a_formula_with_no_value_is_refused_unless_its_column_is_unused():
    with pytest.raises(InputError, match=r"cell F2 \(state\) has a formula.*save it"):
        sample("unsaved-formulas.xlsx")
    assert positions(sample("unsaved-formulas.xlsx", columns={"state": ""})) == MASTS


@pytest.mark.parametrize("gap", ["#N/A", "#REF!", "NULL", "n/a", "-"])
def test_a_mark_for_no_value_is_no_shared_site(read, gap):
    rows = read(f"id,x,y,radius,site\na,0,0,1,{gap}\nb,1,1,1,NA\n").rows
    assert [row.site for row in rows] == [None, "NA"]


@pytest.mark.parametrize(
    ("title", "metres"),
    [("Range (NM)", 1852), ("Range (nautical miles)", 1852), ("reach_yd", 0.9144), ("R (max)", 1)],
)
def test_the_unit_in_a_chosen_column_is_honoured(read, title, metres):
    [row] = read(f"id,lat,lon,{title}\na,48,11,62\n", columns={"radius": title}).rows
    assert row.radius == pytest.approx(62 * metres)


def test_an_unknown_unit_is_refused(read):
    assert sample("range-nm.csv", columns={"radius": "Range (NM)"}).rows[0].radius == 114_824
    text, columns = "id,lat,lon,Range (leagues)\na,48,11,62\n", {"radius": "4"}
    with pytest.raises(InputError, match=r"unit 'leagues'.*--radius-unit"):
        read(text, columns=columns)
    assert read(text, columns=columns, radius_unit="km").rows[0].radius == 62_000


def test_degrees_with_the_latitude_first_earn_the_options_that_read_them():
    [warning] = sample("headerless-latlon.csv").warnings
    assert "look like degrees" in warning
    assert warning.endswith("--column id=1 --column lat=2 --column lon=3")
    told = sample("headerless-latlon.csv", columns={"id": "1", "lat": "2", "lon": "3"})
    assert positions(told)[0] == (-103.7, 48.2) and not told.warnings


def test_a_likely_state_is_pointed_out():
    [warning] = sample("gateways-online.json").warnings
    assert warning.startswith("record 5") and "--column state=online" in warning
    told = sample("gateways-online.json", columns={"state": "online"})
    assert [row.state for row in told.rows] == 4 * ["on"] + ["fault"] and not told.warnings


def test_a_cell_at_zero_zero_is_named_unless_it_has_neighbours(read):
    [warning] = sample("null-island.csv").warnings
    assert "'unset' is at 0, 0" in warning
    assert not read("id,lon,lat,radius\na,0,0,900\nb,0.01,0,900\n").warnings


def test_ids_from_row_numbers_are_marked_with_the_columns_that_could_replace_them(read):
    inventory = sample("sync-1.csv")
    assert inventory.numbered == {f"row-{n}" for n in range(1, 6)}
    assert inventory.id_candidates == ("gateway_id",)
    assert not sample("sync-1.csv", columns={"id": "gateway_id"}).numbered
    text = "town,elev,owner,mac,x,y,radius\nAsh,1.5,us,0a,0,0,1\nElm,2.5,us,0b,1,1,1\n"
    assert read(text).id_candidates == ("mac", "town")
    assert read("id,x,y,radius\na,0,0,1\n,1,1,1\n").numbered == {"row-2"}


@pytest.mark.parametrize(
    "text",
    [
        "lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n-33,30,36,-70,15,0",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW\n33,30,36,S,70,15,0,W",
        "Latitude,Min,Sec,Longitude,Min,Sec\n-33,30,36,-70,15,",
        "Latitude,,,,Longitude,,,\nD,M,S,,D,M,S,\n33°,30',36,S,70°,15',0,W",
        "lat_deg;lat_min;lon_deg;lon_min\n-33;30,6;-70;15",
        "lat,lat_dir,lon,lon_dir\n33.51,South,70.25,w",
        "COR_NB_DG_LAT;COR_NB_MN_LAT;COR_NB_SC_LAT;COR_CD_NS_LAT;"
        "COR_NB_DG_LON;COR_NB_MN_LON;COR_NB_SC_LON;COR_CD_EW_LON\n33;30;36;S;70;15;0;W",
        "lat,min_lat,max_lat,lon,min_lon,max_lon\n-33.51,-34,-33,-70.25,-71,-70",
        "lat,lon,direction\n-33.51,-70.25,E",
        "tx_lat_wgs,tx_long_wgs\n-33.51,-70.25",
        'latlng\n"(-33.51, -70.25)"',
        "gps;note\n-33,51 -70,25;x",
        "Place,Other\nwkt,note\nPOINT\xa0(−70.25 -33.51),x",
        "lat_deg,lat_min,lon_deg,lon_min\n-33,3.06E+01,-70,15",
        "lat\xa0\xa0\xa0\xa0lon\n-33.51\xa0-70.25",
        "pos\n33°30'36\"S 70°15'W",
        'uri,note\n"geo:-33.51,-70.25",x',
        "the_geom,note\nSRID=4326;POINT Z (-70.25 -33.51 9),x",
        "the_geom,note\n0101000020E610000000000000009051C0E17A14AE47C140C0,x",
        'shape,note\n"{""type"": ""Point"", ""coordinates"": [-70.25, -33.51]}",x',
        '{"data": {"towers": [{"lat": -33.51, "lon": -70.25}]}, "page": 1}',
        '[{"lat": -33.51, "lon": -70.25, "size": {"x": 1, "y": 2}, "shift": {"x": 3, "y": 4}}]',
        '[{"gps": {"lat": -33.51, "lon": -70.25}, "manual": {"lat": null, "lon": null}}]',
        '{"a": {"location": {"lat": -33.51, "lon": -70.25}, "owner": {"lat": 1, "lon": 2}}}',
        '{"a": {"fix": {"lat": -33.51, "lon": -70.25}, "radio": {"band": 8}}}',
        '{"a": {"antennas": [{"location": {"lat": -33.51, "lon": -70.25}}]}}',
        '{"lat": {"0": -33.51}, "lon": {"0": -70.25}}',
        '[{"latitude": -33.51, "longitude": -70.25, "owner": {"lat": 1, "lon": 2}}]',
        '[{"location": {"latitude": -33.51, "longitude": -70.25}, "o": {"lat": 1, "lon": 2}}]',
        '[{"location": [-70.25, -33.51], "owner": {"lat": 1, "lon": 2}}]',
        '[{"location": {"type": "Point", "coordinates": [-70.25, -33.51]}}]',
    ],
)
def test_more_ways_to_write_a_position(read, text):
    assert positions(read(text, radius=900)) == [(-70.25, -33.51)]


def test_the_order_of_a_bare_pair_follows_its_range_or_the_option(read):
    inventory = read('id,coords\na,"-103.7, 48.2"\n', radius=900)
    assert (positions(inventory), inventory.warnings) == ([(-103.7, 48.2)], [])
    told = sample("one-column.csv", columns={"lonlat": "coordinates"})
    assert (positions(told)[0], told.warnings) == ((48.2, 11.3), [])


def test_a_packed_position_may_be_on_a_grid(read):
    text = "id,wkt\na,{}POINT (2600000 1200000)\n"
    assert read(text.format(""), radius=900).rows[0].x == 2_600_000
    assert read("id,wkt,r\na,POINT (3 4),1\n", columns={"xy": "wkt"}).rows[0].x == 3
    for inventory in (
        read(text.format("SRID=2056;"), radius=9),
        read(text.format(""), radius=9, crs="EPSG:2056"),
    ):
        assert positions(inventory) == [pytest.approx((7.43863, 46.95108), abs=1e-4)]


def test_two_positions_of_equal_standing_need_a_choice(read):
    text = json.dumps([{"id": "a", "tx": {"lat": 1, "lon": 2}, "rx": {"lat": 3, "lon": 4}}])
    with pytest.raises(InputError, match=r"'tx' and 'rx' each hold a position.*position="):
        read(text, radius=900)
    for columns in {"position": "tx"}, {"lat": "tx.lat", "lon": "tx.lon"}:
        assert positions(read(text, radius=900, columns=columns)) == [(2, 1)]
    with pytest.raises(InputError, match="'tx_lon' and 'rx_lon' could each be"):
        read("tx_lat,tx_lon,rx_lat,rx_lon\n1,2,3,4\n", radius=900)


def test_each_antenna_of_a_gateway_is_a_cell(read):
    antennas = [{"name": f"a{n}", "at": {"lat": n, "lon": 5}} for n in (1, 2)]
    rows = read(json.dumps([{"site": "mast", "range": 900, "antennas": antennas}])).rows
    assert [(row.site, row.lat, row.radius) for row in rows] == [("mast", 1, 900), ("mast", 2, 900)]


def test_cells_keyed_by_id_may_be_inside_a_wrapper(read):
    cells = {name: {"x": x, "y": 0, "r": 1} for x, name in enumerate("ab")}
    rows = read(json.dumps({"meta": {"page": 1}, "gateways": cells})).rows
    assert [(row.id, row.x) for row in rows] == [("a", 0), ("b", 1)]


def test_two_lists_of_cells_need_a_choice(read):
    text = json.dumps({name: [{"id": name, "x": 0, "y": 0, "r": 1}] for name in ("lte", "nr")})
    with pytest.raises(InputError, match="lists 'lte', 'nr'; pick one with --table"):
        read(text)
    assert read(text, table="nr").rows[0].id == "nr"


def test_a_layer_inside_attributes_is_still_a_layer(read):
    text = '[{"attributes": {"id": "a", "layer": 1, "r": 1}, "geometry": {"x": 1, "y": 2}}]'
    assert read(text).rows[0].layer == "1"


@pytest.mark.parametrize(
    "text",
    [
        "State Code  id  x  y  r\nA           a   1  2  3\n            b   4  5  6\n",
        "id kind x y r\na    7  1 2 3\nb  8    4 5 6\n",
        "id     x      y      r\na    1    2    3\nb    4    5    6\n",
        "id    x     y     radius site\na     1     2     3.000 long\nb     4     5     6\n",
        "id x y r note\na 1 2 3.0 old\nb  4  5 6\n",
    ],
)
def test_text_is_cut_by_position_only_where_it_is_lined_up(read, text):
    assert [(r.id, r.x, r.y, r.radius) for r in read(text).rows] == [("a", 1, 2, 3), ("b", 4, 5, 6)]


def test_fixed_width_names_and_values_may_have_spaces(read):
    text = """Masts of 2024
Site Name      Lat      Lon     Range  State
Upper Mead 2   48.2     11.3      900
B             -48.25    11.35    1200  sleep
Site Name      Lat      Lon     Range  State
C               8       11        300  on
"""
    inventory = read(text)
    assert [(row.id, row.lat, row.radius, row.state) for row in inventory.rows] == [
        ("Upper Mead 2", 48.2, 900, None),
        ("B", -48.25, 1200, "sleep"),
        ("C", 8, 300, "on"),
    ]
    assert not inventory.warnings


@pytest.mark.parametrize(
    ("crs", "x", "y", "warning"),
    [
        ("+proj=utm +zone=32 +ellps=intl", 500_000, 5_300_000, "ballpark.*100 m or more"),
        ("EPSG:4272", 175, -41, None),
        ("EPSG:4145", 70, 30, "an accuracy of 999 m"),
        ("EPSG:29183", 333_000, 7_394_000, "ballpark.*EPSG:29193 replaces it"),
        ("EPSG:2056", 2_600_000, 1_200_000, None),
        ("EPSG:4326", 11, 48, None),
    ],
)
def test_a_rough_datum_shift_is_warned_of(read, crs, x, y, warning):
    warnings = read(f"id,x,y,radius\na,{x},{y},900\n", crs=crs).warnings
    assert [bool(re.search(warning, each)) for each in warnings] == [True] * bool(warning)

"""Columns, ids, layers, and the rows that are left out."""

import json
from collections import Counter

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cechd
from cechd.errors import InputError
from cechd.formats.inventory import ReadOptions, read_inventory
from cechd.model.events import parse_step
from cechd.model.inventory import Row, load_step

OPENCELLID = "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,avg\n"
TOWER = "LTE,244,5,9115,36587,0,24.29,60.32,646,50,1,1320924914,1760290201,0\n"


def test_every_plain_column(read):
    text = "id,x,y,radius,layer,state,site,max_radius,power,protected\n"
    text += "a,1,2,3,l,fault,s,4,5,TRUE\nb,1,2,3,l,,,,,\n"
    assert read(text).rows == [
        Row("a", 3, "l", 1, 2, state="fault", site="s", max_radius=4, power=5, protected=True),
        Row("b", 3, "l", 1, 2),
    ]


@pytest.mark.parametrize(
    "text",
    [
        OPENCELLID + TOWER,
        TOWER,
        "Finland\n" + TOWER + OPENCELLID,
        "RADIO;MCC;MNC;LAC;CID;LON;LAT;RANGE\nlte;244;05;9 115;36587.0;24,29;60,32;646\n",
    ],
)
def test_opencellid_names_its_layers_and_ids(read, text):
    inventory = read(text)
    assert inventory.rows == [Row("244-5-LTE-9115-36587", 646, "244-5-LTE", lon=24.29, lat=60.32)]
    assert inventory.warnings == []


def test_a_plain_file_with_no_header_says_how_it_was_read(read):
    planar, geographic = read("a,0,5,1\nb,1,5,1\n"), read("a 24.9 60.1 900\n")
    assert planar.rows[0] == Row("a", 1, x=0, y=5) and "id,x,y,radius" in planar.warnings[0]
    assert geographic.rows == [Row("a", 900, lon=24.9, lat=60.1)]
    assert "id,lon,lat,radius" in geographic.warnings[0]


@pytest.mark.parametrize("header", ["", "Name,Ort,Breit,Lang,Weite (m)\n"])
def test_columns_by_number(read, header):
    columns = {"id": "1", "lat": "3", "lon": "4", "radius": "5"}
    inventory = read(header + "a,Espoo,60.2,24.6,900\n", columns=columns)
    assert (inventory.rows, inventory.warnings) == ([Row("a", 900, lon=24.6, lat=60.2)], [])


def test_columns_by_name(read):
    text = "Kennung,Breite,Länge,Weite km,Band\na,60.2,24.6,0.9,800\n"
    with pytest.raises(InputError, match=r"line 1: .*'Breite'.*--column lon=NAME"):
        read(text)
    columns = {"id": "kennung", "lat": "Breite", "lon": "LÄNGE", "radius": "Weite km"}
    rows = read(text, columns=columns | {"layer": "Band"}).rows
    assert rows == [Row("a", 900, "800", lon=24.6, lat=60.2)]
    with pytest.raises(InputError, match="layer=Bend names no column"):
        read(text, columns=columns | {"layer": "Bend"})


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("id,lon,lat,LAT,radius", "--column lat=3"),
        ("id,lon,lat,range,radius_km", "--column radius=4"),
        ("id,lon,lat,height,tilt", "--radius R"),
        ("id,lon,lon_dir,lat,radius", "split one angle"),
    ],
)
def test_ambiguous_columns_are_not_guessed(read, header, message):
    with pytest.raises(InputError, match=f"line [12]: .*{message}"):
        read(header + "\n1,2,3,4,5\n")


def test_every_row_is_kept_or_counted(read):
    rows = ["ok,0,0,1", "b,,0,1", "c,0,0,0", "d,0,0,0.0000004", "e,0,0,-1", "f,0,0,", "g,0,0,nan"]
    rows += ["h,0,5,0,5,1", "i,1e10,0,1", "j,0,0,1e10", "k" * 300 + ",0,0,1", "a note"]
    inventory = read("id,x,y,radius\n" + "\n".join(rows))
    assert [row.id for row in inventory.rows] == ["ok"]
    assert inventory.skipped == sum(inventory.skip_reasons.values()) == len(rows) - 1
    assert inventory.skip_reasons["`radius` is not above 0 at six decimals"] == 3
    assert len(inventory.warnings) == len(inventory.skip_reasons) == 7


@pytest.mark.parametrize(("row", "problem"), [("b,1,5,2,3,", "more"), ("b,1,2,3", "fewer")])
def test_a_row_whose_values_may_have_shifted_is_named(read, row, problem):
    [warning] = read(f"id,x,y,radius,site\na,0,0,1,s\n{row}\n").warnings
    assert warning.startswith(f"line 3: {problem} fields")


def test_a_total_is_no_cell_but_a_cell_may_be_called_total(read):
    text = "id,x,y,radius\na,1,1,1\nb,2,2,1\n"
    assert read(text + "Total,3,3,2\n").skip_reasons == {"it is a total of the rows above": 1}
    assert len(read(text + "Total,5,1,1\n").rows) == 3


def test_radius_fills_in_and_max_radius_caps(read):
    text = "id,lon,lat,radius\na,0,0,\nb,0,0,9e6\nc,0,0,300\nd,0,0,0\n"
    inventory = read(text, radius=500, max_radius=2000)
    assert [row.radius for row in inventory.rows] == [500, 2000, 300]
    assert read(text).skip_reasons["`radius` is over 5,000,000; --max-radius caps it"] == 1
    assert read(TOWER.replace(",646,", ",0,"), radius=500).rows[0].radius == 500


def test_a_repeated_id_is_kept_under_a_free_suffix(read):
    inventory = read("site_id,x,y,radius\na,0,0,1\na,1,0,1\na#2,2,0,1\na,3,0,1\n")
    assert [row.id for row in inventory.rows] == ["a", "a#3", "a#2", "a#4"]
    assert [row.site for row in inventory.rows] == ["a", "a", "a#2", "a"]
    assert inventory.warnings[0].startswith("line 3 and 1 other: a repeated id")


def test_layer_picks_a_layer_or_names_one(read):
    text = "id,x,y,radius,layer\na,0,0,1,gsm\na,0,0,1,lte\nb,0,0,0,gsm\n"
    picked = read(text, layer="LTE")
    assert (picked.rows, picked.skipped) == ([Row("a#2", 1, "lte", 0, 0)], 0)
    assert read("id,x,y,radius\na,0,0,1\n", layer="nr").rows[0].layer == "nr"
    with pytest.raises(InputError, match=r"'gsm', 'lte'.*--column layer="):
        read(text, layer="nr")
    assert {row.layer for row in read(text, layer="nr", columns={"layer": ""}).rows} == {"nr"}


def test_a_slip_of_case_does_not_split_a_layer(read):
    inventory = read("id,x,y,radius,layer\na,0,0,1,LTE\nb,0,0,1,lte\nc,0,0,1,lte\n")
    assert {row.layer for row in inventory.rows} == {"lte"}
    assert inventory.warnings[0].startswith("line 2: layer 'LTE'")


def test_a_layer_is_planar_or_geographic(read):
    text = "id,lon,lat,x,y,radius,layer\na,1,2,,,900,earth\nb,,,3,4,1,{}\n"
    assert [(row.lon, row.x) for row in read(text.format("lab")).rows] == [(1, None), (None, 3)]
    with pytest.raises(InputError, match="line 3: layer 'earth' mixes"):
        read(text.format("earth"))


@pytest.mark.parametrize("states", [("VIC", "NSW"), ("ON", "QC")])
def test_a_column_of_provinces_is_no_state(read, states):
    inventory = read("id,x,y,radius,STATE\na,0,0,1,{}\nb,0,0,1,{}\n".format(*states))
    assert [row.state for row in inventory.rows] == [None, None]
    assert "'STATE' is ignored" in inventory.warnings[0]


@pytest.mark.parametrize("state", ["planned", "of", "3"])
def test_an_unknown_state_among_known_ones_stops_the_read(read, state):
    text = f"id,x,y,radius,state\na,0,0,1,on\nb,0,0,1,{state}\n"
    with pytest.raises(InputError, match=f"line 3: `state` is '{state}'.*--column state="):
        read(text)
    assert len(read(text, columns={"state": ""}).rows) == 2


def test_a_disk_that_hides_a_hole_is_named(read):
    text = "id,x,y,radius\na,0,0,1\nb,1.9,0,1\nc,0.95,1.65,1\nhuge,20,0,30\n"
    assert "'huge'" in read(text).warnings[0] and "--max-radius" in read(text).warnings[0]
    assert read(text, max_radius=3).warnings == []
    assert read(text.replace("huge,20", "huge,90")).warnings == []


FIELDS = st.sampled_from(
    [
        "",
        "a",
        "0",
        "1",
        "-1",
        "1,5",
        "1.500",
        "95",
        "1e9",
        "1e400",
        "4e-7",
        "nan",
        "on",
        "x",
        "5 km",
    ]
) | st.text("019.,eE-+ °'\"NW\x00\né", max_size=7)
NAMES = ["id", "layer", "state", "site", "max_radius", "power", "protected", "mcc", "net", "cell"]


@settings(max_examples=300)
@given(
    st.sampled_from(["x;y", "lon;lat", "x;y;lon;lat"]),
    st.lists(st.sampled_from(NAMES), unique=True, max_size=3),
    st.lists(st.lists(FIELDS, min_size=3, max_size=8), max_size=6),
    st.booleans(),
)
def test_whatever_is_read_is_fit_for_the_engine(read, position, extras, rows, as_json):
    header = [*position.split(";"), "radius", *extras]
    rows = [["1"] * len(header), *rows]
    text = "\n".join(";".join(row) for row in [header, *rows])
    if as_json:
        text = json.dumps([dict(zip(header, row, strict=False)) for row in rows])
    try:
        inventory = read(text)
    except InputError as error:
        assert "line " in str(error) or "record " in str(error)
        return
    network = cechd.Network(max_dim=0)
    network.apply(parse_step(msgspec.to_builtins(load_step(inventory.rows, {}))))
    assert len(network.cells) == len(inventory.rows)
    assert not as_json or len(inventory.rows) + inventory.skipped == len(rows)


@pytest.mark.parametrize(
    "name", ["finland.csv.gz", "peru.csv.gz", "usa.csv", "world-sample.csv.gz"]
)
def test_real_layers_have_the_expected_cells(real_data, name):
    expected = json.loads((real_data / "expected.json").read_text())[name]
    inventory = read_inventory(real_data / name)
    counts = Counter(row.layer for row in inventory.rows)
    assert counts == {layer: values["cells"] for layer, values in expected.items()}
    assert inventory.skipped == (272 if name.startswith("world") else 0)


@pytest.mark.parametrize(
    ("name", "cells", "warning"),
    [
        ("munich.csv", 2231, "and 120 others: a repeated id"),
        ("tartu.geojson", 1996, "--max-radius"),
        ("melbourne.csv", 125, "'STATE' is ignored"),
    ],
)
def test_awkward_real_files_load_whole(real_data, name, cells, warning):
    inventory = read_inventory(real_data / name, ReadOptions(radius=150))
    assert len({row.id for row in inventory.rows}) == cells
    assert warning in inventory.warnings[0]


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_a_long_file_is_read_alike_in_blocks_and_row_by_row(read, monkeypatch, ending):
    monkeypatch.setattr("cechd.formats.reading.tables.delimited._CHUNK_CHARACTERS", 90)
    lines = [f"c{n},{n},{n % 7},1,s" for n in range(1000)]
    odd = ["", "id,x,y,radius,site", " a, 1,2,3, s", "b,,1,1,s", "d,1,1,1", "e,1,1,1,s,9", "#,,,,"]
    odd += ["f,1,1,1,s\rg,1,1,0,s", "h,1,1,1\ni,1,1,1,s,", ",1,1,1,s"]
    for index, line in enumerate(odd):
        lines[300 + 60 * index] = line
    text = ending.join(["id,x,y,radius,site", *lines])
    # A quotation mark anywhere turns the blocks off.
    assert read(text) == read(text.replace("c0,", '"c0",'))
    assert read(text).skipped == 3

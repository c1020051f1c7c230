"""Sectors, reach from power and height, and `--where`."""

import json
import warnings
from collections import Counter

import pytest

import cechd
from cechd.errors import InputError
from cechd.formats.inventory import ReadOptions, read_inventory
from cechd.model.inventory import Row, load_step, sync_step

# 43 dBm over 1,200 subcarriers, with 17 dBi, is -97.19 dBm after the 126.40 dB of the first km.
ONE_KM = {"propagation": "hata-urban", "threshold": -97.195}
KM = pytest.approx(1000, rel=1e-3)


def beams(inventory):
    return [(row.azimuth, row.beamwidth) for row in inventory.rows]


def test_an_azimuth_only_earns_a_hint_until_sectors_are_asked_for(read):
    text = "id,x,y,radius,Azimuth (deg),azimut\na,0,0,1,junk,2\n"
    plain = read(text)
    assert plain.rows == [Row("a", 1, x=0, y=0)] and "--sectors reads it" in plain.warnings[0]
    assert not read(text, columns={"azimuth": ""}).warnings
    assert beams(read(text, columns={"azimuth": "azimut"})) == [(2, None)]
    [warning] = read("id,x,y,radius\na,0,0,1\n", sectors=True).warnings
    assert "--column azimuth=NAME" in warning


def test_the_ways_to_give_a_direction_or_none(read):
    pairs = ["120°;33", "0;65", "NE;", "7,5;0", "0;", "omni;65", ";", "400;65", "0/120;65", "9;-1"]
    text = "x;y;radius;azimuth;beamwidth\n" + "\n".join(f"0;0;1;{pair}" for pair in pairs)
    inventory = read(text, sectors=True)
    omni = (None, 360)
    assert beams(inventory) == [(120, 33), (0, 65), (45, 65), (7.5, 0), omni, omni, (None, None)]
    assert inventory.skipped == 3
    assert beams(read("x,y,radius,azimuth\n0,0,1,0\n", sectors=True)) == [(0, None)]


def test_a_sync_of_the_same_sectors_changes_nothing_and_a_disk_can_replace_one(read):
    text = "id,x,y,radius,azimuth,beamwidth\na,0,0,1,360,\nb,0,0,1,-90,33\nc,0,0,1,0,\n"
    rows, network = read(text, sectors=True).rows, cechd.Network(max_dim=0)
    network.apply_events(load_step(rows, {}))
    assert sync_step(rows, network.cells) == []
    swapped = read(
        text.replace("a,0,0,1,360", "a,0,0,1,0").replace("c,0,0,1,0", "c,0,0,1,5"), sectors=True
    )
    network.apply_events(sync_step(swapped.rows, network.cells))
    assert [network.cells[name].is_sector for name in "abc"] == [False, True, True]


def test_an_export_is_read_with_its_sectors_as_they_stand(read):
    text = "id,x,y,radius,rated_radius,azimuth,beamwidth\na,0,0,1,,0,\nb,0,0,1,,,\nc,0,0,1,,9,33\n"
    inventory = read(text)
    assert (beams(inventory), inventory.warnings) == ([(0, None), (None, None), (9, 33)], [])


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("tx_power,frequency", "43,900"),
        ("tx_power_w,frequency_ghz,height_ft,gain_dbd", "19.953,0.9,98.425,14.85"),
        ("TxPowerW,FreqTxMHz,AntennaHeight", "19.953,900,30"),
        ("Power (dBW),Frequency [kHz],Bandwidth (Hz)", "13,900000,20000000"),
        ("tx_power,frequency,height,bandwidth", "19953 mW,0.9GHz,30 m,20 MHz"),
        ("Potencia,Frequencia,bandwidth", "43,900,0"),
        ("tx_power,frequency,bandwidth", "40,900,10.024"),
        (
            "PotenciaTransmissorWatts,FreqRxMHz,FreqTxMHz,AlturaAntena,GanhoAntena",
            "39.9,1,900,30,14",
        ),
        ("TRANSMITTER_POWER,TRANSMITTER_POWER_UNIT,FREQUENCY,BANDWIDTH", "19.953,W,9e8,20000"),
        ("structure_height,rx_ant_height,tx_ant_height,tx_frequency,tx_power", "90,9,30,900,43"),
        ("tx_power,frequency,height\n,,,W,GHz,m", "19.953,0.9,30"),
    ],
)
def test_regulators_names_and_units_give_one_reach(read, header, values):
    inventory = read(f"id,lon,lat,{header}\na,11,48,{values}\n", **ONE_KM)
    assert [(row.radius, row.power) for row in inventory.rows] == [(KM, None)]
    assert len(inventory.warnings) == 1


def test_one_warning_counts_what_was_assumed_skipped_and_extrapolated(read):
    rows = [
        "own,500,,,",
        "a,,46,900,30",
        "b,,46,2600,",
        "c,,,900,30",
        "d,,46,high,30",
        "e,,46,900,1",
    ]
    text = "lon,lat,id,radius,tx_power,frequency,height\n" + "\n".join(f"1,2,{r}" for r in rows)
    inventory = read(text, propagation="hata-open", max_radius=2000)
    assert [row.id for row in inventory.rows] == ["own", "a", "b", "e"]
    assert [row.radius for row in inventory.rows][:2] == [500, 2000]
    [warning] = inventory.warnings
    assert inventory.skipped == 2
    for part in (
        "hata-open gave a reach to 3 rows: assumed height 30 m for 1, gain 17 dBi for 3",
        "extrapolated 2 beyond the model's range (1 in frequency, 1 in height)",
        "skipped 1 row (line 5): no `tx_power`; --default tx_power=VALUE",
        "skipped 1 row (line 6 has 'high'): `frequency` is not",
    ):
        assert part in warning
    spared = read(text, propagation="hata-open", radius=77)
    assert [row.radius for row in spared.rows][3:5] == [77, 77]
    assert "gave --radius to 2" in spared.warnings[0]


def test_defaults_fill_only_what_is_absent(read):
    text = "id,x_km,y_km,tx_power\na,0,0,\nb,0,0,33\n"
    a, b = read(text, defaults={"tx_power": "19.953 W", "frequency": 900}, **ONE_KM).rows
    assert a.radius * 1000 == KM and b.radius == pytest.approx(0.52, abs=0.005)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("power,frequency", {}, "known as `tx_power`.*--column tx_power=NAME.*--default"),
        ("tx_power (hp),frequency", {"columns": {"tx_power": "4"}}, "unit 'hp'"),
        ("tx_power,frequency", {"defaults": {"height": "tall"}}, "--default height=tall is not"),
        ("tx_power,frequency", {"defaults": {"tilt": 3}}, "cannot set 'tilt'"),
        ("tx_power,frequency", {"threshold": 105}, "give an RSRP"),
        ("tx_power,frequency", {"defaults": {"gain": -30}, "threshold": -30}, "even at the mast"),
        ("tx_power,frequency", {"propagation": "hata"}, "give one of hata-urban"),
        ("tx_power,frequency", {"propagation": None}, "work it out .* --propagation"),
        ("tx_power,frequency", {"propagation": None, "threshold": -90}, "add --propagation"),
    ],
)
def test_a_reach_that_cannot_be_worked_out_names_the_remedy(read, header, options, message):
    with pytest.raises(InputError, match=message):
        read(f"id,lon,lat,{header}\na,11,48,43,900\n", **{"propagation": "uma"} | options)


def test_where_keeps_the_rows_that_match_all_and_ignores_the_rest(read):
    text = "id,x,y,radius,owner*,band,state\na,0,0,1,Elm,20,odd\na,0,0,1,Oak,20.0,on\n"
    text += ",0,0,1, OAK ,20,on\nc,0,0,junk,Oak,3,on\n"
    inventory = read(text, where={"owner*": "oak", "Band": 20})
    assert ([row.id for row in inventory.rows], inventory.skipped) == (["a", "row-3"], 0)
    with pytest.raises(InputError, match=r"owner=Ash matches no row.*'Oak', 'Elm'"):
        read(text, where={"owner": "Ash"})
    with pytest.raises(InputError, match="--where town names no column"):
        read(text, where={"town": "Ash"})


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("sao-paulo.csv.gz", {"propagation": "hata-urban"}),
        (
            "prince-edward-island.zip",
            {
                "propagation": "hata-suburban",
                "where": {"licensee_name*": "Bell Mobility Inc.", "technology": "LTE"},
            },
        ),
    ],
)
def test_regulators_files_give_the_expected_layers(real_data, name, options):
    expected = json.loads((real_data / "expected-services.json").read_text())[name]["layers"]
    with warnings.catch_warnings(action="ignore"):
        layers = cechd.Network.from_file(real_data / name, max_dim=0, **options).layers()
    assert layers.keys() == expected.keys()
    for layer, values in expected.items():
        assert layers[layer].covered_area / 1e6 == pytest.approx(values.pop("covered_km2"), 5e-3)
        assert {key: getattr(layers[layer], key) for key in values} == values


def test_every_licensee_in_a_province_is_read(real_data):
    options = ReadOptions(propagation="rma", columns={"layer": "technology"})
    inventory = read_inventory(real_data / "prince-edward-island.zip", options)
    assert inventory.skipped == 0
    assert Counter(row.layer for row in inventory.rows)["LTE"] == 6118

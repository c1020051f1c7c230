"""A file as people really save it gives the same cells as a clean one."""

import gzip
import io
import json
import unicodedata

import openpyxl
import pytest

from cechd.errors import InputError
from cechd.model.inventory import Row

HEADER = ["id", "lon", "lat", "radius", "layer", "state"]
VALUES = [
    ["Töölö", 24.9412, 60.1712, 1500, "lte", "on"],
    ["007", -3.7, 40.4, 900.5, "gsm", "sleep"],
]
ROWS = [
    Row("Töölö", 1500, "lte", lon=24.9412, lat=60.1712, state="on"),
    Row("007", 900.5, "gsm", lon=-3.7, lat=40.4, state="sleep"),
]
TOP, FIRST, SECOND = (",".join(map(str, row)) + "\n" for row in [HEADER, *VALUES])
CLEAN = TOP + FIRST + SECOND
SEMICOLONS = CLEAN.replace(",", ";")
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in VALUES]
FEATURES = [
    {
        "type": "Feature",
        "id": name,
        "geometry": {"type": "Point", "coordinates": [lon, lat, 30]},
        "properties": {"range": radius, "layer": layer, "state": state},
    }
    for name, lon, lat, radius, layer, state in VALUES
]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for [cell] in sheet["A1:A9"]:
            cell.number_format = "000"
    book.save(file := io.BytesIO())
    return file.getvalue()


SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "separate accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with spaces": "# " + CLEAN.replace(",", "   "),
    "semicolons": "sep=;\n" + SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "commas mixed with points": SEMICOLONS.replace("24.9", "24,9").replace("900.5", "900,5"),
    "quoted decimal commas": CLEAN.replace("900.5", '"900,5"'),
    "thousands commas": CLEAN.replace("1500", '"1,500"'),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1500", "1.500,0"),
    "thousands spaces": CLEAN.replace("1500", "1\u202f500"),
    "typographic minus": CLEAN.replace("-3.7", "−3.7"),
    "units in values": CLEAN.replace("1500", "1.5 km").replace("900.5", "900.5m"),
    "capitals": TOP.upper() + FIRST.replace("on", "ON") + SECOND.replace("sleep", "Sleep"),
    "usual names": "Cell ID,LNG,LATITUDE DD,Range (m),Layer,Status\n" + FIRST + SECOND,
    "title": "Cells by lon and lat\nExported: 2024-05-01, 12:00\n\n" + CLEAN,
    "repeated header": TOP + FIRST + "\ufeff" + TOP.upper() + SECOND,
    "empty rows": TOP + "\n" + FIRST + " \n,,,,,\n" + SECOND + "\n\n",
    "comments": "```csv\n" + TOP + "# north\n" + FIRST + SECOND + "```\n",
    "ids as formulas": CLEAN.replace("007", '="007"'),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "row of units": TOP
    + ",deg,deg,km,,\n"
    + FIRST.replace("1500", "1.5")
    + SECOND.replace("900.5", "0.9005"),
    "json": json.dumps(RECORDS),
    "json with a wrapper": json.dumps({"version": 2, "cells": RECORDS}),
    "json keyed by id": json.dumps({r["id"]: {k: r[k] for k in HEADER[1:]} for r in RECORDS}),
    "json rows": json.dumps([HEADER, *VALUES]),
    "json lines": "\n\n".join(map(json.dumps, RECORDS)),
    "geojson": json.dumps({"type": "FeatureCollection", "features": FEATURES}),
    "geojson sequence": "".join(f"\x1e{json.dumps(feature)}\n" for feature in FEATURES),
    "xlsx": workbook(notes=[["Read me"]], cells=[["Cells"], [], HEADER, *VALUES]),
    "xlsx with a padded number": workbook(cells=[HEADER, VALUES[0], [7, *VALUES[1][1:]]]),
}


@pytest.mark.parametrize("form", SAME)
def test_gives_the_same_cells_with_no_fuss(read, form):
    inventory = read(SAME[form])
    assert (inventory.rows, inventory.skipped, inventory.warnings) == (ROWS, 0, [])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Töölö", "Málaga"]),
        ("cp1250", ["Łódź Śródmieście", "Świnoujście", "Białystok Główny", "Gdańsk Wrzeszcz"]),
        ("cp1251", ["Москва Центр", "Нижний Новгород"]),
        ("cp932", ["東京タワー", "大阪駅前のビル"]),
        ("gbk", ["北京朝阳基站", "上海浦东基站"]),
        ("euc-kr", ["서울역 기지국", "부산 해운대"]),
    ],
)
def test_a_code_page_is_guessed_aloud(read, encoding, names):
    content = ("id,x,y,radius\n" + "".join(f"{name},0,0,1\n" for name in names)).encode(encoding)
    guessed = read(content)
    assert [row.id for row in guessed.rows] == names
    assert "line 2" in guessed.warnings[0] and "--encoding" in guessed.warnings[0]
    told = read(content, encoding=encoding)
    assert (told.rows, told.warnings) == (guessed.rows, [])


def test_a_stray_byte_leaves_the_rest_of_a_utf8_file_alone(read):
    inventory = read("id,x,y,radius\nTöölö,0,0,1\n".encode() + b"caf\xe9,1,1,1\n")
    assert [row.id for row in inventory.rows] == ["Töölö", "café"]


def test_a_code_page_that_decides_no_name_goes_unmentioned(read):
    inventory = read("id;lat;lon;radius;town\na;52°30';13°15';900;Köln\n".encode("cp1252"))
    assert (inventory.rows, inventory.warnings) == ([Row("a", 900, lon=13.25, lat=52.5)], [])


def test_two_sheets_of_cells_need_a_choice(read):
    content = workbook(North=[HEADER, VALUES[0]], South=[HEADER, VALUES[1]])
    with pytest.raises(InputError, match=r"'North', 'South'.*--sheet"):
        read(content)
    assert read(content, sheet="south").rows == ROWS[1:]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (TOP, "lists no cells"),
        ("[]", "empty"),
        (gzip.compress(CLEAN.encode())[:-9], "gzip data is damaged"),
        (SAME["xlsx"][:900], "not a sound .xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "save it as plain .xlsx"),
        (TOP + '"' + FIRST + SECOND, "line 2: .*quotation mark"),
        (CLEAN + "id,lat,lon,radius,layer,state\n" + FIRST, "line 4: a second header"),
        (
            '[{"id": "a", "x": 0, "y": 0, "radius": 1},\n]',
            "line 1, column 42: .*comma after the last",
        ),
        ('[{"type": "off", "cell": "a"}]', "cechd send"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_broken_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(InputError, match=f"cells.dat: .*{message}"):
        read(content)

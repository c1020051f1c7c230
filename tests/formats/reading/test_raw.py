"""Lists with no positions, from every format."""

import gzip

import pytest

from cechd.errors import InputError
from cechd.formats.reading.raw import read_raw
from tests.formats.reading.test_containers import parquet, zipped
from tests.formats.reading.test_saved_files import workbook

TABLE = [["id", "why"], ["a", "power"], ["7", ""]]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (gzip.compress("Töölö, east\n".encode("utf-16")), "Töölö, east\n"),
        (zipped({"down.txt": "a\nb\n"}), "a\nb\n"),
        (b'["a", 7]', {"": [["a"], ["7"]]}),
        (b"[]", {"": []}),
        (b'{"down": [["a", 1]], "up": []}', {"down": [["a", "1"]], "up": []}),
        (b'{"id": "a", "why": "power"}\n{"id": 7}', {"": TABLE}),
        (b'{"a": {"why": "power"}, "7": {}}', {"": TABLE}),
        (b'{"features": [{"id": 7, "geometry": null, "properties": {}}]}', {"": [["id"], ["7"]]}),
        (b"<kml><Placemark><name>a</name></Placemark></kml>", {"": [["name"], ["a"]]}),
        (parquet({"id": ["a", "7"], "why": ["power", None]}), {"": TABLE}),
        (workbook(down=TABLE[:2]), {"down": TABLE[:2]}),
    ],
    ids=range(11),
)
def test_gives_text_or_rows(tmp_path, content, expected):
    (path := tmp_path / "list.dat").write_bytes(content)
    assert read_raw(path) == expected


def test_picks_a_table_and_refuses_what_is_no_list(tmp_path):
    (path := tmp_path / "list.dat").write_bytes(workbook(down=[["a"]], up=[["b"]]))
    assert read_raw(path, table="up") == {"up": [["b"]]}
    path.write_bytes(b"%PDF-1.7")
    with pytest.raises(InputError, match="a PDF"):
        read_raw(path)

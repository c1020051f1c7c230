"""`Network.from_file`, and the same reading options on the command line."""

import inspect
import re

import pytest

import cechd
from cechd.cli.options.reading import with_file_options
from cechd.errors import InputError
from cechd.formats.options import ReadOptions
from tests.formats.reading.test_published_forms import SAMPLES


def test_the_library_and_the_command_line_take_every_reading_option():
    fields = set(ReadOptions.__struct_fields__)
    assert fields <= set(inspect.signature(cechd.Network.from_file).parameters)
    flags = inspect.signature(with_file_options(lambda reading: reading)).parameters
    assert {{"column": "columns", "default": "defaults"}.get(f, f) for f in flags} == fields


def test_options_reach_the_reader(tmp_path):
    net = cechd.Network.from_file(SAMPLES / "two-sheets.xlsx", sheet="nr")
    assert (net.layers()["default"].beta0, net.layers()["default"].beta1) == (1, 1)
    (path := tmp_path / "antennas.csv").write_text("id,x,y,azimuth,band\na,0,0,90,8\nb,0,0,0,3\n")
    defaults = {"tx_power": 43, "frequency": 900, "height": 30, "gain": 17, "bandwidth": 20}
    net = cechd.Network.from_file(
        path, propagation="hata-urban", threshold=-121.81, defaults=defaults, where={"band": 8}
    )
    [cell] = net.cells.values()
    assert (cell.azimuth, cell.radius) == (90, pytest.approx(5000, rel=1e-3))


@pytest.mark.parametrize(
    ("name", "options", "advice"),
    [
        ("two-sheets.xlsx", {}, "pick one with sheet="),
        ("two-sheets.xlsx", {"sheet": "gsm"}, 'sheet="gsm" names no sheet'),
        ("masts.osm", {}, 'with radius=R, or name the column with columns={"radius": NAME}'),
        ("clean.csv", {"max_radius": -1}, "max_radius= is -1"),
        ("clean.csv", {"where": {"id": "elm"}}, 'where={"id": "elm"} matches no row'),
        ("clean.csv", {"propagation": "free"}, "propagation= is 'free'"),
    ],
)
def test_errors_name_keywords_and_not_flags(name, options, advice):
    with pytest.raises(InputError, match=re.escape(advice)):
        cechd.Network.from_file(SAMPLES / name, **options)


def test_warnings_name_keywords_too():
    with pytest.warns(UserWarning, match=re.escape('columns={"id": "1", "lat": "2", "lon": "3"}')):
        cechd.Network.from_file(SAMPLES / "headerless-latlon.csv", radius=1150)
